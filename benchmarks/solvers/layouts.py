"""Turn published files, in layouts that rutloc does not read, into a problem's tables."""

import atexit
import gzip
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

_SCALE_AND_CORNER = 33550, 33922
"""The tags of a GeoTIFF."""


def tsplib(file: str) -> dict[str, Any]:
    """Every point is a site and has a demand of 1. A cost is the floor of the straight line."""
    words = _text(file).partition("NODE_COORD_SECTION")[2].partition("EOF")[0].split()
    _, x, y = np.array(words, float).reshape(-1, 3).T
    costs = np.floor(np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2))
    return {"costs": costs, "zones": np.ones(len(x))}


def capture(file: str, factor: str) -> dict[str, Any]:
    """After the sizes and the demands come negated costs: the competitor's, then each site's."""
    words = _text(file).split()
    height, width = int(words[1]) + 2, int(words[0])  # some files go on with a second problem
    demand, rival, *sites = np.array(words[3 : 3 + height * width], float).reshape(height, width)
    zones = {"demand": demand, "outside_cost": -float(factor) * rival}
    return {"costs": 0.0 - np.array(sites).T, "zones": zones}


def blocks(file: str) -> dict[str, Any]:
    """A header, then x, y and demand. Every block is a site."""
    x, y, demand = np.array(_text(file).partition("\n")[2].split(), float).reshape(-1, 3).T
    return {"zones": {"zone": np.arange(len(x)) + 1, "x": x, "y": y, "demand": demand}}


def city(file: str) -> dict[str, Any]:
    """Latitudes and longitudes, and then demands. Every point is a site."""
    places, _, demands = _text(file).partition("NODE_COORD_SECTION")[2].partition("DEMAND_SECTION")
    lat, lon = np.array(places.split(), float).reshape(-1, 2).T
    demand = np.array(demands.partition("EOF")[0].split(), float)
    return {"zones": {"lat": lat, "lon": lon, "demand": demand}}


def raster(file: str) -> dict[str, Any]:
    """A GeoTIFF's cells with people. The known values count them to two decimals."""
    from PIL import TiffImagePlugin

    with TiffImagePlugin.TiffImageFile(file) as image:
        people = np.array(image, float)
        (width, height, _), (*_, west, north, _) = (image.tag_v2[tag] for tag in _SCALE_AND_CORNER)
    rows, columns = np.nonzero(people > 0)
    lon, lat = west + (columns + 0.5) * width, north - (rows + 0.5) * height
    return {"zones": _parquet(lon=lon, lat=lat, demand=people[rows, columns].round(2))}


def uniform(zones: str, sites: str) -> dict[str, Any]:
    """Draw customers with demands of 1 to 100, and sites, in a square of side 30."""
    random = np.random.default_rng(0)
    (site_x, site_y), (x, y) = (30 * random.random((2, int(each))) for each in (sites, zones))
    customers = _parquet(x=x, y=y, demand=random.integers(1, 101, len(x)))
    return {"zones": customers, "sites": _parquet(site=np.arange(len(site_x)), x=site_x, y=site_y)}


def quota(column: str, value: str, most: str) -> dict[str, Any]:
    return {"quotas": {"column": [column], "value": [value], "max": [most]}}


READERS: dict[str, Callable[..., dict[str, Any]]] = {
    each.__name__: each for each in (tsplib, capture, blocks, city, raster, uniform, quota)
}


def _parquet(**columns: np.ndarray) -> str:
    """Large tables go through a file, so that reading them is timed. It lasts until exit."""
    import pyarrow.parquet

    handle, path = tempfile.mkstemp(".parquet")
    os.close(handle)
    atexit.register(os.unlink, path)
    pyarrow.parquet.write_table(pyarrow.table(columns), path)
    return path


def _text(file: str) -> str:
    data = Path(file).read_bytes()
    return (gzip.decompress(data) if file.endswith(".gz") else data).decode()
