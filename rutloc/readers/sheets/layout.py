"""Find a table's header among the titles above it."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from rutloc.readers.sheets import headers
from rutloc.readers.sheets.numbers import is_gap, looks_numeric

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
    first = next(iter(filled))
    if filled[first] > 1 and all(looks_numeric(each) or is_gap(each) for each in rows[first][:50]):
        return first  # no title is all numbers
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
    best = max(above, key=lambda k: (not _spans(rows[k]), _long_words(rows[k])))
    before = max((k for k in filled if k < best), default=None)
    if best in numeric and before is not None and _heads(rows[before], rows[best]):
        return before
    # A header with few names may sit over wider rows: never pass over it to take one of them.
    if best in numeric and first < best and not known_words(rows[best]):
        return first if known_words(rows[first]) > 1 else best
    return best


def labels_above(rows: Sequence[Sequence[str]], top: int) -> list[list[str]]:
    """The rows just over the header that may label its columns too."""
    width = len(rows[top])
    near = rows[max(top - 2, 0) : top]
    return [[*row, *[""] * width][:width] for row in near if any(row[1:])]


def _long_words(row: Sequence[str]) -> int:
    return known_words([each for each in row[:50] if len(each) > 1])  # an id may well be "x"


def _lacks_corner(row: Sequence[str], below: Sequence[str]) -> bool:
    """Whether a row that is one cell short heads the next, with nothing over its ids."""
    start, start_below = (next(k for k, text in enumerate(each) if text) for each in (row, below))
    end, end_below = (max(k for k, text in enumerate(each) if text) for each in (row, below))
    shifted = end_below == end + 1 > 1 and any(map(looks_numeric, below[:50]))
    return (start == start_below + 1 or shifted) and _long_words(below) <= _long_words(row)


def _spans(row: Sequence[str]) -> bool:
    """Whether the row is one label, repeated over the columns, as pandas writes for a pivot."""
    labels = [each for each in row if each]
    return not row[0] and len(labels) > 1 and len(set(labels)) == 1


def _heads(row: Sequence[str], below: Sequence[str]) -> bool:
    """Whether a row with blank cells labels the figures of the next, and is no title."""
    labels = [k for k, text in enumerate(row) if text]
    start = next(k for k, text in enumerate(below) if text)
    figures = [k for k, text in enumerate(below[:50]) if k > start and looks_numeric(text)]
    covered = set(labels) & set(figures)
    if headers.is_known(below[start]) and len(below[start]) > 1:
        return False
    distinct = len({row[k] for k in labels}) == len(labels)
    named = any(text and k not in figures for k, text in enumerate(below[:50]) if k > start)
    return distinct and len(covered) > (0 if named else len(figures) / 2) and labels[0] >= start
