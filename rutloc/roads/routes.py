"""The quickest times from zones to sites, over a network that both have joined."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import dijkstra, reverse_cuthill_mckee

from rutloc import progress
from rutloc.roads.joining import Joins
from rutloc.roads.network import Lines, Network, arcs
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.costs import SparseCosts
from rutloc_scheduler.embedded.machine import usable_cores

_SAMPLE, _BATCH = 64, 8
"""How many searches foretell the number of pairs, and how many a thread takes at a time."""
_DECIMALS = 6
"""Times are rounded, so that they do not depend on the end from which a trip was searched."""
_LEAST_WIDTH = 1.5
"""Of a round of the search, in mean times of a link."""


class Ends(NamedTuple):
    """The zones or the sites."""

    nodes: Indices
    delays: Floats
    """The minutes between each and its node."""


@dataclass(frozen=True, eq=False)
class Routes:
    tails: Indices
    heads: Indices
    minutes: Floats
    zones: Ends
    sites: Ends
    lines: Lines
    """For the report's map."""

    @classmethod
    def of(cls, network: Network, zones: Joins, sites: Joins, off_road_speed: float) -> Self:
        """The graph's nodes are the junctions, and the points between them where places join."""
        junctions, line = network.junctions, network.lines.line
        segments = np.append(zones.segments, sites.segments)
        along = np.append(zones.along, sites.along)
        before = np.searchsorted(junctions, segments, "right") - 1
        # A place at a junction takes its node, from which it can leave by any of the roads there.
        own = np.full(len(along), -1)
        for junction in (before, before + 1):
            there = along == network.along[junctions[junction]]
            own[there] = network.nodes[junction[there]]
        inner = np.flatnonzero(own < 0)
        _, firsts, stops = np.unique(along[inner], return_index=True, return_inverse=True)
        count, new = network.nodes.max() + 1, inner[firsts]
        own[inner] = count + stops
        at = before[new] + 1
        tails, heads, minutes = arcs(
            network.lines.speeds,
            np.insert(line[junctions], at, line[segments[new]]),
            np.insert(network.along[junctions], at, along[new]),
            np.insert(network.nodes, at, own[new]),
        )
        # Neighbours get near numbers, so that a search finds them in the processor's cache.
        graph = csr_array((np.ones(len(tails), np.bool_), (tails, heads)), (count + len(new),) * 2)
        number = np.argsort(reverse_cuthill_mckee(graph))
        starts, ends = (
            Ends(number[nodes], 60 * joins.km / off_road_speed)
            for nodes, joins in zip(np.split(own, [len(zones.km)]), (zones, sites), strict=True)
        )
        return cls(number[tails], number[heads], minutes, starts, ends, network.lines)

    @cached_property
    def size(self) -> int:
        """The number of nodes."""
        return 1 + int(max(self.tails.max(), self.heads.max()))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.zones.nodes), len(self.sites.nodes)

    def costs(self, limit: float, check: Callable[[int], None] = lambda _: None) -> SparseCosts:
        """The times up to the limit. `check` gets an estimate of their number, early on."""
        backward = self.shape[1] <= self.shape[0]  # the fewer searches, the better
        search, count = _Search(self, backward), min(self.shape)

        def run(places: Indices) -> list[tuple[Any, Floats]]:
            return [search.reach(place, limit) for place in places]

        found: dict[int, tuple[Any, Floats]] = {}
        sample = np.arange(count) % (1 + count // _SAMPLE) == 0
        for places in (np.flatnonzero(sample), np.flatnonzero(~sample)):
            for place, result in _in_threads(run, places):
                found[place] = result
                progress.tell(f"Travel times: {len(found):,} of {count:,} searches")
            check(sum(len(each[0]) for each in found.values()) * count // len(found))
        starts = np.cumsum([0, *(len(found[k][0]) for k in range(count))])
        others, times = np.empty(starts[-1], np.int32), np.empty(starts[-1])
        for k in range(count):
            others[starts[k] : starts[k + 1]], times[starts[k] : starts[k + 1]] = found.pop(k)
        form = csc_array if backward else csr_array
        rows = form((times, others, starts.astype(np.int32)), self.shape).tocsr()
        rows.sort_indices()
        return SparseCosts(rows.indptr.astype(np.int64), rows.indices, rows.data, self.shape[1])

    def nearest(self, sites: Mask) -> SparseCosts:
        """For each zone, its time to the nearest of these sites alone, however long that is."""
        chosen, size = np.flatnonzero(sites), self.size
        # Each site gets a node. Parallel arcs stay apart, which SciPy would sum in a list of pairs.
        tails = np.append(self.heads, size + np.arange(len(chosen)))
        starts, order = _by_node(tails, size + len(chosen))
        heads = np.append(self.tails, self.sites.nodes[chosen])[order].astype(np.int32)
        minutes = np.append(self.minutes, self.sites.delays[chosen])[order]
        graph = csr_array((minutes, heads, starts.astype(np.int32)), (len(starts) - 1,) * 2)
        times, _, sources = dijkstra(
            graph, indices=tails[len(self.heads) :], min_only=True, return_predecessors=True
        )
        times = (times[self.zones.nodes] + self.zones.delays).round(_DECIMALS)
        zones = np.flatnonzero(times < np.inf)
        found = chosen[sources[self.zones.nodes[zones]] - size]
        return SparseCosts.of_pairs(zones, found, times[zones], self.shape)


def _by_node(nodes: Indices, size: int) -> tuple[Indices, Indices]:
    """Where each node's items start, once they are in this order."""
    counts = np.bincount(nodes, minlength=size)
    return np.append(0, counts.cumsum()), np.argsort(nodes, kind="stable")


def _in_threads(run: Callable[[Indices], list[Any]], places: Indices) -> Iterator[tuple[int, Any]]:
    batches = np.array_split(places, 1 + len(places) // _BATCH)
    pool = ThreadPoolExecutor(usable_cores())
    try:
        for batch, results in zip(batches, pool.map(run, batches), strict=True):
            yield from zip(batch.tolist(), results, strict=True)
    finally:  # Ctrl-C does not wait for the rest
        pool.shutdown(cancel_futures=True)


class _Search:
    """Searches from sites against the traffic, or from zones with it. Threads may share one."""

    def __init__(self, routes: Routes, backward: bool) -> None:
        from rutloc.roads import search

        self._kernels, self._size, self._own = search, routes.size, threading.local()
        tails, heads = (routes.heads, routes.tails) if backward else (routes.tails, routes.heads)
        self._from, ends = (routes.sites, routes.zones)[:: 1 if backward else -1]
        starts, order = _by_node(tails, routes.size)
        width = _LEAST_WIDTH * float(routes.minutes.mean())
        unsigned = starts.astype(np.uint32), heads[order].astype(np.uint32)
        self._graph = *unsigned, routes.minutes[order], width
        starts, order = _by_node(ends.nodes, routes.size)
        self._ends = starts.astype(np.int32), order.astype(np.int32), ends.delays[order]

    def reach(self, place: int, limit: float) -> tuple[Any, Floats]:
        """Those at the other end that are within the limit of this place, and their times."""
        own, size, ends = self._own, self._size, len(self._ends[1])
        if not vars(own):
            own.times, own.states = np.full(size, np.inf), np.zeros(size, np.uint8)
            own.lists = np.empty((3, size + 1), np.uint32)
            own.found, own.costs = np.empty(ends, np.int32), np.empty(ends)
        node, loose = self._from.nodes[place], limit + 10.0**-_DECIMALS
        own.times[node] = self._from.delays[place]
        count = self._kernels.spread(*self._graph, node, loose, own.times, own.states, own.lists)
        count = self._kernels.gather(
            own.lists[0, :count], own.times, *self._ends, loose, own.found, own.costs
        )
        costs = own.costs[:count].round(_DECIMALS)
        return own.found[:count][costs <= limit], costs[costs <= limit]
