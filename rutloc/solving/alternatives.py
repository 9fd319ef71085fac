"""The best few plans, in order. Each solve excludes the plans before it, by a row for each."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rutloc.solving.steps import Part, Steps
from rutloc.wording import counted
from rutloc_core.arrays import Mask
from rutloc_core.problem.constraints import Row
from rutloc_core.problem.instance import Instance
from rutloc_core.solve.certify import checked_bound
from rutloc_core.solve.report import Report
from rutloc_core.status import Status
from rutloc_core.tree.incumbent import Plan


class Ranking(NamedTuple):
    report: Report
    """Of the best plan, with the status and the work of all the solves."""
    plans: list[Plan]
    """Those whose rank is proved."""
    part: Part
    """The last solve that ended. It alone proves that no plan is missing."""


def best_plans(
    steps: Steps,
    instance: Instance,
    count: int,
    starts: Sequence[Mask],
    among_ties: Callable[[Report], Report],
) -> Ranking:
    """`among_ties` may exchange the optimum for one that is as good."""
    first = steps.solve(instance, starts, shown=True)
    if first.status != Status.OPTIMAL or (first := among_ties(first)).plan is None:
        return Ranking(steps.final(first), [], steps.part())
    plans = [first.plan]
    part = steps.part()
    rules = instance.constraints
    sites = len(instance.nests)
    status, message = Status.OPTIMAL, ""
    while len(plans) < count:
        phase = f"plan {len(plans) + 1} of {count}"
        standing = replace(first, status=Status.RUNNING, phase=phase)
        steps.standing = lambda standing=standing: standing  # type: ignore[misc]
        rules = replace(rules, rows=(*rules.rows, _other_than(last := plans[-1].mask(sites))))
        report = steps.solve(replace(instance, constraints=rules), [last])
        if report.status == Status.INFEASIBLE:
            part = steps.part(ranks_all=True)
            message = f"the constraints allow only {counted(len(plans), 'plan')}"
            break
        if report.status != Status.OPTIMAL or report.plan is None:
            status = report.status
            message = f"the best plan is proved, but only {len(plans)} of {count} are ranked"
            break
        _hold_against(report, plans[-1])
        plans, part = [*plans, report.plan], steps.part()
    return Ranking(steps.final(replace(first, status=status, message=message)), plans, part)


def _other_than(plan: Mask) -> Row:
    """Only the plan itself opens all of its own sites and no other."""
    return Row("earlier plan", np.where(plan, 1.0, -1.0), high=int(plan.sum()) - 1)


def _hold_against(report: Report, earlier: Plan) -> None:
    """A total near 0 is the difference of larger terms, whose size shows in the gap."""
    assert report.plan is not None
    value = report.plan.value
    size = (report.bound - value) / report.gap if 0 < report.gap < math.inf else 1.0
    checked_bound(value, earlier.value, 10 * max(abs(value), size))
