"""Whether some plan puts a site within reach of every one of these zones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rutloc.problem.objectives import winning
from rutloc.solving.reduction import reduced
from rutloc.solving.steps import Attempt, Steps
from rutloc_core.arrays import Mask
from rutloc_core.problem.constraints import Constraints, Row
from rutloc_core.problem.instance import Instance


def cover(
    steps: Steps, reach: Mask, constraints: Constraints, starts: Sequence[Mask], quick: bool
) -> Attempt:
    """`reach` is zones by sites.

    Under a count alone this asks for the fewest sites that reach all, which has the stronger
    bound. Under other rows it asks for the most zones that a plan can reach.
    """
    if not reach[:, ~constraints.forbidden].any(axis=1).all():
        return Attempt(impossible=True)
    sites = reach.shape[1]
    # One more zone, which needs nothing, keeps the instance from being empty.
    costs = np.vstack([np.where(reach, 0.0, np.inf), np.full(sites, np.inf)])
    if len(constraints.rows) == 1:
        outside = np.append(np.full(len(reach), np.inf), 0.0)
        uncounted = replace(constraints, rows=(Row.count(sites),))
        instance = Instance.of(
            "nearest", 1.0, costs, 1.0, outside_costs=outside, constraints=uncounted
        )
        goal = -constraints.max_count - 0.5
    else:
        instance = Instance.of("nearest", 1.0, costs, 0.0, constraints=constraints)
        instance, goal = winning(instance, 1.0 * (costs == 0)), len(reach) - 0.5
    report = steps.solve(reduced(instance), starts, goal=goal, quick=quick)
    if report.plan is None or report.plan.value < goal:
        return Attempt(impossible=report.bound < goal)
    plan = report.plan.mask(sites)
    spare = np.flatnonzero(~plan & ~constraints.forbidden)
    plan[spare[: max(constraints.min_count - np.count_nonzero(plan), 0)]] = True
    return Attempt(plan)
