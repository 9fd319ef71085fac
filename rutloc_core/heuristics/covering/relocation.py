"""Annealing's move for maximal covering: an open site gives way to a like one, or to any."""

from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Indices, Int32s, Singles, UInt32s, UInt32s2D
from rutloc_core.kernels.compiled import inlined, inner, kernel

_FAR = 0.15
"""The share of moves that go to any site at all."""
_STEPS = 16


class Network(NamedTuple):
    starts: Indices
    """Site j covers zones[starts[j] : starts[j + 1]]."""
    zones: UInt32s
    weights: Singles
    likest: UInt32s2D
    """For each site, some that cover nearly the same zones, the likest first."""


@kernel
def find_likest(net: Network, zone_starts: Indices, sites: Int32s) -> None:
    """Two sites are alike by the share of their zones that both cover."""
    count, most = net.likest.shape
    shared, met, marks = np.zeros(count), np.empty(count + 1, np.int64), np.empty(most)
    for j in range(count):
        size, own = 0, net.starts[j + 1] - net.starts[j]
        for k in range(net.starts[j], net.starts[j + 1]):
            for at in range(zone_starts[net.zones[k]], zone_starts[net.zones[k] + 1]):
                met[size], size = sites[at], size + (shared[sites[at]] == 0)
                shared[sites[at]] += 1
        for at in range(most):
            marks[at], net.likest[j, at] = 0.0, (j + 1 + at) % count
        for other in met[:size]:
            both, at = shared[other], most - 1
            mark = both / (own + net.starts[other + 1] - net.starts[other] - both) * (other != j)
            if mark > marks[at]:
                while at and mark > marks[at - 1]:
                    marks[at], net.likest[j, at], at = marks[at - 1], net.likest[j, at - 1], at - 1
                marks[at], net.likest[j, at] = mark, other
            shared[other] = 0


@inner
def _put(net: Network, counts: Indices, spare: Singles, site: int, change: int) -> None:
    zones, weights = net.zones, net.weights
    for k in range(np.uint64(net.starts[site]), np.uint64(net.starts[site + 1])):
        counts[zones[k]] += change
        spare[zones[k]] = weights[zones[k]] * np.float32(counts[zones[k]] == 0)


@inlined
def _gain(starts: Indices, zones: UInt32s, spare: Singles, site: int) -> float:
    gain = np.float32(0)
    for k in range(np.uint64(starts[site]), np.uint64(starts[site + 1])):
        gain += spare[zones[k]]
    return float(gain)


@kernel
def relocate(
    net: Network, opened: Indices, temperature: float, sweeps: int, random: np.random.Generator
) -> float:
    """Lift each open site in turn, and let it wander. Return what one usually covers alone.

    Two may end on the same site.
    """
    counts, spare = np.zeros(len(net.weights), np.int64), net.weights.copy()
    starts, zones, likest, total = net.starts, net.zones, net.likest, 0.0
    sites, likes = likest.shape
    for site in opened:
        _put(net, counts, spare, site, 1)
    for move in range(sweeps * len(opened)):
        site = opened[move % len(opened)]
        _put(net, counts, spare, site, -1)
        gain = _gain(starts, zones, spare, site)
        for _ in range(_STEPS):
            chance = random.random()
            new = min(int(chance / _FAR * sites), sites - 1)
            if chance >= _FAR:
                rank = min(int(((1 - chance) / (1 - _FAR)) ** 2 * likes), likes - 1)
                new = int(np.int64(likest[site, rank]))
            there = _gain(starts, zones, spare, new)
            loss = gain - there
            if loss <= 12 * temperature and loss <= temperature * random.standard_exponential():
                site, gain = new, there
        _put(net, counts, spare, site, 1)
        opened[move % len(opened)], total = site, total + gain
    return total / (sweeps * len(opened))
