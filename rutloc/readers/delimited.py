"""CSV and its kin, with any separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from rutloc.errors import InputError
from rutloc.readers import headers
from rutloc.readers.cells import PADDING, Cells, TextCells
from rutloc.readers.layout import HEAD_ROWS, find_header, known_words
from rutloc.readers.limits import MAX_LINE_BYTES, check_shape
from rutloc.readers.numbers import looks_numeric
from rutloc.readers.sheet import Sheet
from rutloc.readers.tables import Indices
from rutloc.readers.wording import quoted

LARGE_BYTES = 500_000
"""From here on, Arrow repays the time it takes to import."""
_SEPARATORS = {",": "CSV", "\t": "TSV", ";": "CSV with semicolons", " ": "text with spaces"}
_BATCH_CELLS = 6_000


@dataclass(frozen=True)
class _Record:
    line: int
    last_line: int
    fields: list[str]


def read_delimited(data: bytes, name: str, encoding: str) -> Sheet:
    """Read UTF-8 text whose lines end in a line feed."""
    csv.field_size_limit(max(csv.field_size_limit(), 1 << 26))  # a polygon can fill a field
    line_count = data.count(b"\n") + (not data.endswith(b"\n"))
    check_shape(line_count - 1, 1, name)
    head = [each.decode(errors="ignore") for each in _head_lines(data, name)]
    declared = re.fullmatch(r'"?sep=(.)"?\s*', head[0], re.IGNORECASE) if head else None
    if declared:
        head[0] = "\n"
    separator = declared[1] if declared and declared[1] != '"' else _find_separator(head)
    records = _records(head, separator)
    top = find_header([each.fields for each in records])
    if top is None:
        raise InputError(f"{name}: the file is empty. Export it again.")
    header, start = records[top].fields, records[top].last_line
    below = [each.fields for each in records[top + 1 :] if any(each.fields)]
    if _has_row_names(header, below, head[start:]):
        header = ["", *header]
    check_shape(line_count - start, len(header), name)
    form = f"{_SEPARATORS.get(separator) or 'CSV with ' + quoted(separator)}, {encoding}"
    sheet = Sheet(name, form, header, [], np.arange(0), "line")
    sheet.usual_decimal = "." if separator in ", " else None
    if any(any(each.fields) for each in records[:top]):
        sheet.remarks.append(f"header on line {records[top].line}")
    body = io.BytesIO(data)
    for _ in range(start):
        body.readline()
    large = len(data) >= LARGE_BYTES
    columns = _split_with_arrow(data, body.tell(), separator, len(header)) if large else None
    if columns and len(columns[0]) == line_count - start:
        sheet.columns, sheet.lines = columns, np.arange(start + 1, line_count + 1)
    else:
        del columns
        sheet.columns, sheet.lines = _split(sheet, _rows(body, start, separator, name), large)
    return sheet


def _head_lines(data: bytes, name: str) -> Iterator[bytes]:
    stream = io.BytesIO(data)
    for _ in range(HEAD_ROWS):
        line = stream.readline(MAX_LINE_BYTES)
        _check_length(len(line), name)
        if not line or stream.tell() > 2 * MAX_LINE_BYTES:
            return
        yield line


def _check_length(length: int, name: str) -> None:
    if length >= MAX_LINE_BYTES:
        raise InputError(
            f"{name}: a line is longer than the limit of {MAX_LINE_BYTES / 1e6:g} MB. If it is a "
            "table, export it with one row for each pair, and without geometry."
        )


def _records(lines: list[str], separator: str) -> list[_Record]:
    if separator == " ":
        lines = [each.strip() for each in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    records: list[_Record] = []
    for fields in reader:
        line = records[-1].last_line + 1 if records else 1
        texts = [each.strip(PADDING) for each in fields]
        records.append(_Record(line, reader.line_num, texts))
    return records


def _find_separator(head: list[str]) -> str:
    """The one under which the header reads best, and then the rows agree best with its width."""
    scores = {",": (0, 0.0)}
    for separator in "\t;|,":
        if not any(separator in line for line in head):
            continue
        rows = [each.fields for each in _records(head, separator)]
        top = find_header(rows)
        if top is not None and len(rows[top]) > 1:
            widths = [len(row) - len(rows[top]) for row in rows[top:] if any(row)]
            agreement = (widths.count(0) + widths.count(1) / 2) / len(widths)
            # Commas also occur in numbers and names, so any other separator wins a tie.
            scores[separator] = (known_words(rows[top]), agreement + 0.01 * (separator != ","))
    best = max(scores, key=scores.__getitem__)
    if scores[best] > (0, 0.0):
        return best
    rows = [each.fields for each in _records(head, " ") if any(each.fields)]
    if len(rows) < 2 or headers.is_known(" ".join(rows[0])):
        return ","
    width, count = Counter(map(len, rows[1:])).most_common(1)[0]
    regular = width > 1 and count > 0.8 * (len(rows) - 1) and len(rows[0]) > 1
    return " " if regular and any(map(looks_numeric, rows[-1][1:])) else ","


def _has_row_names(header: list[str], rows: list[list[str]], lines: list[str]) -> bool:
    """R's write.table gives no header to its row names, which it quotes."""
    longer = all(len(row) == len(header) + 1 for row in rows) and any(row[-1] for row in rows)
    return longer and (lines[0].startswith('"') or not known_words(header))


