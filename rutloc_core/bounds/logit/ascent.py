"""Projected Newton ascent on the relaxed plan x, whose every point gives a valid bound."""

import numpy as np

from rutloc_core.arrays import Indices, Singles, States
from rutloc_core.bounds.logit import curvature, terms
from rutloc_core.bounds.logit import space as row
from rutloc_core.bounds.logit.space import SPACE_TYPE, Space
from rutloc_core.bounds.newton import sides, step, warm
from rutloc_core.bounds.newton.box_qp import POINT
from rutloc_core.bounds.newton.gram import gram
from rutloc_core.bounds.newton.step import MOVING, VARIABLES
from rutloc_core.bounds.pricing import best_plan_bound
from rutloc_core.kernels.compiled import inner, kernel
from rutloc_core.tree.node import OPEN

_CLOSE_ENOUGH = 0.1
"""A node that cannot be pruned is left once its bound could shed only this share of its gap."""
_LEAST_DAMPING = 1e-4
_NEAR = 1e-5
"""Within this share of Σ p from the target, the rounding of y could decide the node."""


@inner
def _resume(space: Space, start: Singles, state: States, free: Indices, rows: int) -> bool:
    """Start from a parent's x and prices. Say whether its anchor came too."""
    x = space.sites[row.X, : len(state)]
    anchor = warm.restore(start, state, free, space.sides.prices[:rows], x)
    if len(anchor) != space.f.shape[1]:
        return False
    for i in range(len(anchor)):
        space.zones[terms.ANCHOR, i] = anchor[i] if 1e-38 < anchor[i] < np.inf else 1e-38
    return True


@inner
def _evaluate(
    space: Space,
    state: States,
    free: Indices,
    support: Indices,
    rows: int,
    anchored: bool,
    fine: bool,
) -> tuple[float, float, float]:
    """Return the bound that x gives, the relaxed objective there, and the proximal term."""
    sites, count = space.sites, len(state)
    x, r = sites[row.X], sites[row.R, :count]
    f, zones, capture = space.f, space.zones, space.capture
    constant, size, proximal = terms.find_y(f, x, support, anchored, fine, capture, zones)
    terms.site_values(f, sites[row.FIXED], free, zones, space.lists[row.RUNS], capture, r)
    constant += space.offset
    for j in range(count):
        paid = sites[row.FIXED, j] if state[j] == OPEN else 0.0
        constant, size = constant - paid, size + abs(paid)
    value = constant
    for j in support:
        value += x[j] * r[j]
        size += abs(r[j]) + abs(sites[row.FIXED, j])
    charged, more = sides.charge(space.sides, rows, r, sites[row.PRICED])
    size += abs(space.offset) + space.unit + more
    priced, reduced, scratch = sites[row.PRICED], sites[row.REDUCED], sites[row.SCRATCH]
    bound = best_plan_bound(
        constant + charged, size, space.rounding, priced, state, reduced, scratch
    )
    return bound, value, proximal


@inner
def _keep_multipliers(space: Space, rows: int) -> None:
    for j in range(space.sites.shape[1]):
        space.sites[row.BEST, j] = space.sites[row.REDUCED, j]
    for q in range(rows):
        space.best_prices[q] = space.sides.prices[q]
    terms.copy_row(space.zones, terms.Y, terms.BEST_Y)


@inner
def _find_step(space: Space, free: Indices, rows: int, damping: float) -> None:
    sites, x = space.sites, space.sites[row.X]
    moving = step.choose_variables(space.step, space.sides, rows, x, sites[row.REDUCED], free)
    curvature.hessian_factor(space.f, moving, space.zones, space.unit, space.capture, space.factor)
    gram(space.factor, len(moving), step.table_of(space.step.room, space.step.sizes[VARIABLES]))
    step.solve(space.step, space.sides, rows, x, sites[row.R], space.unit, damping)
    for k in range(len(moving)):
        sites[row.ORIGIN, k] = x[moving[k]]


@inner
def _move(space: Space, length: float) -> None:
    for k in range(space.step.sizes[MOVING]):
        origin, point = space.sites[row.ORIGIN, k], space.step.qp[POINT, k]
        space.sites[row.X, space.step.names[k]] = point + (1 - length) * (origin - point)


@kernel(
    "Tuple((f8, b1))(Space, i2[::1], i8, i8, i8[:, ::1], f4[::1], f8, f8, i8)", Space=SPACE_TYPE
)
def ascend(
    space: Space,
    state: States,
    least: int,
    most: int,
    quotas: Indices,
    start: Singles,
    bound: float,
    target: float,
    turns: int,
) -> tuple[float, bool]:
    """Return the best bound, and whether more turns would be wasted.

    Pass an infinite `bound` for a new node, or the last one to carry on. Unless the bound prunes,
    the space is left with a solved step, from which a branch is chosen.
    """
    x = space.sites[row.X]
    free = step.free_sites(state, space.lists[row.FREE_SITES])
    rows = sides.read(space.sides, state, (least, most), quotas)
    anchored = bound < np.inf or _resume(space, start, state, free, rows)
    terms.gather_open(space.f, state, space.zones)
    before, length, damping, fresh_anchor = -np.inf, 1.0, _LEAST_DAMPING, False
    for turn in range(turns):
        support = step.support_of(x, free, space.lists[row.SUPPORT])
        fine = bound - target < _NEAR * space.unit
        found, value, proximal = _evaluate(space, state, free, support, rows, anchored, fine)
        anchored, last = True, turn == turns - 1
        if found < bound:
            bound = found
            _keep_multipliers(space, rows)
        if bound <= target:
            return bound, True
        if value + proximal < before - 1e-12 * abs(before) and length > 0.01 and not last:
            damping = max(6 * damping, 0.02) if length == 1 else damping
            length *= 0.35
            _move(space, length)
            continue
        if proximal > 0.05 * (bound - value) and not (fresh_anchor or last):
            terms.copy_row(space.zones, terms.Y, terms.ANCHOR)
            before, fresh_anchor = -np.inf, True
            continue
        feasible = sides.measure(space.sides, rows, x, support)
        before = value + proximal if feasible else -np.inf
        # About what x is worth once the anchor has caught up, and the rows hold exactly.
        reached = value - 2 * proximal - sides.excess(space.sides, rows)
        _find_step(space, free, rows, damping)
        length, damping, fresh_anchor = 1.0, max(damping / 4, _LEAST_DAMPING), False
        _move(space, length)
        if feasible and reached > target and bound - reached < _CLOSE_ENOUGH * (bound - target):
            return bound, True
    return bound, False
