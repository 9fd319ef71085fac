"""What is wrong with a plan, or may surprise its planner, in sentences."""

from collections.abc import Iterator

from rutloc.analysis.figures import PlanFigures
from rutloc.problem.constraints import CLOSE, violation_of
from rutloc.problem.objectives import REACHED
from rutloc.problem.site_lists import named


def plan_warnings(plan: PlanFigures) -> Iterator[str]:
    constraints = plan.instance.constraints
    closed = plan.existing & ~plan.plan & ~constraints.forbidden
    if closed.any() and constraints.row(CLOSE) is None:
        yield (
            f"The plan closes the existing {named('site', plan.labels.site_ids, closed)}. To keep"
            f" every existing site open, give --close 0, and --add N for the number of new ones."
        )


def violations(given: PlanFigures) -> Iterator[str]:
    constraints, plan, ids = given.instance.constraints, given.plan, given.labels.site_ids
    if (lacking := constraints.required & ~plan).any():
        yield f"It lacks the required {named('site', ids, lacking)}."
    if (blocked := constraints.forbidden & plan).any():
        yield f"It opens the forbidden {named('site', ids, blocked)}."
    yield from filter(None, (violation_of(row, plan) for row in constraints.rows))
    if given.unserved.any():
        lost = given.demand[given.unserved].sum()
        zones = named("zone", given.places.zone_ids, given.unserved)
        yield (
            f"It has no site within reach of {zones}: a demand of {lost:,.12g},"
            f" or {lost / given.demand.sum():.1%} of all."
        )
    target, share = given.labels.question.target, (given.demand_won or 0) / given.demand.sum()
    if target is not None and share < target * REACHED:
        yield f"It wins {share:.2%} of the demand, and the target is {100 * target:.10g}%."
