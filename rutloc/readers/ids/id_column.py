"""Find the column of ids in the zones or the sites table."""

import re
from collections.abc import Sequence

import numpy as np

from rutloc.readers.data.lazy_ids import Ids, LazyIds
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.cells import Cells, NumberCells
from rutloc.readers.sheets.ids import (
    is_large,
    mismatch_cause,
    read_lazily,
    read_unique,
    repeats,
)
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import quoted

_NOT_IDS = [
    each
    for each in headers.KINDS
    if each not in ("id", "zone", "site", "origin", "destination", "cost", "name")
]
_ROW_NUMBERS_OF_TOOLS = "(origin|destination|incident|facility|demand)o?id|(in|near)fid"
"""ArcGIS writes its own row numbers under these headers."""


def read_ids(sheet: Sheet, role: str, others: Sequence[str] | None, label: str = "") -> Ids:
    """The ids of the zones or sites.

    `others` are those that they must join, if there are any, and `label` is their header.
    """
    names = (getattr(sheet.options, f"{role}{each}_column") for each in ("_id", ""))
    column = sheet.any_named(next(filter(None, names), None))
    if column is None:
        column = sheet.find(role, f"--{role}-id-column")
        if column is None:
            _restore_first_id(sheet, role, others)
            column = _choose_id_column(sheet, role, others)
            if others is None and column is not None and _only_describes(sheet, role, column):
                column = None
        if column is not None and others is not None:
            _check_rivals(sheet, column, role, set(others), label)
    advice = f"Or name the ids' column with --{role}-id-column."
    if column is not None and is_large(sheet):
        return read_lazily(sheet, column, advice)
    if column is not None:
        return read_unique(sheet, column, "id", advice)
    if others is not None:
        raise sheet.error(
            f"there is no column of ids among {sheet.names()}, and tables are joined by id, never "
            f'by position. Add a column "{role}", or give --match-ids position.'
        )
    sheet.remarks.append("numbered from 1, for want of ids")
    sheet.numbered = True
    if is_large(sheet):
        return LazyIds(NumberCells(np.arange(1, len(sheet) + 1)))
    return [str(number) for number in range(1, len(sheet) + 1)]


def _only_describes(sheet: Sheet, role: str, column: int) -> bool:
    """A name or a province's code may be blank or repeat. No other table needs it as the id."""
    key = sheet.keys[column]
    plainly_id = key == "id" or (role == "zone" and not headers.ranked("name", [key]))
    if plainly_id or len(sheet.header) < 3 or not len(rows := repeats(sheet.columns[column])):
        return False
    if role == "zone":
        sheet.warn(
            f"{quoted(sheet.text(rows[0], column))} is blank or repeats, so the zones are numbered."
            " If a zone is listed twice, its demand counts twice. Name their ids with"
            " --zone-id-column; if they differ, --as-is says so.",
            rows[0],
            column,
        )
    return True


def _restore_first_id(sheet: Sheet, role: str, others: Sequence[str] | None) -> None:
    """In a bare list of ids, what was taken for the header is the first of them."""
    first = sheet.header[0]
    alone = len(sheet.header) == 1
    if others is None or not first or (headers.is_known(first) and not (alone and first in others)):
        return
    if first in others or mismatch_cause([first], others):
        if not alone:
            raise sheet.error(f'there is no header. Add a first row that begins with "{role}".')
        sheet.demote_header([""])


