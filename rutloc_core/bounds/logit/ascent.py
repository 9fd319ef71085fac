"""Projected Newton ascent on the relaxed plan x, whose every point gives a valid bound."""

import numpy as np

from rutloc_core.arrays import Indices2D, Singles, States
from rutloc_core.bounds import node_rows
from rutloc_core.bounds.logit import iteration, line_search, terms
from rutloc_core.bounds.logit import workspace as row
from rutloc_core.bounds.logit.workspace import Workspace
from rutloc_core.bounds.newton import step
from rutloc_core.kernels.compiled import kernel

_NOISE = 1e-12
"""A loss under this share of the objective is rounding."""


@kernel
def ascend(
    space: Workspace,
    state: States,
    least: int,
    most: int,
    quotas: Indices2D,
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
    search = line_search.START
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
        values, noise = (bound, value, proximal), _NOISE * abs(search.before)
        search = line_search.judge(space, search, rows, support, values, noise, last)
        if search.verdict == line_search.ACCEPTED:
            moving = iteration.prepare_step(space, free, rows)[0]
            iteration.solve_step(space, moving, rows, search.damping)
            iteration.move(space, 1.0)
            if line_search.is_hopeless(search, bound, target):
                return bound, True
    return bound, False
