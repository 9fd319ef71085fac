"""The one point that stands for a shape."""

import json
import re
from typing import Any

import numpy as np

_DEPTHS = {"point": 0, "multipoint": 1, "polygon": 2, "multipolygon": 3}


def centre(kind: str, coordinates: Any) -> tuple[float, float]:
    """A point itself, the mean of several, or the centroid of an area. Raises ValueError."""
    depth = _DEPTHS.get(kind.strip().lower())
    if depth is None:
        raise ValueError("it is neither a point nor a polygon")
    try:
        if depth < 2:
            points = np.array(
                [each[:2] for each in (coordinates if depth else [coordinates])], float
            )
            x, y = points.mean(axis=0) if len(points) else (np.nan, np.nan)
        else:
            x, y = _centroid(coordinates if depth == 3 else [coordinates])
    except (TypeError, ValueError, LookupError, OverflowError):
        x = y = np.nan
    if not np.isfinite([x, y]).all():
        raise ValueError("its coordinates are not pairs of finite numbers")
    return float(x), float(y)


def centre_of_wkt(text: str) -> tuple[float, float]:
    """The centre of a shape in well-known text, such as POINT (7.68 45.07)."""
    match = re.fullmatch(r"(?:SRID=\d+;)?([A-Za-z]+)[ ZM]*(\([-+0-9eE.,()\s]*\))", text)
    if not match or "(((((" in match[2].replace(" ", ""):
        raise ValueError("it is not well-known text")
    nested = re.sub(
        r"[-+0-9.][^,()]*", lambda point: str([*map(float, point[0].split())]), match[2]
    )
    try:
        coordinates = json.loads(nested.replace("(", "[").replace(")", "]"))
        if match[1].lower() == "multipoint":
            coordinates = np.reshape(coordinates, (len(coordinates), -1))
        return centre(match[1], coordinates[0] if match[1].lower() == "point" else coordinates)
    except (json.JSONDecodeError, IndexError, RecursionError):
        raise ValueError("it is not well-known text") from None


def _centroid(polygons: Any) -> Any:
    origin = np.array(polygons[0][0][0][:2], float)  # keeps the products below small
    area, moment = 0.0, np.zeros(2)
    for polygon in polygons:
        for place, ring in enumerate(polygon):
            here = np.array([each[:2] for each in ring], float) - origin
            after = np.roll(here, -1, axis=0)
            cross = here[:, 0] * after[:, 1] - after[:, 0] * here[:, 1]
            sign = np.sign(cross.sum()) * (-1 if place else 1)  # rings after the first are holes
            area += sign * cross.sum() / 2
            moment += sign * cross @ (here + after) / 6
    return origin + moment / area if area else origin
