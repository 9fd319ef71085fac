"""Bring the zones' and the sites' coordinates into one system, and measure between them."""

import re
from dataclasses import dataclass, replace

import numpy as np

from rutloc.errors import InputError
from rutloc.options import TableOptions
from rutloc.readers.coordinates import systems
from rutloc.readers.coordinates.outliers import thinned, warn_of_distance, warn_of_outliers
from rutloc.readers.coordinates.points import Points, has_only_plane, read_points
from rutloc.readers.coordinates.systems import PLANE, WGS84, System
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.ids import mismatch_cause, positions
from rutloc.readers.sheets.sheet import Sheet, Side
from rutloc.wording import listed, quoted
from rutloc_core.problem.distances import Distances

_DISTORTED = 0.05
_NAME_THEM = (
    "Name their columns with --lon-column and --lat-column, or --x-column and --y-column; or give a"
    " cost table with --costs."
)
_POSITION = (
    r"\b(x|y|e|n|lng|gps|wkt)\b|lon\b|\blon|lat\b|\blat|[ck]oord|geom|\beast|north|locat|position"
    "|point|address"
)


@dataclass
class Located(Side):
    points: Points | None = None
    source: System = PLANE
    """The system that its shapes are in."""


def locate(zone: Located, sites: list[Located], options: TableOptions, needed: bool) -> list[str]:
    """Read the coordinates, and return notes. Beside a cost table a fault costs only the maps."""
    usual, sides, notes = _named_system(options.crs, "--crs"), [zone, *sites], []

    def give_up(error: InputError) -> None:
        if needed:
            raise error
        notes.append(f"{error} Only maps need its coordinates, so they are not used.")

    for side in sides:
        own = _named_system(getattr(options, f"{side.role}s_crs"), f"--{side.role}s-crs")
        if (sheet := side.sheet) is None:
            continue
        roles = dict(sheet.roles)
        try:
            plane = any(has_only_plane(each.sheet) for each in sides if each.sheet)
            if sheet.table in ("zones", "sites"):
                side.points = read_points(sheet, plane, own, usual)
            else:  # a further table keeps to its own word
                side.points = read_points(sheet, plane, None, own or usual)
            _check_placed(side, "are missing or not finite")
        except InputError as error:
            give_up(error)
            side.points, sheet.roles = None, roles
    try:
        _unify(zone, sites, usual)
    except InputError as error:
        give_up(error)
        for site in sites:
            site.points = None
        zone.points = None if zone.points and zone.points.unplaced() else zone.points
    for site in sites or [Located("site", None)]:
        if needed:
            _warn(zone, site)
        if (
            zone.points
            and not site.points
            and (among := positions(site.ids, zone.ids)).min(initial=0) >= 0
        ):
            site.points = Points(zone.points.values[among], zone.points.system)
            if site.sheet is not None:
                _placed_at_zones(site.sheet, needed)
    return notes


def unplaced(side: Side) -> list[str]:
    """The ids of the rows that have no coordinates, in a table that has some."""
    trial = side.sheet and replace(side.sheet, roles=dict(side.sheet.roles), remarks=[])
    points = read_points(trial, False, PLANE, None) if trial else None
    return [side.ids[row] for row in points.unplaced()] if points else []


def _placed_at_zones(sheet: Sheet, needed: bool) -> None:
    """Ids such as 1, 2 and 3 match by chance, where the sites have positions of their own."""
    sheet.remarks.append("placed at the zones with the same ids")
    odd = [
        k for k in sheet.unread() if re.search(_POSITION, " ".join(headers.words(sheet.header[k])))
    ]
    if needed and (odd or (sheet.numbered and sheet.place != "position")):
        cause = f"{sheet.names(odd[:4])} is not read" if odd else "it has no ids, only row numbers"
        sheet.warn(
            f"each site is placed at the zone with the same id, but {cause}. Name its coordinates"
            " with --lon-column and --lat-column, or --x-column and --y-column; if the sites are"
            " those zones, --as-is says so."
        )


def joined(sites: list[Located]) -> Located:
    """The sites of all tables. They have points only if each table has."""
    if len(sites) == 1:
        return sites[0]
    whole = Located("site", None, [each for side in sites for each in side.ids])
    if len(points := [each.points for each in sites if each.points]) == len(sites):
        whole.points = Points(np.vstack([each.values for each in points]), points[0].system)
    return whole


def _with_points(*sides: Located) -> list[tuple[Located, Sheet, Points]]:
    return [(side, side.sheet, side.points) for side in sides if side.sheet and side.points]


def _named_system(name: str | None, option: str) -> System | None:
    system = None if name is None else systems.system_of(name)
    if name is not None and system is None:
        raise InputError(
            f"{option}: {quoted(name)} is no system of coordinates that is known. Give a code such "
            "as EPSG:4326 for longitude and latitude, or plane."
        )
    return system


def _check_placed(side: Located, fault: str) -> None:
    if side.sheet is not None and side.points and (rows := side.points.unplaced()):
        raise side.sheet.error(
            f"coordinates {fault} for {listed([side.ids[k] for k in rows])}. Fill them in, "
            f"leave them out with --ignore-{side.role}s unplaced, or give --costs.",
            rows[0],
        )


