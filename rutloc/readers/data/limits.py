"""The largest input that is read. Each limit is checked before the memory is spent."""

from typing import NamedTuple

from rutloc.errors import InputError

MAX_PAIRS = 100_000_000
"""Zones × sites: 800 MB as a matrix, of which a solve holds a few."""
MAX_BYTES = 2_000_000_000
"""A text or Parquet file, once unpacked."""
MAX_DOCUMENT_BYTES = 250_000_000
"""A workbook, GeoJSON or benchmark file, once unpacked: parsed, it is several times as large."""
MAX_ROWS = 50_000_000
MAX_COLUMNS = 100_000
MAX_CELLS = 300_000_000
MAX_DOCUMENT_CELLS = 20_000_000
MAX_LINE_BYTES = 4_000_000
MAX_PLACES = 2_000_000
"""Zones, sites, or the distinct texts of any column."""
MAX_JSON_VALUES = 30_000_000
"""Parsed, a number takes about 32 bytes. A list or an object counts as three."""
MAX_SHEET_ROWS = 1_048_576
"""Excel's own."""


class Growth(NamedTuple):
    """How much a file may stand for: a little of anything, or else so much for each byte.

    Files that people make stay far within these, and a small file cannot take long to refuse.
    """

    what: str
    free: int
    per_byte: float


UNPACKED_BYTES = Growth("bytes", 32_000_000, 50)
DECODED_BYTES = Growth("bytes of values", 300_000_000, 200)
TEXT_LINES = Growth("lines", 5_000_000, 5)
IRREGULAR_LINES = Growth("lines", 600_000, 0.8)
IRREGULAR_CELLS = Growth("cells", 8_000_000, 8)
"""In text that Arrow cannot split."""
COLUMNS = Growth("columns", 16_384, 0.01)
PLACES = Growth("places", 300_000, 0.4)
STYLES = Growth("styles and names", 60_000, 0.08)
JSON_VALUES = Growth("values", 3_000_000, 5)
FEATURES = Growth("features", 200_000, 0.3)
PADDED_CELLS = Growth("cells", 3_000_000, 4)
XML_ELEMENTS = Growth("XML elements", 400_000, 1.2)

_CURE = "Export only the rows and columns that the problem needs."


def check_pairs(zones: int, sites: int, where: str) -> None:
    """Refuse a cost matrix of this shape if it is past the limit."""
    if zones * sites > MAX_PAIRS:
        raise InputError(
            f"{where}: {zones:,} zones × {sites:,} sites is more than the limit of {MAX_PAIRS:,} "
            "pairs. List fewer candidate sites with --sites, or merge small zones."
        )


def check_bytes(size: int, where: str, *, document: bool = False) -> None:
    limit = MAX_DOCUMENT_BYTES if document else MAX_BYTES
    if size > limit:
        raise InputError(
            f"{where}: unpacked, the file is larger than the limit of {limit / 1e6:,g} MB"
            + (" for its format. Save it as CSV or Parquet." if document else f". {_CURE}")
        )


def check_line(length: int, where: str) -> None:
    if length >= MAX_LINE_BYTES:
        raise InputError(
            f"{where}: a line is longer than the limit of {MAX_LINE_BYTES / 1e6:g} MB. If it is a "
            "table, export it with one row for each pair, and without geometry."
        )


def check_shape(rows: int, columns: int, where: str, *, document: bool = False) -> None:
    for count, limit, what in [
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_DOCUMENT_CELLS if document else MAX_CELLS, "cells"),
    ]:
        check_count(count, limit, what, where)


def check_count(count: int, limit: int, what: str, where: str) -> None:
    if count > limit:
        raise InputError(f"{where}: {count:,} {what} is more than the limit of {limit:,}. {_CURE}")


def allowance(growth: Growth, stored: int) -> int:
    return int(max(growth.free, growth.per_byte * stored))


def check_growth(count: int, growth: Growth, stored: int, where: str) -> None:
    """`stored` is the size of the file on disk."""
    if count > (limit := allowance(growth, stored)):
        raise InputError(
            f"{where}: the file stands for more than the limit of {limit:,} {growth.what} for its "
            f"size of {stored:,} bytes. If it is sound, save it as uncompressed CSV, without "
            "empty rows and columns."
        )
