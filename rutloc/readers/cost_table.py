"""The cost table, long (a row for each pair) or wide (a row for each zone)."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from rutloc.readers import headers
from rutloc.readers.ids import read_codes, read_unique
from rutloc.readers.limits import check_pairs
from rutloc.readers.numbers import is_prose, read_numbers, refuse
from rutloc.readers.sheet import Sheet
from rutloc.readers.tables import Columns, Floats, Indices
from rutloc.readers.wording import counted, quoted

_NAME_THEM = "If it has a row for each pair, name its columns with --zone-column and --site-column."
NEGATIVE_COST = (
    "is a negative cost. Leave an unreachable pair blank or write -1; "
    "if costs really are negative, add one constant to them all."
)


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

    def describe(self) -> str:
        return f"a long table of {counted(len(self.sheet), 'row')}"

    def how_to_transpose(self) -> str:
        name = {role: quoted(self.sheet.header[k]) for k, role in self.sheet.roles.items()}
        return f"Swap them with --zone-column {name['site']} --site-column {name['zone']}."

    def matrix(self, zones: Indices, sites: Indices, shape: tuple[int, int]) -> Floats:
        """Given each origin's zone and each destination's site, or -1 where it is ignored."""
        rows = np.flatnonzero((zones >= 0)[self.starts] & (sites >= 0)[self.ends])
        cells = zones[self.starts[rows]] * shape[1] + sites[self.ends[rows]]
        costs = self.costs[rows]
        matrix = np.full(shape[0] * shape[1], np.inf)
        matrix[cells] = costs
        if (clash := matrix[cells] != costs).any():
            same = rows[cells == cells[clash.argmax()]]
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


@dataclass(frozen=True, eq=False)
class WideTable:
    sheet: Sheet
    origins: list[str]
    destinations: list[str]
    columns: list[int]
    """The sheet's column for each destination."""

    def describe(self) -> str:
        origins, destinations = len(self.origins), len(self.destinations)
        return f"a wide table of {counted(origins, 'row')} by {counted(destinations, 'column')}"

    def how_to_transpose(self) -> str:
        return "Transpose it, so that it has a row for each zone and a column for each site."

    def matrix(self, zones: Indices, sites: Indices, shape: tuple[int, int]) -> Floats:
        matrix = np.full(shape, np.inf)
        kept = zones >= 0
        for column, site in zip(self.columns, sites, strict=True):
            self.sheet.roles[column] = ""
            if site >= 0:
                matrix[zones[kept], site] = _read_costs(self.sheet, column, "", None)[kept]
        return matrix

    def per_origin(self, values: Floats, column: int) -> Floats:
        return values


def read_cost_table(sheet: Sheet, names: Columns, zones: Sheet | None) -> LongTable | WideTable:
    if sheet.short_lines and len(short := np.flatnonzero(np.isin(sheet.lines, sheet.short_lines))):
        raise sheet.error(
            "the line has fewer fields than the header. If the file was cut short, export it "
            "again; delete a remark; and keep the separators of blank costs.",
            short[0],
        )
    origin, destination = sheet.named(names.zone), sheet.named(names.site)
    if {"name", "destinationname"} <= set(sheet.keys) and not headers.ranked("origin", sheet.keys):
        # spopt's tables run from each site to the zones.
        usual = [sheet.keys.index("destinationname"), sheet.keys.index("name")]
        if origin is None:
            origin = usual[destination == usual[0]]
        if destination is None:
            destination = usual[origin != usual[1]]
    sheet.roles.update({k: "" for k in (origin, destination) if k is not None})
    if destination is None and not _is_matrix(sheet, names):
        destination = sheet.find("destination", "--site-column")
        if destination is None and origin is not None:
            destination = sheet.find("origin", "--site-column")  # the user has swapped them
    if destination is None:
        return _read_wide(sheet, origin, names, zones)
    sheet.roles[destination] = ""
    if origin is None:
        origin = sheet.find("origin", "--zone-column")
    if origin is None and names.site is not None:
        origin = sheet.find("destination", "--zone-column")
    if origin is None:
        raise sheet.error(
            f"none of {sheet.names()} is plainly the zone. Name it with --zone-column."
        )
    sheet.roles.clear()
    starts, origins = read_codes(sheet, origin, "zone")
    ends, destinations = read_codes(sheet, destination, "site")
    column = _cost_column(sheet, names)
    costs = _read_costs(sheet, column, "cost", "--cost-column")
    return LongTable(sheet, origins, destinations, starts, ends, costs, column)


