"""What the fair objective adds to a result: the core's sums become equivalent trips."""

import math
from dataclasses import replace

from rutloc.analysis.figures import PlanFigures
from rutloc.errors import InputError
from rutloc.problem.objectives import HIGHEST_POWER, Question
from rutloc_core.solve.report import Report
from rutloc_core.status import Status


def stated_report(report: Report, question: Question) -> Report:
    if question.aversion is None:
        return report

    def stated(value: float) -> float:
        return -question.objective.stated(-value) if math.isfinite(value) else value

    history = tuple((at, stated(best), stated(top)) for at, best, top in report.history)
    report = replace(report, bound=stated(report.bound), history=history)
    if report.plan is None:
        return report
    value = stated(report.plan.value)
    gap = (report.bound - value) / max(
        abs(value), 1e-3 / question.aversion * question.by_logit, 1e-300
    )
    gap = min(gap, report.gap) if report.status == Status.OPTIMAL else gap
    return replace(report, plan=replace(report.plan, value=value), gap=gap)


def refuse_inexact(plan: PlanFigures, total: float) -> None:
    """Cutting the highest costs leaves a true bound. A plan that gains by it is not proved."""
    if (aversion := plan.context.question.aversion) is None or plan.total_cost is None:
        return
    cut = aversion * plan.trips.costs.max(initial=0) > HIGHEST_POWER
    cut |= aversion * plan.expected_costs[plan.demand > 0].max() > HIGHEST_POWER / 2
    if cut and aversion * (plan.total_cost - total) > 1e-10:
        raise InputError(
            f"an aversion of {aversion:g} makes the longest trips weigh too much to compute with."
            " Lower --aversion, or use --objective worst."
        )
