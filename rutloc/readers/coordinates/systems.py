"""Coordinate reference systems. Only a system other than WGS 84 costs the import of pyproj."""

import re
import warnings
from dataclasses import dataclass, field

import numpy as np

from rutloc.wording import printable
from rutloc_core.arrays import Floats
from rutloc_core.problem.distances import Distances

_WGS84 = r"(?i)(urn:ogc:def:crs:)?((OGC:([0-9.]*:)?)?CRS:?84|(EPSG:([0-9.]*:)?)?4326|WGS ?84)"


@dataclass(frozen=True)
class System:
    crs: str | None
    """Its code, or else its well-known text. None for a plane of which nothing is known."""
    geographic: bool
    label: str = field(compare=False)
    unit: str | None = None
    """Of a plane. In a geographic system, None means degrees from Greenwich."""


WGS84 = System("EPSG:4326", True, "WGS 84 (EPSG:4326)")
PLANE = System(None, False, "x,y")


def system_of(text: str) -> System | None:
    """From a code, a URN, well-known text or a PROJ string. None if it names no usable system."""
    text = text.strip()
    if re.fullmatch(_WGS84, text):
        return WGS84
    if text.lower() == "plane":
        return PLANE
    import pyproj

    try:
        with warnings.catch_warnings(action="ignore"):  # of the old spelling +init=epsg:
            crs = pyproj.CRS.from_user_input(re.sub(r"(?i)^\+init=(\w+:\d+)$", r"\1", text)).to_2d()
    except (pyproj.exceptions.CRSError, ValueError, RecursionError):
        return None
    if crs.is_engineering and "undefined" not in crs.name.lower():
        return PLANE
    if not (crs.is_geographic or crs.is_projected) or "undefined" in crs.name.lower():
        return None
    code = ":".join(crs.to_authority() or ())
    if re.fullmatch(_WGS84, code):
        return WGS84
    unit = crs.axis_info[0].unit_name
    if (
        crs.is_geographic
        and unit.lower() == "degree"
        and not getattr(crs.prime_meridian, "longitude", 0)
    ):
        unit = None  # type: ignore[assignment]
    label = printable(crs.name[:80]) + (f" ({code})" if code else "")
    return System(code or crs.to_wkt(), crs.is_geographic, label, unit and printable(unit[:30]))


def transformed(values: Floats, source: System, target: System) -> Floats:
    """With the easting or the longitude first. A point that has no image is not finite."""
    if source == target:
        return values
    import pyproj
    from pyproj import network

    online = network.is_network_enabled()
    network.set_network_enabled(False)  # or PROJ may fetch grids
    try:
        transformer = pyproj.Transformer.from_crs(source.crs, target.crs, always_xy=True)
        return np.column_stack(
            transformer.transform(*(values.T if len(values) > 1 else values.T.tolist()))
        )
    except pyproj.exceptions.ProjError:
        return np.full_like(values, np.nan)
    finally:
        network.set_network_enabled(online)


def distortion(values: Floats, system: System) -> float:
    """A short distance on the plane over the same on the ground, where it is furthest from 1.

    One place in twenty is passed over, as it may be a wrong geocode.
    """
    import pyproj

    assert system.crs is not None
    metres = pyproj.CRS(system.crs).axis_info[0].unit_conversion_factor
    step = 100 / metres
    places = values[:: 1 + len(values) // 200]
    start, *ends = (
        transformed(places + each, system, WGS84) for each in ([0, 0], [step, 0], [0, step])
    )
    geod = pyproj.Geod(ellps="WGS84")
    ground = np.hstack([geod.inv(*start.T.tolist(), *end.T.tolist())[2] for end in ends])
    ratios = sorted(100 / ground[ground > 0], key=lambda each: abs(each - 1))
    return float(ratios[-1 - len(ratios) // 20]) if ratios else 1.0


def within_degrees(values: Floats) -> bool:
    return not (np.abs(values) > (180, 90)).any()


def look_like_degrees(values: Floats) -> bool:
    """Whether the points are a small patch far from 0,0, as towns are and invented planes not."""
    values = values[np.isfinite(values).all(axis=1) & values.any(axis=1)]
    if len(values) < 2 or not within_degrees(values) or not (values % 1).any(axis=0).all():
        return False
    if (np.abs(values[:, 0]) > 150).all():  # they may lie across the 180th meridian
        values = np.abs(values)
    low, high = values.min(axis=0), values.max(axis=0)
    away, span = np.hypot(*np.maximum(np.maximum(low, -high), 0)), (high - low).max()
    return bool(away > 2 * span or (away > 0.8 * span and (low < 0).any()))


def distances_to(point: Floats, others: Floats, geographic: bool) -> Floats:
    return Distances(others, point[None], geographic).block()[:, 0]
