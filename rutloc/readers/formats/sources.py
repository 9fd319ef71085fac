"""Open a table from any source. A file is known by its content, whatever it is called."""

import os
import re
from pathlib import Path
from typing import Any

from rutloc.errors import InputError
from rutloc.readers.formats.delimited import read_delimited
from rutloc.readers.formats.encoding import to_utf8
from rutloc.readers.formats.frames import read_frame
from rutloc.readers.formats.geojson import read_geojson
from rutloc.readers.formats.unpack import read_bytes
from rutloc.readers.sheets.layout import tidy
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import printable

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as xlsx or CSV",
    b"SQLite format 3": "a GeoPackage or SQLite database. Export the layer as GeoJSON or CSV",
    b"\x00\x00\x27\x0a": "a shapefile. Export the layer as GeoJSON or CSV",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with `git lfs pull`",
}


def open_sheet(source: Any, role: str) -> Sheet:
    """The role is "costs", "zones" or "sites"."""
    if isinstance(source, str | os.PathLike):
        return tidy(_open_file(Path(source), role))
    return tidy(read_frame(source, role))


def _open_file(path: Path, role: str) -> Sheet:
    name, data = printable(str(path)), read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        from rutloc.readers.formats.workbook import read_workbook

        return read_workbook(data, name, role)
    if data.startswith(b"PAR1\x15") or data[:4] == data[-4:] == b"PAR1":
        from rutloc.readers.formats.parquet import read_parquet

        return read_parquet(data, name)
    for magic, what in _UNREAD.items():
        if data.startswith(magic):
            raise InputError(f"{name}: this is {what}.")
    data, encoding = to_utf8(data, name)
    if re.match(rb"(?i)\s*<(!doctype|html|\?xml)", data):
        raise InputError(f"{name}: this is a web page or XML, not a table. Export it as CSV.")
    if re.match(rb'\s*(//.*\n\s*)?(\[\s*)?\{\s*["}]', data):
        return read_geojson(data, name)
    return read_delimited(data, name, encoding)
