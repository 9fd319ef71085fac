"""Each zone's shape as SVG data: its outline where it has one, or else a dot."""

import math
from typing import NamedTuple

import numpy as np

from rutloc.outputs.html.maps.frame import WIDTH, Frame
from rutloc_core.arrays import Floats

MOST_ZONES = 15_000
"""More are drawn as an image."""
_SIZES, _WIDEST_DOT = 4, 340


class Shape(NamedTuple):
    zone: int
    size: int
    """A dot's diameter, or 0 for an outline."""
    path: str
    """It has one `M`, at its start, so that the script can take joined paths apart again."""


def outline_paths(outlines: list[list[Floats]], frame: Frame, most_corners: int) -> list[str]:
    """Simplified until all together have few enough corners. What shrinks to nothing is blank."""
    rings = [
        (zone, ring)
        for zone, each in enumerate(outlines)
        for ring in each
        if len(ring) > 3 and np.isfinite(ring).all()
    ]
    paths, pens = [""] * len(outlines), np.zeros((len(outlines), 2), int)
    if not rings:
        return paths
    simple = _simplified([ring for _, ring in rings], frame, most_corners)
    for (zone, _), ring in zip(rings, simple, strict=True):
        if len(ring) > 3:
            # After the first corner every step is relative, and `z` goes back to the ring's start.
            x, y = ring[0] - pens[zone]
            steps = " ".join(map(str, (ring[1:-1] - ring[:-2]).ravel().tolist()))
            paths[zone] += f"{'m' if paths[zone] else 'M'}{x} {y}l{steps}z".replace(" -", "-")
            pens[zone] = ring[0]
    return paths


def _simplified(rings: list[Floats], frame: Frame, most_corners: int) -> list[np.ndarray]:
    import shapely

    owners = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    lines = shapely.linestrings(frame.drawn(np.vstack(rings)).round(), indices=owners)
    tolerance = 1.0
    while True:
        simple = shapely.simplify(lines, tolerance, preserve_topology=False)
        counts = shapely.get_num_coordinates(simple)
        if counts[counts > 3].sum() <= most_corners:
            return np.split(shapely.get_coordinates(simple).astype(int), np.cumsum(counts)[:-1])
        tolerance *= 1.6


def shapes_of(points: Floats, paths: list[str], demand: Floats) -> list[Shape]:
    """Outlines, then dots from the largest down."""
    outlined = np.fromiter(map(bool, paths), bool, len(paths))
    shown = np.flatnonzero(outlined | (~np.isnan(points[:, 0]) & (demand > 0)))
    shapes = [Shape(zone, 0, paths[zone]) for zone in shown[outlined[shown]].tolist()]
    dots = shown[~outlined[shown]]
    if not len(dots):
        return shapes
    # A dot's area follows its demand, and all together fill about half of the ground they are on.
    cells = max(math.isqrt(len(shown) // 8), 1)
    filled = len(np.unique(np.nan_to_num(points[shown]) * cells // WIDTH, axis=0)) / cells**2
    widest = min(0.72 * WIDTH * math.sqrt(filled / len(shown)), _WIDEST_DOT)
    steps = np.ceil(_SIZES * np.sqrt(np.minimum(demand[dots] / np.quantile(demand[dots], 0.9), 1)))
    sizes = np.ceil(widest * (1 + steps) / (_SIZES + 1)).astype(int)
    return shapes + [
        Shape(int(dots[k]), int(sizes[k]), dot_path(points[dots[k]]))
        for k in np.argsort(-sizes, kind="stable")
    ]


def dot_path(point: Floats) -> str:
    """A stroke of no length, which its caps turn into a dot."""
    return f"M{point[0]:.0f} {point[1]:.0f}h0"
