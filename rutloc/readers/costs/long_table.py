"""A cost table with a row for each pair of a zone and a site."""

import re
from dataclasses import dataclass

import numpy as np

from rutloc.readers.data.tables import Floats, Indices
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.costs import read_costs
from rutloc.readers.sheets.ids import read_codes
from rutloc.readers.sheets.numbers import is_prose
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import counted, quoted


@dataclass(frozen=True, eq=False)
class LongTable:
    sheet: Sheet
    origins: list[str]
    destinations: list[str]
    starts: Indices
    """For each row, its place among the origins."""
    ends: Indices
    costs: Floats
    cost_column: int
    unlabelled: tuple[bool, bool] = (False, False)

    def describe(self) -> str:
        return f"a long table of {counted(len(self.sheet), 'row')}"

    def how_to_transpose(self) -> str:
        name = {role: quoted(self.sheet.header[k]) for k, role in self.sheet.roles.items()}
        return f"Swap them with --zone-column {name['site']} --site-column {name['zone']}."

    def matrix(self, zones: Indices, sites: Indices, shape: tuple[int, int]) -> Floats:
        """Given each origin's zone and each destination's site, or -1 where it is ignored."""
        kept = (zones >= 0)[self.starts] & (sites >= 0)[self.ends]
        cells, costs = (zones * shape[1])[self.starts], self.costs
        cells += sites[self.ends]
        if not kept.all():
            cells, costs = cells[kept], costs[kept]
        matrix = np.full(shape[0] * shape[1], np.inf)
        matrix[cells] = costs
        if (clash := matrix[cells] != costs).any():
            same = np.flatnonzero(kept)[cells == cells[clash.argmax()]]
            first, second = same[0], same[np.argmax(self.costs[same] != self.costs[same[0]])]
            here, there = (quoted(self.sheet.text(k, self.cost_column)) for k in (second, first))
            raise self.sheet.error(
                f"the cost from {quoted(self.origins[self.starts[first]])} to "
                f"{quoted(self.destinations[self.ends[first]])} is {here} here, but {there} on "
                f"{self.sheet.where(first)}. Keep one row for each pair.",
                second,
            )
        return matrix.reshape(shape)

    def per_origin(self, values: Floats, column: int) -> Floats:
        """The demand that every row of an origin repeats."""
        firsts = _first_rows(self.starts, len(self.origins))
        if (differs := values != values[firsts][self.starts]).any():
            row = int(differs.argmax())
            other = firsts[self.starts[row]]
            cure = "Repeat the zone's whole demand on each of its rows, or give it with --zones."
            if (values == values[_first_rows(self.ends, len(self.destinations))][self.ends]).all():
                cure = (
                    f"It follows the destinations, so they are the zones. {self.how_to_transpose()}"
                )
            raise self.sheet.error(
                f"zone {quoted(self.origins[self.starts[row]])} has demand {values[row]:g} here, "
                f"but {values[other]:g} on {self.sheet.where(other)}. {cure}",
                row,
                column,
            )
        return values[firsts]


def read_long(sheet: Sheet, origin: int, destination: int) -> LongTable:
    starts, origins = read_codes(sheet, origin, "zone")
    ends, destinations = read_codes(sheet, destination, "site")
    column = _cost_column(sheet)
    costs = read_costs(sheet, column, "cost", "--cost-column")
    return LongTable(sheet, origins, destinations, starts, ends, costs, column)


def _cost_column(sheet: Sheet) -> int:
    names = sheet.options
    if (column := sheet.named(names.cost)) is not None:
        return column
    if {"totalcost", "networkcost"} <= set(sheet.keys):  # QNEAT3 also lists the parts of the total
        return sheet.keys.index("totalcost")
    aside = {sheet.named(names.demand), sheet.counter}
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


def _first_rows(codes: Indices, count: int) -> Indices:
    firsts = np.full(count, len(codes))
    np.minimum.at(firsts, codes, np.arange(len(codes)))
    return firsts
