"""Whether some plan puts a site within reach of every one of these zones."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rutloc.problem.objectives import winning
from rutloc.solving.reduction import reduced
from rutloc.solving.steps import Attempt, Steps
from rutloc_core.arrays import Mask
from rutloc_core.problem.constraints import Constraints, Row
from rutloc_core.problem.instance import Instance
from rutloc_core.status import Status


def cover(
    steps: Steps, reach: Mask, constraints: Constraints, starts: Sequence[Mask], quick: bool
) -> Attempt:
    """`reach` is zones by sites.

    Each upper limit in turn becomes the objective of a set covering problem, whose bound is strong.
    Under a count alone that settles it. If lower limits stand in the way, what is left is to find
    the most zones that a plan can reach.
    """
    if not reach[:, ~constraints.forbidden].any(axis=1).all():
        return Attempt(impossible=True)
    sites = reach.shape[1]
    # One more zone, which needs nothing, keeps the instance from being empty.
    costs = np.vstack([np.where(reach, 0.0, np.inf), np.full(sites, np.inf)])
    outside = np.append(np.full(len(reach), np.inf), 0.0)
    earlier: list[Row] = []
    for row in _upper_limits(constraints):
        spare = np.all([each.coefficients == 0 for each in (*earlier, row)], axis=0)
        required = constraints.required | (spare & ~constraints.forbidden)
        relaxed = Constraints.of(
            sites, *earlier, required=required, forbidden=constraints.forbidden
        )
        instance = Instance.of(
            "nearest", 1.0, costs, row.coefficients, outside_costs=outside, constraints=relaxed
        )
        found = _reaching(steps, instance, -_just_above(row), starts, quick)
        if found.plan is None:
            return found
        if constraints.allows(plan := _filled(found.plan, constraints)):
            return Attempt(plan)
        starts, earlier = [*starts, found.plan], [*earlier, row]
    instance = Instance.of("nearest", 1.0, costs, 0.0, constraints=constraints)
    return _reaching(steps, winning(instance, 1.0 * (costs == 0)), len(reach) - 0.5, starts, quick)


def _upper_limits(constraints: Constraints) -> Iterator[Row]:
    """Those on sums with no negative term, the count last."""
    count, *others = constraints.rows
    for row in (*others, count):
        if row.coefficients.min() >= 0 and row.high < math.inf:
            yield replace(row, low=-math.inf)


def _just_above(row: Row) -> float:
    """Far enough above its limit that the search's tolerance cannot hide a plan that meets it."""
    high = row.limits[1]
    return math.floor(high) + 0.5 if (row.coefficients % 1 == 0).all() else high * (1 + 1e-9)


def _reaching(
    steps: Steps, instance: Instance, goal: float, starts: Sequence[Mask], quick: bool
) -> Attempt:
    report = steps.solve(reduced(instance), starts, goal=goal, quick=quick)
    if report.plan and report.plan.value >= goal:
        return Attempt(report.plan.mask(len(instance.fixed_costs)))
    return Attempt(impossible=report.bound < goal or report.status == Status.OPTIMAL)


def _filled(plan: Mask, constraints: Constraints) -> Mask:
    """With any further sites, up to the least count."""
    spare, filled = np.flatnonzero(~plan & ~constraints.forbidden), plan.copy()
    filled[spare[: max(constraints.min_count - int(plan.sum()), 0)]] = True
    return filled
