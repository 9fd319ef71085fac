"""CSV and its kin, with any separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rutloc.errors import InputError
from rutloc.readers.data.limits import (
    IRREGULAR_CELLS,
    IRREGULAR_LINES,
    MAX_LINE_BYTES,
    PADDED_CELLS,
    TEXT_LINES,
    check_line,
    check_shape,
)
from rutloc.readers.formats.file import File
from rutloc.readers.formats.splitting import split_with_arrow, split_with_csv
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.cells import PADDING
from rutloc.readers.sheets.layout import HEAD_ROWS, find_header, known_words, labels_above
from rutloc.readers.sheets.numbers import looks_numeric
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import quoted

LARGE_BYTES = 500_000
"""From here on, Arrow repays the time it takes to import."""
LARGE_COLUMNS = 50
"""With this many columns for each line, its cost for each column outweighs that."""
_R_VECTOR = rb"(?<=[,;])(?:c|list)\([-+0-9eE.,:()\sclistNA]*\)(?=[,;\n]|\Z)"
"""R's write.csv leaves a geometry unquoted, commas and all."""
_SEPARATORS = {",": "CSV", "\t": "TSV", ";": "CSV with semicolons", " ": "text with spaces"}


@dataclass(frozen=True)
class _Record:
    line: int
    last_line: int
    fields: list[str]


def read(file: File) -> Sheet:
    data, name = file.data, file.name
    csv.field_size_limit(max(csv.field_size_limit(), 1 << 26))  # a polygon can fill a field
    line_count = data.count(b"\n") + (not data.endswith(b"\n"))
    check_shape(line_count - 1, 1, name)
    file.check(line_count, TEXT_LINES)
    if b"c(" in data[:MAX_LINE_BYTES]:
        data = re.sub(_R_VECTOR, rb'"\g<0>"', data)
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
    if shifted := _has_row_names(header, below, head[start:]):
        header = ["", *header]
    check_shape(line_count - start, len(header), name)
    file.check((line_count - start) * len(header) - len(data), PADDED_CELLS)
    form = f"{_SEPARATORS.get(separator) or 'CSV with ' + quoted(separator)}, {file.encoding.name}"
    sheet = Sheet(name, form, header, [], np.arange(0), "line")
    sheet.usual_decimal = "." if separator in ", " else None
    if any(any(each.fields) for each in records[:top]):
        sheet.remarks.append(f"header on line {records[top].line}")
    if shifted:
        sheet.remarks.append("row names without a header")
        if (separator == "," or not file.has_pairs) and _may_be_shifted(header, below):
            sheet.warn(
                "every row has one field more than the header, and the first is taken as R's row "
                "name. If a separator strayed into a later field, the columns are shifted: put "
                "quotes around it. If they are right, --as-is says so."
            )
    else:
        sheet.other_headers = labels_above([each.fields for each in records], top)
    body = io.BytesIO(data)
    for _ in range(start):
        body.readline()
    split = None
    if large := len(data) >= LARGE_BYTES and len(header) < LARGE_COLUMNS * line_count:
        split = split_with_arrow(
            sheet, data, body.tell(), separator, range(start + 1, line_count + 1)
        )
    if split is None:
        file.check(line_count, IRREGULAR_LINES)
        file.check(line_count * len(header), IRREGULAR_CELLS)
    sheet.columns, sheet.lines = split or split_with_csv(sheet, body, separator, start, large)
    return sheet


def _head_lines(data: bytes, name: str) -> Iterator[bytes]:
    stream = io.BytesIO(data)
    for _ in range(HEAD_ROWS):
        line = stream.readline(MAX_LINE_BYTES)
        check_line(len(line), name)
        if not line or stream.tell() > 2 * MAX_LINE_BYTES:
            return
        yield line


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
    """R's write.table gives no header to its row names, which it quotes unless told not to.

    Rows also grow by a field through a stray separator. Taking that for row names would move every
    column under the wrong header, so a header that fits the rows as they are rules it out.
    """
    if not (all(len(row) == len(header) + 1 for row in rows) and any(row[-1] for row in rows)):
        return False
    over_ids = headers.ranked("id", [headers.key(header[0])])
    if over_ids and all(looks_numeric(row[1]) and not row[0].isdigit() for row in rows):
        return False
    return lines[0].startswith('"') or not known_words(header)


def _may_be_shifted(header: list[str], rows: list[list[str]]) -> bool:
    """Whether the header, with row names before it, would fit as well without them."""
    first = [headers.key(header[1])]
    figure = any(headers.ranked(kind, first) for kind in ("demand", "x", "y", "lon", "lat"))
    series = len({re.sub("[0-9]+", "", each) for each in header[1:]}) == 1 < len(header) - 1
    own = header[1] in (row[0] for row in rows)
    return not (figure or series or own) and all(looks_numeric(row[1]) for row in rows)
