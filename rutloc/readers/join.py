"""Join the cost, zones and sites tables by id."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from rutloc.errors import InputError
from rutloc.readers import matching, places
from rutloc.readers.costs.cost_table import CostTable, read_cost_table
from rutloc.readers.costs.wide_table import WideTable
from rutloc.readers.data.limits import check_pairs
from rutloc.readers.data.tables import Columns, Floats, Tables
from rutloc.readers.formats.frames import is_array
from rutloc.readers.formats.matrix import read_matrix
from rutloc.readers.formats.sources import open_sheet
from rutloc.readers.sheets.ids import likely_slip, positions
from rutloc.readers.sheets.numbers import looks_numeric
from rutloc.readers.sheets.points import Points, distances, has_axes, read_points
from rutloc.readers.sheets.sheet import Sheet
from rutloc.readers.site_columns import has_site_fields, read_site_fields
from rutloc.wording import counted, listed, quoted


@dataclass
class _Side:
    """The zones or the sites, as far as they have been read."""

    sheet: Sheet | None
    ids: list[str] = field(default_factory=list)
    points: Points | None = None


def read_tables(
    costs: Any = None, zones: Any = None, sites: Any = None, columns: Columns | None = None
) -> Tables:
    """Read a problem's tables, each a path, a data frame, a mapping of columns or an array."""
    names = columns or Columns()
    if costs is None and zones is None:
        raise InputError("There is nothing to read. Give a cost table (--costs) or --zones.")
    zone, site = (
        _Side(None if source is None else open_sheet(source, role, names))
        for source, role in [(zones, "zones"), (sites, "sites")]
    )
    matrix = read_matrix(costs) if is_array(costs) else None
    sheet = None if costs is None or matrix is not None else open_sheet(costs, "costs", names)
    _check_names(names, sheet, zone.sheet, site.sheet)
    table = None if sheet is None else read_cost_table(sheet, names, zone.sheet)
    demand = _read_zones(zone, table, names)
    _read_sites(site, zone, table, names, matrix)
    fields = {} if site.sheet is None else read_site_fields(site.sheet, site.ids)
    if site.sheet is None and zone.sheet is not None and has_site_fields(zone.sheet):
        zone.sheet.remarks.append("to use its columns about sites, give it with --sites too")
    alpha = None if zone.sheet is None else places.read_alpha(zone.sheet)
    outside_costs = None if zone.sheet is None else places.read_outside_costs(zone.sheet)
    source = sheet or site.sheet or zone.sheet
    check_pairs(len(zone.ids), len(site.ids), source.name if source else "the costs")
    notes = _locate(zone, site, needed=costs is None)
    if table is not None:
        matrix = _fill(table, zone, site, demand, notes)
    elif matrix is None:
        matrix = _measure(zone, site, notes)
    elif matrix.shape != (len(zone.ids), len(site.ids)):
        raise InputError(
            f"the costs: the array is {matrix.shape[0]} × {matrix.shape[1]}, but there are "
            f"{counted(len(zone.ids), 'zone')} and {counted(len(site.ids), 'site')}. "
            "Give a row for each zone and a column for each site."
        )
    if unreachable := int(np.isinf(matrix).sum()):
        notes.append(
            f"No cost is given for {unreachable:,} of the {matrix.size:,} pairs (absent, blank, "
            "NaN or -1): they count as unreachable."
        )
    read = [table.sheet.note(table.describe())] if table else []
    for side, noun in [(zone, "zone"), (site, "site")]:
        if side.sheet is not None:
            read.append(side.sheet.note(counted(len(side.ids), noun)))
    located = zone.points or site.points
    return Tables(
        tuple(zone.ids),
        tuple(site.ids),
        demand,
        matrix,
        alpha=alpha,
        outside_costs=outside_costs,
        zone_column=None if zone.sheet is None else partial(places.read_texts, zone.sheet),
        warnings=tuple(
            w for each in (sheet, zone.sheet, site.sheet) if each for w in each.warnings
        ),
        zone_points=zone.points.values if zone.points else None,
        site_points=site.points.values if site.points else None,
        geographic=located is not None and located.geographic,
        notes=(*read, *notes),
        **fields,
    )


def _check_names(
    names: Columns, costs: Sheet | None, zones: Sheet | None, sites: Sheet | None
) -> None:
    """A column that the user names must be in a table where it can apply."""
    homes = {"zone": zones, "site": sites, "cost": None, "demand": zones}
    for role, home in homes.items():
        name = getattr(names, role)
        sheets = [each for each in (costs, home) if each is not None]
        if name is not None and all(each.named(name) is None for each in sheets):
            found = " ".join(f"{each.name} has {each.names()}." for each in sheets)
            cure = f"{found} Name one of those." if sheets else "Leave it out, or give --costs."
            raise InputError(f"--{role}-column: there is no column {quoted(name)}. {cure}")


