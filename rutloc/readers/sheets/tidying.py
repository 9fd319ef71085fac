"""Clear a table of what is no part of it: blank rows, further headers, and notes below."""

import re

import numpy as np

from rutloc.errors import InputError
from rutloc.options.tables import items
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.cells import NumberCells, head
from rutloc.readers.sheets.layout import HEAD_ROWS
from rutloc.readers.sheets.numbers import PLAIN, is_gap, looks_numeric
from rutloc.readers.sheets.sheet import Sheet
from rutloc.readers.sheets.totals import drop_named_totals
from rutloc.wording import counted

_SEEN = 50
"""How many columns are looked at."""
_FIGURE = r"[^A-Za-z]*[0-9][0-9.,:eE+ -]*( ?[a-z€$£%]{1,7})?"
_LABEL = (
    r"(?i)[(\[].*[)\]]|#[a-z+_ ]+|.*!!.*|%|€|\$|£|°|count|number|anzahl|personen|degrees|deg"
    r"|eur|usd|gbp|m|s|h|sec|(in|per) .*|string|text|int(eger)?(64)?|float(64)?|double|real|numeric"
)
_NOTE_WORD = (
    r"(data )?sources?|(foot)?notes?|remarks?|quelle|stand|anmerkung(en)?|hinweis|fuente|fonte|bron"
    r"|notas?|copyright|licen[cs]e|(last )?updated|(generated|exported|created)( on| by| at)?|date"
)
_NOTE = (
    rf"(?is)({_NOTE_WORD}) ?:.*|(©|\(c\) |\*|#+ |// |[_=-]{{3}}|[¹²³†]|[(\[]?[0-9a-z][)\]] ).*"
    r"|\(?[0-9,]+ (rows?|records?)( affected| selected| exported)?[.)]?|end of .*"
    r"|.*copyright.*"
)


def tidy(sheet: Sheet) -> Sheet:
    """Refuses a table with nothing left."""
    _drop_ignored_columns(sheet)
    _drop_blank_rows(sheet)
    if not len(sheet):
        raise sheet.error("there are no rows below the header. Give a header, and then the rows.")
    if sheet.place in ("line", "row") and not _is_plain(sheet.row(len(sheet) - 1, 3)):
        _drop_notes(sheet)
    for line in sorted(sheet.long_lines):
        if line <= sheet.lines[-1]:
            raise too_many_fields(sheet, line)
    for _ in range(3):
        if len(sheet) < 2 or _is_plain(sheet.row(0, 3)) or not _is_header(sheet):
            break
        _drop_second_header(sheet)
    _drop_repeated_headers(sheet)
    drop_named_totals(sheet)
    return sheet


def _is_plain(start: list[str]) -> bool:
    """Whether a row begins with a code and then numbers, as neither notes nor headers do."""
    return (
        len(start) > 1
        and start[0].isalnum()
        and not start[0].isalpha()
        and all(re.fullmatch(PLAIN, each) for each in start[1:])
    )


def too_many_fields(sheet: Sheet, line: int) -> InputError:
    width = len(sheet.header) + len(sheet.left_out)
    return InputError(
        f"{sheet.name}, line {line}: there are {sheet.long_lines[line]} fields, but the header has "
        f"{width}. Put quotes around any name or number that has the separator in it, and give "
        "every column a header."
    )


def _drop_ignored_columns(sheet: Sheet) -> None:
    names, odd = items(sheet.options.ignore_columns, sheet.header), list(sheet.unreadable)
    for header in {odd[k] for name in names for k in headers.called(name, odd)}:
        sheet.left_out.append(header)
        del sheet.unreadable[header]
    if ignored := {k for name in names for k in headers.called(name, sheet.header)}:
        kept = [k for k in range(len(sheet.header)) if k not in ignored]
        if not kept:
            raise sheet.error("--ignore-columns leaves none of its columns. Name fewer.")
        sheet.left_out += [sheet.header[k] for k in sorted(ignored)]
        sheet.counter = kept.index(sheet.counter) if sheet.counter in kept else None
        sheet.columns = [sheet.columns[k] for k in kept]
        sheet.other_headers = [[row[k] for k in kept] for row in sheet.other_headers]
        sheet.relabel([sheet.header[k] for k in kept])


def _drop_blank_rows(sheet: Sheet) -> None:
    columns = [each for k, each in enumerate(sheet.columns) if k != sheet.counter]
    blank = np.flatnonzero(columns[0].matches("")) if columns else np.arange(len(sheet))
    if sheet.shapes is not None:
        blank = np.array([row for row in blank if sheet.shapes[row] is None], np.int64)
    for cells in columns[1:]:
        if len(blank):
            blank = blank[cells.take(blank).matches("")]
    if len(blank):
        sheet.drop(blank)


