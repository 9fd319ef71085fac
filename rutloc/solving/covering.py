"""Whether some plan puts a site within reach of every one of these zones."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rutloc.solving.reduction import needed_zones, reduced, reduced_cover
from rutloc.solving.steps import Attempt, Steps
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.constraints import Constraints, Row
from rutloc_core.problem.costs import Costs
from rutloc_core.problem.instance import Instance
from rutloc_core.status import Status


def cover(
    steps: Steps,
    zones: Indices,
    reach: Mask,
    constraints: Constraints,
    starts: Sequence[Mask],
    quick: bool,
) -> Attempt:
    """`reach` is these zones by sites. Each zone has a site in reach that is not forbidden.

    Each upper limit in turn becomes the objective of a set covering problem, whose bound is strong.
    Under a count alone that settles it. If lower limits stand in the way, what is left is to find
    the most zones that a plan can reach.
    """
    reach = reach & ~constraints.forbidden
    pairs = Costs.of(np.where(reach, 0.0, np.inf)).pairs()
    limits = _upper_limits(constraints)
    for taken in (limits[:k] for k in range(1, len(limits) + 1)):
        *earlier, row = rows = [replace(constraints.rows[k], low=-math.inf) for k in taken]
        terms = np.array([each.coefficients for each in rows])
        required = constraints.required | (~terms.any(axis=0) & ~constraints.forbidden)
        kept, stand_ins = reduced_cover(pairs, terms, required, constraints.forbidden)
        forbidden = constraints.forbidden.copy()
        forbidden[[site for site, _ in stand_ins]] = True
        relaxed = Constraints.of(len(required), *earlier, required=required, forbidden=forbidden)
        instance = _instance(np.where(reach[kept], 0, np.inf), np.inf, row.coefficients, relaxed)
        report = steps.solve(instance, starts, goal=-_just_above(row), quick=quick)
        if -report.bound > row.limits[1]:
            part = steps.part(zones=zones[kept].tolist(), rows=taken, stand_ins=stand_ins)
            return Attempt(impossible=part)
        near = report.plan and -report.plan.value <= _just_above(row)
        if report.plan is None or not (near or report.status == Status.OPTIMAL):
            return Attempt()
        found = report.plan.mask(len(required))
        if constraints.allows(plan := _filled(found, constraints)):
            return Attempt(plan)
        starts = [*starts, found]
    kept = needed_zones(pairs, constraints.required)
    instance = _instance(np.where(reach[kept], -1.0, np.inf), 0.0, 0.0, constraints)
    goal = len(kept) - 0.5
    instance = instance if steps.settings.proof else reduced(instance)
    report = steps.solve(instance, starts, goal=goal, quick=quick)
    if report.plan and report.plan.value >= goal:
        return Attempt(report.plan.mask(reach.shape[1]))
    if report.bound < goal:
        return Attempt(impossible=steps.part(zones=zones[kept].tolist()))
    return Attempt()


def _instance(costs: Floats, outside: float, fixed: Floats | float, rules: Constraints) -> Instance:
    """One more zone, which needs nothing, keeps the instance from being empty."""
    costs = np.vstack([costs, np.full(costs.shape[1], np.inf)])
    outsides = np.append(np.full(len(costs) - 1, outside), 0.0)
    return Instance.of("nearest", 1.0, costs, fixed, outside_costs=outsides, constraints=rules)


def _upper_limits(constraints: Constraints) -> list[int]:
    """The rows that limit a sum with no negative term, the count last."""
    rows = constraints.rows
    order = [*range(1, len(rows)), 0]
    return [k for k in order if rows[k].coefficients.min() >= 0 and rows[k].high < math.inf]


def _just_above(row: Row) -> float:
    """Far enough above its limit that the search's tolerance cannot hide a plan that meets it."""
    high = row.limits[1]
    whole = (row.coefficients % 1 == 0).all()
    return max(high * (1 + 1e-9), math.floor(high) + 0.5 if whole else 0.0)


def _filled(plan: Mask, constraints: Constraints) -> Mask:
    """With any further sites, up to the least count."""
    spare, filled = np.flatnonzero(~plan & ~constraints.forbidden), plan.copy()
    filled[spare[: max(constraints.min_count - int(plan.sum()), 0)]] = True
    return filled