def _unify(zone: Located, sites: list[Located], usual: System | None) -> None:
    """Into the system that the user names, or else that of the zones."""
    for site in sites:
        if zone.points and site.points:
            zone.points, site.points = (
                _adopt(zone, zone.points, site.points),
                _adopt(site, site.points, zone.points),
            )
    located = _with_points(zone, *sites)
    if not located:
        return
    target = usual if usual and usual != PLANE else located[0][2].system
    target = WGS84 if target.geographic and target.unit else target
    for side, sheet, points in located:
        side.source = points.system
        if points.assumed:
            sheet.pins[f"{sheet.table}_crs"] = points.system.crs or "plane"
        if points.system == target:
            continue
        if PLANE in (points.system, target):
            raise sheet.error(
                "one of the zones and sites tables has lon,lat and the other x,y. Give both the "
                "same kind of coordinates, or name the system of x,y with --crs, such as EPSG:3067."
            )
        values = systems.transformed(points.values, points.system, target)
        side.points = replace(points, values=values, system=target)
        _check_placed(side, f"cannot be brought from {points.system.label} into {target.label}")
        sheet.remarks.append(f"reprojected from {points.system.label} to {target.label}")


def _adopt(side: Located, points: Points, others: Points) -> Points:
    """Coordinates that name no system are most likely in that of the other table."""
    assert side.sheet is not None
    if not points.assumed or others.system in (points.system, PLANE) or points.system.geographic:
        if (
            points.assumed
            and others.assumed
            and others.system == PLANE
            and points.system.geographic
            and not systems.look_like_degrees(
                np.vstack([thinned(points.values), thinned(others.values)])
            )
        ):
            return replace(points, system=PLANE)
        return points
    degrees = systems.look_like_degrees(
        np.vstack(
            [
                thinned(each.values)
                for each in (points, others)
                if each is points or each.system.geographic
            ]
        )
    )
    if others.system.geographic and not degrees:
        return points
    system = WGS84 if degrees and not others.system.geographic else others.system
    side.sheet.warn(
        f"its x,y name no reference system, and are taken to be in {system.label}. Name theirs "
        f"with --{side.role}s-crs."
    )
    side.sheet.pins[f"{side.sheet.table}_crs"] = system.crs
    return replace(points, system=system, assumed=False)


def _warn(zone: Located, site: Located) -> None:
    if zone.sheet is None or zone.points is None:
        return
    system = zone.points.system
    located = _with_points(zone, site)
    values = np.vstack([thinned(points.values) for _, _, points in located])
    degrees = systems.look_like_degrees(values)
    if not system.geographic and degrees and (zone.points.assumed or system != PLANE):
        cure = (
            "--crs EPSG:4326"
            if system == PLANE
            else "--zones-crs EPSG:4326 and --sites-crs EPSG:4326"
        )
        zone.sheet.warn(
            "its x,y look like degrees of longitude and latitude, but are taken as a plane, which "
            f"distorts distances. For great circles in km give {cure}; for a plane, --crs plane."
        )
    elif system.geographic and not degrees and all(points.assumed for _, _, points in located):
        zone.sheet.warn(
            "its shapes name no reference system, and are taken as degrees of longitude and "
            "latitude. Confirm that with --crs EPSG:4326, or give --crs plane."
        )
    elif not system.geographic and system != PLANE and zone.sheet.options.roads is None:
        ratio = systems.distortion(thinned(zone.points.values), system)
        if abs(ratio - 1) > _DISTORTED:
            stated = "" if zone.sheet.crs else f"--zones-crs {system.crs} and "
            zone.sheet.warn(
                f"distances in {system.label} are in places {ratio:.2f} times those on the ground. "
                f"For great circles in km, give {stated}--crs EPSG:4326."
            )
    if site.sheet and site.points and warn_of_distance(site.sheet, zone.points, site.points):
        values = thinned(zone.points.values)
        located = located[:1]
    for side, sheet, points in located:
        if sheet.grid is None:
            warn_of_outliers(sheet, side.role, side.ids, points, values)


def points_of(zone: Located) -> Points:
    if zone.points is None:
        assert zone.sheet is not None
        raise zone.sheet.error(f"there are no coordinates among {zone.sheet.names()}. {_NAME_THEM}")
    return zone.points


def measure(zone: Located, sites: list[Located], factor: float) -> tuple[Distances, str]:
    """The distances, and a note."""
    own = points_of(zone)
    for site in (each for each in sites if each.points is None):
        assert site.sheet is not None
        rows = np.flatnonzero(positions(site.ids, zone.ids) < 0)
        missing = [site.ids[row] for row in rows]
        raise site.sheet.error(
            f"the sites have no coordinates, and the zones table lacks {listed(missing)}. "
            f"{mismatch_cause(missing, set(zone.ids) - set(site.ids)) or _NAME_THEM}",
            rows[0],
        )
    system, points = own.system, joined(sites).points
    assert points is not None
    kind = "great-circle distances in km" if system.geographic else "straight-line distances"
    kind += f" (unit: {system.unit})" if system.unit else ""
    note = f"Costs are {kind}{'' if sites[0].sheet else ', and every zone is a site'}."
    return Distances(own.values, points.values, system.geographic, factor), note


def areas(shapes: np.ndarray, source: System, target: System) -> np.ndarray:
    from rutloc.readers.coordinates import geometry

    return geometry.areas(geometry.decoded(shapes), source, target)
