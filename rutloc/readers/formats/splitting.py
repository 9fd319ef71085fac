"""Split the body of a text table into columns, keeping the line of every row."""

import csv
import io
from collections.abc import Iterator
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from rutloc.errors import InputError
from rutloc.readers.data.limits import check_line
from rutloc.readers.sheets.cells import PADDING, Cells, TextCells
from rutloc.readers.sheets.layout import HEAD_ROWS
from rutloc.readers.sheets.sheet import Sheet
from rutloc.readers.sheets.tidying import too_many_fields
from rutloc_core.arrays import Indices

Split: TypeAlias = tuple[list[Cells], Indices]
_BATCH_CELLS = 6_000
_MOST_UNEVEN_CELLS = 100_000


def split_with_arrow(
    sheet: Sheet, data: bytes, offset: int, separator: str, lines: range
) -> Split | None:
    """None where the text is too irregular for Arrow to read it rightly."""
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    from rutloc.readers.sheets.arrow_cells import ArrowCells

    padded_quotes = b'"' in data and (f'{separator} "'.encode() in data or b'  "' in data)
    if separator == " " or padded_quotes:
        return None
    uneven: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        uneven[lines.start + row.number - 1] = row.text
        few = len(uneven) * len(names) < _MOST_UNEVEN_CELLS
        return "skip" if few and '"' not in row.text else "error"

    names = [str(column) for column in range(len(sheet.header))]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(data).slice(offset)),
            arrow_csv.ReadOptions(column_names=names, block_size=1 << 23, use_threads=False),
            arrow_csv.ParseOptions(
                delimiter=separator, ignore_empty_lines=False, invalid_row_handler=set_aside
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except (pa.ArrowInvalid, ValueError):
        return None
    if len(table) + len(uneven) != len(lines):  # some field has a line break, or an open quote
        return None
    if uneven:
        parts, done = [], 0
        for count, (line, text) in enumerate(uneven.items()):
            row = _fit(sheet, line, text.split(separator))
            before = line - lines.start - count
            parts += [table[done:before], pa.table([[each] for each in row], names)]
            done = before
        table = pa.concat_tables([*parts, table[done:]])
    return [ArrowCells(each) for each in table.columns], np.arange(lines.start, lines.stop)


def split_with_csv(sheet: Sheet, body: io.BytesIO, separator: str, done: int, large: bool) -> Split:
    """Slower, but equal to any text. `done` lines come before the body."""
    rows = _rows(body, done, separator, sheet.name)
    width = len(sheet.header)
    chunks: list[list] = [[] for _ in range(width)]
    lines = [np.arange(0)]
    if large:
        import pyarrow as pa

        from rutloc.readers.sheets.arrow_cells import ArrowCells
    while batch := list(islice(rows, max(_BATCH_CELLS // width, 100))):
        lines.append(np.array([line for line, _ in batch]))
        even = [row if len(row) == width else _fit(sheet, line, row) for line, row in batch]
        for chunk, cells in zip(chunks, zip(*even, strict=True), strict=True):
            if large:
                chunk.append(pa.array(cells, pa.string()))
            else:
                chunk.extend(each.strip(PADDING) for each in cells)
    if large:
        columns: list[Cells] = [ArrowCells(pa.chunked_array(each, pa.string())) for each in chunks]
        return columns, np.hstack(lines)
    return [TextCells(each) for each in chunks], np.hstack(lines)


def _rows(
    body: io.BytesIO, done: int, separator: str, name: str
) -> Iterator[tuple[int, list[str]]]:
    """Each record and its first line. An unclosed quote must not swallow the lines after it."""
    seen: list[str] = []

    def lines() -> Iterator[str]:
        for each in io.TextIOWrapper(body, "utf-8", newline="\n"):
            check_line(len(each), name)
            seen.append(each)
            yield each.strip(" \n") + "\n" if separator == " " else each

    try:
        for fields in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            if len(seen) > 1:
                list(csv.reader(seen, delimiter=separator, skipinitialspace=True, strict=True))
            yield done + 1, fields
            done += len(seen)
            seen.clear()
    except csv.Error:
        raise InputError(
            f"{name}, line {done + 1}: a quotation mark is not closed. Close or remove it."
        ) from None


def _fit(sheet: Sheet, line: int, row: list[str]) -> list[str]:
    width = len(sheet.header)
    if any(each.strip(PADDING) for each in row[width:]):
        sheet.long_lines[line] = len(row)  # it may yet prove to be a note below the table
        if len(sheet.long_lines) > HEAD_ROWS:
            raise too_many_fields(sheet, min(sheet.long_lines))
    if not any(each.strip(PADDING) for each in row):
        return [""] * width
    if any(sheet.header[len(row) :]):
        sheet.short_lines.append(line)
    return (row + [""] * width)[:width]
