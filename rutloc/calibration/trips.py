"""Read observed trips, long or wide, and line them up with the zones and sites."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rutloc.calibration.setting import Setting
from rutloc.errors import InputError
from rutloc.readers import Columns
from rutloc.readers.costs.wide_table import read_wide
from rutloc.readers.data.columns import items
from rutloc.readers.formats.frames import is_array
from rutloc.readers.formats.sources import open_sheet
from rutloc.readers.sheets.ids import likely_slip, loosely, positions, read_codes
from rutloc.readers.sheets.numbers import is_prose, read_amounts, refuse
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import counted, listed, quoted
from rutloc_core.arrays import Floats, Indices

_COUNT_HEADERS = (
    *("trips", "trip", "flow", "flows", "count", "counts", "n", "visits", "journeys", "volume"),
    *("people", "persons", "pupils", "students", "patients", "customers", "users", "weight"),
)


class _Entries(NamedTuple):
    """The table's cells that hold any trips."""

    origins: list[str]
    destinations: list[str]
    starts: Indices
    """For each cell, its place among the origins."""
    ends: Indices
    counts: Floats
    rows: Indices


def read_trips(setting: Setting) -> tuple[Floats, list[str], list[str]]:
    """The trips of zones by sites, notes on how they were read, and warnings."""
    source = setting.observed.trips
    if source is None and (source := setting.options.get("costs")) is None:
        raise InputError("--trips-column names a column of --trips or --costs. Give one of them.")
    if is_array(source):
        return _from_array(source, setting), [], []
    options, name = setting.options, setting.observed.trips_column
    names = Columns(zone=options.get("zone_column"), site=options.get("site_column"), cost=name)
    sheet = open_sheet(source, "trips", names)
    if sheet.matrix is not None:
        raise sheet.error("trips are read from a table with ids. Export them as CSV or Parquet.")
    ends = _pair_columns(sheet, names, setting.tables.site_ids)
    entries = _wide(sheet, names) if ends is None else _long(sheet, *ends, name)
    entries = _without(entries, items(options.get("ignore_zones", ()), entries.origins), setting)
    if not len(entries.counts):
        raise sheet.error("it holds no trips. Check the file, or name a column: --trips-column.")
    zones = _places(sheet, entries, setting, "zone")
    sites = _places(sheet, entries, setting, "site")
    if len(lost := np.flatnonzero(~setting.reach[zones, sites])):
        raise sheet.error(
            _unreachable(setting, zones[lost[0]], sites[lost[0]]), entries.rows[lost[0]]
        )
    trips = np.zeros(setting.reach.shape)
    np.add.at(trips, (zones, sites), entries.counts)
    content = f"{trips.sum():,.10g} trips on {counted(int(np.count_nonzero(trips)), 'pair')}"
    return trips, [sheet.note(content)], sheet.warnings


def _pair_columns(sheet: Sheet, names: Columns, sites: Sequence[str]) -> tuple[int, int] | None:
    """The columns of a long table's zones and sites. None for a wide table."""
    destination = sheet.named(names.site)
    if destination is None and names.cost is None and len(set(sheet.header[1:]) & set(sites)) > 1:
        return None
    origin = sheet.named(names.zone)
    sheet.roles.update({k: "" for k in (origin, destination) if k is not None})
    if destination is None:
        destination = sheet.find("destination", "--site-column")
    if origin is None:
        origin = sheet.find("origin", "--zone-column")
    if origin is not None and destination is not None:
        return origin, destination
    wide = len(sheet.columns[0].coded()[1]) == len(sheet) and not any(
        map(is_prose, sheet.columns[2:])
    )
    if wide and destination is None and names.cost is None:
        return None
    raise sheet.error(
        f"it is not plain which of the columns {sheet.names()} are the zone and the site. Call them"
        " origin and destination, or give a row for each zone and a column for each site."
    )


def _long(sheet: Sheet, origin: int, destination: int, name: str | None) -> _Entries:
    starts, origins = read_codes(sheet, origin, "zone")
    ends, destinations = read_codes(sheet, destination, "site")
    if (column := _count_column(sheet, name)) is None:
        sheet.remarks.append("each row counts as one trip")
        counts = np.ones(len(sheet))
    else:
        counts = _counts(sheet, column, "trips", blank_is_none=False)
    rows = np.flatnonzero(counts)
    return _Entries(origins, destinations, starts[rows], ends[rows], counts[rows], rows)


