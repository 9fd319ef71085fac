"""The largest input that is read. Each limit is checked before the memory is spent."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from rutloc.errors import InputError
from rutloc_core.problem import costs as forms
from rutloc_core.problem.costs import MOST_DENSE

MAX_BYTES = 8_000_000_000
"""A text or Parquet file, once unpacked."""
MAX_DOCUMENT_BYTES = 250_000_000
"""A workbook, GeoJSON or benchmark file, once unpacked: parsed, it is several times as large."""
SMALL_TABLE = 4_000_000
"""Up to so many pairs, costs are always a full table."""
MAX_ROWS = forms.MOST_PAIRS
MAX_COLUMNS = 100_000
MAX_CELLS = 1_000_000_000
MAX_DOCUMENT_CELLS = 20_000_000
MAX_LINE_BYTES = 4_000_000
MAX_PLACES = 2_000_000
"""Sites, zones that a cost table names, or the distinct texts of any column."""
MAX_ZONES = 50_000_000
"""With costs from coordinates."""
MAX_RASTER_CELLS = 4_000_000_000
MAX_EXTRACT_BYTES = 2_000_000_000
MAX_ROAD_VERTICES = 100_000_000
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
PLACES = Growth("places", 1_000_000, 1)
STYLES = Growth("styles and names", 60_000, 0.08)
JSON_VALUES = Growth("values", 3_000_000, 5)
FEATURES = Growth("features", 200_000, 0.3)
PADDED_CELLS = Growth("cells", 3_000_000, 4)
RASTER_CELLS = Growth("cells", 300_000_000, 2_000)
XML_ELEMENTS = Growth("XML elements", 400_000, 1.2)

_ALWAYS_FITS = 200_000_000
_BYTES_PER_CELL = 32
"""About the least that reading takes: a long CSV table takes 50."""
_CURE = "Export only the rows and columns that the problem needs."
_LIST_THEM = "List only near pairs, as a long table or a sparse array; or give coordinates."


def fits_table(shape: tuple[int, int]) -> bool:
    return shape[0] * shape[1] <= MOST_DENSE


def check_table(shape: tuple[int, int], user: str, cure: str = _LIST_THEM) -> None:
    if not fits_table(shape):
        raise InputError(
            f"{user} needs a full table, and {shape[0]:,} zones × {shape[1]:,} sites is"
            f" more than the limit of {MOST_DENSE:,} pairs for one. {cure}"
        )


def check_pairs(count: int, bytes_each: int, cure: str) -> None:
    """Refuse so many pairs before they are listed."""
    where = f"about {count:,} pairs of a zone and a site are within reach"
    if count > forms.MOST_PAIRS:
        raise InputError(f"{where}, and the limit is {forms.MOST_PAIRS:,}. {cure}")
    check_memory(count * bytes_each, where, cure)


def free_memory() -> float:
    """In bytes, within any limit of a container. Infinite where the system does not say."""
    free = [float("inf")]
    with suppress(OSError, IndexError, ValueError):
        free.append(
            1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0])
        )
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):  # no such file, or a limit of "max"
            free.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(free)


def check_memory(size: float, where: str, cure: str = _CURE) -> None:
    if size > _ALWAYS_FITS and size > (free := free_memory()):
        raise InputError(
            f"{where}: this needs about {size / 1e9:,.1f} GB of memory, which is more than the "
            f"limit of {free / 1e9:,.1f} GB that is free. {cure} Or use a larger machine."
        )


def check_bytes(size: int, where: str, *, document: bool = False) -> None:
    limit = MAX_DOCUMENT_BYTES if document else MAX_BYTES
    if size > limit:
        raise InputError(
            f"{where}: unpacked, the file is larger than the limit of {limit / 1e6:,g} MB"
            + (" for its format. Save it as CSV or Parquet." if document else f". {_CURE}")
        )
    check_memory(size, where)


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
    check_memory(_BYTES_PER_CELL * rows * columns, where)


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
