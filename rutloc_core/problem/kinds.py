"""Which zones have the same sites within the limit, found with no pair listed."""

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices, UInt64s, UInt64s2D
from rutloc_core.kernels.compiled import kernel
from rutloc_core.problem.distances import Distances

_AT_ONCE = 512
_DOUBT = 4e-9, 4e-13
"""Within this share of the limit, and this length, only the measure itself can place a site."""


def same_reach(costs: Distances, tags: Floats) -> tuple[Indices, Indices]:
    """The first zone of each kind, in order, and each zone's kind. Any change is ignored.

    The zones of a kind have equal tags too. A zone with a site at the very limit is a kind alone.
    """
    outer = float(costs._radius(costs.limit))
    inner = outer * (1 - _DOUBT[0]) - _DOUBT[1] * costs.geographic
    sites = costs._placed(costs.site_points[costs._usable]).copy()
    words = np.zeros((2 + len(sites) // 64, len(tags)), np.uint64)
    words[-1], doubtful = tags.view(np.uint64), np.zeros(len(tags), np.uint64)
    squares = (inner**2 if inner > 1e-100 else -1.0), max(outer**2, 1e-200)
    _mark(costs._placed(costs.zone_points).T.copy(), sites, *squares, words, doubtful)
    first = _firsts(words, doubtful)
    leads = first == np.arange(len(first))
    return np.flatnonzero(leads), leads.cumsum()[first] - 1


@kernel
def _mark(
    points: Floats2D,
    sites: Floats2D,
    inner: float,
    outer: float,
    words: UInt64s2D,
    doubtful: UInt64s,
) -> None:
    """Set a bit for each site whose squared distance is below `inner`. A row is an axis."""
    squares = np.empty(_AT_ONCE)
    for first in range(0, len(doubtful), _AT_ONCE):
        doubts = doubtful[first : first + _AT_ONCE]
        for j in range(len(sites)):
            bits, bit = words[j >> 6, first : first + _AT_ONCE], np.uint64(1) << np.uint64(j & 63)
            for i in range(len(doubts)):
                squares[i] = 0.0
            for axis in range(len(points)):
                along, at = points[axis, first : first + _AT_ONCE], sites[j, axis]
                for i in range(len(doubts)):
                    squares[i] += (along[i] - at) ** 2
            for i in range(len(doubts)):
                bits[i] |= bit if squares[i] < inner else np.uint64(0)
                doubts[i] |= np.uint64((squares[i] >= inner) & (squares[i] <= outer))


@kernel
def _firsts(words: UInt64s2D, doubtful: UInt64s) -> Indices:
    """For each column, the first that equals it. The hash table is open, and at most half full."""
    count = len(doubtful)
    first, slots = np.empty(count, np.int64), np.zeros(2 * count + 1, np.int64)
    for i in range(count):
        first[i], mixed = i, np.uint64(0)
        for row in range(len(words)):
            mixed = (mixed ^ words[row, i]) * np.uint64(0x9E3779B97F4A7C15)
            mixed ^= mixed >> np.uint64(32)
        slot = np.int64(mixed % np.uint64(len(slots)))
        while not doubtful[i]:
            if slots[slot] == 0:
                slots[slot] = i + 1
            equal = True
            for row in range(len(words)):
                equal &= words[row, i] == words[row, slots[slot] - 1]
            if equal:
                first[i] = slots[slot] - 1
                break
            slot = (slot + 1) % len(slots)
    return first
