"""Shapes: the one point that stands for each, and their outlines. Import this only for shapes."""

import json
import re
import warnings
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError

from rutloc.readers.coordinates.systems import System, transformed
from rutloc_core.arrays import Floats

_MOST_COLLECTIONS = 50
"""GEOS reads nested collections by recursion."""


def decoded(shapes: np.ndarray) -> np.ndarray:
    """Shapely's geometries, with None for a shape that is missing or broken."""
    result = np.full(len(shapes), None)
    with warnings.catch_warnings(action="ignore"):
        for row, shape in enumerate(shapes):
            try:
                result[row] = shape and _decoded(shape)
            except Exception:  # shapely raises errors of nearly every kind
                continue
    result[~shapely.is_geometry(result)] = None
    return result


def _decoded(shape: Any) -> Any:
    if isinstance(shape, str) and shape.startswith("{"):
        shape = json.loads(shape)
    if isinstance(shape, dict):
        if shape["type"] == "Point":
            return shapely.Point(shape["coordinates"][:2])
        try:
            found = shapely.geometry.shape(shape)
        except (ValueError, TypeError, ShapelyError):
            found = shapely.geometry.shape(shape | {"coordinates": _flat(shape["coordinates"])})
        return None if found.is_empty and "Polygon" not in shape["type"] else found
    if isinstance(shape, bytes) or re.match("0[01]", shape):
        data = shape if isinstance(shape, bytes) else bytes.fromhex(shape)
        nested = 7 in data[1:5] and data.count(data[:5]) > _MOST_COLLECTIONS  # 7 is their type
        return None if nested else shapely.from_wkb(data, on_invalid="fix")
    if point := re.fullmatch(r"c\(([^,]+),([^,]+)(,[^,]+)?\)", shape):  # R's sf
        return shapely.points(float(point[1]), float(point[2]))
    if shape.upper().count("COLLECTION") > _MOST_COLLECTIONS:
        return None
    return shapely.from_wkt(re.sub(r"(?i)^SRID=\d+;", "", shape), on_invalid="fix")


def _flat(coordinates: list[Any]) -> list[Any]:
    """Without the height and the measure that a position may have."""
    nested = coordinates and isinstance(coordinates[0], list)
    return list(map(_flat, coordinates)) if nested else coordinates[:2]


def is_curved(shape: Any) -> bool:
    if isinstance(shape, str) and re.match("0[01][0-9a-fA-F]{8}", shape):
        shape = bytes.fromhex(shape[:10])
    if isinstance(shape, bytes):  # the types 8 to 12 of well-known binary
        kind = int.from_bytes(shape[1:5], "little" if shape[0] else "big")
        return 8 <= (kind & 0xFFFF) % 1000 <= 12
    return bool(re.search("(?i)curve|circular|surface", str(shape)[:200]))


def stated_codes(shapes: np.ndarray) -> set[int]:
    """The EPSG codes that shapes from PostGIS carry."""
    texts = [each for each in shapes if isinstance(each, str)]
    codes = {int(found[1]) for each in texts if (found := re.match(r"(?i)SRID=(\d{1,9});", each))}
    if hexadecimal := [each for each in texts if each.startswith("0")][:1]:
        codes.update(shapely.get_srid(decoded(np.array(hexadecimal, object))).tolist())
    return codes - {0, -1}


def corners(geometries: np.ndarray) -> Floats:
    """The lower left and the upper right of each."""
    return shapely.bounds(geometries).reshape(-1, 2)


def centres(geometries: np.ndarray, geographic: bool) -> Floats:
    """A point itself, the mean of several, or the centroid of an area or a line; or else NaN."""
    geometries = _unsplit(geometries) if geographic else geometries.copy()
    with warnings.catch_warnings(action="ignore"):
        geometries[~np.isfinite(shapely.bounds(geometries)).all(axis=1)] = None
        values = shapely.bounds(shapely.centroid(geometries))[:, :2]
        bounds = shapely.bounds(geometries)
        # The areas of a ring that crosses itself cancel out, which can throw its centroid anywhere.
        thrown = ((values < bounds[:, :2]) | (values > bounds[:, 2:])).any(axis=1)
        values[thrown] = (bounds[thrown, :2] + bounds[thrown, 2:]) / 2
    if geographic:
        values[(values[:, 0] > 180) & (bounds[:, 0] < 180) & (values[:, 0] < 360), 0] -= 360
    return values


def areas(geometries: np.ndarray, source: System, target: System) -> np.ndarray:
    """Each shape's polygons in the target system, or None."""
    parts, rows = shapely.get_parts(geometries, return_index=True)
    parts, places = shapely.get_parts(parts, return_index=True)
    parts = shapely.transform(
        parts, lambda each: np.nan_to_num(transformed(each, source, target), nan=1e300)
    )
    most = (360, 90, 360, 90) if target.geographic else 1e299
    kept = (shapely.get_dimensions(parts) == 2) & (np.abs(shapely.bounds(parts)) <= most).all(
        axis=1
    )
    found = np.full(len(geometries), None)
    return (
        shapely.multipolygons(parts[kept], indices=rows[places[kept]], out=found)
        if kept.any()
        else found
    )


def has_areas(geometries: np.ndarray) -> bool:
    return bool((shapely.get_dimensions(geometries) == 2).any())


def _unsplit(geometries: np.ndarray) -> np.ndarray:
    """Move the western part of a shape that lies across the 180th meridian a full turn east."""

    def eastward(points: Floats) -> Floats:
        return points + np.where(points[:, :1] < 0, [360, 0], 0)

    result = geometries.copy()
    bounds = shapely.bounds(geometries)
    for row in np.flatnonzero(bounds[:, 2] - bounds[:, 0] > 180):
        moved = shapely.transform(geometries[row], eastward)
        if moved.bounds[2] - moved.bounds[0] < 180:
            result[row] = moved
    return result
