"""Newton ascent on the relaxed plan x, with the prices brought to their best at each point."""

import numpy as np

from rutloc_core.arrays import Indices, Indices2D, Singles, States
from rutloc_core.bounds import node_rows
from rutloc_core.bounds.capacitated.logit import loads as own
from rutloc_core.bounds.capacitated.logit import prices
from rutloc_core.bounds.capacitated.logit.loads import Loads
from rutloc_core.bounds.logit import iteration, line_search, terms
from rutloc_core.bounds.logit import workspace as row
from rutloc_core.bounds.logit.workspace import Workspace
from rutloc_core.bounds.newton import step
from rutloc_core.bounds.newton.box_qp import POINT
from rutloc_core.kernels.compiled import inner, kernel
from rutloc_core.tree.node import CLOSED

_TABLE_ROUNDING = 10
"""How much more rounding the priced table may carry than the plain one."""
_WIDEST_GAP, _NOISE, _PRICE_ERROR = 0.01, 1e-3, 0.01
"""Of Σ p; the share of that gap that a step may lose; the share of its square left in prices."""
_FINE, _COARSE = 1e-13, 3e-8
"""Prices are settled no closer than this share of Σ p, which is what y's rounding costs."""


@inner
def _find_step(space: Workspace, loads: Loads, free: Indices, rows: int, damping: float) -> None:
    moving, table = iteration.prepare_step(space, free, rows)
    answers = prices.add_response(space, loads, moving, table, space.sites[row.R])
    iteration.solve_step(space, moving, rows, damping)
    for k in range(len(moving)):
        moved = space.step.qp[POINT, k] - space.sites[row.ORIGIN, k]
        for a in range(loads.sizes[1]):
            loads.sites[own.SHIFT, a] -= moved * answers[k, a] * loads.sites[own.SCALE, a]


@kernel
def ascend(
    space: Workspace,
    loads: Loads,
    state: States,
    least: int,
    most: int,
    quotas: Indices2D,
    start: Singles,
    bound: float,
    target: float,
    iterations: int,
    priced: bool,
) -> tuple[float, bool]:
    """As `logit.ascent.ascend`, from the prices in `loads`, which move only if `priced`."""
    x, unit = space.sites[row.X], space.unit
    free = step.free_sites(state, space.lists[row.FREE_SITES])
    rows = node_rows.read(space.node_rows, state, (least, most), quotas)
    anchored = bound < np.inf or iteration.resume(space, start, state, free, rows)
    for j in range(len(state)):
        if state[j] != CLOSED:
            own.set_price(space, loads, j, loads.sites[own.PRICE, j])
    terms.gather_open(space.f, state, space.zones)
    search, origin, loads.sizes[1] = line_search.START, loads.sites[own.PRICE].copy(), 0
    for count in range(iterations):
        support = step.support_of(x, free, space.lists[row.SUPPORT])
        gap = min(bound - target, _WIDEST_GAP * unit)
        fine, last = gap < 10 * iteration.NEAR * unit, count == iterations - 1
        if priced:
            # r is off by the root of this error, and the bound with it.
            error = max(_PRICE_ERROR * gap * gap / unit, (_FINE if fine else _COARSE) * unit)
            prices.settle(space, loads, state, support, anchored, fine, error)
            anchored = True
            for j in free:
                if x[j] == 0 and (count == 0 or space.sites[row.REDUCED, j] > -2 * gap):
                    own.price_alone(space, loads, j)
        found, value, proximal = iteration.evaluate(
            space, state, free, support, rows, anchored, fine
        )
        found, anchored = found + _TABLE_ROUNDING * space.rounding * unit, True
        if found < bound:
            bound = found
            iteration.keep_multipliers(space, rows)
            for j in range(len(state)):
                loads.sites[own.BEST, j] = loads.sites[own.PRICE, j]
        if bound <= target:
            return bound, True
        values = bound, value, proximal
        search = line_search.judge(space, search, rows, support, values, _NOISE * gap, last)
        if search.verdict == line_search.RETREATED:
            for j in range(len(state)):
                moved = loads.sites[own.PRICE, j] - origin[j]
                if state[j] != CLOSED and moved != 0:
                    own.set_price(space, loads, j, origin[j] + line_search.RETREAT * moved)
        elif search.verdict == line_search.ACCEPTED:
            _find_step(space, loads, free, rows, search.damping)
            for j in range(len(state)):
                origin[j] = loads.sites[own.PRICE, j]
            iteration.move(space, 1.0)
            prices.move(space, loads, 1.0)
            if line_search.is_hopeless(search, bound, target):
                return bound, True
    return bound, False
