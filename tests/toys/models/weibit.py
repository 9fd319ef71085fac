"""Weibit choice, for the search: a zone's expected cost is (Σ cost^-α)^(-1/α)."""

import numpy as np

from rutloc_core.models.choice import choice_of
from rutloc_core.models.choice.protocol import Offer
from rutloc_core.models.protocol import SetFunction
from rutloc_core.problem.scale import Scale


class Weibit(SetFunction):
    def __init__(self, instance):
        self.instance, self.sites = instance, len(instance.fixed_costs)
        costs = np.column_stack([instance.costs.block(), instance.outside_costs])
        dearest = float(instance.demand @ costs.max(axis=1, where=costs < np.inf, initial=0))
        paid = np.abs(instance.fixed_costs).sum()
        self.scale = Scale.of(dearest, 0.0, dearest + paid)
        self._penalty = -4 * self.scale.worst

    def value(self, plan):
        return -float(self._travel(plan).sum() + self.instance.fixed_costs @ plan)

    def increments(self, plan, unwanted=None):
        def steered(plan):
            return np.minimum(self._travel(plan), self._penalty)

        sites = np.eye(self.sites, dtype=bool)
        saved = [(steered(plan & ~site) - steered(plan | site)).sum() for site in sites]
        return saved - self.instance.fixed_costs

    def _travel(self, plan):
        flows = choice_of("weibit").flows(Offer.of(self.instance, plan))
        return self.instance.demand * flows.expected_costs


def build(instance):
    return Weibit(instance)
