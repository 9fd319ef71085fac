"""G and its increments (62) and (63) under the logit model.

Tables are sites by zones, padded with zones of no weight. `f` holds f_ij over the zone's best
alternative and `u` its logarithm; the last row of each is the outside option. `p` is demand over α.
Sums of `f` are fast, but underflow where choice is sharp: such zones are redone from `u`.
"""

import math

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices, Mask
from rutloc_core.kernels import simd
from rutloc_core.kernels.compiled import inner, kernel
from rutloc_core.kernels.simd import WIDTH

_TINY = 1e-280


@inner
def _members(plan: Mask) -> Indices:
    """The plan's rows, then the outside option's."""
    rows = np.empty(len(plan) + 1, np.int64)
    count = 0
    for j in range(len(plan)):
        rows[count] = j
        count += plan[j]
    rows[count] = len(plan)
    return rows[: count + 1]


@inner
def _logsum(u: Floats, rows: Indices, zone: int, without: int) -> float:
    top, rest = -np.inf, 0.0
    for j in rows:
        if j != without:
            top = max(top, u[j, zone])
    if top == -np.inf:
        return top
    for j in rows:
        if j != without and u[j, zone] >= top - 40:
            rest += math.exp(u[j, zone] - top)
    return top + math.log(rest)


@inner
def _gain(p: float, utility: float, base: float, penalty: float) -> float:
    """What a zone whose logsum is `base` gains from one more alternative."""
    if utility < base - 40 or utility == -np.inf:
        return 0.0
    if base == -np.inf:
        return penalty + p * utility
    excess = utility - base
    return p * (excess if excess > 40 else math.log1p(math.exp(excess)))


@kernel
def value(f: Floats2D, u: Floats2D, p: Floats2D, fixed: Floats, plan: Mask) -> float:
    rows = _members(plan)
    partial, rest = simd.repeated(0.0), 0.0
    for i in range(0, f.shape[1], WIDTH):
        sums = simd.repeated(0.0)
        for j in rows:
            sums += simd.load(f, j, i)
        if simd.bits_above(_TINY, sums):
            for zone in range(i, i + WIDTH):
                rest += p[0, zone] * _logsum(u, rows, zone, -1) if p[0, zone] > 0 else 0.0
        else:
            partial += simd.load(p, 0, i) * simd.log(sums)
    for j in rows[:-1]:
        rest -= fixed[j]
    return simd.total(partial) + rest


@inner
def _adding(
    f: Floats, u: Floats, p: Floats, plan: Mask, skipped: Mask, penalty: float, rho: Floats
) -> None:
    """Add (62) to `rho` for the sites that are neither in the plan nor skipped."""
    rows, zones = _members(plan), f.shape[1]
    inverse = np.empty((1, zones))
    for i in range(0, zones, WIDTH):
        sums = simd.repeated(0.0)
        for j in rows:
            sums += simd.load(f, j, i)
        simd.store(inverse, 0, i, simd.if_above(sums, _TINY, 1.0 / sums, 0.0))
    for j in range(len(plan)):
        if not (plan[j] or skipped[j]):
            partial = simd.repeated(0.0)
            for i in range(0, zones, WIDTH):
                ratio = simd.load(f, j, i) * simd.load(inverse, 0, i)
                partial += simd.load(p, 0, i) * simd.log(1.0 + ratio)
            rho[j] += simd.total(partial)
    for zone in range(zones):
        if inverse[0, zone] == 0 and p[0, zone] > 0:
            base = _logsum(u, rows, zone, -1)
            for j in range(len(plan)):
                if not (plan[j] or skipped[j]):
                    rho[j] += _gain(p[0, zone], u[j, zone], base, penalty)


@inner
def _dropping(f: Floats, u: Floats, p: Floats, plan: Mask, penalty: float, rho: Floats) -> None:
    """Add (63) to `rho` for the plan's sites.

    The paper subtracts f_ij from a sum that it may dominate. Here the others are summed instead.
    """
    rows = _members(plan)
    after = np.empty((len(rows), WIDTH))
    gains = np.zeros((len(rows), WIDTH))
    for i in range(0, f.shape[1], WIDTH):
        sums = simd.repeated(0.0)
        for k in range(len(rows) - 1, -1, -1):
            simd.store(after, k, 0, sums)
            sums += simd.load(f, rows[k], i)
        before = simd.repeated(0.0)
        for k in range(len(rows) - 1):
            j = rows[k]
            own, others = simd.load(f, j, i), before + simd.load(after, k, 0)
            before += own
            gain = simd.load(p, 0, i) * simd.log(
                1.0 + simd.if_above(others, _TINY, own / others, 0)
            )
            simd.store(gains, k, 0, simd.load(gains, k, 0) + gain)
            underflowed = ~simd.bits_above(others, _TINY) & (1 << WIDTH) - 1
            for lane in range(WIDTH if underflowed else 0):
                zone = i + lane
                if underflowed >> lane & 1 and p[0, zone] > 0 and u[j, zone] > -np.inf:
                    rho[j] += _gain(p[0, zone], u[j, zone], _logsum(u, rows, zone, j), penalty)
    for k in range(len(rows) - 1):
        rho[rows[k]] += simd.total(simd.load(gains, k, 0))


@kernel
def increments(
    f: Floats2D, u: Floats2D, p: Floats2D, fixed: Floats, plan: Mask, skipped: Mask, penalty: float
) -> Floats:
    rho = np.empty(len(plan))
    for j in range(len(plan)):
        rho[j] = -fixed[j]
    _adding(f, u, p, plan, skipped, penalty, rho)
    _dropping(f, u, p, plan, penalty, rho)
    return rho
