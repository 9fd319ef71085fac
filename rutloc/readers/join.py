"""Join the cost, zones and sites tables by id."""

from functools import partial
from typing import Any

import numpy as np

from rutloc.errors import InputError
from rutloc.readers.columns import zones as zone_columns
from rutloc.readers.columns.site_figures import read_site_figures
from rutloc.readers.columns.sites import has_site_fields, read_site_fields
from rutloc.readers.coordinates import locating
from rutloc.readers.coordinates.locating import Side
from rutloc.readers.costs import gaps
from rutloc.readers.costs.cost_table import CostTable, read_cost_table
from rutloc.readers.costs.sentinels import clear_stand_ins
from rutloc.readers.data.columns import Columns
from rutloc.readers.data.limits import check_pairs
from rutloc.readers.data.tables import Floats, Tables
from rutloc.readers.formats.sources import open_sheet
from rutloc.readers.ids import by_position as ordering
from rutloc.readers.ids import matching
from rutloc.readers.named_columns import check_names
from rutloc.readers.selection import join_ids
from rutloc.readers.sheets.ids import positions
from rutloc.wording import counted


@np.errstate(over="ignore", invalid="ignore")  # the checks meet stand-ins such as 1e308
def read_tables(
    costs: Any = None,
    zones: Any = None,
    sites: Any = None,
    columns: Columns | None = None,
    *,
    needs_demand: bool = True,
) -> Tables:
    """Read a problem's tables, each a path, a data frame, a mapping of columns or an array.

    Unless it `needs_demand`, tables that do not plainly give any have a demand of 0.
    """
    options = columns or Columns()
    if costs is None and zones is None:
        raise InputError("There is nothing to read. Give a cost table (--costs) or --zones.")
    zone, site = (
        Side(role, None if source is None else open_sheet(source, f"{role}s", options))
        for source, role in [(zones, "zone"), (sites, "site")]
    )
    sheet = None if costs is None else open_sheet(costs, "costs", options)
    check_names(options, sheet, zone.sheet, site.sheet)
    given = None if sheet is None else read_cost_table(sheet, zone.sheet, site.sheet)
    table, demand = join_ids(zone, site, given, options, needs_demand)
    source = sheet or site.sheet or zone.sheet
    check_pairs(len(zone.ids), len(site.ids), source.name if source else "the costs")
    fields = _read_fields(zone, site)
    if options.site_figure is not None:
        fields["site_figures"] = read_site_figures(options.site_figure, zone, site, table)
    notes = locating.locate(zone, site, options, needed=table is None)
    if table is None:
        matrix, note = locating.measure(zone, site)
        notes.append(note)
    else:
        matrix = _fill(table, zone, site, demand, notes)
    read = [(table.sheet, table.describe())] if table and not table.sheet.is_array else []
    read += [(each.sheet, counted(len(each.ids), each.role)) for each in (zone, site) if each.sheet]
    sheets = [each for each in (sheet, zone.sheet, site.sheet) if each is not None]
    warnings = [warning for each in sheets for warning in each.warnings]
    return Tables(
        tuple(zone.ids),
        tuple(site.ids),
        demand,
        matrix,
        notes=(*(each.note(content) for each, content in read), *notes),
        warnings=() if options.as_is else tuple(dict.fromkeys(warnings)),
        **fields,
        **_map_fields(zone, site),
    )


def _read_fields(zone: Side, site: Side) -> dict[str, Any]:
    fields = {} if site.sheet is None else read_site_fields(site.sheet, site.ids)
    if zone.sheet is None:
        return fields
    if site.sheet is None and has_site_fields(zone.sheet):
        zone.sheet.remarks.append("to use its columns about sites, give it with --sites too")
    return fields | {
        "alpha": zone_columns.read_alpha(zone.sheet),
        "outside_costs": zone_columns.read_outside_costs(zone.sheet),
        "zone_column": partial(zone_columns.read_texts, zone.sheet),
    }


def _map_fields(zone: Side, site: Side) -> dict[str, Any]:
    if (located := zone.points or site.points) is None:
        return {}
    areas = zone.points.areas if zone.points else None
    return {
        "zone_points": zone.points.values if zone.points else None,
        "site_points": site.points.values if site.points else None,
        "geographic": located.system.geographic,
        "crs": located.system.crs,
        "zone_outlines": None
        if areas is None
        else partial(locating.outlines, areas, zone.source, located.system),
    }


def _fill(table: CostTable, zone: Side, site: Side, demand: Floats, notes: list[str]) -> Floats:
    if zone.sheet is not None:
        matching.check_zones(table, zone.sheet, zone.ids, demand)
    if site.sheet is not None:
        notes += matching.check_sites(table, site.sheet, site.ids)
    notes += matching.note_ignored(table, zone.ids, site.ids)
    zones, sites = positions(table.origins, zone.ids), positions(table.destinations, site.ids)
    matrix = table.matrix(zones, sites, (len(zone.ids), len(site.ids)))
    homes = positions(site.ids, zone.ids)
    own = (homes[homes >= 0], np.flatnonzero(homes >= 0))
    gaps.fill_diagonal(table.sheet, matrix, own)
    gaps.warn_of_gaps(table, matrix)
    clear_stand_ins(table.sheet, matrix, own, zone.ids, site.ids)
    for side in (zone, site):
        if side.points and side.points.system.geographic:
            ordering.check_order(table, side.role, side.ids, side.points.values)
    if unreachable := int(np.isinf(matrix).sum()):
        notes.append(
            f"No cost is given for {unreachable:,} of the {matrix.size:,} pairs (absent, blank, "
            "NaN or -1): they count as unreachable."
        )
    return matrix
