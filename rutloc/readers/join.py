"""Join the tables by id, and account for all that they hold."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rutloc.errors import InputError
from rutloc.options import CalibrationOptions, TableOptions, flag
from rutloc.options.tables import TABLES, NotedPath
from rutloc.readers.columns.declared import (
    read_columns,
    read_site_columns,
    read_site_texts,
    read_texts,
)
from rutloc.readers.columns.site_figures import read_site_figures
from rutloc.readers.columns.site_status import check_status_values
from rutloc.readers.columns.unused import unused_doubts, used_doubts
from rutloc.readers.coordinates import locating
from rutloc.readers.coordinates.locating import Located
from rutloc.readers.data.lazy_ids import LazyIds
from rutloc.readers.data.limits import SMALL_TABLE, fits_table
from rutloc.readers.data.tables import ALL_NEEDS, COLUMNS, Doubt, Needs, Tables
from rutloc.readers.filling import filled
from rutloc.readers.formats.sources import open_sheet
from rutloc.readers.ids import matching
from rutloc.readers.maps.asked import check_map_options, open_roads, with_candidates
from rutloc.readers.maps.timing import timed
from rutloc.readers.named_columns import assign_columns, with_single_options
from rutloc.readers.pairs.long_table import LongTable
from rutloc.readers.pairs.pair_table import PairTable, read_pair_table
from rutloc.readers.selection import join_ids
from rutloc.readers.sheets.sheet import Sheet
from rutloc.readers.sheets.units import unit_named
from rutloc.readers.trips import open_trips, read_trips
from rutloc.wording import counted, printable
from rutloc_core.problem.costs import Costs


def read_tables(
    options: TableOptions, observed: CalibrationOptions | None = None, needs: Needs = ALL_NEEDS
) -> Tables:
    """Read a problem's tables. Beside observed trips, the zones need no demand: it is then 0."""
    return read_with_sheets(options, observed, needs)[0]


def read_with_sheets(
    options: TableOptions, observed: CalibrationOptions | None = None, needs: Needs = ALL_NEEDS
) -> tuple[Tables, list[Sheet]]:
    """The files of a repeated option are joined if they can be. Otherwise the last one counts."""
    options, observed = with_single_options(options), observed or CalibrationOptions()
    sources = {name: getattr(options, name) for name in TABLES} | {"trips": observed.trips}
    noted = {name: each for name, each in sources.items() if isinstance(each, NotedPath)}
    repeated = {name: each for name, each in noted.items() if each.parts}
    warnings, outcome = [each.warning for each in noted.values() if each.warning], "joined"
    try:
        tables, sheets = _read(options, observed, needs)
    except InputError as error:
        if not repeated:
            raise
        outcome = f"not joined, and only the last is read. {error}".removesuffix(".")
        last: dict[str, Any] = {name: str(each) for name, each in repeated.items()}
        observed = replace(observed, trips=last.pop("trips", observed.trips))
        tables, sheets = _read(replace(options, **last), observed, needs)
    for name, path in repeated.items():
        files = printable(", ".join(path.parts))
        cure = "Give today's sites with --existing, and the parts of one table as a pattern"
        warnings.append(
            f"{flag(name)} is given more than once ({files}): the files are {outcome}. {cure}."
        )
    tables = timed(tables, needs.reach, options.cost_factor)
    return replace(tables, warnings=(*warnings, *tables.warnings)), sheets