def _choose_id_column(sheet: Sheet, role: str, others: Sequence[str] | None) -> int | None:
    """The likeliest by its header, unless it has none of the other table's ids and another has."""
    taken = {k for kind in _NOT_IDS for k in headers.columns_of(kind, sheet.keys)} | set(
        sheet.roles
    )
    taken |= {k for role, k in sheet.assigned.items() if role != "name"}
    likely = [k for k in headers.ranked("id", sheet.keys) if k not in taken]
    foreign = headers.ranked("zone" if role == "site" else "site", sheet.keys)
    likely.sort(key=lambda k: k in foreign)
    rest = [k for k in range(len(sheet.header)) if k not in taken and k not in likely]
    rest.sort(key=lambda k: k == sheet.counter)
    if others is None:
        # Nothing can confirm a guess, so a column of figures is taken only if it comes first.
        guesses = [k for k in rest if k == 0 or not _is_figures(sheet.columns[k])]
        guesses += [k for k in rest if k == 1 and sheet.counter == 0]
        guesses.sort(key=lambda k: k == sheet.counter)
        unique = (k for k in guesses if not len(repeats(sheet.columns[k])))
        return likely[0] if likely else next(unique, None)
    known = set(others)
    if sheet.counter is not None and known != set(_distinct(sheet, sheet.counter)):
        # Row numbers join only a table that has the very same ones.
        rest = [k for k in rest if k != sheet.counter]
    if likely:
        ids = sheet.columns[likely[0]].coded()[1]
        if known.intersection(ids):
            return likely[0]
        rest = [k for k in rest if not sheet.header[k] and k != sheet.counter]
        if mismatch_cause(
            ids, known
        ):  # ids that lost their zeros would match row numbers by chance
            likely[1:] = [k for k in likely[1:] if not sheet.columns[k].matches("[0-9]+").all()]
            rest = []
    shared = {k: len(known.intersection(_distinct(sheet, k))) for k in likely + rest}
    best = [k for k, count in shared.items() if count == max(shared.values()) > 0]
    best = [k for k in best if k != sheet.counter] or best
    if len({tuple(_distinct(sheet, k)) for k in best}) > 1:
        raise sheet.error(
            f"the ids could be in any of the columns {sheet.names(best)}. "
            f"Choose with --{role}-id-column."
        )
    return next(iter(best or likely or rest), None)


def _check_rivals(sheet: Sheet, column: int, role: str, known: set[str], label: str) -> None:
    """Numbers match by chance: another column may hold the same ids, for other rows."""
    own, source = sheet.columns[column].texts(), headers.key(label)
    shared = len(known.intersection(own))
    if not shared or (len(sheet.keys[column]) > 2 and source.endswith(sheet.keys[column])):
        return
    numbering = bool(re.fullmatch(_ROW_NUMBERS_OF_TOOLS, source))
    option = f"--{role}-id-column"
    if headers.is_row_number(sheet.header[column]) and not numbering and shared < len(known):
        named = [
            k
            for k in headers.ranked("id", sheet.keys)
            if not headers.is_row_number(sheet.header[k])
        ]
        if named:
            sheet.warn(
                f"the costs match {sheet.names([column])}, which only numbers the rows, and not "
                f"{sheet.names(named[:1])}. That may be by chance: choose with {option}."
            )
    for k in range(len(sheet.header)):
        counts = headers.is_row_number(sheet.header[k])
        if k == column or not (counts or headers.ranked("id", [sheet.keys[k]])) or k in sheet.roles:
            continue
        ids = _distinct(sheet, k)
        if ids == own or len(known.intersection(ids)) < shared:
            continue
        if counts and not numbering and (k == sheet.counter or set(ids) != known):
            continue
        both = f"{sheet.names([column])} and {sheet.names([k])}"
        problem = f"the costs match both {both}, which give their ids to different rows"
        if numbering if counts else not headers.ranked(role, [sheet.keys[column]]):
            raise sheet.error(f"{problem}. Choose with {option}.")
        sheet.warn(f"{problem}. The first is taken: choose with {option}.")


def _is_figures(cells: Cells) -> bool:
    return isinstance(cells, NumberCells) or bool(cells.matches("[-0-9.,]*").all())


def _distinct(sheet: Sheet, column: int) -> list[str]:
    """The column's texts if no two are alike, and otherwise nothing."""
    texts = sheet.columns[column].coded()[1]
    return texts if len(texts) == len(sheet) and "" not in texts else []
