"""Travel times on a road network. It knows arrays and tags, and no files."""
