"""Write small rasters and extracts. Places are in km east and north of a point on the equator."""

import warnings

import numpy as np
import rasterio

KM = 180 / np.pi / 6371.0088
"""In degrees."""


def degrees(*places):
    return np.array(places, float) * KM + [30, 0]


def table(**places):
    lon, lat = degrees(*places.values()).T
    return {"id": list(places), "lon": lon, "lat": lat}


def raster(path, values, crs="EPSG:4326", transform=(KM, 0, 30, 0, -KM, 0), **facts):
    """By default its cells are 1 km wide, and its top left corner is at 0, 0."""
    values = np.asarray(values)
    bands = values.reshape(-1, *values.shape[-2:])
    later = {name: facts.pop(name) for name in ("scales", "descriptions") if name in facts}
    place = {"crs": crs, "transform": rasterio.Affine(*transform), "dtype": values.dtype}
    with (
        warnings.catch_warnings(action="ignore"),
        rasterio.open(path, "w", "GTiff", *bands.shape[::-1], **place, **facts) as file,
    ):
        file.write(bands)
        for name, value in later.items():
            setattr(file, name, value)
    return path


def extract(path, *roads, missing=(), ways_first=False):
    """A road is its places and its tags."""
    ids, ways = {}, ""
    for number, (places, tags) in enumerate(roads, 1):
        ways += f'<way id="{number}">'
        ways += "".join(f'<nd ref="{ids.setdefault(each, len(ids) + 1)}"/>' for each in places)
        ways += "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items()) + "</way>"
    nodes = "".join(
        '<node id="{}" lon="{:.7f}" lat="{:.7f}"/>'.format(number, *degrees(place)[0])
        for place, number in ids.items()
        if place not in missing
    )
    body = ways + nodes if ways_first else nodes + ways
    path.write_text(f'<?xml version="1.0"?>\n<osm version="0.6">{body}</osm>')
    return path
