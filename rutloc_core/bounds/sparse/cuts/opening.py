"""The first solves of a program. A row over all sites makes each pivot slow, so rows come last."""

from collections.abc import Iterator

import numpy as np

from rutloc_core.arrays import Floats
from rutloc_core.bounds.sparse.cuts.program import Program
from rutloc_core.problem.constraints import Inequalities

_NEAR_COUNT, _MOST_TRIES, _SECANT_RANGE = 100, 15, (0.15, 0.85)
_JITTER = 1e-4
"""As a share of a zone's usual loss."""


def opening(program: Program, rows: Inequalities, multipliers: Floats) -> Iterator[bool]:
    """Go on each time that the program is solved. It yields False where it needs solving again.

    Where thousands of sites tie, the count may be far from its limit. Slightly different costs
    then break the ties, and a secant search on their common shift brings the count near.
    """
    wanted = rows.limits[0] if multipliers[0] >= multipliers[1] else -rows.limits[1]
    jitter = np.random.default_rng(0).uniform(-_JITTER, _JITTER, len(program.x))
    shift, step, ends = 0.0, _JITTER, {}
    far = multipliers[:2].any() and abs(program.x.sum() - wanted) > _NEAR_COUNT
    for _ in range(_MOST_TRIES if far else 0):
        program.shift_costs(jitter + shift)
        yield False
        if abs(excess := program.x.sum() - wanted) <= _NEAR_COUNT:
            break
        ends[excess > 0] = shift, excess
        if len(ends) == 1:
            shift, step = shift + np.sign(excess) * step, 3 * step
        else:
            (low, over), (high, under) = ends[True], ends[False]
            shift = low + (high - low) * np.clip(over / (over - under), *_SECANT_RANGE)
    program.restrict(rows)
    yield False
    if far:
        program.shift_costs(0.0)
        yield False