def _read_zones(zone: _Side, table: CostTable | None, names: Columns) -> Floats:
    """Fill in the zones' ids, and return their demand."""
    demand = None
    if zone.sheet is not None:
        if (column := places.demand_column(zone.sheet, names.demand)) is not None:
            demand = places.read_demand(zone.sheet, column)
        others = table.origins if table else None
        zone.ids = places.read_ids(zone.sheet, "zone", names.zone, others)
    elif table is not None:
        zone.ids = table.origins
    if demand is None and table is not None:
        name = names.demand or ("demand" if isinstance(table, WideTable) else None)
        if (column := places.demand_column(table.sheet, name)) is not None:
            if zone.sheet is not None:
                matching.check_zones(table, zone.sheet, zone.ids, np.ones(len(zone.ids)))
            by_origin = table.per_origin(places.read_demand(table.sheet, column), column)
            demand = by_origin[positions(zone.ids, table.origins)]
    if demand is not None:
        return demand
    if zone.sheet is not None and any(map(looks_numeric, zone.sheet.header[1:])):
        cure = 'Add a first row of names such as "zone" and "demand", or use --demand-column.'
        raise zone.sheet.error(f"there seems to be no header, only {zone.sheet.names()}. {cure}")
    if zone.sheet is not None:
        raise zone.sheet.error(
            f"none of the columns {zone.sheet.names()} is plainly the demand. "
            'Name it with --demand-column, or add a column "demand".'
        )
    raise InputError(
        f"{table.sheet.name if table else 'the costs'}: the zones' demand is not given. Give a "
        "table of zones with --zones, or name a column of this one with --demand-column."
    )


def _read_sites(
    site: _Side,
    zone: _Side,
    table: CostTable | None,
    names: Columns,
    matrix: Floats | None,
) -> None:
    if site.sheet is not None:
        others = table.destinations if table else None
        if table is None and matrix is None and len(site.sheet.header) == 1:
            others = zone.ids
        site.ids = places.read_ids(site.sheet, "site", names.site, others)
    elif table is not None:
        site.ids = table.destinations
    elif matrix is not None:
        site.ids = [str(number) for number in range(1, matrix.shape[1] + 1)]
    else:
        site.ids = zone.ids


def _locate(zone: _Side, site: _Side, needed: bool) -> list[str]:
    """Read the coordinates. Beside a cost table they serve only maps, so gaps are no error."""
    plane = any(
        has_axes(each.sheet, "x", "y") and not has_axes(each.sheet, "lon", "lat")
        for each in (zone, site)
    )
    notes = []
    for side in (zone, site):
        if side.sheet is None:
            continue
        side.points = read_points(side.sheet, plane)
        if side.points and (rows := side.points.unplaced()):
            problem = (
                f"coordinates are missing or not finite for {listed([side.ids[k] for k in rows])}"
            )
            if needed:
                raise side.sheet.error(f"{problem}. Fill them in, or give --costs.", rows[0])
            notes.append(f"{side.sheet.name}: {problem}, so its coordinates are not used.")
            side.points = None
    if zone.points and site.points and zone.points.geographic != site.points.geographic:
        problem = "one of the zones and sites tables has lon,lat and the other x,y"
        if needed and site.sheet is not None:
            raise site.sheet.error(f"{problem}. Give both the same kind of coordinates.")
        notes.append(f"The sites' coordinates are not used, as {problem}.")
        site.points = None
    elif zone.points and not site.points:
        among = positions(site.ids, zone.ids)
        if (among >= 0).all():
            site.points = Points(zone.points.values[among], zone.points.geographic)
            if site.sheet is not None:
                site.sheet.remarks.append("placed at the zones with the same ids")
    return notes


def _measure(zone: _Side, site: _Side, notes: list[str]) -> Floats:
    cure = "Add the columns x and y, or lon and lat; or give a cost table with --costs."
    if zone.points is None:
        assert zone.sheet is not None
        raise zone.sheet.error(f"there are no coordinates among {zone.sheet.names()}. {cure}")
    if site.points is None:
        assert site.sheet is not None
        rows = np.flatnonzero(positions(site.ids, zone.ids) < 0)
        missing = [site.ids[row] for row in rows]
        raise site.sheet.error(
            f"the sites have no coordinates, and the zones table lacks {listed(missing)}. "
            f"{likely_slip(missing, set(zone.ids) - set(site.ids)) or cure}",
            rows[0],
        )
    kind = "great-circle distances in km" if zone.points.geographic else "straight-line distances"
    notes.append(f"Costs are {kind}{'' if site.sheet else ', and every zone is a site'}.")
    return distances(zone.points, site.points)


def _fill(table: CostTable, zone: _Side, site: _Side, demand: Floats, notes: list[str]) -> Floats:
    if zone.sheet is not None:
        matching.check_zones(table, zone.sheet, zone.ids, demand)
    if site.sheet is not None:
        notes += matching.check_sites(table, site.sheet, site.ids)
    notes += matching.note_ignored(table, zone.ids, site.ids)
    zones, sites = positions(table.origins, zone.ids), positions(table.destinations, site.ids)
    return table.matrix(zones, sites, (len(zone.ids), len(site.ids)))
