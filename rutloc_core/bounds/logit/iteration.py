"""The parts of one iteration of a Newton ascent on the capped bound."""

import numpy as np

from rutloc_core.arrays import Floats, Indices, Singles, States
from rutloc_core.bounds import node_rows
from rutloc_core.bounds.logit import curvature, terms
from rutloc_core.bounds.logit import workspace as row
from rutloc_core.bounds.logit.workspace import Workspace
from rutloc_core.bounds.newton import step, warm
from rutloc_core.bounds.newton.box_qp import POINT
from rutloc_core.bounds.newton.gram import gram
from rutloc_core.bounds.newton.step import MOVING, VARIABLES
from rutloc_core.kernels.compiled import inner
from rutloc_core.tree.node import OPEN

NEAR = 1e-5
"""Within this share of Σ p from the target, the rounding of y could decide the node."""


@inner
def resume(space: Workspace, start: Singles, state: States, free: Indices, rows: int) -> bool:
    """Start from a parent's x and multipliers. Say whether its anchor came too."""
    x = space.sites[row.X, : len(state)]
    anchor = warm.restore(start, state, free, space.node_rows.multipliers[:rows], x)
    if len(anchor) != space.f.shape[1]:
        return False
    for i in range(len(anchor)):
        space.zones[terms.ANCHOR, i] = anchor[i] if 1e-38 < anchor[i] < np.inf else 1e-38
    return True


@inner
def evaluate(
    space: Workspace,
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
    size += abs(space.offset) + space.unit
    sums = (constant, size, space.rounding)
    bound = node_rows.bound_from(space.node_rows, rows, sums, r, sites[row.REDUCED])
    return bound, value, proximal


@inner
def keep_multipliers(space: Workspace, rows: int) -> None:
    for j in range(space.sites.shape[1]):
        space.sites[row.BEST, j] = space.sites[row.REDUCED, j]
    for q in range(rows):
        space.best_multipliers[q] = space.node_rows.multipliers[q]
    terms.copy_row(space.zones, terms.Y, terms.BEST_Y)


@inner
def prepare_step(space: Workspace, free: Indices, rows: int) -> tuple[Indices, Floats]:
    """Choose the sites that move. Return them, and minus their Hessian over the unit."""
    sites, x = space.sites, space.sites[row.X]
    moving = step.choose_variables(space.step, space.node_rows, rows, x, sites[row.REDUCED], free)
    curvature.hessian_factor(space.f, moving, space.zones, space.unit, space.capture, space.factor)
    table = step.table_of(space.step.room, space.step.sizes[VARIABLES])
    gram(space.factor, len(moving), table)
    return moving, table


@inner
def solve_step(space: Workspace, moving: Indices, rows: int, damping: float) -> None:
    sites, x = space.sites, space.sites[row.X]
    step.solve(space.step, space.node_rows, rows, x, sites[row.R], space.unit, damping)
    for k in range(len(moving)):
        sites[row.ORIGIN, k] = x[moving[k]]


@inner
def move(space: Workspace, length: float) -> None:
    for k in range(space.step.sizes[MOVING]):
        origin, point = space.sites[row.ORIGIN, k], space.step.qp[POINT, k]
        space.sites[row.X, space.step.names[k]] = point + (1 - length) * (origin - point)
