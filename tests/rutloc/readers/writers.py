"""Write a table, given as a mapping of columns, in each format. Each returns what rutloc takes."""

import json
from decimal import Decimal

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio.raw
import shapely


def rows_of(table):
    return list(zip(*table.values(), strict=True))


def delimited(table, path, separator=",", mark="."):
    def spelt(cell):
        return "" if cell is None else str(cell).replace(".", mark)

    lines = [separator.join(map(spelt, row)) for row in [table, *rows_of(table)]]
    path.write_text("\n".join(lines))
    return path


def semicolons(table, path):
    return delimited(table, path, ";", ",")


def workbook(table, path):
    book = openpyxl.Workbook()
    for row in [list(table), *rows_of(table)]:
        book.active.append(row)
    book.save(path)
    return path


def records(table, path):
    path.write_text(json.dumps([dict(zip(table, row, strict=True)) for row in rows_of(table)]))
    return path


def geojson(table, path):
    rows = json.loads(records(table, path).read_text())
    features = [{"type": "Feature", "geometry": None, "properties": row} for row in rows]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def _layer(table, path, driver):
    def array(values):
        text = any(isinstance(each, str) for each in values)
        return np.array(values, object if text else float if None in values else None)

    shapes = shapely.to_wkb(shapely.points(np.arange(len(rows_of(table))), 0))
    columns = list(map(array, table.values()))
    pyogrio.raw.write(
        path, shapes, columns, list(table), driver=driver, geometry_type="Point", crs="EPSG:3067"
    )
    return path


def geopackage(table, path):
    return _layer(table, path.with_suffix(".gpkg"), "GPKG")


def shapefile(table, path):
    """It keeps ten letters of each header."""
    return _layer(
        {name[:10]: table[name] for name in table}, path.with_suffix(".shp"), "ESRI Shapefile"
    )


def _arrow(table, number):
    def array(values):
        text = any(isinstance(each, str) for each in values)
        return pa.array(values).dictionary_encode() if text else number(values)

    return pa.table({name: array(values) for name, values in table.items()})


def arrow_singles(table, _):
    return _arrow(table, lambda values: pa.array(values, pa.float32()))


def arrow_decimals(table, _):
    def decimals(values):
        exact = [None if each is None else Decimal(str(each)) for each in values]
        return pa.array(exact, pa.decimal128(18, 3))

    return _arrow(table, decimals)


def parquet_singles(table, path):
    pq.write_table(arrow_singles(table, path), path)
    return path


def parquet_decimals(table, path):
    pq.write_table(arrow_decimals(table, path), path)
    return path


def parquet_parts(table, path):
    path.mkdir()
    whole = arrow_decimals(table, path)
    for k, part in enumerate([whole[:1], whole[:0], whole[1:]]):
        pq.write_table(part, path / f"part-{k}.parquet")
    (path / "_SUCCESS").touch()
    return path


def pandas_objects(table, path):
    """Its numbers are Python's decimals."""
    return arrow_decimals(table, path).to_pandas()


def pandas_arrow(table, path):
    return arrow_singles(table, path).to_pandas(types_mapper=pd.ArrowDtype)


def omx(table, path):
    """Only of a wide table."""
    (_, zones), *sites = table.items()
    with h5py.File(path, "w") as file:
        file["data/time"] = np.array([each for _, each in sites], np.float32).T
        for name, ids, side in [("z", zones, 0), ("s", [site for site, _ in sites], 1)]:
            file[f"lookup/{name}"] = np.array(list(map(str, ids)), "S")
            file[f"lookup/{name}"].attrs["DIM"] = side
    return path


WRITERS = [
    *(delimited, semicolons, workbook, records, geojson, geopackage, shapefile),
    *(parquet_singles, parquet_decimals, parquet_parts),
    *(arrow_singles, arrow_decimals, pandas_objects, pandas_arrow),
]
