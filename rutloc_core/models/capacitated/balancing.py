"""The prices that bring logit's loads within their bounds, by damped Newton steps.

`costs` is alternatives by zones, with the attractiveness folded in. `zones` has a row for the
demand and one for α. Both are padded to whole vectors with zones of no demand.
"""

import math

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices
from rutloc_core.kernels import simd
from rutloc_core.kernels.compiled import inner, kernel
from rutloc_core.kernels.simd import WIDTH, load, repeated, store, total
from rutloc_core.models.capacitated import FIRST_RADIUS, GROWTH, PAST_ZERO, SHRINKAGE
from rutloc_core.problem.scale import ROUNDING

DEMAND, ALPHA = range(2)


@inner
def _choose(
    costs: Floats, zones: Floats, least: Floats, most: Floats, prices: Floats, shares: Floats
) -> tuple[float, float]:
    """Fill in the shares. Return the least travel cost that these prices prove, and its size."""
    cost = size = repeated(0.0)
    for i in range(0, costs.shape[1], WIDTH):
        alpha, best, summed = load(zones, ALPHA, i), repeated(np.inf), repeated(0.0)
        for j in range(len(costs)):
            best = simd.lower(best, load(costs, j, i) + prices[j])
        for j in range(len(costs)):
            f = simd.exp(simd.higher(alpha * (best - (load(costs, j, i) + prices[j])), -1e3))
            f = simd.if_above(f, 1e-100, f, 0.0)  # subnormal products are slow
            store(shares, j, i, f)
            summed += f
        inverse = 1.0 / summed
        for j in range(len(costs)):
            store(shares, j, i, load(shares, j, i) * inverse)
        cost += load(zones, DEMAND, i) * (best - simd.log(summed) / alpha)
        size += load(zones, DEMAND, i) * (simd.higher(best, 0.0 - best) + 1.0 / alpha)
    proved, summed_size = total(cost), total(size)
    for j in range(len(costs)):
        paid = prices[j] * (most[j] if prices[j] > 0 else least[j])
        proved, summed_size = proved - paid, summed_size + abs(paid)
    return proved, summed_size


@inner
def _imbalance(
    shares: Floats, zones: Floats, least: Floats, most: Floats, prices: Floats, gaps: Floats
) -> float:
    """Fill in how far each load is above what its price calls for, and return the summed size."""
    summed = 0.0
    for j in range(len(shares)):
        partial = repeated(0.0)
        for i in range(0, shares.shape[1], WIDTH):
            partial += load(zones, DEMAND, i) * load(shares, j, i)
        drawn = total(partial)
        free = min(max(drawn, least[j]), most[j])
        gaps[j] = drawn - (most[j] if prices[j] > 0 else least[j] if prices[j] < 0 else free)
        summed += abs(gaps[j])
    return summed


@inner
def _curvature(shares: Floats, zones: Floats, tight: Indices, table: Floats) -> None:
    """Fill in the lower triangle of how fast the tight sites' loads fall with their prices."""
    weighted = np.empty((1, shares.shape[1]))
    for a in range(len(tight)):
        own = repeated(0.0)
        for i in range(0, shares.shape[1], WIDTH):
            share = load(shares, tight[a], i)
            flow = load(zones, DEMAND, i) * load(zones, ALPHA, i) * share
            store(weighted, 0, i, flow)
            own += flow * (1.0 - share)
        table[a, a] = total(own)
        for b in range(a):
            partial = repeated(0.0)
            for i in range(0, shares.shape[1], WIDTH):
                partial += load(weighted, 0, i) * load(shares, tight[b], i)
            table[a, b] = -total(partial)


@inner
def _solve(table: Floats, damping: float, step: Floats) -> None:
    """Divide `step` by the table plus the damping, by Cholesky's method."""
    size = len(step)
    factor = np.empty((size, size))
    for a in range(size):
        for b in range(a + 1):
            rest = table[a, b]
            for k in range(b):
                rest -= factor[a, k] * factor[b, k]
            floor = 1e-13 * table[a, a]
            factor[a, b] = rest / factor[b, b] if b < a else math.sqrt(max(rest, floor) + damping)
        for k in range(a):
            step[a] -= factor[a, k] * step[k]
        step[a] /= factor[a, a]
    for a in range(size - 1, -1, -1):
        step[a] /= factor[a, a]
        for k in range(a):
            step[k] -= factor[a, k] * step[a]


@kernel
def balance(
    costs: Floats2D,
    zones: Floats2D,
    least: Floats,
    most: Floats,
    prices: Floats,
    shares: Floats2D,
    tolerance: float,
    cutoff: float,
    iterations: int,
) -> tuple[float, float]:
    """Mend `prices` and fill in their shares. Return the travel cost, and the loads' imbalance.

    The cost is a lower bound, which is exact once the imbalance is 0. The work ends when the
    imbalance is within the tolerance, or the cost is above the cutoff.
    """
    count, radius = len(costs), 0.0
    for i in range(zones.shape[1]):
        radius = max(radius, FIRST_RADIUS / zones[ALPHA, i] if zones[DEMAND, i] > 0 else 0.0)
    gaps, trial_gaps, trial, step = np.empty(count), np.empty(count), prices.copy(), np.empty(count)
    tight, table = np.empty(count, np.int64), np.empty((count, count))
    cost, size = _choose(costs, zones, least, most, prices, shares)
    imbalance = _imbalance(shares, zones, least, most, prices, gaps)
    moved, moving, worst, cut = True, 0, 0.0, 1.0
    for _ in range(iterations):
        if imbalance <= tolerance or cost > cutoff:
            break
        if moved:
            moving, worst = 0, 0.0
            for j in range(count):
                tight[moving], worst = j, max(worst, abs(gaps[j]))
                moving += prices[j] != 0 or gaps[j] != 0
            _curvature(shares, zones, tight[:moving], table)
        for a in range(moving):
            step[a] = gaps[tight[a]]
        _solve(table, worst / radius, step[:moving])
        for j in range(count):
            trial[j] = prices[j]
        length, cut = cut, 1.0
        for a in range(moving):
            j = tight[a]
            sign = 1.0 if (prices[j] or gaps[j]) > 0 else -1.0
            trial[j] = sign * max(sign * (prices[j] + length * step[a]), 0.0)
            if prices[j] and step[a] and not trial[j]:  # no price passes through 0
                cut = min(cut, -PAST_ZERO * prices[j] / step[a])
        found, found_size = _choose(costs, zones, least, most, trial, shares)
        left = _imbalance(shares, zones, least, most, trial, trial_gaps)
        noise = ROUNDING * size
        moved = found > cost + noise or (found > cost - noise and left < imbalance)
        cut = 1.0 if moved or length < 1 else cut
        radius *= GROWTH if moved else SHRINKAGE if cut == 1 else 1.0
        if moved:
            cost, size, imbalance = found, found_size, left
            for j in range(count):
                prices[j], gaps[j] = trial[j], trial_gaps[j]
    if not moved:
        _choose(costs, zones, least, most, prices, shares)
    return cost, imbalance
