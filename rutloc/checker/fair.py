"""G for the fair objective under logit, and its bounds. `travel.py` explains the margins.

    G(plan) = -Σ_i w_i S_i^(-γ_i) - Σ_{j in plan} a_j

S_i sums f_ij over the plan and the outside option, measured from the zone's best. The costs come
multiplied by the aversion, and α divided by it, so γ is 1 / α.
"""

import numpy as np

from rutloc.checker.reading import require_finite
from rutloc.checker.travel import MARGIN, Travel, by_rows
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.instance import Instance


class Fair(Travel):
    def __init__(self, instance: Instance) -> None:
        busy = instance.demand > 0
        self.smooth, self.whole, self.fixed = True, False, instance.fixed_costs
        alpha = instance.alpha[busy]
        utility = -alpha * np.vstack([instance.costs.block(busy).T, instance.outside_costs[busy]])
        utility[:-1] += np.log(instance.attractiveness)[:, None]
        top = np.nan_to_num(utility.max(axis=0), neginf=0.0)
        self.u, self.powers = np.ascontiguousarray(utility - top), 1 / alpha
        self.f = np.exp(np.maximum(self.u, -600))
        self.weights = instance.demand[busy] * np.exp(-top / alpha)
        self.magnitude = float(self._terms(self._join(self.u).clip(0)).sum())

    def total(self, levels: Floats, fixed: Floats) -> tuple[float, float]:
        if levels.min(initial=0) == -np.inf:
            return -np.inf, 0.0
        require_finite(cost := self._terms(levels).sum())
        return float(-cost - fixed.sum()), MARGIN * float(cost + np.abs(fixed).sum())

    def noise(self, plan: Mask) -> float:
        return self.value(plan)[1]

    def capped_y(self, opened: Mask, free: Indices, y: Floats) -> tuple[float, Floats]:
        """Return c and g with G(opened + T) <= c + Σ_T (g_j - a_j) for every set T of free sites.

        With b no less than Σ f over the open alternatives, any y >= 0, and B = b + y:

            -(b + Σ_T f_j)^(-γ) <= B^(-γ) (-1 - γ y / B + Σ_T h_j),
            h_j = γ min(f_j, y) / B + 1 - (1 + max(f_j - y, 0) / B)^(-γ).
        """
        floor = np.exp(-400 / (self.powers + 2))
        b, y = np.maximum(self.f[-1], floor) + self.f[:-1][opened].sum(axis=0), y.clip(0, 1e100)
        whole = b + y
        terms, fixed = self._terms(np.log(whole)), self.fixed[opened]

        def gains(f: Floats) -> Floats:
            low = np.minimum(f, y)
            beyond = -np.expm1(-self.powers * np.log1p((f - low) / whole))
            return (self.powers * low / whole + beyond) @ terms

        require_finite(cost := terms @ (1 + self.powers * y / whole))
        margin = MARGIN * (cost + np.abs(fixed).sum())
        return float(margin - cost - fixed.sum()), by_rows(self.f, free, gains)

    def capped_t(self, opened: Mask, free: Indices, t: Floats) -> tuple[float, Floats]:
        """The same from t = log B."""
        y = np.exp(np.minimum(t, 200)) - np.exp(self.levels(opened))
        return self.capped_y(opened, free, y)

    def gains(self, plan: Mask, others: Indices) -> Floats:
        levels = self.levels(plan)

        def gains(u: Floats) -> Floats:
            return -np.expm1(-self.powers * np.logaddexp(u - levels, 0.0)) @ self._terms(levels)

        return by_rows(self.u, others, gains)

    def losses(self, plan: Mask) -> Floats:
        members = np.append(plan, True).nonzero()[0]
        u, zones = self.u[members], np.arange(len(self.weights))
        levels, best = self._join(u), u.argmax(axis=0)
        now = self._terms(levels)
        u[best, zones] = -np.inf
        fall = self._terms(self._join(u)) * (1 - MARGIN) - now
        losses = np.bincount(members[best], fall, len(self.u)).astype(float)
        losses[members] += np.expm1(-self.powers * np.log1p(-np.exp(u - levels))) @ now
        return losses[:-1] * (1 - MARGIN)

    def _terms(self, levels: Floats) -> Floats:
        return self.weights * np.exp(-self.powers * levels)
