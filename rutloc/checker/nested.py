"""G under nested logit, and the inequalities that bound it. `travel.py` explains the margins.

    level(plan) = log( f_0 + Σ_n (Σ_{j in plan and nest n} f_j^(1/μ))^μ )

All of it works with logarithms, as f^(1/μ) underflows. The level is submodular for μ <= 1, so the
paper's rules hold as they do for logit.
"""

from dataclasses import replace

import numpy as np

from rutloc.checker.reading import InvalidProofError
from rutloc.checker.travel import MARGIN, Travel
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.instance import Instance


class Nested(Travel):
    def __init__(self, instance: Instance) -> None:
        super().__init__(replace(instance, model="logit"))
        self.mu = instance.dissimilarity
        names, self.nests = np.unique(instance.nests, return_inverse=True)
        self.members = [self.nests == nest for nest in range(len(names))]

    def levels(self, plan: Mask) -> Floats:
        return self._join(np.vstack([self._nest_levels(plan), self.u[-1]]))

    def capped_y(self, opened: Mask, free: Indices, y: Floats) -> tuple[float, Floats]:
        raise InvalidProofError("y is not for nested logit")

    def capped_t(self, opened: Mask, free: Indices, numbers: Floats) -> tuple[float, Floats]:
        """Return c and g with G(opened + T) <= c + Σ_T (g_j - a_j) for every set T of free sites.

        Each zone has a cap ζ = μ log z in each nest, and then t. Put H(v) = exp(v - t) up to t, and
        1 + v - t above. With `base` for the level now, and w_n for it once T adds to nest n alone,

            level <= t - 1 + H(base) + Σ_n ψ_n,     ψ_n = H(w_n) - H(base).

        ψ_n is concave in the sum of f^(1/μ) that T adds, so with its tangent at z it is at most

            ψ_n(z) - z ψ_n'(z) + Σ_T h_j,
            h_j = f_j^(1/μ) ψ_n'(z) up to z, and ψ_n(f_j^(1/μ)) - ψ_n(z) + z ψ_n'(z) above.
        """
        *caps, t = numbers.reshape(len(self.members) + 1, -1)
        own, others = self._parts(opened)
        base = self.levels(opened)
        t, mu, weights = np.maximum(t, base), self.mu, self.weights
        given, gains = np.exp(base - t), np.zeros(len(free))
        levels, size = t - 1 + given, np.abs(t) + 1

        def height(level: Floats) -> Floats:
            return np.exp(np.minimum(level - t, 0)) + np.maximum(level - t, 0)

        def rounding(heights: Floats) -> Floats:
            return MARGIN * (heights + size * np.minimum(heights, 1))

        for nest in np.unique(self.nests[free]):
            cap = caps[nest]
            filled = self._add(own[nest], cap)
            pool = np.logaddexp(others[nest], filled)
            slope = mu * np.exp(np.minimum(cap - filled, 0) / mu + (filled - np.maximum(pool, t)))
            intercept, margin = height(pool) - slope, rounding(height(pool))
            levels += intercept - given + 2 * margin

            here = self.nests[free] == nest
            u = self.u[free[here]]
            alone = height(np.logaddexp(others[nest], self._add(own[nest], u)))
            below = slope * np.exp(np.minimum(u - cap, 0) / mu)
            terms = np.where(u > cap, alone - intercept + rounding(alone), below) + margin
            gains[here] = terms @ weights
        return sum(self.total(levels, self.fixed[opened])), gains

    def gains(self, plan: Mask, others: Indices) -> Floats:
        """For a plan that serves every zone: no less than each of the others adds to Σ P level."""
        (own, rest), level, nests = self._parts(plan), self.levels(plan), self.nests[others]
        after = np.logaddexp(rest[nests], self._add(own[nests], self.u[others]))
        return (after - level + MARGIN * (np.abs(after) + np.abs(level) + 1)) @ self.weights

    def losses(self, plan: Mask) -> Floats:
        """For a plan that serves every zone: no more than Σ P level falls without each site."""
        rest, level, losses = self._parts(plan)[1], self.levels(plan), np.zeros(len(plan))
        for members, others in zip(self.members, rest, strict=True):
            peers = self.mu * _without_each(self.u[:-1][plan & members] / self.mu)
            after = np.logaddexp(others, peers)
            size = np.abs(level) + np.abs(np.nan_to_num(after, neginf=0.0)) + 1
            losses[plan & members] = (level - after - MARGIN * size).clip(0) @ self.weights
        return losses

    def _nest_levels(self, plan: Mask) -> Floats:
        nothing = np.full(len(self.weights), -np.inf)
        tables = (np.vstack([self.u[:-1][plan & each], nothing]) for each in self.members)
        return self.mu * np.array([self._join(table / self.mu) for table in tables])

    def _parts(self, plan: Mask) -> tuple[Floats, Floats]:
        """Nests by zones: each nest's level, and that of all else, the outside option included."""
        own = self._nest_levels(plan)
        return own, _without_each(np.vstack([own, self.u[-1]]))[:-1]

    def _add(self, first: Floats, second: Floats) -> Floats:
        """The level of a nest with these two parts."""
        return self.mu * np.logaddexp(first / self.mu, second / self.mu)


def _without_each(logs: Floats) -> Floats:
    """For each row, log Σ exp over the other rows. Sums from both ends need no subtraction."""
    nothing = np.full((1, logs.shape[1]), -np.inf)
    before = np.logaddexp.accumulate(np.vstack([nothing, logs]))[:-1]
    after = np.logaddexp.accumulate(np.vstack([nothing, logs[::-1]]))[:-1][::-1]
    return np.logaddexp(before, after)
