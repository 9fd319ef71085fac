"""Join the cost, zones and sites tables by id."""

import math
from functools import partial
from typing import Any

import numpy as np

from rutloc.errors import InputError
from rutloc.options import CalibrationOptions, TableOptions
from rutloc.readers.columns.declared import read_columns, read_texts
from rutloc.readers.columns.site_figures import read_site_figures
from rutloc.readers.coordinates import locating
from rutloc.readers.coordinates.locating import Located
from rutloc.readers.costs import gaps
from rutloc.readers.costs.sentinels import clear_sentinels
from rutloc.readers.data.lazy_ids import LazyIds
from rutloc.readers.data.tables import Tables
from rutloc.readers.formats.sources import open_sheet
from rutloc.readers.ids import by_position, matching
from rutloc.readers.named_columns import check_names
from rutloc.readers.pairs.cells import cells_of, finished, holding
from rutloc.readers.pairs.pair_table import PairTable, read_pair_table
from rutloc.readers.selection import join_ids
from rutloc.readers.sheets.ids import positions
from rutloc.readers.trips import open_trips, read_trips
from rutloc.wording import counted
from rutloc_core.arrays import Floats
from rutloc_core.problem.costs import Costs


@np.errstate(over="ignore", invalid="ignore")  # the checks meet sentinels such as 1e308
def read_tables(options: TableOptions, observed: CalibrationOptions | None = None) -> Tables:
    """Read a problem's tables. Beside observed trips, the zones need no demand: it is then 0."""
    observed = observed or CalibrationOptions()
    costs, zones, sites = options.costs, options.zones, options.sites
    if costs is None and zones is None:
        raise InputError(
            "there is no table to read. Give --costs, or --zones with coordinates, or a"
            " problem file or folder. To try rutloc out, use --example turin."
        )
    zone, site = (
        Located(role, None if source is None else open_sheet(source, f"{role}s", options))
        for source, role in [(zones, "zone"), (sites, "site")]
    )
    sheet = None if costs is None else open_sheet(costs, "costs", options)
    trips = open_trips(options, observed) if observed.has_trips else None
    check_names(options, sheet, zone.sheet, site.sheet, trips)
    given = None if sheet is None else read_pair_table(sheet, zone.sheet, site.sheet)
    table, demand = join_ids(zone, site, given, options, needs_demand=trips is None)
    fields = read_columns(zone, site)
    if (figure := observed.size_column or observed.load_column) is not None:
        fields["site_figures"] = read_site_figures(figure, zone, site, table)
    notes = locating.locate(zone, site, options, needed=table is None)
    if table is None:
        matrix, note = locating.measure(zone, site)
        notes.append(note)
    else:
        # Where trips within a zone were not counted, a guessed cost for them would bias α.
        matrix = _fill(table, zone, site, demand, notes, guess_diagonal=trips is None)
    read = [(table.sheet, table.describe())] if table and not table.sheet.is_array else []
    read += [(each.sheet, counted(len(each.ids), each.role)) for each in (zone, site) if each.sheet]
    if trips is not None:
        fields["trips"], content = read_trips(trips, zone, site)
        read += [] if trips.is_array else [(trips, content)]
    sheets = [each for each in (sheet, zone.sheet, site.sheet, trips) if each is not None]
    warnings = [warning for each in sheets for warning in each.warnings]
    return Tables(
        zone.ids if isinstance(zone.ids, LazyIds) else tuple(zone.ids),
        tuple(site.ids),
        demand,
        matrix,
        zone_column=None if zone.sheet is None else partial(read_texts, zone.sheet),
        notes=(*(each.note(content) for each, content in read), *notes),
        warnings=() if options.as_is else tuple(dict.fromkeys(warnings)),
        **fields,
        **_map_fields(zone, site),
    )


def _map_fields(zone: Located, site: Located) -> dict[str, Any]:
    if (located := zone.points or site.points) is None:
        return {}
    areas = zone.points.areas if zone.points else None
    return {
        "zone_points": zone.points.values if zone.points else None,
        "site_points": site.points.values if site.points else None,
        "geographic": located.system.geographic,
        "crs": located.system.crs,
        "zone_areas": None
        if areas is None
        else partial(locating.areas, areas, zone.source, located.system),
    }


def _fill(
    table: PairTable,
    zone: Located,
    site: Located,
    demand: Floats,
    notes: list[str],
    guess_diagonal: bool,
) -> Costs:
    if zone.sheet is not None:
        matching.check_zones(table, zone.sheet, zone.ids, demand)
    if site.sheet is not None:
        notes += matching.check_sites(table, site.sheet, site.ids)
    notes += matching.note_ignored(table, zone.ids, site.ids)
    zones, sites = positions(table.origins, zone.ids), positions(table.destinations, site.ids)
    costs = table.placed(zones, sites, (len(zone.ids), len(site.ids)))
    twins = positions(site.ids, zone.ids)
    diagonal = twins[twins >= 0], np.flatnonzero(twins >= 0)
    costs = holding(costs, *diagonal)
    own = cells_of(costs, *diagonal)
    gaps.fill_diagonal(table.sheet, costs, own, guess_diagonal)
    gaps.warn_of_gaps(table, costs)
    clear_sentinels(table.sheet, costs, own, zone.ids, site.ids)
    for side in (zone, site):
        if side.points and side.points.system.geographic:
            by_position.check_order(table, side.role, side.ids, side.points.values)
    pairs = math.prod(costs.shape)
    if unreachable := pairs - int(np.isfinite(costs.values()).sum()):
        notes.append(
            f"No cost is given for {unreachable:,} of the {pairs:,} pairs (absent, blank, "
            "NaN or -1): they count as unreachable."
        )
    return finished(costs)
