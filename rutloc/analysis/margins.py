"""What opening or closing each site alone would change, for all sites in one pass.

A model's `increments` stand in a penalty for a zone that loses its last site. These are the true
figures: the cost is infinite there, and the demand cut off is counted.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rutloc.problem.changes import Change
from rutloc.problem.objectives import OBJECTIVES, Objective
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.models import build_model
from rutloc_core.models.choice import choice_of
from rutloc_core.models.choice.offers import offers, shortlisted
from rutloc_core.models.choice.protocol import Offer
from rutloc_core.problem.distances import Distances
from rutloc_core.problem.instance import Instance

_MOST_COMPUTED, _SAMPLED, _FEWEST_TRIED = 30_000_000, 3_000_000, 20
"""Costs from coordinates, which take a few seconds; those of a sample; and closed sites."""
_PRICING_WORK = 2e9
"""In steps of arithmetic, for one round of the iteration on each plan: a few seconds in all."""


class Margins(NamedTuple):
    cost: Floats
    """The rise in total cost. It is NaN where some demand is unserved, before or after, and
    for a site that a very large problem does not try."""
    unserved: Floats
    """The instance's demand that has no site within reach after the change."""
    infeasible: Mask
    """Whether the change is known to leave the loads unable to keep to their bounds."""


def margins_of(
    instance: Instance, plan: Mask, objective: Objective = OBJECTIVES["cost"]
) -> Margins:
    """The effect of closing each site of the plan, and of adding each of the others.

    The instance is the core's, restated for the objective.
    """
    instance = instance.without_idle_zones()
    tried = plan | _worth_trying(instance, plan, objective)
    choice, width = choice_of(instance.model), len(plan)
    lost = np.zeros((2, width))
    """Zones, and their demand, that have nowhere to go after each switch."""
    stranded = False

    def changes() -> Iterator[Change]:
        nonlocal stranded
        for pair in offers(instance, plan, tried & ~plan):
            now, *after = choice.switched(*pair)
            sites = np.hstack([_listed(each, width) for each in pair])
            change = Change(instance.demand[pair[0].zones], now, np.hstack(after), sites, width)
            nowhere = np.isinf(now) * 1.0
            stranded |= bool(nowhere.any())
            if nowhere.any() or np.isinf(change.after).any():
                moved = np.isinf(change.after) - nowhere
                for row, weights in zip(lost, (np.ones(len(now)), change.demand), strict=True):
                    row += weights @ nowhere + change.summed(weights, moved)
            yield change

    with np.errstate(invalid="ignore"):
        cost = objective.rises(changes()) + np.where(plan, -1, 1) * instance.fixed_costs
    cost = np.where(np.isfinite(cost) & tried & (not stranded), cost, np.nan)
    margins = Margins(cost, np.where(lost[0], lost[1], 0.0), np.zeros_like(plan))
    return _within_bounds(instance, plan, margins) if instance.capacitated else margins


def _listed(offer: Offer, width: int) -> Indices:
    return (
        offer.sites if offer.sites.ndim == 1 else np.where(offer.costs < np.inf, offer.sites, width)
    )


def _worth_trying(instance: Instance, plan: Mask, objective: Objective) -> Mask:
    """All sites, unless too many costs would be computed: then the best on a sample of zones."""
    work = instance.costs.size if isinstance(instance.costs, Distances) else 0
    if shortlisted(instance):  # only pairs within a zone's second open site
        work = min(work, 2 * len(instance.demand) * len(plan) // max(plan.sum(), 1))
    if work <= _MOST_COMPUTED:
        return np.ones_like(plan)
    stride = 1 + work // _SAMPLED
    sample = instance.with_zones(np.s_[::stride])
    rough = margins_of(replace(sample, demand=stride * sample.demand), plan, objective)
    ranked = np.lexsort([rough.cost, rough.unserved])
    best = ranked[~plan[ranked]][: max(len(plan) // stride, _FEWEST_TRIED)]
    return np.isin(np.arange(len(plan)), best)


def _within_bounds(instance: Instance, plan: Mask, unbounded: Margins) -> Margins:
    """Each change needs its own evaluation, so a large problem gets only the likeliest.

    Those are the best changes of either kind, closing and adding, were there no bounds.
    """
    model, size = build_model(instance), np.count_nonzero(plan) + 5
    most = max(int(_PRICING_WORK / (2 * len(instance.demand) * size**2)), 1)
    ranked = np.argsort(unbounded.cost, kind="stable")
    cost, infeasible, now = np.full(len(plan), np.nan), np.zeros_like(plan), model.value(plan)
    for site in [*ranked[plan[ranked]][:most], *ranked[~plan[ranked]][:most]]:
        after = model.value(plan ^ (np.arange(len(plan)) == site))
        infeasible[site] = after == -np.inf and not unbounded.unserved[site]
        cost[site] = now - after if min(now, after) > -np.inf else np.nan
    return Margins(cost, unbounded.unserved, infeasible)
