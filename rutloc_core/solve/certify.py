"""The one place that decides what a solve may claim."""

import math
from dataclasses import replace

from rutloc_core.problem.scale import OPTIMAL_GAP, Scale
from rutloc_core.solve.report import Report
from rutloc_core.status import Status
from rutloc_core.tree.incumbent import Plan


def measure(report: Report, scale: Scale) -> Report:
    """Fill in the gap, given the highest bound over all that is open, leased or pruned.

    What the search left out of G goes back in, so a report is measured only once.
    """
    bound = scale.tighten(report.bound)
    if (plan := report.plan) is None:
        return replace(report, bound=bound + scale.constant, gap=math.inf)
    gap, bound = scale.gap(plan.value, bound), max(bound, plan.value) + scale.constant
    return replace(report, plan=Plan(plan.value + scale.constant, plan.sites), bound=bound, gap=gap)


def certify(report: Report, scale: Scale) -> Report:
    """Give its conclusion to a search with no subtree left, open or leased.

    The caller has recomputed the plan's value from its sites.
    """
    report = measure(report, scale)
    if report.plan is not None:
        return replace(
            report, status=Status.OPTIMAL if report.gap <= OPTIMAL_GAP else Status.WITHIN_GAP
        )
    if report.bound == -math.inf:
        return replace(report, status=Status.INFEASIBLE)
    return replace(
        report, status=Status.FAILED, message="subtrees were pruned by a plan that is lost"
    )
