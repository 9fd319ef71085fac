"""Where people go under a given plan, and at what cost, in any model."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from rutloc.problem.context import Context
from rutloc.problem.objectives import Question, mask_of
from rutloc.problem.restating import restated
from rutloc_core.arrays import Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.models.choice import choice_of
from rutloc_core.models.choice.protocol import Flows, Offer
from rutloc_core.models.sampled import Estimate, Sample
from rutloc_core.problem.instance import Instance

_FRESH_DRAWS, _FRESH_ENTRIES = 10_000, 4_000_000
_OTHER_SEEDS = 2**63
"""No user's seed is this high."""


def flows_of(arrays: Instance, labels: Context, plan: Mask) -> Flows:
    """With the competitors open too. The rows are the zones of these arrays."""
    question, opened = labels.question, plan | mask_of(labels.question.competitors, arrays)
    choose = choice_of(arrays.model).flows
    if question.objective.halves_ties and MODELS[arrays.model].all_or_nothing:
        choose = partial(_halved, plan[opened])
    if labels.sample:
        return labels.sample.flows(opened, choose)
    if arrays.capacitated and opened.any():
        return _within_bounds(arrays, opened)
    offer = Offer.of(arrays, opened)
    if question.power_decay:
        offer = replace(offer, costs=np.log(offer.costs), outside_costs=np.log(offer.outside_costs))
    expected, shares = choose(offer)
    if question.within is not None:
        shares[expected > question.within] = 0.0
    return Flows(np.exp(expected) if question.power_decay else expected, shares)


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


def _halved(ours: Mask, opened: Offer) -> Flows:
    """The best alternative takes all, and our sites take half of a tie with any others."""
    best = choice_of("nearest").flows(opened).expected_costs[:, None]
    own, theirs = ((opened.costs == best) & (best < np.inf) & side for side in (ours, ~ours))
    we, they = own.sum(axis=1, keepdims=True), theirs.sum(axis=1, keepdims=True)
    they += opened.outside_costs == best
    shares = own / np.maximum(we, 1) + theirs / np.maximum(they, 1)
    return Flows(best[:, 0], shares / np.where(we * they, 2, 1))


def _within_bounds(instance: Instance, plan: Mask) -> Flows:
    from rutloc_core.models.capacitated.model import Capacitated

    least, most = (bound[plan] for bound in instance.load_bounds)
    small = Instance.of(  # a model of the open sites alone is far smaller
        instance.model,
        instance.demand,
        instance.costs.part(sites=plan),
        0.0,
        alpha=instance.alpha,
        outside_costs=instance.outside_costs,
        attractiveness=instance.attractiveness[plan],
        min_loads=least,
        capacities=most,
    )
    return Capacitated(small).flows(plan[plan])
