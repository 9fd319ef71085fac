"""The transportation problem on lists of routes, by shortest paths that stay near their start.

As in `transport`, every zone uses only its cheapest alternatives, prices included. Here one
alternative is balanced at a time. An excess moves forward, to the nearest alternative that lacks
load or has room. A lack draws backward, from the nearest that has an excess or load to spare.
"""

import heapq
from typing import Any, NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Indices, Int32s, Mask, Mask2D
from rutloc_core.kernels.compiled import borrowing, inner, kernel

_NEGLIGIBLE = 1e-13
"""An excess under this share of a mean load is rounding, and no path is paid for to move it."""


class Network(NamedTuple):
    starts: Indices
    zones: Int32s
    sites: Int32s
    zone_starts: Indices
    by_zone: Indices
    """The routes, zone after zone. Those with a flow come first in their zone."""
    costs: Floats
    flows: Floats
    least: Floats
    most: Floats
    prices: Floats
    taken: Floats
    """The load that each alternative should have, which is within its bounds."""
    excess: Floats
    distance: Floats
    """Infinite between searches."""
    near: Indices
    far: Indices
    """The two routes, of one zone, by which a search came to each alternative."""
    seen: Indices
    """The alternatives at a finite distance."""


@borrowing
def _used_first(net: Network, zone: int) -> None:
    routes, front = net.by_zone, net.zone_starts[zone]
    for at in range(front, net.zone_starts[zone + 1]):
        if net.flows[routes[at]] > 0:
            routes[front], routes[at], front = routes[at], routes[front], front + 1


@borrowing
def _start(net: Network, demand: Floats) -> None:
    """Send each zone to its cheapest alternative, and in a tie to the one with the most room."""
    for i in range(len(demand)):
        best, lowest, widest = -1, np.inf, 0.0
        for at in range(net.zone_starts[i], net.zone_starts[i + 1]):
            j = net.sites[net.by_zone[at]]
            cost, room = net.costs[net.by_zone[at]] + net.prices[j], net.most[j] - net.excess[j]
            if cost < lowest or (cost == lowest and room > widest):
                best, lowest, widest = net.by_zone[at], cost, room
        if best >= 0:
            net.flows[best] = demand[i]
            net.excess[net.sites[best]] += demand[i]
            _used_first(net, i)
    for j in range(len(net.prices)):
        free, price = min(max(net.excess[j], net.least[j]), net.most[j]), net.prices[j]
        net.taken[j] = net.most[j] if price > 0 else net.least[j] if price < 0 else free
        net.excess[j] -= net.taken[j]


@inner
def _search(net: Network, source: int, way: float, tiny: float) -> tuple[int, float, int]:
    """Dijkstra's method. Return the path's end or -1, its length, and how many were seen.

    In a tie the path with fewest arcs wins, or else a tiny flow could go to and fro without end.
    """
    distance, prices, costs, flows = net.distance, net.prices, net.costs, net.flows
    heap, end, length, seen = [(0.0, 0, source)], -1, np.inf, 1
    distance[source], net.seen[0] = 0.0, source
    while heap and heap[0][0] < length:
        here, arcs, j = heapq.heappop(heap)
        if here > distance[j]:
            continue
        if way * net.excess[j] < -tiny:
            return j, here, seen
        has_room = net.taken[j] < net.most[j] if way > 0 else net.taken[j] > net.least[j]
        if has_room and here + max(-way * prices[j], 0.0) < length:
            end, length = j, here + max(-way * prices[j], 0.0)
        for near in range(net.starts[j], net.starts[j + 1] if here < length else 0):
            if way > 0 and flows[near] == 0:
                continue
            for at in range(net.zone_starts[net.zones[near]], net.zone_starts[net.zones[near] + 1]):
                far = net.by_zone[at]
                if way < 0 and flows[far] == 0:
                    break
                k = net.sites[far] + 0  # in eight bytes, as the heap has it
                further = here + max(way * (costs[far] - costs[near] + prices[k] - prices[j]), 0)
                if further < distance[k]:
                    if distance[k] == np.inf:
                        net.seen[seen], seen = k, seen + 1
                    distance[k], net.near[k], net.far[k] = further, near, far
                    heapq.heappush(heap, (further, arcs + 1, k))
    return end, length, seen


@borrowing
def _move(net: Network, source: int, end: int, way: float, tiny: float) -> None:
    """Send as much as the path from the source to its end allows."""
    settles, limit = way * net.excess[end] < -tiny, net.most[end] if way > 0 else net.least[end]
    room = way * (-net.excess[end] if settles else limit - net.taken[end])
    amount, k = min(way * net.excess[source], room), end
    while k != source:
        amount = min(amount, net.flows[net.near[k] if way > 0 else net.far[k]])
        k = net.sites[net.near[k]]
    net.excess[source] -= way * amount
    if settles:
        net.excess[end] += way * amount
    else:
        net.taken[end] = limit if amount >= room else net.taken[end] + way * amount
    while end != source:
        net.flows[net.near[end]] -= way * amount
        net.flows[net.far[end]] += way * amount
        _used_first(net, net.zones[net.near[end]])
        end = net.sites[net.near[end]]


@kernel
def _transport(net: Network, demand: Floats, tiny: float, stuck: Mask2D) -> None:
    """`stuck` gets a row for what an excess cannot leave, and one for what a lack cannot."""
    _start(net, demand)
    for side in range(2):
        way = 1.0 - 2 * side
        for source in range(len(net.prices)):
            while way * net.excess[source] > tiny and not stuck[side, source]:
                end, length, seen = _search(net, source, way, tiny)
                if end >= 0:
                    _move(net, source, end, way, tiny)
                for k in net.seen[:seen]:
                    if end >= 0:
                        net.prices[k] += way * max(length - net.distance[k], 0.0)
                    stuck[side, k] |= end < 0
                    net.distance[k] = np.inf
    for j in range(len(net.prices)):
        if net.taken[j] < net.most[j] if net.prices[j] > 0 else net.taken[j] > net.least[j]:
            net.prices[j] = 0.0  # it was only rounding


def transported(
    starts: Indices,
    zones: Int32s,
    costs: Floats,
    demand: Floats,
    least: Floats,
    most: Floats,
    guess: Floats,
) -> tuple[Floats, Floats, Mask]:
    """As `transport.transported`, for the lists of a `RouteLists`."""
    count = len(least)
    sites = np.arange(count, dtype=np.int32).repeat(np.diff(starts))
    zone_starts = np.append(0, np.bincount(zones, minlength=len(demand)).cumsum())
    arrays: Any = (
        *(starts, zones, sites, zone_starts, zones.argsort(kind="stable")),
        *(costs, np.zeros(len(costs)), least, most, guess.copy(), *np.zeros((2, count))),
        *(np.full(count, np.inf), *np.zeros((3, count), np.int64)),
    )
    net, stuck = Network(*arrays), np.zeros((2, count), bool)
    _transport(net, demand.copy(), _NEGLIGIBLE * demand.sum() / max(count, 10), stuck)
    return net.prices, net.flows, ~stuck[1] if stuck[1].any() else stuck[0]
