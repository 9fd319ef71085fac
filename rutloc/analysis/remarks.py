"""What is wrong with a plan, or may surprise its planner, in sentences."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rutloc.analysis.figures import PlanFigures
from rutloc.problem.constraint_words import violation_of
from rutloc.problem.constraints import CLOSE
from rutloc.problem.loads import shortage
from rutloc.problem.restating import restated
from rutloc.problem.site_lists import named
from rutloc.problem.target import REACHED, short_zones
from rutloc.wording import quoted


def plan_warnings(plan: PlanFigures) -> Iterator[str]:
    constraints = plan.instance.constraints
    closed = plan.existing & ~plan.plan & ~constraints.forbidden
    if closed.any() and constraints.row(CLOSE) is None:
        yield (
            f"The plan closes the existing {named('site', plan.context.site_ids, closed)}. To keep"
            f" every existing site open, give --close 0, and --add N for the number of new ones."
        )
    if plan.today and plan.today.breaks_bounds:
        yield (
            "Today's network cannot keep its loads within bounds. So it has no total cost, and"
            " it is compared with the plan by the way to the nearest site."
        )
    yield from _held_loads(plan)
    if (capacities := plan.context.ignored_capacities) is not None:
        excess = np.where(plan.plan, plan.visits.loads - capacities, 0.0)
        if (over := excess > 1e-9 * plan.demand.sum()).any():
            yield (
                f"The plan overfills {named('site', plan.context.site_ids, over)}, by"
                f" {excess[over].sum():,.6g} in all. The capacity column is not enforced: give"
                " --capacitated to keep to it."
            )


def _held_loads(plan: PlanFigures) -> Iterator[str]:
    """Who is sent to the sites that would fall short of their least loads."""
    if not (plan.loads and plan.context.places) or not (held := plan.loads.prices < 0).any():
        return
    free = plan.of_mask(replace(plan.instance, min_loads=None), plan.context, plan.plan)
    sent, willing = (
        e.visits.by_zone(lambda run: run.people * held[run.sites]) for e in (plan, free)
    )
    if (moved := sent - willing).sum() > 1e-6 * plan.demand.sum():
        zone = quoted(plan.places.zone_ids[int(moved.argmax())])
        yield (
            f"To reach the least load of {named('site', plan.context.site_ids, held)}, the plan"
            f" sends {moved.sum():,.6g} people who would go elsewhere, most from zone {zone}."
        )


def violations(given: PlanFigures) -> Iterator[str]:
    constraints, plan, ids = given.instance.constraints, given.plan, given.context.site_ids
    if (lacking := constraints.required & ~plan).any():
        yield f"It lacks the required {named('site', ids, lacking)}."
    if (blocked := constraints.forbidden & plan).any():
        yield f"It opens the forbidden {named('site', ids, blocked)}."
    yield from dict.fromkeys(filter(None, (violation_of(k, plan, ids) for k in constraints.rows)))
    if given.unserved.any():
        lost = given.demand[given.unserved].sum()
        zones = named("zone", given.places.zone_ids, given.unserved)
        yield (
            f"It has no site within reach of {zones}: a demand of {lost:,.12g},"
            f" or {lost / given.demand.sum():.1%} of all."
        )
    if (found := given.loads and given.loads.shortfall) and not given.unserved.any():
        clause = shortage(found, given.context, given.places.zone_ids)
        yield f"It cannot keep its loads within bounds: {clause}."
    target, share = given.context.question.target, (given.demand_won or 0) / given.demand.sum()
    if target is not None and share < target * REACHED:
        yield f"It wins {share:.2%} of the demand, and the target is {100 * target:.10g}%."
    elif target == 1:
        sample, question = given.context.sample, given.context.question
        instance = restated(sample.expand() if sample else given.instance, question)
        if short_zones(instance, plan).any():
            yield "It misses a tiny part of the demand, and a target of 1 asks for all of it."
