"""Shapefiles and dBASE tables. Any of the set's main files may be the one that is named."""

import struct
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rutloc.readers.data import limits
from rutloc.readers.formats.file import File
from rutloc.readers.formats.layers import read_layer
from rutloc.readers.sheets.sheet import Sheet

_SHAPES = b"\x00\x00\x27\x0a"
_HEADER = 100
_FIELD = 32


def read(file: File) -> Sheet:
    is_table = not file.data.startswith(_SHAPES)
    table = file.data if is_table else file.beside("dbf")
    if table is None:
        raise file.error(
            "a shapefile keeps its columns in a .dbf file of the same name, and there is none. "
            "Put the .dbf, .shx and .prj files beside it, or give them all as one zip archive."
        )
    rows, start = _check_table(file, table)
    parts = {"dbf": table, "cpg": file.beside("cpg")}
    shapes = None if file.has_pairs else file.beside("shp") or (None if is_table else file.data)
    index = None if shapes is None else _index(shapes, rows)
    if index is not None:
        parts |= {"shp": shapes, "shx": index, "prj": file.beside("prj")}
    options = {} if parts["cpg"] else _encoding(table, start, file.options.encoding)
    with TemporaryDirectory() as folder:
        for extension, data in parts.items():
            if data is not None:
                (Path(folder) / f"layer.{extension}").write_bytes(data)
        form, main = ("dBASE", "layer.dbf") if index is None else ("shapefile", "layer.shp")
        sheet = read_layer(file, Path(folder) / main, form, **options)
    if shapes is not None and index is None:
        sheet.shapes = np.full(len(sheet), _SHAPES, object)  # broken, should anything need them
    return sheet


def _check_table(file: File, table: bytes) -> tuple[int, int]:
    """The number of records, and where they start."""
    rows, start, length = struct.unpack("<IHH", table[4:12].ljust(8, b"\0"))
    if not length or max(start + rows * length, _FIELD) > len(table):
        raise file.error(
            f"the dBASE table is cut short: it should have {rows:,} records. Export it again."
        )
    limits.check_shape(rows, start // _FIELD, file.name, document=True)
    file.check(rows, limits.FEATURES)
    file.check(rows * (start // _FIELD), limits.PADDED_CELLS)
    return rows, start


def _index(shapes: bytes, rows: int) -> bytes | None:
    """The .shx file, made anew since it is often lost. None unless each record has one shape."""
    entries: list[bytes] = []
    start = _HEADER
    while start + 8 <= len(shapes) and len(entries) <= rows:
        words = int.from_bytes(shapes[start + 4 : start + 8])
        entries.append(struct.pack(">II", start // 2, words))
        start += 8 + 2 * words
    if len(entries) != rows or start > len(shapes) or not shapes.startswith(_SHAPES):
        return None
    size = struct.pack(">I", _HEADER // 2 + 4 * rows)
    return b"".join([shapes[:24], size, shapes[28:_HEADER], *entries])


def _encoding(table: bytes, start: int, given: str | None) -> dict[str, str]:
    """Without a .cpg file GDAL assumes a code page, but text that is valid UTF-8 is UTF-8."""
    try:
        table[start:].decode()
    except UnicodeError:
        return {} if table[29] and not given else {"encoding": given or "cp1252"}
    return {"encoding": "UTF-8"}