def _drop_notes(sheet: Sheet) -> None:
    """Notes start with a line that is plainly one, and no row of the table comes after it."""
    top = [head(each, HEAD_ROWS).texts() for each in sheet.columns[:_SEEN]]
    start = None
    for row in range(len(sheet) - 1, max(len(sheet) - HEAD_ROWS, 0), -1):
        cells = sheet.row(row, _SEEN)
        text, *rest = [each for each in cells if each] or [""]
        apart = sheet.lines[row] - sheet.lines[row - 1] > 1
        figures = [each for each in rest if re.fullmatch(_FIGURE, each)]
        full = len(rest) + 1 >= sum(bool(each[0]) for each in top)
        if re.fullmatch(_NOTE, text):
            if full and figures and not re.match(f"(?i)©|({_NOTE_WORD}) ?:", text):
                break
            start = row
        elif re.fullmatch(f"(?i){_NOTE_WORD}", text) and (apart or not full):
            start = row
        elif figures or re.fullmatch(_FIGURE, text):
            break
        elif _is_sentence(
            cells, [each[:row] for each in top], apart, sheet.lines[row] in sheet.short_lines
        ):
            start = row
        elif rest and not apart and full:
            break
    if start is not None:
        sheet.remarks.append(f"notes from {sheet.where(start)} on skipped")
        sheet.keep(np.arange(start))


def _is_sentence(cells: list[str], above: list[list[str]], apart: bool, short: bool) -> bool:
    """Many words where the rows above have few, and no figure where they have one."""
    column = next((k for k, text in enumerate(cells) if text), 0)
    words, usual = cells[column].split(), max(len(each.split()) for each in above[column])
    filled = [k for k, texts in enumerate(above) if 2 * sum(map(bool, texts)) > len(texts)]
    lacking = any(not cells[k] or re.fullmatch(_FIGURE, above[k][0]) for k in filled if k != column)
    lower = sum(each[0].islower() for each in words)  # names have capitals
    prose = lower >= max(2, len(words) / 3) or (apart and short)
    if not (lacking and prose) or len(words) < usual + 2:
        return False
    return apart or words[-1].endswith(".") or len(words) > max(2 * usual + 2, 6)


def _is_header(sheet: Sheet) -> bool:
    """Whether the first row has labels or units where the others have figures."""
    first, rows = sheet.row(0, _SEEN), np.arange(1, min(len(sheet), HEAD_ROWS))
    below = [each.take(rows) for each in sheet.columns[:_SEEN]]
    figures = [
        k
        for k, cells in enumerate(below)
        if k and 2 * cells.matches(_FIGURE).sum() >= max((~cells.matches("")).sum(), 1)
    ]
    no_route = {each.casefold() for each in items(sheet.options.no_route)}
    texts = [first[k] for k in figures if first[k]]
    nameless = not first[0] and not below[0].matches("").all()
    if not texts:  # pandas puts the name of a pivot's index on a row of its own
        corner = not sheet.header[0] or headers.ranked("destination", sheet.keys[:1])
        index = len(first[0]) > 1 and headers.ranked("origin", [headers.key(first[0])])
        return bool(figures and corner and index and not any(first[1:]))
    if nameless and all(re.fullmatch("(19|20)[0-9]{2}|-", each) for each in texts):
        return True
    if any(re.fullmatch(_FIGURE, each) or each.casefold() in no_route for each in texts):
        return False
    if not (words := {each for each in texts if not is_gap(each) and each[-1] not in "!?"}):
        return False
    unlike = not re.search("[0-9]", first[0]) and below[0].matches(".*[0-9].*").all()
    labelled = any(map(_is_label, words))
    return (
        labelled or nameless or (bool(unlike) and len(rows) > 2) or len(words) == len(figures) > 1
    )


def _is_label(text: str) -> bool:
    parts = [text, *(word for word in text.split()[:10] if len(word) > 4)]
    return re.fullmatch(_LABEL, text) is not None or (
        len(text) > 1 and any(map(headers.is_known, parts))
    )


def _drop_second_header(sheet: Sheet) -> None:
    second = sheet.row(0)
    sheet.remarks.append(f"{sheet.where(0)} skipped as a further header")
    sheet.other_headers.append(second)
    sheet.relabel([top or text for top, text in zip(sheet.header, second, strict=True)])
    sheet.keep(np.arange(1, len(sheet)))


def _drop_repeated_headers(sheet: Sheet) -> None:
    """Files that were joined end to end have them."""
    labelled = [k for k, each in enumerate(sheet.header) if each][:_SEEN]
    if len(labelled) < 2 or all(looks_numeric(sheet.header[k]) for k in labelled):
        return
    rows = np.arange(len(sheet))
    for column in reversed(labelled):
        cells = sheet.columns[column]
        same = "".join(each if each.isalnum() else "." for each in sheet.header[column][:100])
        if isinstance(cells, NumberCells) or not len(rows):
            return
        rows = rows[cells.take(rows).matches(f"\ufeff?{same}")]
    if 0 < len(rows) < len(sheet):
        sheet.remarks.append(f"{counted(len(rows), 'repeated header')} skipped")
        sheet.drop(rows)
