"""Excel workbooks (xlsx)."""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import openpyxl
from openpyxl.utils import coordinate_to_tuple

from rutloc.errors import InputError
from rutloc.readers.data.limits import (
    MAX_SHEET_ROWS,
    PADDED_CELLS,
    STYLES,
    UNPACKED_BYTES,
    XML_ELEMENTS,
    check_bytes,
    check_count,
    check_shape,
)
from rutloc.readers.formats.file import File
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.cells import TextCells, as_text
from rutloc.readers.sheets.layout import HEAD_ROWS, find_header, labels_above
from rutloc.readers.sheets.numbers import looks_numeric
from rutloc.readers.sheets.sheet import UNCALCULATED, Sheet
from rutloc.wording import printable, quoted

_CELL_PARTS = r"(?i).*(worksheets/[^/]*|sharedStrings)\.xml"
_FORMULA = (
    rb"<(?:\w+:)?c\b([^<>]*)>\s*<(?:\w+:)?f\b[^<>]*>(?:[^<]*</(?:\w+:)?f>)?"
    rb"\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_MERGED = rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3}[0-9]+):([A-Z]{1,3}[0-9]+)"'
_MOST_MERGED = 3_000_000
Rows = list[tuple[int, list[Any]]]
_UNREAD_PARTS = r"(?i).*(calcChain|pivot|drawing|media/|externalLink|comments|theme|printer|vbaP).*"


def read(file: File) -> Sheet:
    """The sheet that the user names or that is named for the role, or else the fittest."""
    name = file.name
    try:
        _check_size(file)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions it cannot keep
            book = openpyxl.load_workbook(
                io.BytesIO(file.data), read_only=True, data_only=True, keep_links=False
            )
            reader = _Rows(file)
            pages = book.worksheets
            if file.part is None:
                pages = [each for each in pages if each.sheet_state == "visible"] or pages
            titles = [each.title for each in pages]
            page = pages[
                file.choose(titles, "sheet", lambda k: _fitness(file, reader.of(pages[k])))
            ]
            rows = list(reader.of(page))
            with page._get_source() as source:  # openpyxl streams the cells, and no more
                xml = source.read()
            rows = _with_uncalculated(rows, xml, _asks_to_calculate(file))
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
    line, body = rows[top][0], rows[top + 1 :]
    merged = _fill_merged(dict(body), xml)
    used = sorted({k for _, row in rows[top:] for k, each in enumerate(row) if each is not None})
    check_shape(len(body), len(used), name, document=True)
    file.check(len(body) * len(used), PADDED_CELLS)
    head = [[as_text(row[k]) if k < len(row) else "" for k in used] for _, row in rows[: top + 1]]
    return Sheet(
        name,
        f"xlsx, sheet {quoted(page.title)}",
        head[top],
        [TextCells.of(row[k] if k < len(row) else None for _, row in body) for k in used],
        np.array([number for number, _ in body], np.int64),
        usual_decimal=None,
        merged={head[top][used.index(k)]: lines for k, lines in merged.items() if k in used},
        pins={f"{file.role}_sheet": page.title},
        other_headers=labels_above(head, top),
        remarks=[f"header on row {line}"] if top else [],
    )


def _asks_to_calculate(file: File) -> bool:
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        books = [each for each in archive.namelist() if each.endswith("/workbook.xml")]
        return any(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(each)) for each in books)


def _with_uncalculated(rows: Rows, xml: bytes, asked: bool) -> Rows:
    """Programs that write formulas save no value for them, or save 0 and ask for a calculation."""
    formulas = re.findall(_FORMULA, xml) if b"f>" in xml else []
    zeros = asked and all(value in (b"", b"0") for _, value in formulas)
    by_line = dict(rows)
    for facts, value in formulas:
        place = re.search(rb'\br="([A-Z]{1,3}[0-9]+)"', facts)
        if place and (zeros or not (value or b't="str"' in facts)):
            line, column = coordinate_to_tuple(place[1].decode())
            _put(by_line.setdefault(line, []), column - 1, UNCALCULATED)
    return sorted(by_line.items())


def _fill_merged(rows: dict[int, list[Any]], xml: bytes) -> dict[int, list[int]]:
    """Only the first cell of a merged range has its value. Returns each column's filled lines."""
    filled: dict[int, list[int]] = {}
    lines, room = sorted(rows), _MOST_MERGED
    for found in re.findall(_MERGED, xml) if b"mergeCell" in xml else []:
        (top, left), (bottom, right) = (coordinate_to_tuple(each.decode()) for each in found)
        value = (rows.get(top, [])[left - 1 : left] or [None])[0]
        if value is None or (top == bottom and isinstance(value, str) and left == 1):
            continue  # a title or a note that spans the table
        for line in lines[bisect_left(lines, top) : bisect_right(lines, bottom)]:
            if (room := room - (right - left + 1)) < 0:
                raise InputError(
                    f"a workbook merges more than the limit of {_MOST_MERGED:,} cells."
                )
            for column in range(left - 1 + (line == top), right):
                _put(rows[line], column, value)
                filled.setdefault(column, []).append(line)
    return filled


def _put(row: list[Any], column: int, value: Any) -> None:
    row.extend([None] * (column + 1 - len(row)))
    row[column] = value


def _check_size(file: File) -> None:
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        parts = [
            each for each in archive.infolist() if not re.fullmatch(_UNREAD_PARTS, each.filename)
        ]
        check_bytes(
            size := sum(each.file_size for each in archive.infolist()), file.name, document=True
        )
        file.check(size, UNPACKED_BYTES)
        elements = Counter[bool]()
        for part in parts:
            text = archive.read(part)
            if b"<!ENTITY" in text:
                raise ValueError("it declares XML entities")
            elements[bool(re.fullmatch(_CELL_PARTS, part.filename))] += text.count(
                b"<"
            ) - text.count(b"</")
    file.check(elements[True], XML_ELEMENTS)
    file.check(elements[False], STYLES)


class _Rows:
    """Reads sheets, and counts the empty cells that they span against one limit for them all."""

    def __init__(self, file: File) -> None:
        self._file, self._cells = file, 0

    def of(self, page: Any) -> Iterator[tuple[int, list[Any]]]:
        """The rows that are not blank, with their numbers."""
        page.reset_dimensions()  # some programs state them wrongly
        name = self._file.name
        for number, cells in enumerate(page.iter_rows(), 1):
            if not cells and number % 1024:
                continue
            self._cells += len(cells) or 1024
            check_count(number, MAX_SHEET_ROWS, "rows", name)
            check_shape(self._cells, 1, name, document=True)
            self._file.check(self._cells, PADDED_CELLS)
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


def _fitness(file: File, numbered: Iterator[tuple[int, list[Any]]]) -> int:
    """0 for notes, 1 for a table, and more for a table whose header suits the role."""
    rows = [list(map(as_text, row)) for _, row in islice(numbered, HEAD_ROWS)]
    top = find_header(rows)
    if top is None or top + 1 == len(rows):
        return 0
    if suits := file.fitness(rows[top]):
        return 1 + suits
    figures = len(rows[top]) > 1 and any(
        looks_numeric(each) for row in rows[top + 1 :] for each in row
    )
    return int(figures or bool(headers.columns_of("id", [headers.key(each) for each in rows[top]])))
