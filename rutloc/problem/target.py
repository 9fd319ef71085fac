"""When a plan reaches a target. The instance is the restated one, whose G is the demand won."""

import numpy as np

from rutloc_core.arrays import Indices, Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.problem.costs import SparseCosts
from rutloc_core.problem.instance import Instance

REACHED = 1 - 1e-10
"""A plan that wins this much of a target below 1 reaches it, so that rounding costs no site.

A target of 1 has no allowance: it asks for the whole of every zone.
"""


def short_zones(instance: Instance, plan: Mask) -> Mask:
    """The zones with demand that the plan does not win whole."""
    if not MODELS[instance.model].all_or_nothing:  # any other choice then takes some share
        alone = np.isinf(instance.outside_costs)
        whole = alone & np.isfinite(instance.costs.least(plan & (instance.attractiveness > 0)))
    else:
        whole = np.minimum(instance.costs.least(plan), instance.outside_costs) == -1
    return ~whole & (instance.demand > 0)


def winning_sites(instance: Instance, zones: Indices) -> SparseCosts:
    """For zones that some plan wins whole: the sites that do so alone."""
    costs = instance.costs.part(zones)
    if not MODELS[instance.model].all_or_nothing:
        return costs.without(instance.attractiveness == 0).pairs()
    return costs.pairs(-1.0)
