"""The one place that decides what a solve may claim."""

import math
from dataclasses import replace

from rutloc_core.problem.scale import OPTIMAL_GAP, Scale
from rutloc_core.solve.report import Report
from rutloc_core.status import Status
from rutloc_core.tree.incumbent import Plan


class BeatenBoundError(RuntimeError):
    """A feasible plan is better than a bound allows, so one of the two is wrong."""

    def __init__(self, what: str) -> None:
        super().__init__(f"internal error: {what}. No result can be trusted. This is a bug.")


def checked_bound(value: float, bound: float, size: float) -> float:
    """The bound, raised to a plan's G if only rounding puts it lower. `size` divides a gap."""
    if value - bound > OPTIMAL_GAP * size:
        raise BeatenBoundError(f"a plan beats the proved bound by {value - bound:.6g}")
    return max(bound, value)


def measure(report: Report, scale: Scale) -> Report:
    """Fill in the gap, given the highest bound over all that is open, leased or pruned.

    What the search left out of G goes back in, so a report is measured only once.
    """
    bound = scale.tighten(report.bound)
    if (plan := report.plan) is None:
        return replace(report, bound=bound + scale.constant, gap=math.inf)
    report = replace(report, plan=Plan(plan.value + scale.constant, plan.sites))
    try:
        bound = checked_bound(plan.value, bound, max(scale.size(plan.value), abs(plan.value)))
    except BeatenBoundError as error:
        # A running job's plan has only a worker's word for its value, so it is judged at the end.
        if report.status.finished and report.status != Status.FAILED:
            report = replace(report, status=Status.FAILED, message=str(error))
        return replace(report, bound=math.inf, gap=math.inf)
    return replace(report, bound=bound + scale.constant, gap=scale.gap(plan.value, bound))


def certify(report: Report, scale: Scale) -> Report:
    """Give its conclusion to a search with no subtree left, open or leased.

    The caller has recomputed the plan's value from its sites.
    """
    report = measure(replace(report, status=Status.WITHIN_GAP), scale)
    if report.plan is not None:
        return replace(report, status=Status.OPTIMAL) if report.gap <= OPTIMAL_GAP else report
    if report.bound == -math.inf:
        return replace(report, status=Status.INFEASIBLE)
    return replace(
        report, status=Status.FAILED, message="subtrees were pruned by a plan that is lost"
    )
