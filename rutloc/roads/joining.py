"""Join places to the nearest point of a road."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from rutloc.roads import sphere
from rutloc.roads.network import Network
from rutloc_core.arrays import Floats, Indices
from rutloc_scheduler.embedded.machine import usable_cores

_PART_KM, _MOST_PARTS = 0.2, 10_000_000
"""Segments are looked up in parts of at most this length, or longer ones if that makes too many."""
_TRIED = (4, 16, 64, 512)
"""How many of the nearest parts are tried, round by round, for a place that is still in doubt."""
_SAME_KM = 2e-5
"""A point this near to a vertex is at it, and not a step along one of the roads there."""
_AT_ONCE = 1 << 19


class Joins(NamedTuple):
    """For each place, where it meets the network."""

    segments: Indices
    along: Floats
    """As `Network.along`."""
    points: Floats
    """In space."""
    km: Floats
    """The straight way there."""


class Roadside:
    """The roads of a network's large pieces, indexed by place."""

    def __init__(self, network: Network) -> None:
        self._network = network
        segments = np.flatnonzero(network.joinable)
        km = network.along[segments + 1] - network.along[segments]
        self._longest = max(_PART_KM, km.sum() / _MOST_PARTS)
        counts = np.ceil(km / self._longest).astype(np.int64)
        self._segments = segments.repeat(counts)
        self._widths = 1 / counts.repeat(counts)
        ranks = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
        self._shares = ranks * self._widths
        middles = self._at(self._segments, self._shares + self._widths / 2)
        self._tree = KDTree(middles, balanced_tree=False)

    def joins(self, degrees: Floats) -> Joins:
        points, along = sphere.in_space(degrees), self._network.along
        segments, shares = np.empty(len(points), np.int64), np.empty(len(points))
        unsure = np.arange(len(points))
        for tried in _TRIED:
            runs = np.array_split(unsure, 1 + len(unsure) * tried // _AT_ONCE)
            left = []
            for run in runs:
                segments[run], shares[run], sure = self._nearest(points[run], tried)
                left.append(run[~sure])
            if not len(unsure := np.concatenate(left)):
                break
        start, end = along[segments], along[segments + 1]
        at_vertex = np.minimum(shares, 1 - shares) * (end - start) < _SAME_KM
        shares[at_vertex] = shares[at_vertex].round()
        there = np.where(shares == 1, end, start + shares * (end - start))
        met = self._at(segments, shares)
        return Joins(segments, there, met, sphere.km_apart(points, met))

    def _at(self, segments: Indices, shares: Floats) -> Floats:
        points = self._network.points
        return sphere.between(points[segments], points[segments + 1], shares)

    def _nearest(self, points: Floats, tried: int) -> tuple[Indices, Floats, np.ndarray]:
        """The segment and the share of it, and whether no part that was not tried is nearer."""
        tried = min(tried, self._tree.n)
        away, parts = self._tree.query(points, range(1, tried + 1), workers=usable_cores())
        segments, low, width = self._segments[parts], self._shares[parts], self._widths[parts]
        start = self._network.points[segments]
        step = self._network.points[segments + 1] - start
        middle = start + step / 2
        # The chord runs below the ground, so a point is first brought down to its level.
        lowered = _dot(middle, middle) / _dot(points[:, None], middle)
        shares = 0.5 + lowered * _dot(points[:, None] - middle, step) / _dot(step, step)
        shares = shares.clip(low, np.where(low + 1.5 * width > 1, 1, low + width))
        met = start + shares[..., None] * step
        met *= (sphere.RADIUS / np.sqrt(_dot(met, met)))[..., None]
        met -= points[:, None]
        squares = _dot(met, met)
        best = np.arange(len(points)), squares.argmin(axis=1)
        sure = np.sqrt(squares[best]) + self._longest / 2 <= away[:, -1]
        return segments[best], shares[best], sure | (tried == self._tree.n)


def _dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("...k,...k->...", first, second)
