"""What opening or closing each site alone would change, for all sites in one pass.

A model's `increments` stand in a penalty for a zone that loses its last site. These are the true
figures: the cost is infinite there, and the demand cut off is counted.
"""

from typing import NamedTuple

import numpy as np

from rutloc.problem.objectives import OBJECTIVES, Objective
from rutloc_core.arrays import Floats, Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.models import build_model
from rutloc_core.problem.instance import Instance

_BLOCK = 1 << 20
_PRICING_WORK = 2e9
"""In steps of arithmetic, for one round of the iteration on each plan: a few seconds in all."""


class Margins(NamedTuple):
    cost: Floats
    """The rise in total cost. It is NaN where some demand is unserved, before or after."""
    unserved: Floats
    """The instance's demand that has no site within reach after the change."""
    misfit: Mask
    """Whether the change is known to leave the loads unable to keep to their bounds."""


def margins_of(
    instance: Instance, plan: Mask, objective: Objective = OBJECTIVES["cost"]
) -> Margins:
    """The effect of closing each site of the plan, and of adding each of the others.

    The instance is the core's, restated for the objective.
    """
    cost = np.where(plan, -instance.fixed_costs, instance.fixed_costs)
    unserved = np.zeros(len(plan))
    longest, longest_after = -np.inf, np.full(len(plan), -np.inf)
    busy = np.flatnonzero(instance.demand)
    with np.errstate(invalid="ignore"):
        for zones in np.array_split(busy, 1 + len(busy) * len(plan) // _BLOCK):
            block = instance.with_zones(zones)
            before, after = _trip_costs(block, plan)
            if objective.wins and "alpha" in MODELS[block.model].options:
                before, after = _less_share_won(block, before), _less_share_won(block, after)
            unserved += block.demand @ np.isinf(after)
            cost += block.demand @ (after - before)
            longest = before.max(initial=longest)
            longest_after = np.maximum(longest_after, after.max(axis=0, initial=-np.inf))
        if objective.largest:
            cost = longest_after - longest
    margins = Margins(np.where(np.isfinite(cost), cost, np.nan), unserved, np.zeros_like(plan))
    return _within_bounds(instance, plan, margins) if instance.capacitated else margins


def _within_bounds(instance: Instance, plan: Mask, unbounded: Margins) -> Margins:
    """Each change needs a pricing of its own, so a large problem gets only the likeliest.

    Those are the best changes of either kind, closing and adding, were there no bounds.
    """
    model, size = build_model(instance.without_idle_zones()), np.count_nonzero(plan) + 5
    most = max(int(_PRICING_WORK / (2 * len(instance.demand) * size**2)), 1)
    ranked = np.argsort(unbounded.cost, kind="stable")
    cost, misfit, now = np.full(len(plan), np.nan), np.zeros_like(plan), model.value(plan)
    for site in [*ranked[plan[ranked]][:most], *ranked[~plan[ranked]][:most]]:
        after = model.value(plan ^ (np.arange(len(plan)) == site))
        misfit[site] = after == -np.inf and not unbounded.unserved[site]
        cost[site] = now - after if min(now, after) > -np.inf else np.nan
    return Margins(cost, unbounded.unserved, misfit)


def _less_share_won(instance: Instance, expected: Floats) -> Floats:
    """Under logit the outside option keeps exp(α (E - its cost)) of a zone."""
    lead = instance.alpha[:, None] * (expected - instance.outside_costs[:, None])
    return np.where(np.isinf(expected), 0.0, np.expm1(np.minimum(lead, 0)))


def _trip_costs(instance: Instance, plan: Mask) -> tuple[Floats, Floats]:
    """E_i under the plan as a column, and zones by sites with each site switched.

    `nearest` is the nested formula with a maximum in place of each log-sum.
    """
    reads = MODELS[instance.model].options
    nearest, nested = "alpha" not in reads, "dissimilarity" in reads
    join: np.ufunc = np.maximum if nearest else np.logaddexp
    alpha = 1.0 if nearest else instance.alpha[:, None]
    mu = instance.dissimilarity if nested else 1.0
    with np.errstate(divide="ignore"):
        pull = 0.0 if nearest else np.log(instance.attractiveness)
    utility = (pull - alpha * instance.costs.block()) / mu
    nests = [instance.nests * nested == nest for nest in np.unique(instance.nests * nested)]

    within = [join.reduce(utility[:, nest & plan], axis=1, initial=-np.inf) for nest in nests]
    tops = np.column_stack([mu * np.array(within).T, -alpha * instance.outside_costs[:, None]])
    others = _without_each(join, tops)
    after = np.empty_like(utility)
    for k, nest in enumerate(nests):
        after[:, nest & plan] = _without_each(join, utility[:, nest & plan])
        after[:, nest & ~plan] = join(within[k][:, None], utility[:, nest & ~plan])
        after[:, nest] = join(mu * after[:, nest], others[:, [k]])
    return -join.reduce(tops, axis=1, keepdims=True) / alpha, -after / alpha


def _without_each(join: np.ufunc, terms: Floats) -> Floats:
    """Join each row without each term in turn. Nothing is subtracted, so nothing cancels."""
    padded = np.pad(terms, [(0, 0), (1, 1)], constant_values=-np.inf)
    leading = join.accumulate(padded, axis=1)[:, :-2]
    trailing = join.accumulate(padded[:, ::-1], axis=1)[:, ::-1][:, 2:]
    return join(leading, trailing)
