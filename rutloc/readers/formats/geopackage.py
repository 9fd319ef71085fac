"""GeoPackage. SQLite looks at the file first, so that GDAL is given only plain tables."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from pyogrio import errors, read_info

from rutloc.readers.data import limits
from rutloc.readers.formats.file import File
from rutloc.readers.formats.layers import read_layer
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import quoted

_VECTOR = ("features", "attributes", "aspatial")
_NO_DATA = ("layer_styles", "qgis_projects")
_REGISTERS = ("gpkg_contents", "gpkg_geometry_columns", "gpkg_spatial_ref_sys", "gpkg_extensions")
_EXPORT = "Export the layer as a GeoPackage or as CSV."


def read(file: File) -> Sheet:
    if file.data[68:70] != b"GP":
        raise file.error(f"this is an SQLite or SpatiaLite database. {_EXPORT}")
    with TemporaryDirectory() as folder:
        path = Path(folder) / "layers.gpkg"
        path.write_bytes(file.data)
        if edits := file.beside("gpkg-wal"):  # while a GIS has it open, saved edits are here
            path.with_suffix(".gpkg-wal").write_bytes(edits)
        try:
            with closing(sqlite3.connect(path)) as database:
                layer, key = _choose_layer(file, database)
        except (sqlite3.Error, UnicodeError) as error:
            raise file.damaged("GeoPackage", error) from None
        sheet = read_layer(file, path, f"GeoPackage, layer {quoted(layer)}", layer=layer, key=key)
        sheet.pins[f"{file.role}_sheet"] = layer
        if file.has_pairs:
            with suppress(errors.DataSourceError, errors.DataLayerError, ValueError):
                sheet.of_lines = "LineString" in str(read_info(path, layer)["geometry_type"])
        return sheet


def _choose_layer(file: File, database: sqlite3.Connection) -> tuple[str, str | None]:
    """The layer's name, and that of the column that numbers its features."""
    # A view or a virtual table has no page of its own.
    query = "select name, rootpage from sqlite_master where type in ('table', 'view')"
    kinds = {name.lower(): "table" if page else "view" for name, page in database.execute(query)}
    if any(kind != "table" for name, kind in kinds.items() if name in _REGISTERS):
        raise file.error(f"the GeoPackage's list of layers is no plain table. {_EXPORT}")
    query = "select table_name from gpkg_contents where data_type in (?, ?, ?)"
    layers = [str(name) for (name,) in database.execute(query, _VECTOR) if name not in _NO_DATA]
    if not layers:
        raise file.error(f"the GeoPackage has no vector layer or table. {_EXPORT}")

    def columns(layer: str) -> list[tuple[str, int, int]]:
        return database.execute(
            "select name, pk, hidden from pragma_table_xinfo(?)", [layer]
        ).fetchall()

    layer = layers[
        file.choose(
            layers, "layer", lambda k: file.fitness([each[0] for each in columns(layers[k])])
        )
    ]
    found = columns(layer)
    if kinds.get(layer.lower()) != "table" or any(hidden for _, _, hidden in found):
        raise file.error(f"the layer {quoted(layer)} is a view or has computed columns. {_EXPORT}")
    table = layer.replace('"', '""')
    rows = database.execute(f'select count(*) from "{table}"').fetchone()[0]
    limits.check_shape(rows, len(found), file.name, document=True)
    file.check(rows, limits.FEATURES)
    file.check(rows * len(found), limits.PADDED_CELLS)
    # A column's default is stored once, however many rows have it.
    query = "select total(length(dflt_value)) from pragma_table_xinfo(?)"
    file.check(int(rows * database.execute(query, [layer]).fetchone()[0]), limits.DECODED_BYTES)
    return layer, next((name for name, primary, _ in found if primary), None)