def _count_column(sheet: Sheet, name: str | None) -> int | None:
    if name is not None:
        if (column := sheet.named(name)) is None:
            message = f"there is no column {quoted(name)}. Name one of {sheet.names()}."
            raise sheet.error(message)
        return column
    rest = [k for k in sheet.unread() if k != sheet.counter and sheet.header[k]]
    figures = [k for k in rest if not is_prose(sheet.columns[k])]
    found = [k for k in rest if sheet.keys[k] == "trips"]
    found = found or [k for k in rest if sheet.keys[k] in _COUNT_HEADERS]
    if len(found) == 1 or not (found or figures):
        return next(iter(found), None)
    raise sheet.error(
        f"it is not plain which, if any, of the columns {sheet.names(found or figures)} counts the"
        " trips. Name it with --trips-column. If each row is one trip, keep only the two ids."
    )


def _wide(sheet: Sheet, names: Columns) -> _Entries:
    table = read_wide(sheet, sheet.named(names.zone), None, None)
    counts = np.column_stack([_counts(sheet, k, "", blank_is_none=True) for k in table.columns])
    rows, ends = np.nonzero(counts)
    return _Entries(table.origins, table.destinations, rows, ends, counts[rows, ends], rows)


def _counts(sheet: Sheet, column: int, role: str, *, blank_is_none: bool) -> Floats:
    counts = read_amounts(sheet, column, role, blank_is_zero=np.full(len(sheet), blank_is_none))
    refuse(sheet, column, counts < 0, "is a negative number of trips. Write 0 for none.")
    return counts


def _without(entries: _Entries, ignored: list[str], setting: Setting) -> _Entries:
    """Leave out the trips of the zones that the user has left out."""
    dropped = positions(entries.origins, setting.tables.zone_ids) < 0
    if "unmatched" not in ignored:
        dropped &= positions(entries.origins, ignored) >= 0
    kept = ~dropped[entries.starts]
    origins, destinations, *cells = entries
    return _Entries(origins, destinations, *(each[kept] for each in cells))  # type: ignore[arg-type]


def _places(sheet: Sheet, entries: _Entries, setting: Setting, role: str) -> Indices:
    """Each entry's zone or site. An id that has trips must be known."""
    known, others = setting.tables.zone_ids, setting.tables.site_ids
    ids, codes = entries.origins, entries.starts
    if role == "site":
        known, others, ids, codes = others, known, entries.destinations, entries.ends
    places = positions(ids, known)
    if setting.options.get("match_ids") == "loose":
        spelt = [loosely(each) for each in known]
        unique = np.append(np.array([*map(Counter(spelt).get, spelt)]) == 1, False)
        near = positions([loosely(each) for each in ids], spelt)
        places = np.where((places < 0) & unique[near], near, places)
    places = places[codes]
    if len(unknown := np.flatnonzero(places < 0)):
        missing = [ids[code] for code in dict.fromkeys(codes[unknown].tolist())]
        cure = f"Spell the ids alike, add the {role}, or remove its trips."
        if set(ids) <= set(others) and len(missing) > 1:
            cure = "The table looks transposed: trips start at zones and end at sites."
        raise sheet.error(
            f"there are trips {'from' if role == 'zone' else 'to'} {listed(missing)}, and the"
            f" problem has no such {role}. {likely_slip(missing, set(known) - set(ids)) or cure}",
            entries.rows[unknown[0]],
        )
    return places


def _unreachable(setting: Setting, zone: int, site: int) -> str:
    if not setting.network[site]:
        return (
            f"there are trips to {quoted(setting.tables.site_ids[site])}, which is only a"
            " candidate. Mark it as existing or as a competitor, or remove its trips."
        )
    within = setting.tables.zone_ids[zone] == setting.tables.site_ids[site]
    option = "--diagonal-cost" if within else "--unreachable-cost"
    return (
        f"there are trips {setting.pair(zone, site)}, but that pair has no cost, so it is"
        f" unreachable. Add its cost, give {option}, or remove the trips."
    )


def _from_array(source: Any, setting: Setting) -> Floats:
    """Bare numbers have no ids, and go by position."""
    zones, sites = setting.reach.shape
    try:
        trips = np.array(source, np.float64)
    except (TypeError, ValueError):
        trips = np.empty(0)
    if trips.shape != (zones, sites):
        raise InputError(f"the trips: give an array of numbers, {zones} zones by {sites} sites.")
    trips[np.isnan(trips)] = 0
    if (wrong := (trips < 0) | np.isinf(trips)).any():
        pair = setting.pair(*np.argwhere(wrong)[0])
        raise InputError(f"the trips {pair} are negative or infinite. Write 0 for none.")
    if (lost := (trips > 0) & ~setting.reach).any():
        raise InputError(f"the trips: {_unreachable(setting, *np.argwhere(lost)[0])}")
    if not trips.any():
        raise InputError("the trips: the array holds none. Check it.")
    return trips