def _split_with_arrow(data: bytes, offset: int, separator: str, width: int) -> list[Cells] | None:
    """The columns, or None where the text is too irregular for Arrow to read it rightly."""
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    from rutloc.readers.arrow_cells import ArrowCells

    if separator == " " or (b'"' in data and f'{separator} "'.encode() in data) or b'  "' in data:
        return None
    names = [str(column) for column in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(data).slice(offset)),
            arrow_csv.ReadOptions(column_names=names, block_size=1 << 24, use_threads=False),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except (pa.ArrowInvalid, ValueError):
        return None
    return [ArrowCells(each) for each in table.columns]


def _rows(
    body: io.BytesIO, done: int, separator: str, name: str
) -> Iterator[tuple[int, list[str]]]:
    """Each record and its first line. An unclosed quote must not swallow the lines after it."""
    seen: list[str] = []

    def lines() -> Iterator[str]:
        for each in io.TextIOWrapper(body, "utf-8", newline="\n"):
            _check_length(len(each), name)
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


def _split(
    sheet: Sheet, rows: Iterator[tuple[int, list[str]]], large: bool
) -> tuple[list[Cells], Indices]:
    width = len(sheet.header)
    chunks: list[list] = [[] for _ in range(width)]
    lines = [np.arange(0)]
    if large:
        import pyarrow as pa

        from rutloc.readers.arrow_cells import ArrowCells
    while batch := list(islice(rows, max(_BATCH_CELLS // width, 100))):
        lines.append(np.array([line for line, _ in batch]))
        even = [row if len(row) == width else _fit(sheet, line, row) for line, row in batch]
        for chunk, cells in zip(chunks, zip(*even, strict=True), strict=True):
            if large:
                chunk.append(pa.array(cells, pa.string()))
            else:
                chunk.extend(each.strip(PADDING) for each in cells)
    if large:
        return [ArrowCells(pa.chunked_array(each, pa.string())) for each in chunks], np.hstack(
            lines
        )
    return [TextCells(each) for each in chunks], np.hstack(lines)


def _fit(sheet: Sheet, line: int, row: list[str]) -> list[str]:
    width = len(sheet.header)
    if any(each.strip(PADDING) for each in row[width:]):
        raise InputError(
            f"{sheet.name}, line {line}: there are {len(row)} fields, but the header has {width}. "
            "Put quotes around any name or number that has the separator in it."
        )
    if not any(each.strip(PADDING) for each in row):
        return [""] * width
    if any(sheet.header[len(row) :]):
        sheet.short_lines.append(line)
    return (row + [""] * width)[:width]
