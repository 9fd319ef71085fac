"""The nested logit model, with one dissimilarity μ, attractiveness and an outside option.

All of it works with logarithms, since f^(1/μ) underflows on ordinary input once μ is small.
"""

import numpy as np

from rutloc_core.arrays import Floats, Mask
from rutloc_core.constraints import Constraints
from rutloc_core.instance import Instance
from rutloc_core.scale import Scale


class Nested:
    def __init__(self, instance: Instance) -> None:
        self.sites = len(instance.fixed_costs)
        self.alpha, self.mu = instance.alpha, float(instance.dissimilarity)
        self.weights = instance.demand / instance.alpha
        self.fixed_costs = instance.fixed_costs.copy()
        self.nests = np.unique(instance.nests, return_inverse=True)[1].astype(np.int64)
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

    def logsums(self, plan: Mask) -> tuple[Floats, Floats]:
        """Nests by zones: log (Σ f^(1/μ))^μ over the plan. Then the log of each zone's total."""
        nests = np.full((self.nests.max() + 1, len(self.weights)), -np.inf)
        for j in np.flatnonzero(plan):
            nests[self.nests[j]] = np.logaddexp(nests[self.nests[j]], self.utility[j] / self.mu)
        nests *= self.mu
        return nests, np.logaddexp(self.outside, np.logaddexp.reduce(nests, axis=0))

    def value(self, plan: Mask) -> float:
        return float(self.offset + self.weights @ self.logsums(plan)[1] - self.fixed_costs @ plan)

    def increments(self, plan: Mask) -> Floats:
        rho = np.empty(self.sites)
        for j in range(self.sites):
            more, less = plan.copy(), plan.copy()
            more[j], less[j] = True, False
            high, low = self.logsums(more)[1], self.logsums(less)[1]
            lost = np.isinf(low)
            rescue = np.where(np.isinf(high), 0, self.penalty + self.weights * high)
            rho[j] = np.where(lost, rescue, self.weights * (high - np.where(lost, 0, low))).sum()
        return rho - self.fixed_costs

    def expected_costs(self, plan: Mask) -> Floats:
        return -(self.top + self.logsums(plan)[1]) / self.alpha

    def shares(self, plan: Mask) -> Floats:
        nests, total = self.logsums(plan)
        own = np.nan_to_num(nests[self.nests[plan]], neginf=0.0)
        logs = (self.utility[plan] - own) / self.mu + own - np.nan_to_num(total, neginf=0.0)
        shares = np.zeros((len(total), self.sites))
        shares[:, plan] = np.exp(logs).T
        return shares


def build(instance: Instance) -> Nested:
    return Nested(instance)


def bound(model: Nested, constraints: Constraints) -> None:
    return None
