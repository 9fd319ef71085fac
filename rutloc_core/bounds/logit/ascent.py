"""Projected Newton ascent on the relaxed plan x, whose every point gives a valid bound."""

import numpy as np

from rutloc_core.arrays import Indices, Singles, States
from rutloc_core.bounds import node_rows
from rutloc_core.bounds.logit import iteration, terms
from rutloc_core.bounds.logit import workspace as row
from rutloc_core.bounds.logit.workspace import WORKSPACE_TYPE, Workspace
from rutloc_core.bounds.newton import step
from rutloc_core.kernels.compiled import kernel


@kernel(
    "Tuple((f8, b1))(Workspace, i2[::1], i8, i8, i8[:, ::1], f4[::1], f8, f8, i8)",
    Workspace=WORKSPACE_TYPE,
)
def ascend(
    space: Workspace,
    state: States,
    least: int,
    most: int,
    quotas: Indices,
    start: Singles,
    bound: float,
    target: float,
    iterations: int,
) -> tuple[float, bool]:
    """Return the best bound, and whether more iterations would be wasted.

    Pass an infinite `bound` for a new node, or the last one to carry on. Unless the bound prunes,
    the space is left with a solved step, from which a branch is chosen.
    """
    x = space.sites[row.X]
    free = step.free_sites(state, space.lists[row.FREE_SITES])
    rows = node_rows.read(space.node_rows, state, (least, most), quotas)
    anchored = bound < np.inf or iteration.resume(space, start, state, free, rows)
    terms.gather_open(space.f, state, space.zones)
    before, length, damping, fresh_anchor = -np.inf, 1.0, iteration.LEAST_DAMPING, False
    for count in range(iterations):
        support = step.support_of(x, free, space.lists[row.SUPPORT])
        fine = bound - target < iteration.NEAR * space.unit
        found, value, proximal = iteration.evaluate(
            space, state, free, support, rows, anchored, fine
        )
        anchored, last = True, count == iterations - 1
        if found < bound:
            bound = found
            iteration.keep_multipliers(space, rows)
        if bound <= target:
            return bound, True
        if value + proximal < before - 1e-12 * abs(before) and length > 0.01 and not last:
            damping = max(6 * damping, 0.02) if length == 1 else damping
            length *= 0.35
            iteration.move(space, length)
            continue
        if proximal > 0.05 * (bound - value) and not (fresh_anchor or last):
            terms.copy_row(space.zones, terms.Y, terms.ANCHOR)
            before, fresh_anchor = -np.inf, True
            continue
        feasible = node_rows.measure(space.node_rows, rows, x, support)
        before = value + proximal if feasible else -np.inf
        # About what x is worth once the anchor has caught up, and the rows hold exactly.
        reached = value - 2 * proximal - node_rows.excess(space.node_rows, rows)
        iteration.solve_step(space, iteration.prepare_step(space, free, rows)[0], rows, damping)
        length, damping, fresh_anchor = 1.0, max(damping / 4, iteration.LEAST_DAMPING), False
        iteration.move(space, length)
        if feasible and iteration.is_hopeless(bound, reached, target):
            return bound, True
    return bound, False
