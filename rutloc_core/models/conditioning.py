"""Keep a zone or a required site with a huge cost from swamping the others in rounding."""

from dataclasses import replace

import numpy as np

from rutloc_core.capabilities import MODELS
from rutloc_core.models import build_model
from rutloc_core.models.protocol import SetFunction
from rutloc_core.problem.distances import Distances
from rutloc_core.problem.instance import Instance
from rutloc_core.problem.scale import PROOF_ROUNDING, ROUNDING

_SAMPLED_COSTS = 1009
_OUT_OF_LINE = 100.0


def conditioned_model(instance: Instance, proof: bool = False) -> SetFunction:
    """The model that a search maximises. A huge cost that no plan can save is left out of G."""
    instance = instance.without_idle_zones()
    ordinary = _ordinary_total(instance)
    least = np.minimum(instance.costs.least(), instance.outside_costs)
    far = np.isfinite(least) & (instance.demand * np.abs(least) > _OUT_OF_LINE * ordinary)
    far &= MODELS[instance.model].additive and not isinstance(instance.costs, Distances)
    shift = np.where(far, least, 0.0)
    if far.any():
        costs = instance.costs.map(lambda costs, zone, _: costs - shift[zone])
        instance = replace(instance, costs=costs, outside_costs=instance.outside_costs - shift)
    dear = instance.constraints.required & (np.abs(instance.fixed_costs) > _OUT_OF_LINE * ordinary)
    paid = instance.fixed_costs[dear]
    if dear.any():
        instance = replace(instance, fixed_costs=np.where(dear, 0.0, instance.fixed_costs))
    model = build_model(instance)
    constant = -float(instance.demand @ shift + paid.sum())
    model.scale = replace(
        model.scale,
        constant=constant,
        worst=model.scale.worst - proof * PROOF_ROUNDING * abs(constant),  # a checker's G has it
        whole=model.scale.whole and not (np.append(shift, paid) % 1).any(),
        ordinary=ordinary,
        rounding=PROOF_ROUNDING if proof else ROUNDING,
    )
    return model


def _ordinary_total(instance: Instance) -> float:
    """As if every zone had the middling demand, and a cost from the lowest tenth."""
    costs = instance.costs.values()
    costs = np.abs(costs[:: 1 + len(costs) // _SAMPLED_COSTS])
    costs.sort()
    costs = costs[costs.searchsorted(0, "right") : costs.searchsorted(np.inf)]
    if len(costs) == 0:
        return np.inf
    middle = (len(instance.demand) - 1) // 2
    spread = 1 / np.sort(instance.alpha)[middle] if MODELS[instance.model].exponential else 0
    demand = len(instance.demand) * np.sort(instance.demand)[middle]
    if not MODELS[instance.model].additive:  # a zone's term may be a share, whatever the costs
        return float(demand)
    return float(demand * (costs[len(costs) // 10] + spread))