@np.errstate(over="ignore", invalid="ignore")  # the checks meet sentinels such as 1e308
def _read(
    options: TableOptions, observed: CalibrationOptions, needs: Needs
) -> tuple[Tables, list[Sheet]]:
    if options.costs is None and options.zones is None:
        raise InputError(
            "there is no table to read. Give --costs, or --zones with coordinates, or a"
            " problem file or folder. To try rutloc out, use --example turin."
        )
    zone = Located("zone", _open(options, "zones"))
    check_map_options(options, zone.sheet)
    sites = [Located("site", each) for each in _open_sites(options)]
    sheet = _open(options, "costs")
    trips = open_trips(options, observed) if observed.has_trips else None
    sheets = [k for k in (sheet, *(each.sheet for each in (zone, *sites)), trips) if k is not None]
    assign_columns(options, sheets)
    given = None if sheet is None else read_pair_table(sheet, zone.sheet, sites[0].sheet)
    table, demand = join_ids(zone, sites, given, options, trips, needs.demand and trips is None)
    sites = [each for each in sites if each.ids]
    fields = read_columns(zone)
    notes = locating.locate(zone, sites, options, needed=table is None)
    roads = open_roads(options, zone)
    sites = with_candidates(options, zone, sites, demand, roads)
    fields |= read_site_columns(sites)
    check_status_values(options, sheets)
    site = locating.joined(sites)
    if (figure := observed.size_column or observed.load_column) is not None:
        fields["site_figures"] = read_site_figures(figure, zone, sites, table)
    costs: Costs
    warnings: list[str] = []
    if table is None:
        costs, note = locating.measure(zone, sites, float(options.cost_factor or 1))
        system = zone.points.system if zone.points else None
        fields["unit"] = system and ("km" if system.geographic else unit_named(system.unit))
        if roads is None:
            if fits_table(costs.shape) and not (needs.cut_off and costs.size > SMALL_TABLE):
                costs = Costs.of(costs.block())
            notes.append(note)
        else:  # the distances stand in until the roads are searched
            fields["routes"], more, warnings = roads.routes(site, demand)
            notes, fields["unit"], fields["reach"] = notes + more, "minutes", -np.inf
    else:
        if zone.sheet and (fault := matching.check_zones(table, zone.sheet, zone.ids, demand)):
            fields["faults"]["costs"] = str(fault)
        for each in sites:
            notes += (
                matching.check_sites(table, each.sheet, each.ids, site.ids) if each.sheet else []
            )
        # Where trips within a zone were not counted, a guessed cost for them would bias α.
        costs, more = filled(table, zone, site, guess_diagonal=trips is None)
        notes, fields["unit"] = notes + more, table.sheet.unit
    if options.cost_factor is not None:
        notes.append(f"Costs are multiplied by {float(options.cost_factor):.6g}.")
    contents = {sheet: table.describe()} if sheet and table else {}
    contents |= {k.sheet: counted(len(k.ids), k.role) for k in (zone, *sites) if k.sheet}
    if options.areas is not None:
        from rutloc.readers.maps.areas import add_areas

        layer, fields["borders"] = add_areas(options, [zone, *sites])
        contents[layer] = counted(len(layer), "area")
        sheets.append(layer)
    if trips is not None:
        fields["trips"], contents[trips] = read_trips(trips, zone, site)
    _mark_groups(zone, sites, needs)
    doubts = _doubts(sheets, table, fields)
    warnings = [text for each in sheets for text in each.warnings] + warnings
    warnings += [each.text for each in doubts if not _depends_on_run(each)]
    tables = Tables(
        zone.ids if isinstance(zone.ids, LazyIds) else tuple(zone.ids),
        tuple(site.ids),
        demand,
        costs,
        zone_column=None if zone.sheet is None else partial(read_texts, zone.sheet),
        site_column=partial(read_site_texts, zone, sites),
        notes=(*(k.note(text) for k, text in contents.items() if not k.is_array), *notes),
        warnings=() if options.as_is else tuple(dict.fromkeys(warnings)),
        doubts=() if options.as_is else tuple(filter(_depends_on_run, doubts)),
        **fields,
        **_map_fields(zone, site),
    )
    return tables, sheets


def _open(options: TableOptions, role: str) -> Sheet | None:
    return None if (source := getattr(options, role)) is None else open_sheet(source, role, options)


def _open_sites(options: TableOptions) -> list[Sheet | None]:
    """The candidates first, or None for them. Files of sites may differ in their columns."""
    sheets: list[Sheet | None] = [] if options.sites is not None else [None]
    for role in ("sites", "existing", "competitors"):
        source = getattr(options, role)
        for each in (isinstance(source, NotedPath) and source.parts) or [source]:
            sheets += [] if each is None else [open_sheet(each, role, options)]
    return sheets


def _mark_groups(zone: Located, sites: list[Located], needs: Needs) -> None:
    """So that no note calls those columns ignored. Zones that are the candidates lend theirs."""
    named = [(zone.sheet, needs.zone_groups)]
    for each in sites:
        lent = each.sheet is None and (*each.ids,) == (*zone.ids,) if needs.site_groups else False
        named += [(zone.sheet if lent else each.sheet, name) for name in needs.site_groups]
    for sheet, name in named:
        if sheet is not None and (column := sheet.named(name)) is not None:
            sheet.roles.setdefault(column, "groups")


def _doubts(sheets: list[Sheet], table: PairTable | None, fields: dict[str, Any]) -> list[Doubt]:
    doubts: list[Doubt] = []
    for sheet in sheets:
        doubts += used_doubts(sheet)
        if sheet.table in ("sites", "existing", "competitors"):
            read = {
                COLUMNS[k].field for k in [*sheet.roles.values(), *sheet.assigned] if k in COLUMNS
            }
            told = set() if sheet.table == "sites" else {"existing", "competitor"}
            doubts += unused_doubts(sheet, "sites", {*read, *told, *fields["faults"]})
        elif sheet.table == "zones" or (sheet.table == "costs" and isinstance(table, LongTable)):
            doubts += unused_doubts(sheet, "zones", fields)
            if sheet.table == "costs" or sheet.options.sites is sheet.options.existing is None:
                doubts += unused_doubts(sheet, "sites", fields)
    return doubts


def _depends_on_run(doubt: Doubt) -> bool:
    return doubt.role in COLUMNS and COLUMNS[doubt.role].type not in ("flag", "text")


def _map_fields(zone: Located, site: Located) -> dict[str, Any]:
    if (located := zone.points or site.points) is None:
        return {}
    areas = zone.points.areas if zone.points else None
    return {
        "zone_points": zone.points.values if zone.points else None,
        "site_points": site.points.values if site.points else None,
        "geographic": located.system.geographic,
        "crs": located.system.crs,
        "grid": zone.sheet and zone.sheet.grid,
        "zone_areas": None
        if areas is None
        else partial(locating.areas, areas, zone.source, located.system),
    }
