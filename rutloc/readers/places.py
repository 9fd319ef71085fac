"""The zones and sites tables."""

from collections.abc import Sequence

import numpy as np

from rutloc.readers.data.tables import Floats
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.cells import TextCells
from rutloc.readers.sheets.ids import likely_slip, read_unique
from rutloc.readers.sheets.numbers import read_amounts, read_numbers, refuse
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import quoted

_NOT_IDS = [
    each
    for each in headers.KINDS
    if each not in ("id", "zone", "site", "origin", "destination", "cost", "name")
]


def read_ids(sheet: Sheet, role: str, name: str | None, others: Sequence[str] | None) -> list[str]:
    """The ids of the zones or sites. `others` are those that they must join, if there are any."""
    column = sheet.named(name)
    if column is None:
        column = sheet.find(role, f"--{role}-column")
    if column is None:
        _restore_first_id(sheet, role, others)
        column = _choose_id_column(sheet, role, others)
    if column is not None:
        return read_unique(sheet, column, "id", f"Or name the ids' column with --{role}-column.")
    if others is not None:
        raise sheet.error(
            f"there is no column of ids among {sheet.names()}, and tables are joined by id, never "
            f'by position. Add a column "{role}".'
        )
    sheet.remarks.append("numbered from 1, for want of ids")
    return [str(number) for number in range(1, len(sheet) + 1)]


def _restore_first_id(sheet: Sheet, role: str, others: Sequence[str] | None) -> None:
    """In a bare list of ids, what was taken for the header is the first of them."""
    first = sheet.header[0]
    alone = len(sheet.header) == 1
    if others is None or not first or (headers.is_known(first) and not (alone and first in others)):
        return
    if first in others or likely_slip([first], others):
        if not alone:
            raise sheet.error(f'there is no header. Add a first row that begins with "{role}".')
        sheet.columns = [TextCells([first, *sheet.columns[0].texts()])]
        sheet.lines = np.insert(sheet.lines, 0, sheet.lines[0] - 1)
        sheet.header = [""]


def _choose_id_column(sheet: Sheet, role: str, others: Sequence[str] | None) -> int | None:
    """The likeliest by its header, unless it has none of the other table's ids and another has."""
    taken = {k for kind in _NOT_IDS for k in headers.columns_of(kind, sheet.keys)} | set(
        sheet.roles
    )
    likely = [k for k in headers.ranked("id", sheet.keys) if k not in taken]
    foreign = headers.ranked("zone" if role == "site" else "site", sheet.keys)
    likely.sort(key=lambda k: k in foreign)
    rest = [k for k in range(len(sheet.header)) if k not in taken and k not in likely]
    rest.sort(key=lambda k: k == sheet.counter)
    if others is None:
        # Nothing can confirm a guess, so a column of figures is taken only if it comes first.
        guesses = [k for k in rest if k == 0 or not sheet.columns[k].matches("[-0-9.,]*").all()]
        guesses += [k for k in rest if k == 1 and sheet.counter == 0]
        guesses.sort(key=lambda k: k == sheet.counter)
        return next(iter(likely or [k for k in guesses if _distinct(sheet, k)]), None)
    known = set(others)
    if sheet.counter is not None and known != set(_distinct(sheet, sheet.counter)):
        rest.remove(sheet.counter)  # row numbers join only a table that has the very same ones
    if likely:
        ids = sheet.columns[likely[0]].coded()[1]
        if known.intersection(ids):
            return likely[0]
        rest = [k for k in rest if not sheet.header[k] and k != sheet.counter]
        if likely_slip(ids, known):  # ids that lost their zeros would match row numbers by chance
            likely[1:] = [k for k in likely[1:] if not sheet.columns[k].matches("[0-9]+").all()]
            rest = []
    shared = {k: len(known.intersection(_distinct(sheet, k))) for k in likely + rest}
    best = [k for k, count in shared.items() if count == max(shared.values()) > 0]
    best = [k for k in best if k != sheet.counter] or best
    if len({tuple(_distinct(sheet, k)) for k in best}) > 1:
        raise sheet.error(
            f"the ids could be in any of the columns {sheet.names(best)}. "
            f"Choose with --{role}-column."
        )
    return next(iter(best or likely or rest), None)


def _distinct(sheet: Sheet, column: int) -> list[str]:
    """The column's texts if no two are alike, and otherwise nothing."""
    texts = sheet.columns[column].coded()[1]
    return texts if len(texts) == len(sheet) and "" not in texts else []


def demand_column(sheet: Sheet, name: str | None) -> int | None:
    return sheet.named(name) if name is not None else sheet.find("demand", "--demand-column")


def read_demand(sheet: Sheet, column: int) -> Floats:
    demand = read_amounts(sheet, column, "demand", "--demand-column")
    refuse(sheet, column, demand < 0, "is a negative demand. Write 0 for a zone without any.")
    return demand


def read_alpha(sheet: Sheet) -> Floats | None:
    column = sheet.find_filled("alpha")
    if column is None:
        return None
    alpha = read_amounts(sheet, column, "alpha")
    refuse(sheet, column, alpha <= 0, "is not above 0. Give α as a positive number.")
    return alpha


def read_outside_costs(sheet: Sheet) -> Floats | None:
    column = sheet.find_filled("outside_cost")
    if column is None:
        return None
    costs = read_numbers(sheet, column, "outside_cost")
    return np.where(np.isnan(costs), np.inf, costs)


def read_texts(sheet: Sheet, name: str) -> tuple[str, ...]:
    """Any column, by the user's name for it."""
    if (column := sheet.named(name)) is None:
        raise sheet.error(f"there is no column {quoted(name)}. Name one of {sheet.names()}.")
    codes, texts = sheet.columns[column].coded()
    return tuple(texts[code] for code in codes)
