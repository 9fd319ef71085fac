"""A table with a row for each zone and a column for each site."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from rutloc.readers.data.lazy_ids import Ids
from rutloc.readers.data.limits import fits_table
from rutloc.readers.pairs.cells import as_list
from rutloc.readers.pairs.matrix_table import TRANSPOSE
from rutloc.readers.pairs.values import read_values
from rutloc.readers.pairs.wide_columns import site_columns
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.cells import Cells
from rutloc.readers.sheets.ids import read_unique
from rutloc.readers.sheets.numbers import is_prose, looks_numeric
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import counted, quoted
from rutloc_core.arrays import Floats, Indices
from rutloc_core.problem.costs import Costs

_NAME_THEM = "If it has a row for each pair, name its columns with --zone-column and --site-column."
_EDGE = 8


@dataclass(frozen=True, eq=False)
class WideTable:
    sheet: Sheet
    origins: Ids
    destinations: Ids
    columns: list[int]
    """The sheet's column for each destination."""
    unlabelled: tuple[bool, bool] = (False, False)
    """Whether the origins, and the destinations, are only numbered for want of ids."""

    def describe(self) -> str:
        origins, destinations = len(self.origins), len(self.destinations)
        return f"a wide table of {counted(origins, 'row')} by {counted(destinations, 'column')}"

    def how_to_transpose(self) -> str:
        return TRANSPOSE

    def placed(self, zones: Indices, sites: Indices, shape: tuple[int, int]) -> Costs:
        table, found = np.full(shape if fits_table(shape) else 0, np.inf), []
        kept = zones >= 0
        for column, site in zip(self.columns, sites, strict=True):
            self.sheet.roles[column] = ""
            if site >= 0 and table.size:
                table[zones[kept], site] = read_values(self.sheet, column, wide=True)[kept]
            elif site >= 0:
                values = read_values(self.sheet, column, wide=True)
                rows = kept & (values < np.inf)
                found.append((zones[rows] * shape[1] + site, values[rows]))
        if table.size:
            return Costs.of(table)
        cells, values = map(np.concatenate, zip(*found, strict=True))
        return as_list(cells, values, shape)

    def per_origin(self, values: Floats, column: int) -> Floats:
        return values


def read_wide(
    sheet: Sheet, origin: int | None, zones: Sheet | None, sites: Sheet | None
) -> WideTable:
    names = sheet.options
    if origin is None:
        origin = _origin_column(sheet, zones)
    measures = [k for k in headers.columns_of("cost", sheet.keys) if k != origin]
    if names.cost_column is not None or (measures and len(sheet.header) < 8):
        raise sheet.error(
            f"it is not plain which of the columns {sheet.names()} are the zone and the site. "
            "Name them with --zone-column and --site-column."
        )
    origins = read_unique(sheet, origin, "zone", _NAME_THEM)
    columns = site_columns(sheet, origin, origins, zones, sites)
    destinations = [sheet.header[k] for k in columns]
    if not destinations:
        raise sheet.error(
            f"there is no column of {sheet.table} among {sheet.names()}. Give a row for each "
            "zone and a column for each site, or the columns zone, site and cost."
        )
    site, count = Counter(destinations).most_common(1)[0]
    if count > 1:
        raise sheet.error(f"the header has the site {quoted(site)} {count} times. Keep one.")
    return WideTable(sheet, origins, destinations, columns)


def _origin_column(sheet: Sheet, zones: Sheet | None) -> int:
    """The first column, unless it only counts the rows, or the ids are plainly elsewhere."""
    first, last = 0, len(sheet.header) - 1
    while first < last and not sheet.header[first] and sheet.columns[first].matches("").all():
        first += 1
    labelled = [k for kind in ("zone", "origin") for k in headers.ranked(kind, sheet.keys)]
    near = (first, first + 1, last)
    labelled = [
        k for k in labelled if len(sheet.keys[k]) > 1 and (k in near or sheet.keys[k] == "zone")
    ]
    if sheet.header[first]:  # a later "Start" or "Origin" is then a site, unless it is the zone
        labelled = [k for k in labelled if k == first or sheet.keys[k].startswith("zone")]
    labelled += [k for k in near if k <= last and sheet.keys[k] == "id"]
    own = has_ids_of(sheet.columns[first], zones)
    if (
        not labelled
        and (not own or headers.is_row_number(sheet.header[first]))
        and not is_prose(sheet.columns[first])
    ):
        for k in names_among(sheet):
            if has_ids_of(sheet.columns[k], zones) or (
                zones is None and k < last and _leads(sheet, first, k)
            ):
                return k
    if labelled or first == last:
        return next(iter(labelled), first)
    second = sheet.columns[first + 1]
    if sheet.counter == first:
        named = not looks_numeric(sheet.header[1]) and has_ids_of(second, zones)
        return first + (named or not sheet.header[1] or is_prose(second))
    if own:
        return first
    if has_ids_of(second, zones) and not looks_numeric(sheet.header[first + 1]):
        return first + 1
    other = last if sheet.header[first] else first + 1
    unnamed = not (sheet.header[first] and sheet.header[last])
    return other if unnamed and has_ids_of(sheet.columns[other], zones) else first


def names_among(sheet: Sheet) -> list[int]:
    """The columns of text near either end."""
    columns = range(len(sheet.header))
    return [
        k for k in dict.fromkeys([*columns[:_EDGE], *columns[-1:]]) if is_prose(sheet.columns[k])
    ]


def _leads(sheet: Sheet, first: int, names: int) -> bool:
    """Whether the names are the ids: the first column counts rows, or more than one is before."""
    return names > first + 1 or headers.is_row_number(sheet.header[first])


def has_ids_of(cells: Cells, zones: Sheet | None) -> bool:
    """Whether the cells have every value of some column that could be the zones' ids."""
    if zones is None:
        return False
    texts = set(cells.coded()[1])
    aside = {zones.counter, *headers.ranked("demand", zones.keys)}
    columns = (each.coded()[1] for k, each in enumerate(zones.columns) if k not in aside)
    return any(len(each) == len(zones) and texts.issuperset(each) for each in columns)
