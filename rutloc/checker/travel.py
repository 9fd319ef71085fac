"""G = -total cost, and the inequalities that bound it.

    G(plan) = offset + Σ_i P_i level_i(plan) - Σ_{j in plan} a_j

With u_ij the utility of an alternative, measured from the zone's best, the level is the largest
u_ij in the plan for `nearest`, and log Σ f_ij with f = exp(u) for logit. The outside option is an
alternative that is always open. P is the demand, over α for logit.

Each result is moved to the safe side by MARGIN times the summed sizes of its terms. So huge
numbers in a proof weaken its bounds, and buy no slack.
"""

import copy
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rutloc.checker.reading import require_finite
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.costs import DenseCosts, SparseCosts
from rutloc_core.problem.instance import Instance

MARGIN = 1e-13
"""About 900 times the error of one operation in float64."""
_CACHED_PAIRS = 32768


class Travel:
    def __init__(self, instance: Instance) -> None:
        busy = instance.demand > 0
        self.smooth, self.fixed = instance.model == "logit", instance.fixed_costs
        alpha = instance.alpha[busy] if self.smooth else 1.0
        self.weights = instance.demand[busy] / alpha
        costs = np.vstack([instance.costs.block(busy).T, instance.outside_costs[busy]])
        utility = np.ascontiguousarray(-alpha * costs)
        if self.smooth:
            utility[:-1] += np.log(instance.attractiveness)[:, None]
        top = np.nan_to_num(utility.max(axis=0), neginf=0.0)
        self.u = utility - top
        """A row for each site, and a last one for the outside option."""
        self.f = np.exp(np.maximum(self.u, -600)) if self.smooth else self.u[:0]
        """Only for upper bounds, which a floor on f can only raise."""
        self.offset = float(self.weights @ top)
        self.magnitude = float(self.weights @ (np.abs(top) + self.smooth))
        parts = (instance.demand[busy], costs, self.fixed)
        self.whole = not self.smooth and all((part == np.floor(part)).all() for part in parts)
        """Whether every plan's G is a whole number."""

    def value(self, plan: Mask) -> tuple[float, float]:
        """G(plan) and its margin. G is -inf if the plan leaves a zone unserved."""
        return self.total(self.levels(plan), self.fixed[plan])

    def total(self, levels: Floats, fixed: Floats) -> tuple[float, float]:
        """G for these levels and fixed costs, and its margin. Only an unserved zone gives -inf."""
        if levels.min(initial=0) == -np.inf:
            return -np.inf, 0.0
        size = self.magnitude + self.weights @ np.abs(levels) + np.abs(fixed).sum()
        require_finite(size)
        return float(self.offset + self.weights @ levels - fixed.sum()), MARGIN * float(size)

    def noise(self, plan: Mask) -> float:
        """The margin of a gain or a loss beside the plan. What all plans pay is not in it."""
        return MARGIN * float(self.weights @ (np.abs(self.levels(plan)) + self.smooth))

    def worst(self) -> float:
        """A value below the G of every plan that serves all zones."""
        value, margin = self.total(self._lowest(), np.maximum(self.fixed, 0))
        return float(np.nextafter(value - margin, -np.inf))

    def above(self, levels: Floats) -> SparseCosts:
        """Each zone's pairs whose u is above its level, with u in the place of their costs."""
        pairs = DenseCosts(-self.u[:-1].T).pairs(np.nextafter(-levels, -np.inf))
        return replace(pairs, costs=-pairs.costs)

    def levels(self, plan: Mask) -> Floats:
        return self._join(self.u.compress(np.concatenate([plan, [True]]), axis=0))

    def capped_y(self, opened: Mask, free: Indices, y: Floats) -> tuple[float, Floats]:
        """Return c and g with G(opened + T) <= c + Σ_T (g_j - a_j) for every set T of free sites.

        With b = Σ f over the open alternatives, any y > 0, and B = b + y:

            log(b + Σ_T f_j) <= log B - y / B + Σ_T h_j,
            h_j = min(f_j, y) / B + log(1 + max(f_j - y, 0) / B).
        """
        if (deep := y < 0).any():  # these are values of t, where y would underflow
            first = self._among(~deep).capped_y(opened, free, y[~deep])
            second = self._among(deep).capped_t(opened, free, y[deep])
            counted = sum(self.total(np.zeros_like(y), self.fixed[opened]))
            return first[0] + second[0] + counted, first[1] + second[1]
        b, y = self.f[-1] + self.f[:-1][opened].sum(axis=0), np.maximum(y, 1e-200)
        gains = by_rows(self.f, free, lambda f: self._h(f, b, y))
        return sum(self.total(np.log(b + y) - y / (b + y), self.fixed[opened])), gains

    def capped_t(self, opened: Mask, free: Indices, t: Floats) -> tuple[float, Floats]:
        """The same from t = log B, with each zone's f divided by B so that nothing underflows.

        For `nearest`, the largest u is at most t + Σ_T max(u_j - t, 0).
        """
        base = self.levels(opened)
        t = np.maximum(t, base)
        if not self.smooth:
            sums = by_rows(self.u, free, lambda u: _excess(u, t) @ self.weights)
            return sum(self.total(t, self.fixed[opened])), sums
        b = np.exp(base - t)

        def gains(u: Floats) -> Floats:
            u -= t
            # h rises with u, at a slope of at most 1, so neither clip can lower it.
            beyond = np.maximum(u - 600, 0) @ self.weights if u.max(initial=0) > 600 else 0
            return self._h(np.exp(u.clip(-600, 600, out=u), out=u), b, 1 - b) + beyond

        return sum(self.total(t - (1 - b), self.fixed[opened])), by_rows(self.u, free, gains)

    def gains(self, plan: Mask, others: Indices) -> Floats:
        """For a plan that serves every zone: no less than each of the others adds to Σ P level."""
        return self.capped_t(plan, others, self.levels(plan))[1]

    def losses(self, plan: Mask) -> Floats:
        """For a plan that serves every zone: no more than Σ P level falls without each site."""
        members = np.append(plan, True).nonzero()[0]
        u, zones = self.u[members], np.arange(len(self.weights))
        level, best = self._join(u), u.argmax(axis=0)
        u[best, zones] = -np.inf
        # Subtracting a zone's best f from its sum could cancel, so the others are summed afresh.
        fall = level * (1 + MARGIN * np.sign(-level)) - (rest := self._join(u))
        fall -= MARGIN * np.abs(np.nan_to_num(rest, neginf=0.0))
        losses = np.bincount(members[best], self.weights * fall, len(self.u)).astype(float)
        if self.smooth:
            losses[members] -= np.log1p(-np.exp(u - level)) @ self.weights
        return losses[:-1] * (1 - MARGIN)

    def _lowest(self) -> Floats:
        """No plan that serves a zone gives it a lower level."""
        return np.maximum(self.u.min(axis=0, where=self.u > -np.inf, initial=0.0), self.u[-1])

    def _among(self, zones: Mask) -> "Travel":
        """Σ P level over these zones, and nothing else."""
        part = copy.copy(self)
        part.u, part.f, part.weights = self.u[:, zones], self.f[:, zones], self.weights[zones]
        part.fixed, part.offset, part.magnitude = np.zeros_like(self.fixed), 0.0, 0.0
        return part

    def _h(self, f: Floats, b: Floats, y: Floats) -> Floats:
        """Σ_i P_i h_ij for each row of f, which is overwritten."""
        low, inverse = np.minimum(f, y), 1 / (b + y)
        f -= low
        f *= inverse
        return low @ (self.weights * inverse) + np.log1p(f, out=f) @ self.weights

    def _join(self, u: Floats) -> Floats:
        top = u.max(axis=0)
        if not self.smooth:
            return top
        return top + np.log(np.exp(u - np.maximum(top, -1e300)).sum(axis=0))


def _excess(u: Floats, t: Floats) -> Floats:
    """max(u - t, 0), in the place of u. NumPy compares with a row faster than with a number."""
    return np.subtract(np.maximum(u, t, out=u), t, out=u)


def by_rows(table: Floats, rows: Indices, work: Callable[[Floats], Floats]) -> Floats:
    """Apply `work` to copies of the rows, as many at a time as fit in the processor's cache."""
    batch, sums = 1 + _CACHED_PAIRS // (table.shape[1] + 1), np.empty(len(rows))
    for first in range(0, len(rows), batch):
        sums[first : first + batch] = work(table.take(rows[first : first + batch], axis=0))
    require_finite(sums)
    return sums * (1 + MARGIN)
