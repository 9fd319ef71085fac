"""The model-free steps of `bounds.newton`, as kernels for nested logit's bound to call."""

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices, Indices2D, Singles, States
from rutloc_core.bounds import node_rows
from rutloc_core.bounds.newton import children, quota_choice, warm
from rutloc_core.bounds.newton import step as newton
from rutloc_core.bounds.newton.step import VARIABLES, Step
from rutloc_core.bounds.node_rows import NodeRows
from rutloc_core.kernels.compiled import kernel

_DAMPING = 1e-4


@kernel
def enter(
    own_rows: NodeRows,
    state: States,
    least: int,
    most: int,
    quotas: Indices2D,
    start: Singles,
    free: Indices,
    x: Floats,
) -> int:
    """Read a node's rows, and its parent's x and multipliers. Return the number of rows."""
    rows = node_rows.read(own_rows, state, (least, most), quotas)
    warm.restore(start, state, free, own_rows.multipliers[:rows], x)
    return rows


@kernel
def evaluate(
    own_rows: NodeRows,
    rows: int,
    free: Indices,
    constant: float,
    size: float,
    rounding: float,
    fixed: Floats,
    x: Floats,
    r: Floats,
    reduced: Floats,
) -> tuple[float, float]:
    """Take the fixed costs off r. Return the bound, and x's value: -inf if it is infeasible."""
    value = constant
    for j in free:
        size += abs(r[j])
        r[j] -= fixed[j]
        value += x[j] * r[j]
    bound = node_rows.bound_from(own_rows, rows, (constant, size, rounding), r, reduced)
    return bound, value if node_rows.measure(own_rows, rows, x, free) else -np.inf


@kernel
def moving_sites(
    step: Step, own_rows: NodeRows, rows: int, x: Floats, reduced: Floats, free: Indices
) -> Indices:
    return newton.choose_variables(step, own_rows, rows, x, reduced, free)


@kernel
def solve(
    step: Step,
    own_rows: NodeRows,
    rows: int,
    x: Floats,
    r: Floats,
    unit: float,
    curvature: Floats2D,
) -> None:
    """Find the moving sites' Newton point, and the rows' multipliers."""
    table = newton.table_of(step.room, step.sizes[VARIABLES])
    for k in range(len(curvature)):
        for other in range(len(curvature)):
            table[k, other] = curvature[k, other]
    newton.solve(step, own_rows, rows, x, r, unit, _DAMPING)


@kernel
def candidates(
    step: Step,
    own_rows: NodeRows,
    state: States,
    free: Indices,
    x: Floats,
    reduced: Floats,
    unit: float,
    gap: float,
    sets: bool,
    beta: Floats,
) -> tuple[int, Indices, Floats]:
    """The best site to branch on, the variables of any better set, and `children.substitutes`."""
    leaks, opening = quota_choice.leaks_of(step, state), np.zeros(len(x))
    site, worth = quota_choice.best_site(step, leaks, gap, free, x, reduced, opening, unit)
    chosen = quota_choice.best_set(step, leaks, gap, worth if sets else np.inf)
    return site, chosen, children.substitutes(step, own_rows, chosen, beta)


@kernel
def fork(
    step: Step,
    rows: int,
    site: int,
    chosen: Indices,
    beta: Floats,
    unit: float,
    x: Floats,
    free: Indices,
) -> tuple[Indices, int, Singles, Singles]:
    """The sites to branch on, the most that the first child opens, and both warm starts."""
    members = np.full(1, site)
    if len(chosen):
        members = children.members_of(step, chosen, beta, free, x, site)
    most, fewer, more = children.starts(step, rows, members, unit, x, free, x[:0])
    return members, most, fewer, more
