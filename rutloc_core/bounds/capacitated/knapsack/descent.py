"""The volume algorithm: steps from the best multipliers, along a running mean of subgradients.

The same mean of the chosen sites tends to the relaxed plan x.
"""

import numpy as np

from rutloc_core.arrays import Floats, Indices, Indices2D, States
from rutloc_core.bounds import node_rows
from rutloc_core.bounds.capacitated.knapsack import workspace as row
from rutloc_core.bounds.capacitated.knapsack.sites import outside_value, serve, value_site
from rutloc_core.bounds.capacitated.knapsack.workspace import Workspace
from rutloc_core.bounds.charging import charge
from rutloc_core.bounds.newton.step import free_sites
from rutloc_core.bounds.node_rows import AT_LEAST, AT_MOST
from rutloc_core.kernels.compiled import inner, kernel
from rutloc_core.tree.node import CLOSED, FREE, OPEN

BEST, LENGTH, STEPS, FAILURES, EARLIER = range(5)
"""A descent's progress: its best bound; the factor on its steps; how many it took; how many in a
row gained nothing; the best bound when it was last reviewed."""
_LEAST_WEIGHT, _MOST_WEIGHT = 0.02, 0.2
"""Of the newest subgradient in the mean."""
_GROWTH, _LONGEST, _SHRINKAGE, _MOST_FAILURES = 1.2, 4.0, 0.66, 6
"""Steps grow after a gain along the last direction, and shrink after so many that gain nothing."""
_OVERSHOOT, _SITE_ERROR, _LEAST_GAIN, _REVIEWED_GAP = 0.002, 0.002, 0.08, 0.1
"""Shares of a gap: aimed beyond it; left in the sites' values; due at a review; counted there."""
_UNLIKELY, _LAZY_MARGIN = 0.05, 100
"""A site with a lower x is priced only until it is so many errors short of being chosen."""
_INSERTED = 256
"""About so many sites are sorted by insertion alone."""
_FIRST_ROW = 2
"""The count's two rows are charged exactly, by ranking the sites."""


