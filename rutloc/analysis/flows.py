"""Where people go under a given plan, and at what cost, in any model."""

import math
from dataclasses import replace

import numpy as np

from rutloc.problem.labels import Labels
from rutloc.problem.objectives import Question, mask_of
from rutloc.problem.restating import restated
from rutloc_core.arrays import Floats, Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.models import build_model
from rutloc_core.models.choice import choice_of
from rutloc_core.models.choice.protocol import Flows, Offer
from rutloc_core.models.sampled import Estimate, Sample
from rutloc_core.problem.instance import Instance

_FRESH_DRAWS, _FRESH_ENTRIES = 10_000, 4_000_000
_OTHER_SEEDS = 2**63
"""No user's seed is this high."""


def flows_of(arrays: Instance, labels: Labels, plan: Mask) -> Flows:
    """With the competitors open too. The rows are the zones of these arrays."""
    question, sample = labels.question, labels.sample
    theirs = mask_of(question.competitors, arrays)
    opened = plan | theirs
    if sample is None:
        expected, shares = _chosen(arrays, question, opened)
    else:
        expected, shares = sample.expected_costs(opened), sample.shares(opened)[:, opened]
    if question.within is not None:
        shares[expected > question.within] = 0.0
    elif question.objective.halves_ties and sample:
        draws, busy = _halved(sample.expand(), plan, theirs), arrays.demand > 0
        shares[busy] = draws.reshape(busy.sum(), sample.draws, opened.sum()).mean(axis=1)
    elif question.objective.halves_ties and MODELS[arrays.model].all_or_nothing:
        shares = _halved(arrays, plan, theirs)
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


def _halved(instance: Instance, plan: Mask, theirs: Mask) -> Floats:
    """The best alternative takes all, and the plan takes half of a tie with any others."""
    opened = plan | theirs
    costs = np.column_stack([instance.costs.block(sites=opened), instance.outside_costs])
    sides = np.append(plan[opened], False), np.append(theirs[opened], True)
    best = costs.min(axis=1, keepdims=True)
    tied = [side & (costs == best) & np.isfinite(best) for side in sides]
    shares = np.add(*(each / np.maximum(each.sum(axis=1, keepdims=True), 1) for each in tied))
    return (shares / np.maximum(np.round(shares.sum(axis=1, keepdims=True)), 1))[:, :-1]


def _chosen(instance: Instance, question: Question, plan: Mask) -> Flows:
    if not (instance.capacitated and plan.any()):
        offer = Offer.of(instance, plan)
        if question.power_decay:
            offer = replace(
                offer, costs=np.log(offer.costs), outside_costs=np.log(offer.outside_costs)
            )
        return choice_of(instance.model).flows(offer)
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
    model = build_model(small)
    return Flows(model.expected_costs(plan[plan]), model.shares(plan[plan]))
