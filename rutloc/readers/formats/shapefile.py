"""Shapefiles and dBASE tables. Any of the set's main files may be the one that is named."""

import re
import struct
from contextlib import suppress
from itertools import takewhile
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
_CUT_LETTER = rb"([\xc2-\xf4]|[\xe0-\xf4][\x80-\xbf]|[\xf0-\xf4][\x80-\xbf]{2})\Z"


def read(file: File) -> Sheet:
    is_table = not file.data.startswith(_SHAPES)
    table = file.data if is_table else file.beside("dbf")
    if table is None:
        raise file.error(
            "a shapefile keeps its columns in a .dbf file of the same name, and there is none. "
            "Put the .dbf, .shx and .prj files beside it, or give them all as one zip archive."
        )
    rows, start = _check_table(file, table)
    stated = file.beside("cpg")
    table, encoding = _decodable(table, rows, start, stated, file.options.encoding)
    parts = {"dbf": table, "cpg": None if encoding else stated}
    shapes = None if file.has_pairs else file.beside("shp") or (None if is_table else file.data)
    index = None if shapes is None else _index(shapes, rows)
    if index is not None:
        parts |= {"shp": shapes, "shx": index, "prj": file.beside("prj")}
    options = {"encoding": encoding} if encoding else {}
    with TemporaryDirectory() as folder:
        for extension, data in parts.items():
            if data is not None:
                (Path(folder) / f"layer.{extension}").write_bytes(data)
        form, main = ("dBASE", "layer.dbf") if index is None else ("shapefile", "layer.shp")
        sheet = read_layer(file, Path(folder) / main, form, **options)
    sheet.of_lines = not is_table and file.data[32:33] in (b"\x03", b"\x0d", b"\x17")
    if stated and encoding == "cp1252" and not file.options.encoding:
        sheet.warn(
            "its .cpg file says UTF-8, but its text is not, and is taken as Windows-1252. If its"
            " names look wrong, give its code page with --encoding."
        )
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


def _decodable(
    table: bytes, rows: int, start: int, stated: bytes | None, given: str | None
) -> tuple[bytes, str | None]:
    """The table, and its code page. None leaves that to the .cpg file or the table's own header."""
    unicode = re.fullmatch(rb"(?i)\W*(utf\W?8|(cp)?65001)\s*", stated or b"") is not None
    if stated and stated.strip() and not unicode and not given:
        return table, None
    whole = _without_cut_letters(table, rows, start)
    names = b" ".join(each[:11].split(b"\0")[0] for each in _fields(whole, start))
    with suppress(UnicodeError):
        # In another code page, a letter with an accent at the end of a field also looks cut.
        if (
            not (names + whole[start:]).decode().isascii()
            or whole == table
            or (unicode and not given)
        ):
            return whole, "UTF-8"
    return table, given or (None if table[29] and not unicode else "cp1252")


def _fields(table: bytes, start: int) -> list[bytes]:
    fields = (table[k : k + _FIELD] for k in range(_FIELD, start - _FIELD, _FIELD))
    return list(takewhile(lambda each: each[0] != 0x0D, fields))


def _without_cut_letters(table: bytes, rows: int, start: int) -> bytes:
    """A field's width is in bytes, so the last letter of a long text may be cut in half."""
    fields, length = _fields(table, start), int.from_bytes(table[10:12], "little")
    data, ends = bytearray(table), np.cumsum([each[16] for each in fields], dtype=np.int64) + 1
    ends = (start + length * np.arange(rows)[:, None] + ends[ends <= length]).ravel()
    ends = np.append(_FIELD * np.arange(1, len(fields) + 1) + 10, ends)  # those of the names
    for end in ends[np.frombuffer(table, np.uint8)[ends - 1] >= 0x80].tolist():
        if cut := re.search(_CUT_LETTER, table[end - 3 : end]):
            data[end - len(cut[0]) : end] = (b" " if end > start else b"\0") * len(cut[0])
    return bytes(data)
