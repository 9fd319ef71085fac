"""G under capture, and the inequalities that bound it. `travel.py` explains the margins.

    G(plan) = Σ_i P_i S_i / (S_i + 1) - Σ_{j in plan} a_j

S_i is the plan's sum of f_ij, which is measured from the zone's outside option. No term here is
negative and none is found by a subtraction that could cancel.
"""

import numpy as np

from rutloc.checker.reading import require_finite
from rutloc.checker.travel import MARGIN, by_rows
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.instance import Instance


class Capture:
    smooth, whole = True, False

    def __init__(self, instance: Instance) -> None:
        busy = instance.demand > 0
        self.weights, self.fixed = instance.demand[busy], instance.fixed_costs
        costs, useful = instance.costs.block(busy).T, instance.attractiveness[:, None]
        reach = (costs < np.inf) & (useful > 0)
        saved = instance.outside_costs[busy] - np.where(reach, costs, 0.0)
        utility = instance.alpha[busy] * saved + np.log(np.where(useful > 0, useful, 1.0))
        self.f = np.ascontiguousarray(np.where(reach, self._f(utility), 0.0))
        self.magnitude = self._magnitude()

    def levels(self, plan: Mask) -> Floats:
        """The share of each zone that the plan wins."""
        sums = self._sums(plan)
        return sums / (sums + 1)

    def value(self, plan: Mask) -> tuple[float, float]:
        return self.total(self.levels(plan), self.fixed[plan])

    def total(self, levels: Floats, fixed: Floats) -> tuple[float, float]:
        require_finite(won := self.weights @ levels)
        return float(won - fixed.sum()), MARGIN * float(self.magnitude + won + np.abs(fixed).sum())

    def noise(self, plan: Mask) -> float:
        return MARGIN * self.magnitude

    def worst(self) -> float:
        paid = np.maximum(self.fixed, 0).sum()
        return float(np.nextafter(-paid - MARGIN * (paid + self.magnitude), -np.inf))

    def capped_y(self, opened: Mask, free: Indices, y: Floats) -> tuple[float, Floats]:
        """Return c and g with G(opened + T) <= c + Σ_T (g_j - a_j) for every set T of free sites.

        With s = Σ f over the open sites, any y >= 0, and B = 1 + s + y, a zone's share is at most

            ((s + y)² + s) / B² + Σ_T h_j,
            h_j = min(f_j, y) / B² + max(f_j - y, 0) / (B (1 + s + f_j)).
        """
        s, y = self._sums(opened), y.clip(0, 1e100)
        inverse = 1 / (1 + s + y)
        levels = ((s + y) ** 2 + s) * inverse**2
        return sum(self.total(levels, self.fixed[opened])), self._gains(free, s, y, inverse)

    def capped_t(self, opened: Mask, free: Indices, t: Floats) -> tuple[float, Floats]:
        """The same from t = log(1 + s + y)."""
        y = np.expm1(np.minimum(t, 240)) - self._sums(opened)
        return self.capped_y(opened, free, y)

    def gains(self, plan: Mask, others: Indices) -> Floats:
        """No less than each of the others would win beside the plan."""
        return self.capped_y(plan, others, np.zeros(len(self.weights)))[1]

    def losses(self, plan: Mask) -> Floats:
        """No more than the plan would lose without each site."""
        f, nothing = self.f[plan], np.zeros((1, len(self.weights)))
        before = np.vstack([nothing, f]).cumsum(axis=0)[:-1]
        after = np.vstack([nothing, f[::-1]]).cumsum(axis=0)[-2::-1]
        rest, losses = 1 + before + after, np.zeros(len(plan))
        losses[plan] = (f / (rest * (rest + f))) @ self.weights
        return losses * (1 - MARGIN)

    def _sums(self, plan: Mask) -> Floats:
        return self.f[plan].sum(axis=0)

    def _gains(self, free: Indices, s: Floats, y: Floats, inverse: Floats) -> Floats:
        def gains(f: Floats) -> Floats:
            low = np.minimum(f, y)
            return (low * inverse + (f - low) / (1 + s + f)) @ (self.weights * inverse)

        return by_rows(self.f, free, gains)

    def _magnitude(self) -> float:
        most = self.weights @ self.levels(np.ones(len(self.fixed), bool))
        return float(max(most, 1e-30 * self.weights.sum()))

    @staticmethod
    def _f(utility: Floats) -> Floats:
        """Clipping moves a share by under 1e-17 of itself, or by 1e-100: the margin covers both."""
        return np.exp(utility.clip(-230, 40))
