"""Projected Newton ascent on the relaxed plan x, whose every point gives a valid bound."""

import numpy as np

from rutloc_core.arrays import Indices, Singles, States
from rutloc_core.bounds.logit import space as row
from rutloc_core.bounds.logit import terms, turn
from rutloc_core.bounds.logit.space import SPACE_TYPE, Space
from rutloc_core.bounds.newton import sides, step
from rutloc_core.kernels.compiled import kernel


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
    anchored = bound < np.inf or turn.resume(space, start, state, free, rows)
    terms.gather_open(space.f, state, space.zones)
    before, length, damping, fresh_anchor = -np.inf, 1.0, turn.LEAST_DAMPING, False
    for count in range(turns):
        support = step.support_of(x, free, space.lists[row.SUPPORT])
        fine = bound - target < turn.NEAR * space.unit
        found, value, proximal = turn.evaluate(space, state, free, support, rows, anchored, fine)
        anchored, last = True, count == turns - 1
        if found < bound:
            bound = found
            turn.keep_multipliers(space, rows)
        if bound <= target:
            return bound, True
        if value + proximal < before - 1e-12 * abs(before) and length > 0.01 and not last:
            damping = max(6 * damping, 0.02) if length == 1 else damping
            length *= 0.35
            turn.move(space, length)
            continue
        if proximal > 0.05 * (bound - value) and not (fresh_anchor or last):
            terms.copy_row(space.zones, terms.Y, terms.ANCHOR)
            before, fresh_anchor = -np.inf, True
            continue
        feasible = sides.measure(space.sides, rows, x, support)
        before = value + proximal if feasible else -np.inf
        # About what x is worth once the anchor has caught up, and the rows hold exactly.
        reached = value - 2 * proximal - sides.excess(space.sides, rows)
        turn.solve_step(space, turn.prepare_step(space, free, rows)[0], rows, damping)
        length, damping, fresh_anchor = 1.0, max(damping / 4, turn.LEAST_DAMPING), False
        turn.move(space, length)
        if feasible and turn.is_hopeless(bound, reached, target):
            return bound, True
    return bound, False
