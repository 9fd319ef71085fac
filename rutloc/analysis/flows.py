"""Where people go under a given plan, and at what cost, in any model."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rutloc.analysis.trips import Trips
from rutloc.problem.context import Context
from rutloc.problem.objectives import Question, mask_of
from rutloc.problem.restating import restated
from rutloc_core.arrays import Floats, Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.models.choice import choice_of
from rutloc_core.models.choice.offers import offers
from rutloc_core.models.choice.protocol import Flows, Offer
from rutloc_core.models.sampled import Estimate, Sample
from rutloc_core.problem.instance import Instance

_FRESH_DRAWS, _FRESH_ENTRIES = 10_000, 4_000_000
_OTHER_SEEDS = 2**63
"""No user's seed is this high."""


def flows_of(arrays: Instance, context: Context, plan: Mask) -> tuple[Floats, Trips]:
    """Each zone's expected cost, and all trips, with the competitors open too."""
    expected, numbers = np.empty(len(arrays.demand)), np.arange(len(arrays.demand), dtype=np.int32)
    columns: list[list[Any]] = [[], [], [], []]
    for offer, (costs, shares) in blocks_of(arrays, context, plan):
        expected[offer.zones], made = costs, shares > 0
        ends: Any = numbers[offer.zones][:, None], offer.sites.astype(np.int32)
        for column, table in zip(columns, (*ends, offer.costs, shares), strict=True):
            column.append(np.broadcast_to(table, made.shape)[made])
    lists: Any = [np.concatenate(columns.pop(0)) for _ in range(4)]  # each frees its parts
    return expected, Trips(heads_of(arrays, context), len(plan), *lists)


def blocks_of(arrays: Instance, context: Context, plan: Mask) -> Iterator[tuple[Offer, Flows]]:
    """The same for a block of zones at a time."""
    question, opened = context.question, plan | mask_of(context.question.competitors, arrays)
    choose = choice_of(arrays.model).flows
    if question.objective.halves_ties and MODELS[arrays.model].all_or_nothing:
        choose = partial(_halved, plan)
    if context.sample:
        yield Offer.of(arrays, opened), context.sample.flows(opened, choose)
    elif is_rationed(arrays, question) and opened.any():
        yield from _rationed(arrays, question.within or 0.0, opened)
    elif arrays.capacitated and opened.any():
        from rutloc_core.models.capacitated.reports import flows

        yield from flows(arrays, opened)
    else:
        for [offer] in offers(arrays, opened):
            yield offer, _by_power(choose, offer) if question.power_decay else choose(offer)


def is_rationed(arrays: Instance, question: Question) -> bool:
    """Whether only those who find a place within reach make a trip, and count as covered."""
    return arrays.capacitated and question.within is not None


def _rationed(arrays: Instance, within: float, opened: Mask) -> Iterator[tuple[Offer, Flows]]:
    """As many as possible find a place, with the shortest trips that allow that.

    Going without costs more than any chain of moves that could make room for one more.
    """
    from rutloc_core.models.capacitated.reports import flows

    costs, nearest = arrays.costs.within(within), arrays.costs.least(opened)
    spread = within - nearest.min(initial=0.0)
    without = np.full(len(nearest), within + (opened.sum() + 1) * (spread or 1.0))
    for offer, (_, shares) in flows(replace(arrays, costs=costs, outside_costs=without), opened):
        yield offer, Flows(nearest[offer.zones], shares)


def demand_won(arrays: Instance, context: Context, plan: Mask) -> float:
    """What the plan wins or covers, without a list of its trips."""
    won, question = 0.0, context.question
    for offer, (expected, shares) in blocks_of(arrays, context, plan):
        own = shares.sum(axis=1, where=plan[offer.sites])
        costs = question.objective.zone_costs(question, expected, own)
        costs = -shares.sum(axis=1) if is_rationed(arrays, question) else costs
        won -= float(arrays.demand[offer.zones] @ costs)
    return won


def heads_of(arrays: Instance, context: Context) -> Floats:
    """Rounding undoes the last bit that the product with the weight may have changed."""
    if context.weight == 1:
        return arrays.demand
    return np.array([float(f"{each:.15g}") for each in (arrays.demand / context.weight).tolist()])


def fresh_estimate(sample: Sample, question: Question, plan: Mask) -> Estimate:
    """Evaluate a plan on draws that played no part in choosing it."""
    arrays = sample.instance
    if question.objective.sums_trips:
        return sample.estimate(plan | mask_of(question.competitors, arrays))
    demand = arrays.demand[arrays.demand > 0]
    draws = max(sample.draws, min(_FRESH_DRAWS, _FRESH_ENTRIES // (len(demand) * len(plan))))
    fresh = replace(sample, draws=draws, seed=sample.seed + _OTHER_SEEDS).expand()
    fresh = restated(fresh, question)
    costs = np.minimum(fresh.costs.least(plan), fresh.outside_costs).reshape(-1, draws)
    error = math.sqrt(demand**2 @ costs.var(axis=1) / max(draws - 1, 1))
    return Estimate(float(arrays.fixed_costs @ plan + demand @ costs.mean(axis=1)), error, draws)


def _halved(plan: Mask, opened: Offer) -> Flows:
    """The best alternative takes all, and our sites take half of a tie with any others."""
    ours = plan[opened.sites]
    best = choice_of("nearest").flows(opened).expected_costs[:, None]
    own, theirs = ((opened.costs == best) & (best < np.inf) & side for side in (ours, ~ours))
    we, they = own.sum(axis=1, keepdims=True), theirs.sum(axis=1, keepdims=True)
    they += opened.outside_costs == best
    shares = own / np.maximum(we, 1) + theirs / np.maximum(they, 1)
    return Flows(best[:, 0], shares / np.where(we * they, 2, 1))


def _by_power(choose: Callable[[Offer], Flows], offer: Offer) -> Flows:
    logs = replace(offer, costs=np.log(offer.costs), outside_costs=np.log(offer.outside_costs))
    expected, shares = choose(logs)
    return Flows(np.exp(expected), shares)