@inner
def _rank(order: Indices, net: Floats) -> None:
    """The most valuable first, by Shell's sort: it is quick where the order changes little."""
    gap = max(len(order) // _INSERTED, 1)
    while gap:
        for k in range(gap, len(order)):
            j, place = order[k], k
            while place >= gap and net[order[place - gap]] < net[j]:
                order[place], place = order[place - gap], place - gap
            order[place] = j
        gap = 0 if gap == 1 else max(gap * 4 // 9, 1)


@inner
def _evaluate(
    space: Workspace, state: States, free: int, rows: int, error: float, thorough: bool
) -> tuple[float, int]:
    """The bound at LEVEL and the rows' multipliers, and how many of `order` it opens."""
    zones, sites, order = space.zones, space.sites, space.order
    multipliers, limits, count = space.node_rows.multipliers, space.node_rows.limits, len(state)
    threshold, net = multipliers[AT_MOST] - multipliers[AT_LEAST], sites[row.NET, :count]
    multipliers[AT_MOST] = multipliers[AT_LEAST] = 0.0
    for j in range(count):
        net[j] = 0.0
    table, whole = space.node_rows.table, space.node_rows.whole_limits
    bound = space.offset + charge(table, whole, multipliers[:rows], state, net)[0]
    bound += outside_value(space)
    for i in range(zones.shape[1]):
        bound -= zones[row.DEMAND, i] * (zones[row.LEVEL, i] + zones[row.SPREAD, i])
    for j in range(count):
        if state[j] != CLOSED:
            lazy = state[j] >= FREE and not thorough and sites[row.MEAN, j] < _UNLIKELY
            enough = threshold - net[j] - _LAZY_MARGIN * error if lazy else -1e3 * space.range
            value_site(space, j, enough, error)
            net[j] += sites[row.R, j]
            bound += sites[row.R, j] if state[j] == OPEN else 0.0
    _rank(order[:free], net)
    positive = 0
    for k in range(free):
        positive += net[order[k]] > 0
    chosen = min(max(positive, int(-limits[AT_LEAST])), int(limits[AT_MOST]), free)
    for k in range(chosen):
        bound += net[order[k]]
    last, following = net[order[max(chosen - 1, 0)]], net[order[min(chosen, free - 1)]]
    if chosen < positive:
        multipliers[AT_MOST] = (last + following) / 2
    elif chosen > positive:
        multipliers[AT_LEAST] = -(last + following) / 2
    return bound, chosen


@inner
def _average(
    space: Workspace, state: States, free: int, chosen: int, rows: int, first: bool
) -> float:
    """Take the subgradient into the running means. Return its product with the last direction."""
    zones, sites, order = space.zones, space.sites, space.order
    for i in range(zones.shape[1]):
        zones[row.SURPLUS, i] = -1.0
    serve(space, len(state))
    for j in range(len(state)):
        if state[j] == OPEN:
            serve(space, j)
    for k in range(chosen):
        serve(space, order[k])
    own_rows, new, both, old = space.node_rows, 0.0, 0.0, 0.0
    for i in range(zones.shape[1]):
        demand, g, d = zones[row.DEMAND, i], zones[row.SURPLUS, i], zones[row.DIRECTION, i]
        new, both, old = new + demand * g * g, both + demand * g * d, old + demand * d * d
    shortest = (old - both) / max(old - 2 * both + new, 1e-300)
    weight = 1.0 if first else min(max(shortest, _LEAST_WEIGHT), _MOST_WEIGHT)
    for i in range(zones.shape[1]):
        zones[row.DIRECTION, i] += weight * (zones[row.SURPLUS, i] - zones[row.DIRECTION, i])
    for q in range(_FIRST_ROW, rows):
        slack = own_rows.limits[q]
        for k in range(chosen):
            slack -= own_rows.table[q, order[k]]
        space.rows[row.ROW_DIRECTION, q] += weight * (slack - space.rows[row.ROW_DIRECTION, q])
    for k in range(free):
        sites[row.MEAN, order[k]] += weight * ((k < chosen) - sites[row.MEAN, order[k]])
    return both


@inner
def _step(space: Workspace, rows: int, fall: float, served: float) -> bool:
    """Move far enough for the bound to fall so much. A row counts as a zone of demand `served`."""
    zones, table, norm = space.zones, space.rows, 0.0
    for i in range(zones.shape[1]):
        norm += zones[row.DEMAND, i] * zones[row.DIRECTION, i] ** 2
    for q in range(_FIRST_ROW, rows):
        if table[row.ROW_CENTRE, q] > 0 or table[row.ROW_DIRECTION, q] < 0:
            norm += served * table[row.ROW_DIRECTION, q] ** 2
    length = fall / norm if norm > 1e-20 * served else 0.0
    for i in range(zones.shape[1]):
        moved = length * zones[row.DIRECTION, i] if zones[row.DEMAND, i] > 0 else 0.0
        zones[row.LEVEL, i] = zones[row.CENTRE, i] - moved
    for q in range(_FIRST_ROW, rows):
        moved = length * served * table[row.ROW_DIRECTION, q]
        space.node_rows.multipliers[q] = max(table[row.ROW_CENTRE, q] - moved, 0.0)
    return length > 0


@kernel
def descend(
    space: Workspace,
    state: States,
    least: int,
    most: int,
    quotas: Indices2D,
    progress: Floats,
    target: float,
    widest: float,
    patience: int,
    steps: int,
) -> bool:
    """Improve CENTRE and ROW_CENTRE, and say whether more steps would be wasted.

    They aim no further than `widest` below the best bound, and are reviewed after each `patience`.
    """
    rows = node_rows.read(space.node_rows, state, (least, most), quotas)
    free = len(free_sites(state, space.order))
    zones, opens, demand = space.zones, 0.0, 0.0
    for j in range(len(state)):
        opens += space.sites[row.MEAN, j] if state[j] >= FREE else state[j] == OPEN
    for i in range(zones.shape[1]):
        demand += zones[row.DEMAND, i]
    served = (demand or 1.0) / max(opens, 1.0)
    for _ in range(steps):
        first, gap = progress[STEPS] == 0, min(progress[BEST] - target, widest)
        aim = 0.0 if first else progress[LENGTH] * (gap + _OVERSHOOT * widest)
        if not (_step(space, rows, aim, served) or first):
            return True
        error = _SITE_ERROR * gap / max(opens, 1.0)
        bound, chosen = _evaluate(space, state, free, rows, error, first)
        agreement = _average(space, state, free, chosen, rows, first and progress[BEST] == np.inf)
        progress[STEPS] += 1
        progress[FAILURES] += 1
        if bound < progress[BEST] or first:
            progress[BEST], progress[FAILURES] = bound, 0
            progress[LENGTH] = min(progress[LENGTH] * (_GROWTH if agreement > 0 else 1.0), _LONGEST)
            for i in range(zones.shape[1]):
                zones[row.CENTRE, i] = zones[row.LEVEL, i]
            for q in range(rows):
                space.rows[row.ROW_CENTRE, q] = space.node_rows.multipliers[q]
        elif progress[FAILURES] % _MOST_FAILURES == 0:
            progress[LENGTH] *= _SHRINKAGE
        if progress[BEST] <= target - 1e-11 * abs(target):
            return True
        if progress[STEPS] % patience == 0:
            wanted = _LEAST_GAIN * min(progress[BEST] - target, _REVIEWED_GAP * widest)
            if progress[EARLIER] - progress[BEST] < wanted:
                return True
            progress[EARLIER] = progress[BEST]
    return False


@kernel
def certify(
    space: Workspace, state: States, least: int, most: int, quotas: Indices2D, error: float
) -> float:
    """The bound at CENTRE and ROW_CENTRE, rounding allowed for. Fill in the reduced values."""
    rows = node_rows.read(space.node_rows, state, (least, most), quotas)
    free = len(free_sites(state, space.order))
    zones, sites, count = space.zones, space.sites, len(state)
    _step(space, rows, 0.0, 1.0)
    _evaluate(space, state, free, rows, error, True)
    constant = outside_value(space)
    size, constant = abs(space.offset) + constant, space.offset + constant
    for i in range(zones.shape[1]):
        demand, level, spread = zones[row.DEMAND, i], zones[row.LEVEL, i], zones[row.SPREAD, i]
        constant, size = constant - demand * (level + spread), size + demand * (abs(level) + spread)
    r = sites[row.R, :count]
    for j in range(count):  # the widened bounds cover the rounding of what a price pays
        r[j] += space.rounding * (abs(r[j]) + 2 * abs(sites[row.FIXED, j]))
        constant += r[j] if state[j] == OPEN else 0.0
    terms = (constant, size, space.rounding)
    return node_rows.bound_from(space.node_rows, rows, terms, r, sites[row.REDUCED])
