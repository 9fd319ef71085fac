"""Which column of a long table has the costs or the trips, and what a column's values are."""

import re

import numpy as np

from rutloc.readers.sheets import headers
from rutloc.readers.sheets.costs import read_costs
from rutloc.readers.sheets.numbers import is_prose, read_amounts, refuse
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import quoted
from rutloc_core.arrays import Floats

NEGATIVE_TRIPS = "is a negative number of trips, or not finite. Write 0 for none."
_COUNTS = (
    "trip|flows?|counts?|n|visits|journeys|volume|people|persons|pupils|students|patients"
    "|customers|users|weight"
)


def read_values(sheet: Sheet, column: int | None, *, wide: bool) -> Floats:
    """A blank is no route; or in a wide table of trips, no trip."""
    if column is None:
        sheet.remarks.append("each row counts as one trip")
        return np.ones(len(sheet))
    if sheet.table == "costs":
        return read_costs(sheet, column, *(("", None) if wide else ("cost", "--cost-column")))
    counts = read_amounts(sheet, column, "" if wide else "trips", 0 if wide else np.nan)
    refuse(sheet, column, counts < 0, NEGATIVE_TRIPS)
    return counts


def value_column(sheet: Sheet) -> int | None:
    """None if each row is one trip."""
    if (name := sheet.options.cost_column) is None:
        return _cost_column(sheet) if sheet.table == "costs" else _count_column(sheet)
    if (column := sheet.named(name)) is None:
        raise sheet.error(f"there is no column {quoted(name)}. Name one of {sheet.names()}.")
    return column


def _count_column(sheet: Sheet) -> int | None:
    rest = [k for k in sheet.unread() if k != sheet.counter and sheet.header[k]]
    figures = [k for k in rest if not is_prose(sheet.columns[k])]
    found = [k for k in rest if sheet.keys[k] == "trips"]
    found = found or [k for k in rest if re.fullmatch(_COUNTS, sheet.keys[k])]
    if len(found) == 1 or not (found or figures):
        return next(iter(found), None)
    raise sheet.error(
        f"it is not plain which, if any, of the columns {sheet.names(found or figures)} counts the"
        " trips. Name it with --trips-column. If each row is one trip, leave the others out with"
        " --ignore-columns."
    )


def _cost_column(sheet: Sheet) -> int:
    if {"totalcost", "networkcost"} <= set(sheet.keys):  # QNEAT3 also lists the parts of the total
        return sheet.keys.index("totalcost")
    aside = {sheet.named(sheet.options.demand_column), sheet.counter}
    for kind in set(headers.KINDS) - {"cost"}:
        aside.update(headers.ranked(kind, sheet.keys))
    aside.update(k for k, each in enumerate(sheet.header) if _is_no_cost(each))
    rest = [k for k in sheet.unread() if k not in aside and sheet.header[k]]
    found = [k for k in rest if headers.columns_of("cost", [sheet.keys[k]])]
    if found:
        # A header that is not known in full may still name a rival, such as "time_by_bus".
        rivals = [k for k in rest if headers.hints_at_cost(sheet.header[k])]
        found = sorted({*found, *rivals})
    else:
        found = [k for k in rest if not is_prose(sheet.columns[k])]
    if len(found) == 1:
        return found[0]
    if found:
        problem = f"the cost could be any of the columns {sheet.names(found)}"
    else:
        problem = f"none of the columns {sheet.names()} is plainly the cost"
    raise sheet.error(f"{problem}. Choose with --cost-column.")


def _is_no_cost(header: str) -> bool:
    """A row's number, its rank, or a fact about its shape."""
    about = re.fullmatch(r"(destination|near)?rank|shape(leng(th)?|area)", headers.key(header))
    return about is not None or headers.is_row_number(header)
