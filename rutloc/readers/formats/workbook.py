"""Excel workbooks (xlsx)."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import openpyxl

from rutloc.errors import InputError
from rutloc.readers.data.limits import check_bytes, check_shape
from rutloc.readers.formats.file import File
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.cells import TextCells, as_text
from rutloc.readers.sheets.layout import HEAD_ROWS, find_header
from rutloc.readers.sheets.numbers import looks_numeric
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import listed, printable, quoted


def read(file: File) -> Sheet:
    """The sheet that is named for this role, or else the only one that holds such a table."""
    data, name, role = file.data, file.name, file.role
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_bytes(sum(each.file_size for each in archive.infolist()), name, document=True)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions it cannot keep
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            page = _choose(book.worksheets, name, role)
            rows = list(_rows(page, name))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise InputError(
            f"{name}: this is not a readable xlsx workbook ({printable(str(error)[:100])}). "
            "Save it again as xlsx or CSV."
        ) from None
    top = find_header([list(map(as_text, row)) for _, row in rows[:HEAD_ROWS]])
    if top is None:
        raise InputError(f"{name}: the sheet {quoted(page.title)} is empty. Export it again.")
    (line, header), body = rows[top], rows[top + 1 :]
    used = sorted({k for _, row in rows[top:] for k, each in enumerate(row) if each is not None})
    check_shape(len(body), len(used), name, document=True)
    return Sheet(
        name,
        f"xlsx, sheet {quoted(page.title)}",
        [as_text(header[k]) if k < len(header) else "" for k in used],
        [TextCells.of(row[k] if k < len(row) else None for _, row in body) for k in used],
        np.array([number for number, _ in body], np.int64),
        usual_decimal=None,
        remarks=[f"header on row {line}"] if top else [],
    )


def _rows(page: Any, name: str) -> Iterator[tuple[int, list[Any]]]:
    """The rows that are not blank, with their numbers."""
    page.reset_dimensions()  # some programs state them wrongly
    total = 0
    for number, cells in enumerate(page.iter_rows(), 1):
        total += max(len(cells), 1)
        check_shape(number, total // number, name, document=True)
        row = [_value(cell) for cell in cells]
        while row and row[-1] is None:
            row.pop()
        if row:
            yield number, row


def _value(cell: Any) -> Any:
    """The cell's value; but 7 under the format 000 is the id 007 that its owner sees."""
    value = cell.value
    if type(value) is int and value >= 0 and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return value


def _choose(pages: list[Any], name: str, role: str) -> Any:
    pages = [each for each in pages if each.sheet_state == "visible"] or pages
    named = [each for each in pages if headers.key(each.title) in (role, role[:-1])]
    if len(named) == 1 or len(pages) == 1:
        return (named or pages)[0]
    fitness = [_fitness(each, name, role) for each in pages]
    best = [page for page, each in zip(pages, fitness, strict=True) if each == max(fitness)]
    if len(best) > 1:
        raise InputError(
            f"{name}: the {role} could be on any of the sheets "
            f'{listed([each.title for each in best])}. Rename the right one "{role}".'
        )
    return best[0]


def _fitness(page: Any, name: str, role: str) -> int:
    """0 for notes, 1 for a table, and 2 for a table whose header suits the role."""
    rows = [list(map(as_text, row)) for _, row in islice(_rows(page, name), HEAD_ROWS)]
    top = find_header(rows)
    if top is None or top + 1 == len(rows):
        return 0
    keys = [headers.key(each) for each in rows[top]]
    kinds = {kind for kind in headers.KINDS if headers.columns_of(kind, keys)}
    long = {"origin", "destination"} <= kinds
    if not long and kinds & {"zones": {"demand"}, "sites": {"site", "fixed_cost"}}.get(role, set()):
        return 2
    figures = len(keys) > 1 and any(looks_numeric(each) for row in rows[top + 1 :] for each in row)
    return int(figures or "id" in kinds)
