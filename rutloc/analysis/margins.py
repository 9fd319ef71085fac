"""What opening or closing each site alone would change, for all sites in one pass.

A model's `increments` stand in a penalty for a zone that loses its last site. These are the true
figures: the cost is infinite there, and the demand cut off is counted.
"""

from typing import NamedTuple

import numpy as np

from rutloc.problem.objectives import OBJECTIVES, Changes, Objective
from rutloc_core.arrays import Floats, Mask
from rutloc_core.models import build_model
from rutloc_core.models.choice import choice_of
from rutloc_core.models.choice.protocol import Offer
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
    sites = np.argsort(~plan, kind="stable")
    cost, unserved = (
        np.where(plan, -instance.fixed_costs, instance.fixed_costs),
        np.zeros(len(plan)),
    )
    busy, choice = np.flatnonzero(instance.demand), choice_of(instance.model)

    def changes() -> Changes:
        for zones in np.array_split(busy, 1 + len(busy) * len(plan) // _BLOCK):
            now, *after = choice.switched(
                *(Offer.of(instance, each, zones) for each in (plan, ~plan))
            )
            demand, switched = instance.demand[zones], np.hstack(after)
            unserved[sites] += demand @ np.isinf(switched)
            yield demand, now, switched

    with np.errstate(invalid="ignore"):
        cost[sites] += objective.rises(changes())
    margins = Margins(np.where(np.isfinite(cost), cost, np.nan), unserved, np.zeros_like(plan))
    return _within_bounds(instance, plan, margins) if instance.capacitated else margins


def _within_bounds(instance: Instance, plan: Mask, unbounded: Margins) -> Margins:
    """Each change needs its own evaluation, so a large problem gets only the likeliest.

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
