"""What opening or closing each site alone would change, for all sites in one pass.

A model's `increments` stand in a penalty for a zone that loses its last site. These are the true
figures: the cost is infinite there, and the demand cut off is counted.
"""

from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.problem.instance import Instance

_BLOCK = 1 << 20


class Margins(NamedTuple):
    cost: Floats
    """The rise in total cost. It is NaN where some demand is unserved, before or after."""
    unserved: Floats
    """The instance's demand that has no site within reach after the change."""


def margins_of(instance: Instance, plan: Mask) -> Margins:
    """The effect of closing each site of the plan, and of adding each of the others."""
    cost = np.where(plan, -instance.fixed_costs, instance.fixed_costs)
    unserved = np.zeros(len(plan))
    busy = np.flatnonzero(instance.demand)
    for zones in np.array_split(busy, 1 + len(busy) * len(plan) // _BLOCK):
        block = instance.with_zones(zones)
        before, after = _trip_costs(block, plan)
        unserved += block.demand @ np.isinf(after)
        with np.errstate(invalid="ignore"):
            cost += block.demand @ (after - before)
    return Margins(np.where(np.isfinite(cost), cost, np.nan), unserved)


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
    utility = (pull - alpha * instance.costs) / mu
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
