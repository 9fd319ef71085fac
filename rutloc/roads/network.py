"""Lines become a network: they join where they share a vertex."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from rutloc.roads import sphere
from rutloc_core.arrays import Floats, Indices, Mask

LARGE_KM, LARGE_SHARE = 20, 0.1
"""A piece is large if it has this much road, or this share of what the largest has."""
_STEPS_A_DEGREE = 10_000_000
"""OpenStreetMap's own precision, about a centimetre."""


class Lines(NamedTuple):
    degrees: Floats
    """The longitude and the latitude of each vertex, line after line."""
    line: Indices
    """Each vertex's line."""
    speeds: Floats
    """For each line, km/h along it and against it. 0 is no way."""


@dataclass(frozen=True, eq=False)
class Network:
    """A junction is a vertex that ends a line or is shared. A segment is known by its first vertex.

    Within a piece, one can get from anywhere to anywhere.
    """

    lines: Lines
    points: Floats
    """Each vertex, in space."""
    along: Floats
    """For each vertex, the km of all segments before it."""
    junctions: Indices
    """The vertices that are junctions, in order."""
    nodes: Indices
    """Their numbers in the graph. Those at one place have the same."""
    pieces: Floats
    """The km of each, the largest first."""
    joinable: Mask
    """Whether each segment is in a large piece."""

    @classmethod
    def of(cls, lines: Lines) -> Self:
        points = sphere.in_space(lines.degrees)
        goes_on = np.append(lines.line[1:] == lines.line[:-1], False)
        km = sphere.km_apart(points[:-1], points[1:]) * goes_on[:-1]
        along = np.append(0, km.cumsum())
        _, places, uses = np.unique(_keys(lines.degrees), return_inverse=True, return_counts=True)
        is_junction = (uses[places] > 1) | ~goes_on | ~np.roll(goes_on, 1)
        junctions = np.flatnonzero(is_junction)
        nodes = np.unique(places[junctions], return_inverse=True)[1]
        tails, heads, _ = arcs(lines.speeds, lines.line[junctions], along[junctions], nodes)
        graph = csr_array((np.ones(len(tails), np.bool_), (tails, heads)), (nodes.max() + 1,) * 2)
        piece = connected_components(graph, connection="strong")[1][nodes]
        inside = goes_on[junctions[:-1]] & (piece[:-1] == piece[1:])
        sizes: Any = np.bincount(piece[:-1], np.diff(along[junctions]) * inside)
        large = inside & (sizes >= least_large(sizes))[piece[:-1]]
        joinable = np.append(large, False)[is_junction.cumsum() - 1]
        return cls(lines, points, along, junctions, nodes, -np.sort(-sizes[sizes > 0]), joinable)

    @property
    def km(self) -> float:
        return float(self.along[-1])

    @property
    def large_pieces(self) -> Floats:
        return self.pieces[self.pieces >= least_large(self.pieces)]


def least_large(pieces: Floats) -> float:
    return min(LARGE_KM, LARGE_SHARE * pieces.max(initial=0)) or np.inf


def arcs(
    speeds: Floats, line: Indices, along: Floats, nodes: Indices
) -> tuple[Indices, Indices, Floats]:
    """The tails, heads and minutes of the ways between stops that follow each other on a line."""
    first = np.flatnonzero(line[1:] == line[:-1])
    both = speeds[line[first]]
    on, back = first[both[:, 0] > 0], first[both[:, 1] > 0]
    km, speed = np.diff(along)[np.append(on, back)], both.T[both.T > 0]
    return nodes[np.append(on, back + 1)], nodes[np.append(on + 1, back)], 60 * km / speed


def _keys(degrees: Floats) -> Indices:
    """One number for each place. 180° east is 180° west."""
    east, north = np.rint((degrees + (180, 90)) * _STEPS_A_DEGREE).astype(np.int64).T  # noqa: RUF005
    return north << 32 | east % (360 * _STEPS_A_DEGREE)
