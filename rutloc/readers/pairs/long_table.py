"""A table with a row for each pair of a zone and a site."""

from dataclasses import dataclass

import numpy as np

from rutloc.readers.data.lazy_ids import Ids
from rutloc.readers.data.limits import fits_table
from rutloc.readers.pairs.cells import as_list, cells_of
from rutloc.readers.pairs.values import read_values, value_column
from rutloc.readers.sheets.ids import read_codes
from rutloc.readers.sheets.sheet import Sheet
from rutloc.readers.sheets.units import unit_in_header
from rutloc.wording import counted, quoted
from rutloc_core.arrays import Floats, Indices
from rutloc_core.problem.costs import Costs


@dataclass(frozen=True, eq=False)
class LongTable:
    sheet: Sheet
    origins: Ids
    destinations: Ids
    starts: Indices
    """For each row, its place among the origins."""
    ends: Indices
    values: Floats
    column: int | None
    unlabelled: tuple[bool, bool] = (False, False)

    def describe(self) -> str:
        return f"a long table of {counted(len(self.sheet), 'row')}"

    def how_to_transpose(self) -> str:
        name = {role: quoted(self.sheet.header[k]) for k, role in self.sheet.roles.items()}
        return f"Swap them with --zone-column {name['site']} --site-column {name['zone']}."

    def placed(self, zones: Indices, sites: Indices, shape: tuple[int, int]) -> Costs:
        """Given each origin's zone and each destination's site, or -1 where it is ignored."""
        kept = (zones >= 0)[self.starts] & (sites >= 0)[self.ends]
        cells, values = (zones * shape[1])[self.starts], self.values
        cells += sites[self.ends]
        if not kept.all():
            cells, values = cells[kept], values[kept]
        if fits_table(shape):
            costs = Costs.of(np.full(shape, np.inf))
            costs.values()[cells] = values
            clash = costs.values()[cells] != values
        elif (costs := as_list(cells, values, shape)).size == len(cells):
            return costs
        else:
            clash = costs.values()[cells_of(costs, *np.divmod(cells, shape[1]))] != values
        if clash.any():
            same = np.flatnonzero(kept)[cells == cells[clash.argmax()]]
            first, second = same[0], same[np.argmax(self.values[same] != self.values[same[0]])]
            here, there = (quoted(self.sheet.text(k, self.column or 0)) for k in (second, first))
            raise self.sheet.error(
                f"the cost from {quoted(self.origins[self.starts[first]])} to "
                f"{quoted(self.destinations[self.ends[first]])} is {here} here, but {there} on "
                f"{self.sheet.where(first)}. Keep one row for each pair.",
                second,
            )
        return costs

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
    column = value_column(sheet)
    values = read_values(sheet, column, wide=False)
    if column is not None:
        sheet.unit = sheet.unit or unit_in_header(sheet.header[column])
    return LongTable(sheet, origins, destinations, starts, ends, values, column)


def _first_rows(codes: Indices, count: int) -> Indices:
    firsts = np.full(count, len(codes))
    np.minimum.at(firsts, codes, np.arange(len(codes)))
    return firsts
