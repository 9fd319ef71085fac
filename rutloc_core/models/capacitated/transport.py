"""The transportation problem, by successive shortest paths from any prices.

There are many zones and few alternatives, so the paths run over the alternatives alone. An arc
from j to k moves the zone that loses least by going from j to k. One more node, the sink, has a
price of 0, and takes from each alternative a load within its bounds. Every zone always uses only
its cheapest alternatives, prices included. What is out of balance is each node's `excess`.
"""

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices, Mask
from rutloc_core.kernels.compiled import inner, kernel

_NEGLIGIBLE = 1e-14
"""An excess under this share of all demand is rounding, and no path is paid for to move it."""


@inner
def _list_arcs(costs: Floats, flows: Floats, j: int, arcs: Floats, movers: Indices) -> None:
    for k in range(len(flows)):
        arcs[j, k] = np.inf
    for i in range(len(costs)):
        if flows[j, i] > 0:
            for k in range(len(flows)):
                if costs[i, k] - costs[i, j] < arcs[j, k]:
                    arcs[j, k], movers[j, k] = costs[i, k] - costs[i, j], i


@inner
def _nearest_deficit(
    arcs: Floats, prices: Floats, excess: Floats, tiny: float, before: Indices, reached: Mask
) -> int:
    """Dijkstra's method from every excess. Reprice so that the path is free; -1 if none exists."""
    nodes = len(prices)
    distance = np.empty(nodes)
    for k in range(nodes):
        distance[k], before[k], reached[k] = 0.0 if excess[k] > tiny else np.inf, -1, False
    while True:
        j, least = -1, np.inf
        for k in range(nodes):
            if distance[k] < least and not reached[k]:
                j, least = k, distance[k]
        if j < 0:
            return j
        if excess[j] < -tiny:
            lift = max(least - distance[nodes - 1], 0.0)  # the sink's price stays 0
            for k in range(nodes):
                prices[k] += max(least - distance[k], 0.0) - lift
            return j
        reached[j] = True
        for k in range(nodes):
            further = least + max(arcs[j, k] + prices[k] - prices[j], 0.0)
            if further < distance[k]:
                distance[k], before[k] = further, j


@inner
def _room(
    flows: Floats, movers: Indices, taken: Floats, least: Floats, most: Floats, j: int, k: int
) -> float:
    """How much can move along the arc from j to k."""
    if k == len(taken):
        return most[j] - taken[j]
    return taken[k] - least[k] if j == len(taken) else flows[j, movers[j, k]]


@kernel
def _transport(
    costs: Floats2D,
    demand: Floats,
    least: Floats,
    most: Floats,
    prices: Floats,
    flows: Floats2D,
    reached: Mask,
) -> None:
    """Fill in `flows`, which are zero, and mend `prices`, which end with the sink."""
    sink = len(least)
    excess, taken = np.zeros(sink + 1), np.empty(sink)
    for i in range(len(demand)):
        best = 0
        for k in range(1, sink):
            if costs[i, k] + prices[k] < costs[i, best] + prices[best]:
                best = k
        flows[best, i] = demand[i]
        excess[best] += demand[i]
        excess[sink] -= demand[i]
    tiny = -_NEGLIGIBLE * excess[sink]
    arcs, movers = np.full((sink + 1, sink + 1), np.inf), np.zeros((sink, sink), np.int64)
    for j in range(sink):
        free = min(max(excess[j], least[j]), most[j])
        taken[j] = most[j] if prices[j] > 0 else least[j] if prices[j] < 0 else free
        excess[j] -= taken[j]
        excess[sink] += taken[j]
        _list_arcs(costs, flows, j, arcs, movers)
    before = np.empty(sink + 1, np.int64)
    while True:
        for j in range(sink):
            arcs[j, sink] = 0.0 if taken[j] < most[j] else np.inf
            arcs[sink, j] = 0.0 if taken[j] > least[j] else np.inf
        k = end = _nearest_deficit(arcs, prices, excess, tiny, before, reached)
        if end < 0:
            break
        amount = -excess[end]
        while before[k] >= 0:
            amount = min(amount, _room(flows, movers, taken, least, most, before[k], k))
            k = before[k]
        amount = min(amount, excess[k])
        excess[k] -= amount
        excess[end] += amount
        k = end
        while before[k] >= 0:
            j = before[k]
            whole = amount >= _room(flows, movers, taken, least, most, j, k)
            if k == sink:
                taken[j] = most[j] if whole else taken[j] + amount
            elif j == sink:
                taken[k] = least[k] if whole else taken[k] - amount
            else:
                i = movers[j, k]
                flows[j, i] -= amount
                flows[k, i] += amount
                for other in range(sink):
                    if costs[i, other] - costs[i, k] < arcs[k, other]:
                        arcs[k, other], movers[k, other] = costs[i, other] - costs[i, k], i
                if whole:
                    _list_arcs(costs, flows, j, arcs, movers)
            k = j
    for j in range(sink):
        if taken[j] < most[j] if prices[j] > 0 else taken[j] > least[j]:
            prices[j] = 0.0  # it was only rounding


def transported(
    costs: Floats, demand: Floats, least: Floats, most: Floats, guess: Floats
) -> tuple[Floats, Floats, Mask]:
    """The prices, the flows, and the alternatives that an excess cannot leave.

    `costs` is zones by alternatives, and the flows the reverse. Each zone with demand has a route.
    """
    prices, flows = np.append(guess, 0.0), np.zeros(costs.shape[::-1])
    reached = np.zeros(len(prices), bool)
    _transport(costs, demand.copy(), least, most, prices, flows, reached)
    return prices[:-1], flows, reached[:-1]
