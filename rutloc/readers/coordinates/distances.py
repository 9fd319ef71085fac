"""The distances between points."""

import numpy as np

from rutloc_core.arrays import Floats

EARTH_RADIUS_KM = 6371.0088
_BLOCK_PAIRS = 1 << 18


def distances(zones: Floats, sites: Floats, geographic: bool) -> Floats:
    """Great-circle kilometres, or straight lines in the unit of x and y."""
    result = np.empty((len(zones), len(sites)))
    step = max(1, _BLOCK_PAIRS // len(sites))
    measure = _great_circle if geographic else _straight_line
    for start in range(0, len(result), step):
        result[start : start + step] = measure(zones[start : start + step], sites)
    return result


def _straight_line(starts: Floats, ends: Floats) -> Floats:
    return np.hypot(starts[:, :1] - ends[:, 0], starts[:, 1:] - ends[:, 1])


def _great_circle(starts: Floats, ends: Floats) -> Floats:
    lon, lat = np.radians(starts).T[:, :, None]
    end_lon, end_lat = np.radians(ends).T
    haversine = np.sin((lat - end_lat) / 2) ** 2
    haversine += np.cos(lat) * np.cos(end_lat) * np.sin((lon - end_lon) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