def _is_matrix(sheet: Sheet, names: Columns) -> bool:
    """A site may be called "D" or "School". Beside figures alone, that is no destination column."""
    found = headers.ranked("destination", sheet.keys)
    if not found or names.cost is not None or headers.columns_of("cost", sheet.keys):
        return False
    if found == [0] and not headers.ranked("origin", sheet.keys):
        return len(sheet.columns[0].coded()[1]) == len(sheet)  # only a label in the corner
    if any(
        sheet.keys[k].endswith("id") or sheet.keys[k] in ("to", "site", "destination")
        for k in found
    ):
        return False
    first = int(sheet.counter == 0)
    return len(sheet.columns[first].coded()[1]) == len(sheet) and not any(
        is_prose(sheet.columns[k]) for k in found
    )


def _cost_column(sheet: Sheet, names: Columns) -> int:
    if (column := sheet.named(names.cost)) is not None:
        return column
    if {"totalcost", "networkcost"} <= set(sheet.keys):  # QNEAT3 also lists the parts of the total
        return sheet.keys.index("totalcost")
    aside = {sheet.named(names.demand), sheet.counter}
    for kind in set(headers.KINDS) - {"cost"}:
        aside.update(headers.ranked(kind, sheet.keys))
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


def _read_costs(sheet: Sheet, column: int, role: str, option: str | None) -> Floats:
    costs = read_numbers(sheet, column, role, option)
    costs[np.isnan(costs) | (costs == -1)] = np.inf
    refuse(sheet, column, costs < 0, NEGATIVE_COST)
    return costs


def _read_wide(sheet: Sheet, origin: int | None, names: Columns, zones: Sheet | None) -> WideTable:
    if origin is None:
        origin = _origin_column(sheet, zones)
    measures = [k for k in headers.columns_of("cost", sheet.keys) if k != origin]
    if names.cost is not None or (measures and len(sheet.header) < 8):
        raise sheet.error(
            f"among {sheet.names()}, the zone and the site are not plain. "
            "Name them with --zone-column and --site-column."
        )
    origins = read_unique(sheet, origin, "zone", _NAME_THEM)
    demand = sheet.named(names.demand or "demand")
    columns = []
    for k in sheet.unread():
        if not sheet.header[k]:
            if k > origin and k != len(sheet.header) - 1 and not sheet.columns[k].matches("").all():
                raise sheet.error(f"column {k + 1} has no header. Give it the id of its site.")
        elif k != demand and not is_prose(sheet.columns[k]):
            columns.append(k)
    if len(columns) > 2 and headers.is_total(sheet.header[columns[-1]]):
        parts = np.array([read_numbers(sheet, k, "") for k in columns])
        if np.allclose(np.nansum(parts[:-1], axis=0), parts[-1], rtol=1e-3):
            del sheet.roles[columns.pop()]
    destinations = [sheet.header[k] for k in columns]
    if not destinations:
        raise sheet.error(
            f"there is no column of costs among {sheet.names()}. Give a row for each zone and a "
            "column for each site, or the columns zone, site and cost."
        )
    site, count = Counter(destinations).most_common(1)[0]
    if count > 1:
        raise sheet.error(f"the header has the site {quoted(site)} {count} times. Keep one.")
    check_pairs(len(origins), len(destinations), sheet.name)
    return WideTable(sheet, origins, destinations, columns)


def _origin_column(sheet: Sheet, zones: Sheet | None) -> int:
    """The first column, unless it only counts the rows, or the last is plainly the ids."""
    first, last = 0, len(sheet.header) - 1
    while first < last and not sheet.header[first] and sheet.columns[first].matches("").all():
        first += 1
    labelled = headers.ranked("zone", sheet.keys) + headers.ranked("origin", sheet.keys)
    labelled = [
        k for k in labelled + headers.columns_of("id", sheet.keys) if len(sheet.keys[k]) > 1
    ]
    if first in labelled or first == last:
        return first
    if not sheet.header[first] and first + 1 in labelled:
        return first + 1
    if sheet.counter == first:
        # Under a default index, the ids are in the first column if it reads like ids.
        texts = sheet.columns[1].coded()[1]
        listed = zones is not None and any(
            set(each.coded()[1]) <= set(texts) for each in zones.columns
        )
        return 1 if not sheet.header[1] or is_prose(sheet.columns[1]) or listed else 0
    if sheet.header[first] and (last in labelled or not sheet.header[last]):
        return (
            first
            if sheet.columns[last].matches("").any() or is_prose(sheet.columns[first])
            else last
        )
    return first


def _first_rows(codes: Indices, count: int) -> Indices:
    firsts = np.full(count, len(codes))
    np.minimum.at(firsts, codes, np.arange(len(codes)))
    return firsts
