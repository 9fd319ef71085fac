"""The nested logit model, with one dissimilarity μ, attractiveness and an outside option.

All of it works with logarithms, since f^(1/μ) underflows on ordinary input once μ is small.
Tables are padded to whole vectors with zones of no weight.
"""

from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices, Mask
from rutloc_core.kernels import simd
from rutloc_core.kernels.compiled import inner, kernel
from rutloc_core.kernels.simd import (
    WIDTH,
    Vector,
    aligned,
    higher,
    if_above,
    load,
    lower,
    repeated,
    store,
    total,
)
from rutloc_core.models.protocol import SetFunction
from rutloc_core.problem.instance import Instance
from rutloc_core.problem.scale import Scale


class Logsums(NamedTuple):
    """What a plan offers each zone, as logarithms. -inf is nothing."""

    nests: Floats
    """Nests by zones: (Σ f^(1/μ))^μ over the nest's open sites."""
    others: Floats
    """Nests by zones: the sum of the outside option and all other nests. A last row omits none."""


class Nested(SetFunction):
    def __init__(self, instance: Instance) -> None:
        self.zones, self.sites = instance.costs.shape
        self.alpha, self.mu = instance.alpha, float(instance.dissimilarity)
        self.fixed_costs = instance.fixed_costs.copy()
        self.nests = np.unique(instance.nests, return_inverse=True)[1].astype(np.int64)
        with np.errstate(divide="ignore"):
            utility = (
                np.log(instance.attractiveness)[:, None] - instance.costs.block().T * instance.alpha
            )
        outside = -instance.alpha * instance.outside_costs
        top = np.maximum(utility.max(axis=0), outside)
        self.top = np.where(np.isfinite(top), top, 0.0)
        self.utility, self.outside = _padded(utility - self.top), _padded(outside - self.top)
        """Sites by zones, and one row: log f, measured from the zone's best alternative."""
        weights = instance.demand / instance.alpha
        self.weights, self.offset = _padded(weights), float(weights @ self.top)
        options = np.vstack([self.utility, self.outside])
        self.lowest = options.min(axis=0, where=np.isfinite(options), initial=0.0)
        magnitude = float(weights @ (np.abs(self.top) + 1))
        spread = float(np.abs(self.fixed_costs).sum() - self.weights[0] @ self.lowest)
        self.scale = Scale.of(magnitude, self.offset, spread)
        self.penalty = 4 * (spread + magnitude)
        self._shape = (int(self.nests.max()) + 1, self.utility.shape[1])
        self._flipped = aligned(*self.utility.shape)

    def logsums(self, plan: Mask) -> Logsums:
        sums = Logsums(np.empty(self._shape), np.empty((self._shape[0] + 1, self._shape[1])))
        _sum_nests(self.utility, self.outside, self.nests, self.mu, plan, *sums)
        return sums

    def flip(self, plan: Mask, sums: Logsums, flipped: Floats) -> Floats:
        """Fill in each zone's logsum with each site added or dropped, and return the increments."""
        zones = (self.utility, self.weights, self.penalty)
        return _flip(*zones, self.nests, self.mu, plan, *sums, flipped) - self.fixed_costs

    def value(self, plan: Mask) -> float:
        access = self.weights[0] @ self.logsums(plan).others[-1]
        return float(self.offset + access - self.fixed_costs @ plan)

    def increments(self, plan: Mask, unwanted: Mask | None = None) -> Floats:
        return self.flip(plan, self.logsums(plan), self._flipped)


def build(instance: Instance) -> Nested:
    return Nested(instance)


def _padded(values: Floats) -> Floats:
    rows = np.atleast_2d(values)
    table = aligned(*rows.shape)
    table[:, : rows.shape[1]] = rows
    return table


@inner
def log_add(first: Vector, second: Vector, mu: float) -> Vector:
    """μ log(exp(first / μ) + exp(second / μ)). Either may be -inf."""
    high, low = higher(first, second), lower(first, second)
    if simd.bits_above(low, -np.inf) == 0:
        return high
    return high + mu * simd.log(1.0 + simd.exp((low - high) * (1 / mu)))


@kernel
def _sum_nests(
    utility: Floats2D,
    outside: Floats2D,
    nests: Indices,
    mu: float,
    plan: Mask,
    own: Floats2D,
    others: Floats2D,
) -> None:
    """Sums from both ends give each nest's others, where a subtraction would cancel."""
    for i in range(0, utility.shape[1], WIDTH):
        for n in range(len(own)):
            store(own, n, i, repeated(-np.inf))
        for j in range(len(plan)):
            if plan[j]:
                store(own, nests[j], i, log_add(load(own, nests[j], i), load(utility, j, i), mu))
        before, after = load(outside, 0, i), repeated(-np.inf)
        for n in range(len(own)):
            store(others, n, i, before)
            before = log_add(before, load(own, n, i), 1.0)
        store(others, len(own), i, before)
        for n in range(len(own) - 2, -1, -1):
            after = log_add(after, load(own, n + 1, i), 1.0)
            store(others, n, i, log_add(load(others, n, i), after, 1.0))


@kernel
def _flip(
    utility: Floats2D,
    weights: Floats2D,
    penalty: float,
    nests: Indices,
    mu: float,
    plan: Mask,
    own: Floats2D,
    others: Floats2D,
    flipped: Floats2D,
) -> Floats:
    gains, peers = np.empty(len(plan)), np.empty(len(plan), np.int64)
    for j in range(len(plan)):
        n, count = nests[j], 0
        if plan[j]:
            for peer in range(len(plan)):
                if plan[peer] and nests[peer] == n and peer != j:
                    peers[count] = peer
                    count += 1
        else:
            peers[0], count = j, 1
        gain = repeated(0.0)
        for i in range(0, utility.shape[1], WIDTH):
            nest = repeated(-np.inf) if plan[j] else load(own, n, i)
            for k in range(count):
                nest = log_add(nest, load(utility, peers[k], i), mu)
            then, now = log_add(load(others, n, i), nest, 1.0), load(others, len(own), i)
            store(flipped, j, i, then)
            high, low = (now, then) if plan[j] else (then, now)
            weight = load(weights, 0, i)
            rescue = if_above(high, -np.inf, weight * high + penalty, 0.0)
            gain += if_above(
                weight, 0.0, if_above(low, -np.inf, weight * (high - low), rescue), 0.0
            )
        gains[j] = total(gain)
    return gains
