"""A cost table with a row for each zone and a column for each site."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from rutloc.readers.data.tables import Columns, Floats, Indices
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.cells import Cells
from rutloc.readers.sheets.ids import read_unique
from rutloc.readers.sheets.numbers import is_prose, looks_numeric, read_costs, read_numbers
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import counted, quoted

_NAME_THEM = "If it has a row for each pair, name its columns with --zone-column and --site-column."
_ABOUT_ZONES = {"demand", "population", "id", "objectid"}
_AXES = ({"lon", "lat"}, {"long", "lat"}, {"longitude", "latitude"})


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
                matrix[zones[kept], site] = read_costs(self.sheet, column, "", None)[kept]
        return matrix

    def per_origin(self, values: Floats, column: int) -> Floats:
        return values


def read_wide(sheet: Sheet, origin: int | None, names: Columns, zones: Sheet | None) -> WideTable:
    if origin is None:
        origin = _origin_column(sheet, zones)
    measures = [k for k in headers.columns_of("cost", sheet.keys) if k != origin]
    if names.cost is not None or (measures and len(sheet.header) < 8):
        raise sheet.error(
            f"it is not plain which of the columns {sheet.names()} are the zone and the site. "
            "Name them with --zone-column and --site-column."
        )
    origins = read_unique(sheet, origin, "zone", _NAME_THEM)
    columns = _site_columns(sheet, origin, sheet.named(names.demand))
    destinations = [sheet.header[k] for k in columns]
    if not destinations:
        raise sheet.error(
            f"there is no column of costs among {sheet.names()}. Give a row for each zone and a "
            "column for each site, or the columns zone, site and cost."
        )
    site, count = Counter(destinations).most_common(1)[0]
    if count > 1:
        raise sheet.error(f"the header has the site {quoted(site)} {count} times. Keep one.")
    return WideTable(sheet, origins, destinations, columns)


def _site_columns(sheet: Sheet, origin: int, demand: int | None) -> list[int]:
    """Every column but those of names, of facts about the zone, and of totals."""
    others = _ABOUT_ZONES.union(*(each for each in _AXES if each <= set(sheet.keys)))
    columns = []
    for k in sheet.unread():
        if not sheet.header[k]:
            cells = sheet.columns[k]
            if k > origin and not cells.matches("").all() and not is_prose(cells):
                raise sheet.error(f"column {k + 1} has no header. Give it the id of its site.")
        elif k != demand and sheet.keys[k] not in others and not is_prose(sheet.columns[k]):
            columns.append(k)
    if len(columns) > 2 and headers.is_total(sheet.header[columns[-1]]):
        sums = sum(np.nan_to_num(read_numbers(sheet, k, "")) for k in columns[:-1])
        if np.allclose(sums, read_numbers(sheet, columns[-1], ""), rtol=1e-3):
            del sheet.roles[columns.pop()]
    return columns


def _origin_column(sheet: Sheet, zones: Sheet | None) -> int:
    """The first column, unless it only counts the rows, or the ids are plainly elsewhere."""
    first, last = 0, len(sheet.header) - 1
    while first < last and not sheet.header[first] and sheet.columns[first].matches("").all():
        first += 1
    labelled = [k for kind in ("zone", "origin") for k in headers.ranked(kind, sheet.keys)]
    labelled = [k for k in labelled if len(sheet.keys[k]) > 1 and k in (first, first + 1, last)]
    if sheet.header[first]:  # a later "Start" or "Origin" is then a site, unless it is the zone
        labelled = [k for k in labelled if k == first or sheet.keys[k].startswith("zone")]
    labelled += [k for k in (first, first + 1, last) if k <= last and sheet.keys[k] == "id"]
    if labelled or first == last:
        return next(iter(labelled), first)
    second = sheet.columns[first + 1]
    if sheet.counter == first:
        named = not looks_numeric(sheet.header[1]) and _has_ids_of(second, zones)
        return first + (named or not sheet.header[1] or is_prose(second))
    if _has_ids_of(sheet.columns[first], zones):
        return first
    other = last if sheet.header[first] else first + 1
    unnamed = not (sheet.header[first] and sheet.header[last])
    return other if unnamed and _has_ids_of(sheet.columns[other], zones) else first


def _has_ids_of(cells: Cells, zones: Sheet | None) -> bool:
    """Whether the cells have every value of some column that could be the zones' ids."""
    if zones is None:
        return False
    texts = set(cells.coded()[1])
    aside = {zones.counter, *headers.ranked("demand", zones.keys)}
    columns = (each.coded()[1] for k, each in enumerate(zones.columns) if k not in aside)
    return any(len(each) == len(zones) and texts.issuperset(each) for each in columns)
