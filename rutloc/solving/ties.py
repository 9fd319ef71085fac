"""Among plans that are equally good, prefer one with shorter trips.

This runs after the search, and a plan is taken only if it is no worse, so the proof stands.
A small problem gets the shortest trips of all, and a large one those of a local search.
"""

import itertools
import time
from dataclasses import replace

import numpy as np

from rutloc.analysis.figures import PlanFigures
from rutloc.problem.context import Context
from rutloc.problem.objectives import Question
from rutloc.problem.restating import without_competitors
from rutloc.solving.shrinking import shrunk
from rutloc_core.arrays import Floats, Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.models import build_model
from rutloc_core.models.protocol import Stop
from rutloc_core.problem.costs import ALL, Costs, SparseCosts
from rutloc_core.problem.instance import Instance
from rutloc_core.search.settings import Settings
from rutloc_core.solve.certify import checked_bound
from rutloc_core.solve.report import Limits, Report
from rutloc_core.status import Status
from rutloc_core.tree.incumbent import Plan
from rutloc_scheduler.dispatch import Destination, Hooks, run

_TREE_WORK, _CLIMB_WORK = 100_000, 2e8
"""Nodes, and moves of the local search, times pairs of a zone and a site."""
_MOST_TRIPS, _SAMPLED_PAIRS = 20_000_000, 1_000_000


def has_ties(context: Context) -> bool:
    """Whether the objective is blind to most trips."""
    model = MODELS[context.model]
    return context.question.objective.many_ties and model.all_or_nothing and not model.sampled


def with_shorter_trips(report: Report, arrays: Instance, context: Context, stop: Stop) -> Report:
    if not has_ties(context):
        return report
    began = time.perf_counter()
    if (old := report.plan) is None or report.status not in (Status.OPTIMAL, Status.WITHIN_GAP):
        return report
    if (instance := _blended(arrays.without_idle_zones(), context, old)) is None:
        return report
    plan = _improved(instance, old.mask(len(context.site_ids)), stop)
    cost = PlanFigures.of_mask(arrays, context, plan).total_cost
    report = replace(report, seconds=report.seconds + time.perf_counter() - began)
    rounding = 1e-13 * abs(old.value)
    if cost is None or -cost < old.value - rounding or not instance.constraints.allows(plan):
        return report
    size = max(abs(cost), arrays.demand.sum()) if context.question.objective.summed else abs(cost)
    checked_bound(-cost, report.bound, size)
    if -cost <= old.value + rounding or report.bound <= old.value:
        return replace(report, plan=Plan.of(old.value, plan))
    gap = report.gap * max(report.bound + cost, 0) / (report.bound - old.value)
    return replace(report, plan=Plan.of(-cost, plan), gap=gap)


def _blended(arrays: Instance, context: Context, plan: Plan) -> Instance | None:
    """A `nearest` problem that puts the objective first, and the trips to open sites second.

    There is none if too many trips could change.
    """
    question = context.question
    trips = without_competitors(arrays, question)
    longest = np.inf if question.objective.summed else -plan.value
    if (pairs := _possible_trips(trips, longest)) is None:
        return None
    if question.objective.summed:
        blended = _with_shares(replace(trips, costs=pairs), question, len(plan.sites))
    else:
        outside = np.where(trips.outside_costs <= longest, trips.outside_costs, np.inf)
        blended = replace(trips, costs=pairs, outside_costs=outside)
    if arrays.sparse:
        return shrunk(blended)
    return replace(blended, costs=Costs.of(blended.costs.block()))


def _possible_trips(trips: Instance, longest: float) -> SparseCosts | None:
    """Nobody passes a required site, or goes further than the outside option."""

    def limits(zones: slice) -> Floats:
        assured = trips.costs.part(zones).least(trips.constraints.required)
        return np.minimum(assured, trips.outside_costs[zones]).clip(max=longest)

    if (stride := trips.costs.size // _SAMPLED_PAIRS) > 1:
        sample = np.s_[::stride]
        if trips.costs.part(sample).pairs(limits(sample)).size * stride > _MOST_TRIPS:
            return None
    return trips.costs.pairs(limits(ALL))


def _with_shares(trips: Instance, question: Question, count: int) -> Instance:
    first, pairs, outside = (
        question.objective.restate(trips, question),
        trips.costs.pairs(),
        trips.outside_costs,
    )
    won, zones = first.costs.pairs(), pairs.zones
    places, winning = (each.zones * np.int64(each.width) + each.sites for each in (pairs, won))
    shares = np.zeros(pairs.size)
    shares[places.searchsorted(winning)] = won.costs
    shares = np.minimum(shares, first.outside_costs[zones])
    far = 2 * max(
        np.abs(each).max(where=np.isfinite(each), initial=0) for each in (pairs.costs, outside)
    )
    whole = all((each % 1 == 0).all() for each in (first.demand, first.fixed_costs))
    # All the trips together weigh less than the least that the objective can change by.
    weight = (0.2 / first.demand.sum() if whole else 1e-6) / (far or 1.0)
    outside = np.minimum(outside, far or 1.0)
    blended = replace(pairs, costs=shares + weight * pairs.costs)
    constraints = first.constraints
    if question.target is not None:
        counted = replace(constraints.rows[0], low=count, high=count)
        constraints = replace(constraints, rows=(counted, *constraints.rows[1:]))
    if question.target == 1:  # no zone may be given up, however small
        blended = blended.where(shares == -1)
        first = replace(first, outside_costs=np.where(first.outside_costs == -1, -1.0, np.inf))
    outside = first.outside_costs + weight * outside
    return replace(first, costs=blended, outside_costs=outside, constraints=constraints)


def _improved(instance: Instance, plan: Mask, stop: Stop) -> Mask:
    from rutloc_core.paper.heuristics import heuristic_2

    pairs = max(instance.costs.size, *instance.costs.shape)
    work = itertools.count(0, pairs)
    plan = heuristic_2(
        build_model(instance),
        instance.constraints,
        plan,
        lambda: next(work) > _CLIMB_WORK or stop(),
    )
    if pairs * 10 > _TREE_WORK:
        return plan
    limits, start = Limits(nodes=_TREE_WORK // pairs), plan.nonzero()[0].tolist()
    found = run(instance, Settings(), limits, Destination(0), Hooks(cancelled=stop), [start])
    return found.plan.mask(len(plan)) if found.plan else plan
