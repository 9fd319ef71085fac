"""The formats of files, each known by how its content begins.

To add one, write a module in this package with `read(file: File) -> Sheet`, and give it a line in
`FORMATS`. The module is imported only when such a file is met, so it may import anything.
"""

from typing import NamedTuple


class Format(NamedTuple):
    module: str
    start: bytes
    """A pattern."""
    extensions: str
    """By which its files are found in a folder."""
    text: bool = False
    """Whether the file is decoded first."""


FORMATS = (
    Format("workbook", rb"PK\x03\x04", "xlsx xlsm"),
    Format("parquet", rb"PAR1(\x15|.*PAR1\Z)", "parquet"),
    Format("geojson", rb'\s*(//[^\n]*\n\s*)?(\[\s*)?\{\s*["}]', "geojson json", text=True),
    Format("delimited", rb"", "csv tsv txt tab", text=True),
)
"""The first that fits is taken."""

UNREAD = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as xlsx or CSV",
    rb"SQLite format 3": "a GeoPackage or SQLite database. Export the layer as GeoJSON or CSV",
    rb"\x00\x00\x27\x0a": "a shapefile. Export the layer as GeoJSON or CSV",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with `git lfs pull`",
    rb"(?i)\s*<(!doctype|html|\?xml)": "a web page or XML, not a table. Export it as CSV",
}
"""Formats that are only named, with what to do."""
