"""What `--out` writes: the result, tables, GeoJSON and a report."""
