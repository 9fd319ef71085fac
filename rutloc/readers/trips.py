"""Line up observed trips with the zones and sites."""

from dataclasses import replace
from typing import Any

import numpy as np

from rutloc.errors import InputError
from rutloc.options import CalibrationOptions, TableOptions
from rutloc.options.tables import items
from rutloc.readers.data.tables import Trips
from rutloc.readers.formats.frames import read_frame
from rutloc.readers.formats.sources import open_sheet
from rutloc.readers.ids.by_position import labelled
from rutloc.readers.ids.renaming import renamed
from rutloc.readers.pairs.long_table import LongTable
from rutloc.readers.pairs.pair_table import as_given, read_pair_table
from rutloc.readers.sheets.ids import mismatch_cause, positions
from rutloc.readers.sheets.sheet import Sheet, Side
from rutloc.wording import counted, listed


def open_trips(options: TableOptions, observed: CalibrationOptions) -> Sheet:
    source: Any = options.costs if observed.trips is None else observed.trips
    if source is None:
        raise InputError("--trips-column names a column of --trips or --costs. Give one of them.")
    own = replace(options, cost_column=observed.trips_column, no_route=())
    return open_sheet(source, "trips", own)


def read_trips(sheet: Sheet, zone: Side, site: Side) -> tuple[Trips, str]:
    """The trips, and a note on them. An id that has trips must be known, or left out."""
    table = read_pair_table(sheet, *(read_frame({"id": each.ids}, "") for each in (zone, site)))
    if any(table.unlabelled):
        table = labelled(table, zone.ids, site.ids)
    for side, ids in [(zone, table.origins), (site, table.destinations)]:
        if not set(ids) <= set(side.ids):
            table = renamed(table, side.role, side.ids)
    if isinstance(table, LongTable):
        rows = np.flatnonzero(table.values)
        starts, ends, counts = table.starts[rows], table.ends[rows], table.values[rows]
    else:
        pairs = as_given(table).pairs()
        pairs = pairs.where(pairs.costs > 0)
        rows = starts = pairs.zones.astype(np.int64)
        ends, counts = pairs.sites.astype(np.int64), pairs.costs
    kept, places = np.ones(len(rows), np.bool_), []
    sides = [(zone, site, table.origins, starts), (site, zone, table.destinations, ends)]
    for side, _, ids, codes in sides:
        places.append(positions(ids, side.ids)[codes])
        ignored = items(getattr(sheet.options, f"ignore_{side.role}s"), ids)
        kept &= (places[-1] >= 0) | (
            (positions(ids, ignored) < 0)[codes] & ("unmatched" not in ignored)
        )
    for (side, other, ids, codes), found in zip(sides, places, strict=True):
        dropped = [ids[code] for code in np.unique(codes[~kept & (found < 0)])]
        if dropped and (cause := mismatch_cause(dropped, side.ids)):
            sheet.warn(f"some trips are left out that may be those of a {side.role}. {cause}")
        if len(unknown := np.flatnonzero(kept & (found < 0))):
            missing = [ids[code] for code in dict.fromkeys(codes[unknown].tolist())]
            cure = f"Spell the ids alike, add the {side.role}, or leave its trips out with"
            cure += f" --ignore-{side.role}s unmatched."
            if set(ids) <= set(other.ids) and len(missing) > 1:
                cure = "The table looks transposed: trips start at zones and end at sites."
            raise sheet.error(
                f"there are trips {'from' if side is zone else 'to'} {listed(missing)}, and the"
                f" problem has no such {side.role}."
                f" {mismatch_cause(missing, side.ids) or cure}",
                rows[unknown[0]],
            )
    if not kept.all():
        sheet.remarks.append(
            f"{counts[~kept].sum():,.10g} trips left out with their zones or sites"
        )
    if not kept.any():
        raise sheet.error("it holds no trips. Check the file, or name a column: --trips-column.")
    zones, sites = (each[kept] for each in places)
    trips = Trips(zones, sites, counts[kept], lambda text, k: sheet.error(text, rows[kept][k]))
    count = counted(len(np.unique(zones * len(site.ids) + sites)), "pair")
    return trips, f"{trips.counts.sum():,.10g} trips on {count}"


def texts_of(sheet: Sheet) -> set[str]:
    """Among them are the ids of places that only the trips have."""
    if matrix := sheet.matrix:
        return {*(matrix.origins or ()), *(matrix.destinations or ())}
    return set(sheet.header).union(*(each.coded()[1] for each in sheet.columns[:20]))
