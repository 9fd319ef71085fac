"""Settle who the zones and sites are, and what the cost table calls them."""

from collections.abc import Sequence

import numpy as np

from rutloc.errors import InputError
from rutloc.options import TableOptions
from rutloc.options.tables import Listed, items
from rutloc.readers.columns.demand import checked, demand_in_costs, demand_in_zones, no_demand
from rutloc.readers.coordinates.locating import unplaced
from rutloc.readers.costs import gaps
from rutloc.readers.data.lazy_ids import Ids, some
from rutloc.readers.ids import by_position
from rutloc.readers.ids.id_column import read_ids
from rutloc.readers.ids.renaming import counted_from, renamed
from rutloc.readers.ids.several_tables import keep_apart
from rutloc.readers.pairs.pair_table import PairTable
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.sheet import Sheet, Side
from rutloc.readers.sheets.totals import skip_totals, unnamed_totals
from rutloc.readers.trips import texts_of
from rutloc.wording import counted, listed
from rutloc_core.arrays import Floats, Indices


def join_ids(
    zone: Side,
    sites: Sequence[Side],
    given: PairTable | None,
    options: TableOptions,
    trips: Sheet | None,
    needs_demand: bool,
) -> tuple[PairTable | None, Floats]:
    """Fill in the zones' and the sites' ids. Returns the cost table under those, and the demand.

    The first of `sites` are the candidates.
    """
    site = sites[0]
    demand = None if zone.sheet is None else demand_in_zones(zone.sheet)
    table = None if given is None else gaps.mirrored(given)
    if zone.sheet is not None:
        zone.ids = _read_ids(zone.sheet, "zone", table)
        demand = _drop_totals(zone, demand, table)
    for each in sites:
        if each.sheet is not None and table is None and len(each.sheet.header) == 1:
            known = zone.ids if each is site or site.sheet is None else site.ids
            each.ids = read_ids(each.sheet, "site", known)
        elif each.sheet is not None:
            each.ids = _read_ids(each.sheet, "site", table)
    if table is not None:
        named = list(dict.fromkeys(k for each in sites for k in each.ids))
        listed_ids = [zone.ids if zone.sheet else None, named if site.sheet else None]
        first = counted_from(table, [len(each or ()) for each in listed_ids])
        if any(unlabelled := table.unlabelled):
            table = by_position.labelled(table, *listed_ids)
        for role, ids, bare in zip(("zone", "site"), listed_ids, unlabelled, strict=True):
            if not bare:
                table = renamed(table, role, ids, first)
        zone.ids = zone.ids or list(dict.fromkeys(table.origins))
    kept = _leave_out([zone], table.origins if table else None, options.ignore_zones, trips)
    if demand is not None and zone.sheet is not None:
        demand = checked(zone.sheet, demand[kept])
    elif options.unit_demand:
        demand = np.ones(len(zone.ids))
    elif table is not None and given is not None:
        needed = needs_demand or options.demand_column is not None
        demand = demand_in_costs(table if type(table) is type(given) else given, zone, needed)
    if demand is None and needs_demand:
        raise no_demand(zone.sheet, table)
    if not site.ids and options.candidates_every is None:
        site.ids = zone.ids if table is None else list(dict.fromkeys(table.destinations))
    keep_apart(sites, joined=table is not None)
    _leave_out(sites, table.destinations if table else None, options.ignore_sites, trips)
    return table, np.zeros(len(zone.ids)) if demand is None else demand


def _read_ids(sheet: Sheet, role: str, table: PairTable | None) -> Ids:
    side = int(role == "site")
    if table is None:
        return read_ids(sheet, role, None)
    others = (table.origins, table.destinations)[side]
    if table.unlabelled[side] or sheet.options.match_ids == "position":
        if len(sheet.header) == 1 == len(others) - len(sheet) and not headers.is_known(
            sheet.header[0]
        ):
            sheet.demote_header([role])  # a bare list
        return read_ids(sheet, role, None)
    labels = (table.sheet.header[k] for k, each in table.sheet.roles.items() if each == role)
    return read_ids(sheet, role, others, next(labels, ""))


def _drop_totals(zone: Side, demand: Floats | None, table: PairTable | None) -> Floats | None:
    """Only a file can have them, and a matrix that goes by position says if it counts them."""
    sheet = zone.sheet
    if sheet is None or demand is None or sheet.options.as_is or sheet.place == "position":
        return demand
    if table is not None and table.unlabelled[0] and len(table.origins) == len(zone.ids):
        return demand
    costed = None if table is None else set(table.origins)
    totals = unnamed_totals(
        sheet, zone.ids, demand, costed if costed and costed & set(zone.ids) else None
    )
    if len(rows := np.flatnonzero(totals)):
        skip_totals(sheet, rows, [zone.ids[row] for row in rows])
        zone.ids = some(zone.ids, np.flatnonzero(~totals))
    return demand[~totals] if len(rows) else demand


def _leave_out(
    sides: Sequence[Side], costed: Ids | None, names: Listed, trips: Sheet | None
) -> Indices | slice:
    """Drop the places that the user names, and return the rows of the rest in the last table."""
    if not names:
        return slice(None)
    role, known = sides[0].role, {each for side in sides for each in side.ids}
    option, ignored = f"--ignore-{role}s", set(items(names, known))
    if "unmatched" in ignored - known:
        ignored = ignored - {"unmatched"} | (set() if costed is None else known - set(costed))
    if "unplaced" in ignored - known:
        ignored = ignored - {"unplaced"} | {each for side in sides for each in unplaced(side)}
    unknown = ignored - known
    if unknown and trips is not None:
        unknown -= texts_of(trips)
    if unknown:
        raise InputError(
            f"{option}: there is no {role} {listed(sorted(unknown))}. Check the spelling."
        )
    if ignored >= known:
        raise InputError(f"{option} leaves no {role}. Check that the tables' ids match.")
    for side in sides:
        kept = np.flatnonzero([each not in ignored for each in side.ids])
        if len(kept) < len(side.ids) and side.sheet is not None:
            side.sheet.keep(kept)
            gone = sorted(ignored.intersection(side.ids))
            side.sheet.remarks.append(f"{counted(len(gone), role)} left out: {listed(gone, 3)}")
        side.ids = some(side.ids, kept)
    return kept
