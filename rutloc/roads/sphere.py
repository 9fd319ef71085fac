"""Places as points in space, in km from the Earth's centre. No pole or meridian is then special."""

import numpy as np

from rutloc_core.arrays import Floats

RADIUS = 6371.0088


def in_space(degrees: Floats) -> Floats:
    """From longitudes and latitudes."""
    lon, lat = np.radians(degrees).T
    ring = RADIUS * np.cos(lat)
    return np.column_stack([ring * np.cos(lon), ring * np.sin(lon), RADIUS * np.sin(lat)])


def in_degrees(points: Floats) -> Floats:
    x, y, z = points.T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))


def between(first: Floats, second: Floats, shares: Floats) -> Floats:
    """On the great circle from each first point to each second."""
    points = first + shares[:, None] * (second - first)
    return points * (RADIUS / np.linalg.norm(points, axis=1, keepdims=True))


def km_apart(first: Floats, second: Floats) -> Floats:
    chords = np.linalg.norm(first - second, axis=1)
    return 2 * RADIUS * np.arcsin(np.minimum(chords / (2 * RADIUS), 1))
