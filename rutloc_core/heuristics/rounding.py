"""From a relaxed plan to a whole one."""

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices, Mask, States
from rutloc_core.kernels.compiled import kernel
from rutloc_core.problem import moves
from rutloc_core.problem.constraints import Constraints
from rutloc_core.tree.node import CLOSED, FREE, OPEN


def likeliest_first(state: States, x: Floats) -> Indices:
    """The sites that are not closed: the open ones, and then the others by their x."""
    order = np.where(state == OPEN, -2.0, -x).argsort(kind="stable")
    return order[state[order] != CLOSED]


def rounded(constraints: Constraints, state: States, x: Floats, least: int = 0) -> Mask:
    """The open sites, the likeliest of each region, and the likeliest others up to Σ x or `least`.

    It passes over a site that would break a row, and goes on to any that mends one.
    """
    return _take(state, x, likeliest_first(state, x), least, *constraints.inequalities)


@kernel
def _take(
    state: States, x: Floats, order: Indices, least: int, table: Floats2D, limits: Floats
) -> Mask:
    none, slack, mass, count = len(state), limits.copy(), 0.5, 0
    plan, served = np.zeros(none, np.bool_), np.zeros(none + 1, np.bool_)
    for j in order:
        mass += 1.0 if state[j] == OPEN else x[j] if x[j] > 0 else 0.0
    for others in (False, True):
        for j in order:
            wanted = count + 1 <= max(mass, least)
            wanted &= others or (state[j] > FREE and not served[state[j]])
            for q in range(len(slack)):
                wanted |= others and slack[q] < 0 and table[q, j] < 0
            if not plan[j] and (state[j] == OPEN or (wanted and moves.fits(table, slack, j, none))):
                plan[j] = served[max(state[j], FREE)] = True
                moves.make(table, slack, j, none)
                count += 1
    return plan
