"""Where people go under a given plan, and at what cost, in any model."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rutloc.problem.labels import Labels
from rutloc.problem.objectives import Question, mask_of
from rutloc.problem.restating import as_felt
from rutloc_core.arrays import Floats, Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.models import build_model
from rutloc_core.models.sampled import Estimate, Sample
from rutloc_core.problem.instance import Instance

_FRESH_DRAWS, _FRESH_ENTRIES = 10_000, 4_000_000
_OTHER_SEEDS = 2**63
"""No user's seed is this high."""


class Flows(NamedTuple):
    expected_costs: Floats
    """E_i for each zone, in the unit of travel costs; inf where the plan leaves it unserved."""
    shares: Floats
    """Zones by open sites, competitors included. What a row lacks of 1 goes to no site."""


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
    elif question.objective.wins and sample:
        draws, busy = _halved(sample.expand(), plan, theirs), arrays.demand > 0
        shares[busy] = draws.reshape(busy.sum(), sample.draws, opened.sum()).mean(axis=1)
    elif question.objective.wins and "alpha" not in MODELS[arrays.model].options:
        shares = _halved(arrays, plan, theirs)
    return Flows(np.exp(expected) if question.power_decay else expected, shares)


def fresh_estimate(sample: Sample, question: Question, plan: Mask) -> Estimate:
    """Price a plan on draws that played no part in choosing it."""
    arrays = sample.instance
    theirs = mask_of(question.competitors, arrays)
    if not question.objective.wins:
        return sample.estimate(plan | theirs)
    demand = arrays.demand[arrays.demand > 0]
    draws = max(sample.draws, min(_FRESH_DRAWS, _FRESH_ENTRIES // (len(demand) * len(plan))))
    fresh = replace(sample, draws=draws, seed=sample.seed + _OTHER_SEEDS).expand()
    won = _halved(fresh, plan, theirs)[:, plan[plan | theirs]].sum(axis=1).reshape(-1, draws)
    error = math.sqrt(demand**2 @ won.var(axis=1) / max(draws - 1, 1))
    return Estimate(float(arrays.fixed_costs @ plan - demand @ won.mean(axis=1)), error, draws)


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
    # A model of the open sites alone is far smaller. It needs one site even if none is open.
    kept = plan if plan.any() else np.arange(len(plan)) == 0
    least, most = instance.load_bounds
    bounds = {"min_loads": least[kept], "capacities": most[kept]} if instance.capacitated else {}
    small = Instance.of(
        instance.model,
        instance.demand if bounds else 1.0,
        instance.costs.part(sites=kept),
        0.0,
        alpha=instance.alpha,
        outside_costs=instance.outside_costs,
        attractiveness=instance.attractiveness[kept],
        nests=np.unique(instance.nests[kept], return_inverse=True)[1],
        dissimilarity=instance.dissimilarity,
        **bounds,
    )
    model, among = build_model(as_felt(small, question)), plan[kept]
    return Flows(model.expected_costs(among), model.shares(among)[:, among])
