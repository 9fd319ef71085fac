"""The p-center: the shortest radius within which some plan reaches every zone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rutloc.solving.covering import cover
from rutloc.solving.steps import Attempt, Bracket, Steps
from rutloc_core.arrays import Mask
from rutloc_core.problem.instance import Instance
from rutloc_core.solve.report import Report
from rutloc_core.status import Status
from rutloc_core.tree.incumbent import Plan


def least_radius(steps: Steps, instance: Instance, starts: Sequence[Mask]) -> Report:
    """The levels are the different costs. An outside cost is that of the nearest competitor."""
    instance = instance.without_idle_zones()
    costs, outside = instance.costs.block(), instance.outside_costs
    constraints = instance.constraints

    def radius(plan: Mask) -> float:
        return np.minimum(costs[:, plan].min(axis=1, initial=np.inf), outside).max()

    radii = np.unique(np.append(costs[:, ~constraints.forbidden], outside))
    radii = radii[np.isfinite(radii) & (radii >= radius(~constraints.forbidden))]
    bracket = Bracket(0, len(radii), lambda plan: int(radii.searchsorted(radius(plan))))
    for start in filter(constraints.allows, starts):
        bracket.offer(start)

    def attempt(level: int, quick: bool) -> Attempt:
        # Half-way to the next cost, a last bit on the checker's machine changes no zone's reach.
        low, high = [*radii[level : level + 2].tolist(), 2 * abs(float(radii[-1])) + 1][:2]
        within = middle if (middle := (low + high) / 2) < high else low
        zones = np.flatnonzero(outside > within)
        starts = [] if bracket.plan is None else [bracket.plan]
        found = cover(steps, zones, (costs <= within)[zones], constraints, starts, quick)
        return found.under(within=within)

    def standing() -> Report:
        bound = -radii[bracket.low] if bracket.low < len(radii) else -np.inf
        bound = bound if steps.exact else np.inf
        if bracket.plan is None:
            return Report(Status.RUNNING, bound=bound)
        value = -radii[bracket.high]
        gap = 0.0 if bound == value else (bound - value) / abs(value or bound)
        return Report(Status.RUNNING, Plan.of(value, bracket.plan), bound, gap=gap)

    steps.standing = standing
    bracket.narrow(steps, attempt, lambda: standing().gap <= steps.settings.gap)
    report, steps.parts = standing(), [bracket.proof] if bracket.proof else []
    if report.gap <= steps.settings.gap:
        status = Status.WITHIN_GAP if report.gap else Status.OPTIMAL
    else:
        status = bracket.status(steps)
    return steps.final(replace(report, status=status))
