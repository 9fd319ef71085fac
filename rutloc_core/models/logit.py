"""The multinomial logit model (59), with attractiveness and an outside option."""

import numpy as np

from rutloc_core.arrays import Floats, Mask
from rutloc_core.constraints import Constraints
from rutloc_core.instance import Instance
from rutloc_core.scale import Scale


class Logit:
    def __init__(self, instance: Instance) -> None:
        self.sites = len(instance.fixed_costs)
        self.alpha = instance.alpha
        self.weights = instance.demand / instance.alpha
        self.fixed_costs = instance.fixed_costs.copy()
        with np.errstate(divide="ignore"):
            utility = np.log(instance.attractiveness)[:, None] - instance.costs.T * instance.alpha
        outside = -instance.alpha * instance.outside_costs
        top = np.maximum(utility.max(axis=0), outside)
        self.top = np.where(np.isfinite(top), top, 0.0)
        self.utility = np.ascontiguousarray(utility - self.top)
        """Sites by zones: log f_ij, measured from the zone's best alternative."""
        self.outside = outside - self.top
        self.offset = float(self.weights @ self.top)
        lowest = np.where(np.isfinite(self.utility), self.utility, 0).min(axis=0)
        lowest = np.minimum(lowest, np.where(np.isfinite(self.outside), self.outside, 0))
        magnitude = float(self.weights @ (np.abs(self.top) + 1))
        spread = float(np.abs(self.fixed_costs).sum() - self.weights @ lowest)
        self.scale = Scale(magnitude, self.offset - 1.01 * spread - 0.01 * magnitude - 1e-300)
        self.penalty = 4 * (spread + magnitude)

    def _logsums(self, plan: Mask) -> Floats:
        return np.logaddexp.reduce(np.vstack([self.outside, self.utility[plan]]), axis=0)

    def value(self, plan: Mask) -> float:
        return float(self.offset + self.weights @ self._logsums(plan) - self.fixed_costs @ plan)

    def increments(self, plan: Mask) -> Floats:
        base = np.tile(self._logsums(plan), (self.sites, 1))
        for j in np.flatnonzero(plan):
            base[j] = self._logsums(plan & (np.arange(self.sites) != j))
        lost = np.isinf(base)
        gain = np.logaddexp(0, self.utility - np.where(lost, 0, base)) * self.weights
        rescue = np.where(np.isinf(self.utility), 0, self.penalty + self.weights * self.utility)
        return np.where(lost, rescue, gain).sum(axis=1) - self.fixed_costs

    def expected_costs(self, plan: Mask) -> Floats:
        return -(self.top + self._logsums(plan)) / self.alpha

    def shares(self, plan: Mask) -> Floats:
        logsums = self._logsums(plan)
        shares = np.zeros((len(logsums), self.sites))
        shares[:, plan] = np.exp(self.utility[plan] - np.where(np.isinf(logsums), 0, logsums)).T
        return shares


def build(instance: Instance) -> Logit:
    return Logit(instance)


def bound(model: Logit, constraints: Constraints) -> None:
    return None
