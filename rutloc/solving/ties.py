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
from rutloc.solving.shrinking import folded, shrunk
from rutloc_core.arrays import Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.models import build_model
from rutloc_core.models.protocol import Stop
from rutloc_core.problem.costs import SparseCosts
from rutloc_core.problem.instance import Instance
from rutloc_core.search.settings import Settings
from rutloc_core.solve.certify import checked_bound
from rutloc_core.solve.hooks import Hooks
from rutloc_core.solve.report import Limits, Report
from rutloc_core.status import Status
from rutloc_core.tree.incumbent import Plan
from rutloc_scheduler.dispatch import Destination, run

_TREE_WORK, _CLIMB_WORK = 100_000, 2e8
"""Nodes, and moves of the local search, times pairs of a zone and a site."""
_MOST_TRIPS = 20_000_000
_SAMPLED_TRIPS, _SAMPLED_ZONES = 300_000, 3_000
"""Where demand is counted, a sample of the zones with no more than these stands for all trips."""
_WHOLE_WEIGHT, _TINY_WEIGHT = 0.2, 1e-6


def has_ties(context: Context) -> bool:
    """Whether the objective is blind to most trips."""
    model = MODELS[context.model]
    return context.question.objective.many_ties and model.all_or_nothing and not model.sampled


def with_shorter_trips(
    report: Report, arrays: Instance, context: Context, stop: Stop, small: Instance | None = None
) -> Report:
    """`small` is the restated instance, if that has been shrunk already."""
    if not has_ties(context) or arrays.capacitated:
        return report
    began = time.perf_counter()
    if (old := report.plan) is None or report.status not in (Status.OPTIMAL, Status.WITHIN_GAP):
        return report
    if (instance := _blended(arrays, context, old, small)) is None:
        return report
    plan = _improved(instance, old.mask(len(context.site_ids)), stop)
    same = tuple(plan.nonzero()[0]) == old.sites
    cost = -old.value if same else PlanFigures.of_mask(arrays, context, plan).total_cost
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


def _blended(
    arrays: Instance, context: Context, plan: Plan, small: Instance | None
) -> Instance | None:
    """A `nearest` problem that puts the objective first, and the trips to open sites second.

    There is none if it would have too many pairs.
    """
    question = context.question
    trips = without_competitors(arrays, question)
    if question.objective.summed:
        first = small or shrunk(question.objective.restate(trips, question), table=False)
        stride = 1 + max(
            _possible(trips, np.inf) // _SAMPLED_TRIPS, len(trips.demand) // _SAMPLED_ZONES
        )
        sample = trips.with_zones(np.flatnonzero(trips.demand)[::stride])
        blended = _with_trips(folded(first), _listed(sample, np.inf), question, len(plan.sites))
    elif _possible(trips, -plan.value) <= _MOST_TRIPS:
        blended = _listed(trips.without_idle_zones(), -plan.value)
    else:
        return None
    return shrunk(blended)


def _listed(trips: Instance, longest: float) -> Instance:
    """Nobody passes a required site, the outside option or the longest trip."""
    outside = np.where(trips.outside_costs <= longest, trips.outside_costs, np.inf)
    outside = np.minimum(outside, trips.costs.within(longest).least(trips.constraints.required))
    return replace(trips, costs=trips.costs.pairs(outside.clip(max=longest)), outside_costs=outside)


def _possible(trips: Instance, longest: float) -> int:
    """About how many pairs `_listed` has, or more where they are few."""
    if (stride := trips.costs.size // _SAMPLED_TRIPS) < 1:
        return trips.costs.size
    return _listed(trips.with_zones(np.s_[:: 8 * stride]), longest).costs.size * 8 * stride


def _with_trips(first: Instance, trips: Instance, question: Question, count: int) -> Instance:
    """A zone's nearest site also wins it most, so the two aims can have zones of their own."""
    won, pairs, outside = first.costs.pairs(), trips.costs.pairs(), trips.outside_costs
    far = 2 * max(
        np.abs(each).max(where=np.isfinite(each), initial=0) for each in (pairs.costs, outside)
    )
    whole = all((each % 1 == 0).all() for each in (first.demand, first.fixed_costs))
    # All the trips together weigh less than the least that the objective can change by.
    weight = (_WHOLE_WEIGHT / trips.demand.sum() if whole else _TINY_WEIGHT) / (far or 1.0)
    constraints, anyway = first.constraints, first.outside_costs
    if question.target is not None:
        counted = replace(constraints.rows[0], low=count, high=count)
        constraints = replace(constraints, rows=(counted, *constraints.rows[1:]))
    if question.target == 1:  # no zone may be given up, however small
        won, anyway = won.pairs(-1.0), np.where(anyway == -1, -1.0, np.inf)
    return Instance.of(
        "nearest",
        np.append(first.demand, trips.demand),
        SparseCosts.stacked([won, replace(pairs, costs=weight * pairs.costs)]),
        first.fixed_costs,
        outside_costs=np.append(anyway, weight * np.minimum(outside, far or 1.0)),
        constraints=constraints,
    ).without_idle_zones()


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
