"""What is too much for paths is drawn as an image: many zones, and roads."""

import math
import struct
import zlib
from base64 import b64encode
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from rutloc.outputs.html.maps.frame import WIDTH, Frame
from rutloc_core.arrays import Floats, Indices, Mask

PIXELS = 2_000
"""Across the map: two or three for each of a screen's, so that it bears some zooming."""
EDGE, LAND, NOTHING = -3, -2, -1
"""A pixel that shows no zone."""
_GROUND = ["#586574", "#f8f8f7", "#00000000"]
_ROADS = ["#00000000", "#39434e90", "#1b2733e0"]
_RUN = 1 << 18


def owners_of(
    frame: Frame, points: Floats, outlines: list[list[Floats]] | None, demand: Floats, first: Mask
) -> Indices:
    """The zone that each pixel shows. The land around the zones has an edge.

    Zones that share a pixel give way to those marked `first`, and then to the largest. A point
    spreads to meet its neighbours.
    """
    owners: Indices = np.full(_shape(frame), NOTHING)
    placed = np.flatnonzero(~np.isnan(points[:, 0]) & (demand > 0))
    placed = placed[np.lexsort([demand[placed], first[placed]])]
    columns, rows = _pixels(points[placed], owners.shape).T
    owners[rows, columns] = placed  # the last stays
    if outlines:
        owners = np.where(owners >= 0, owners, _filled(frame, outlines))
    if not (owners >= 0).any():
        return owners
    side = max(PIXELS // math.isqrt(max(len(placed) // 16, 1)), 1)
    squares = len(np.unique(rows // side * PIXELS + columns // side))
    spacing = 1.0 if outlines else side * math.sqrt(squares / max(len(placed), 1))
    apart, nearest = ndimage.distance_transform_edt(owners < 0, return_indices=True)
    land = apart <= max(2.5 * spacing, 6) * (not outlines) + 1
    pieces = ndimage.label(~land)[0]
    land = ~np.isin(pieces, np.setdiff1d([*pieces[[0, -1]].flat, *pieces[:, [0, -1]].flat], 0))
    owners = np.where(apart <= max(0.75 * spacing, 1.5), owners[tuple(nearest)], LAND)
    owners[~land] = NOTHING
    owners[ndimage.binary_dilation(land, iterations=3) & ~land] = EDGE
    return owners


def zones_image(owners: Indices, shades: Indices, colours: Sequence[str]) -> str:
    """`shades` has each zone's place among the colours."""
    by_owner = np.append(shades + len(_GROUND), range(len(_GROUND))).astype(np.uint8)
    return _png(by_owner[owners], [*_GROUND, *colours])


def roads_image(frame: Frame, vertices: Floats, line: Indices, speeds: Floats) -> str:
    """`line` has each vertex's road. The fastest tenth of the segments are drawn heavier."""
    pixels, places = np.zeros(_shape(frame), np.uint8), frame.drawn(vertices) * (PIXELS / WIDTH)
    inside = np.asarray(((places >= 0) & (places < pixels.shape[::-1])).all(axis=1))
    starts = np.flatnonzero((line[1:] == line[:-1]) & inside[1:] & inside[:-1])
    if not len(starts):
        return ""
    fast = speeds[line[starts]] > np.quantile(speeds[line[starts]], 0.9, method="lower") * (
        1 - 1e-9
    )
    fast &= fast.mean() < 0.5
    for weight, segments in [(1, starts[~fast]), (2, starts[fast])]:
        for run in np.array_split(segments, 1 + len(segments) // _RUN):
            steps = places[run + 1] - places[run]
            counts = 1 + np.ceil(abs(steps).max(axis=1, initial=0)).astype(int)
            of = np.repeat(np.arange(len(run)), counts)
            along = (np.arange(len(of)) - (counts.cumsum() - counts)[of]) / counts[of]
            columns, rows = (places[run[of]] + along[:, None] * steps[of]).astype(int).T
            pixels[rows, columns] = weight
    pixels[ndimage.binary_dilation(pixels == 2, np.ones((2, 2), bool))] = 2
    return _png(pixels, _ROADS)


def _shape(frame: Frame) -> tuple[int, int]:
    return round(frame.height * PIXELS / WIDTH), PIXELS


def _pixels(places: Floats, shape: tuple[int, ...]) -> Indices:
    return (places * (PIXELS / WIDTH)).astype(int).clip(0, np.array(shape[::-1]) - 1)


def _filled(frame: Frame, outlines: list[list[Floats]]) -> Indices:
    """A pixel is in a zone if it is within an odd number of its rings."""
    from rasterio.features import rasterize

    def rings(each: list[Floats]) -> list[list[list[float]]]:
        drawn = (frame.drawn(ring) * (PIXELS / WIDTH) for ring in each if len(ring) > 3)
        return [ring.tolist() for ring in drawn if np.isfinite(ring).all()]

    shapes = [
        ({"type": "Polygon", "coordinates": found}, zone)
        for zone, each in enumerate(outlines)
        if (found := rings(each))
    ]
    blank = np.full(_shape(frame), NOTHING, np.int32)
    return np.asarray(rasterize(shapes, out=blank) if shapes else blank, np.int64)


def _png(pixels: np.ndarray, colours: Sequence[str]) -> str:
    """A data URL. Each pixel is a byte: its place among the colours, which are as in CSS."""
    palette = [bytes.fromhex(each[1:].ljust(8, "f")) for each in colours]
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", *pixels.shape[::-1], 8, 3, 0, 0, 0),
        b"PLTE": b"".join(each[:3] for each in palette),
        b"tRNS": bytes(each[3] for each in palette),
        b"IDAT": zlib.compress(np.pad(pixels, [(0, 0), (1, 0)]).tobytes(), 5),
        b"IEND": b"",
    }
    parts = (
        struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
        for name, data in chunks.items()
    )
    return "data:image/png;base64," + b64encode(b"\x89PNG\r\n\x1a\n" + b"".join(parts)).decode()
