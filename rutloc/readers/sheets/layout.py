"""Find the table among what surrounds it: titles above, blank rows within, a total below."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from rutloc.readers.sheets import headers
from rutloc.readers.sheets.numbers import adds_up, looks_numeric
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import quoted

HEAD_ROWS = 60
"""How far down the header is looked for."""
_LIST_HEADER = "(site|zone|facility)?(id|name|code)|sites?|zones?"


def known_words(row: Sequence[str]) -> int:
    return len({each for each in row[:50] if headers.is_known(each)})


def find_header(rows: Sequence[Sequence[str]]) -> int | None:
    """The place of the header among a table's first rows. None if they are all blank."""
    filled = {k: sum(map(bool, row)) for k, row in enumerate(rows) if any(row)}
    if not filled:
        return None
    if max(filled.values()) == 1:  # a list, in which "School" is likelier an id than a header
        plain = (k for k in filled if re.fullmatch(_LIST_HEADER, headers.key("".join(rows[k]))))
        return next(plain, next(iter(filled)))
    numeric = {k for k in filled if any(map(looks_numeric, rows[k][:50]))}
    usual = max(Counter(filled.values()).items(), key=lambda each: each[::-1])[0]
    below = dict(pairwise(filled))
    wide = [
        k
        for k, count in filled.items()
        if count >= usual
        or (count == usual - 1 and known_words(rows[k]) > 1)
        or (count == usual - 1 and k in below and _lacks_corner(rows[k], rows[below[k]]))
    ]
    data = [k for k in wide if k in numeric]
    wordy = [k for k in wide if k not in numeric and known_words(rows[k]) > 1]
    if wordy and (not data or wordy[0] < data[-1]):
        above = [k for k in wordy if not any(wordy[0] < each < k for each in data)]
        return max(above, key=lambda k: known_words(rows[k]))
    above = [k for k in wide if not data or k <= data[0]]
    best = max(above, key=lambda k: _long_words(rows[k]))
    # A header with few names may sit over wider rows: never pass over it to take one of them.
    first = next(iter(filled))
    if best in numeric and first < best and not known_words(rows[best]):
        return first if known_words(rows[first]) > 1 else best
    return best


def _long_words(row: Sequence[str]) -> int:
    return known_words([each for each in row[:50] if len(each) > 1])  # an id may well be "x"


def _lacks_corner(row: Sequence[str], below: Sequence[str]) -> bool:
    """Whether a row that is one cell short heads the next, with nothing over its ids."""
    start, start_below = (next(k for k, text in enumerate(each) if text) for each in (row, below))
    end, end_below = (max(k for k, text in enumerate(each) if text) for each in (row, below))
    shifted = end_below == end + 1 > 1 and any(map(looks_numeric, below[:50]))
    return (start == start_below + 1 or shifted) and _long_words(below) <= _long_words(row)


def tidy(sheet: Sheet) -> Sheet:
    """Drop blank rows and a closing row of totals. Refuse a table with nothing left."""
    columns = [each for k, each in enumerate(sheet.columns) if k != sheet.counter]
    blank = np.flatnonzero(columns[0].matches("")) if columns else np.arange(len(sheet))
    for cells in columns[1:]:
        if len(blank):
            blank = blank[cells.take(blank).matches("")]
    if len(blank):
        sheet.keep(np.delete(np.arange(len(sheet)), blank))
    if not len(sheet):
        raise sheet.error("there are no rows below the header. Give a header, and then the rows.")
    if label := _total_label(sheet):
        sheet.remarks.append(f"{sheet.where(-1)} skipped as a total ({quoted(label)})")
        sheet.keep(np.arange(len(sheet) - 1))
    return sheet


def _total_label(sheet: Sheet) -> str | None:
    """A zone or site may really be called Total, so the row must also add up or be bare."""
    columns = range(min(len(sheet.header), 20))
    last = [sheet.text(len(sheet) - 1, column) for column in columns]
    label = next(filter(None, last[1:] if sheet.counter == 0 else last))
    if len(sheet) < 3 or not headers.is_total(label):
        return None
    figures = [k for k in columns if re.search("[0-9]", last[k]) and k != sheet.counter]
    if not figures:
        return label if sum(map(bool, sheet.header)) > sum(map(bool, last)) else None
    return label if any(adds_up(sheet.columns[column]) for column in figures) else None
