"""The terms of nested logit's capped bound, at the caps that suit a relaxed plan x.

A zone has a cap z_n in each nest and a cap y over the nests. Any values give a valid bound:
docs/theory.md has the proof, and the letters. Kernels hold them as logarithms on the scale of
log f: ζ_n = μ log z_n in row n of `caps`, and t = log(b + y) in its last row.
"""

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Floats3D, Indices
from rutloc_core.kernels import simd
from rutloc_core.kernels.compiled import inner, kernel
from rutloc_core.kernels.simd import WIDTH, Vector, higher, if_above, load, lower, repeated, store
from rutloc_core.models.nested import log_add

_NEST, _POOL, _SLOPE, _SHIFT, _BEND, _STIFFNESS = range(6)
"""Layers of `terms`, by nest and zone. With z_n added to the nest: its logsum, and the zone's.
Then z ψ'(z); what a capped site's ∂h/∂t is measured from; -z² ψ''(z); how firmly a cap is held."""
LAYERS = 6
_PULL = 0.1
"""The mass κ with which an anchor draws its cap."""
_ROUNDING_STEPS = 16
"""How much more rounding the terms may carry than a plain sum, through the division by μ."""


@inner
def _exp(x: Vector) -> Vector:
    """One copy of the code, for the steps that are not taken once for each site."""
    return simd.exp(x)


@inner
def _log(x: Vector) -> Vector:
    return simd.log(higher(x, 1e-300))


@inner
def _cap(
    items: Floats,
    masses: Floats,
    first: int | np.int64,
    last: int | np.int64,
    base: Vector,
    anchor: Vector,
    mu: float,
    reach: float,
) -> tuple[Vector, Vector, Vector]:
    """Solve Σ mass · min(y, item - base) = y for base + y, drawn towards the anchor. All are logs.

    Return also what the items above it lack of a mass of 1, and how firmly it is held. Each pass
    caps more items, and is measured from the largest that it leaves, so nothing underflows.
    """
    cap, capped, stiffness = repeated(np.inf), repeated(-1.0), repeated(1.0)
    for _ in range(last - first + 1):
        top, above, mass = higher(base, -1e300), repeated(0.0), repeated(0.0)
        for k in range(first, last):
            item, weight = load(items, k, 0), load(masses, k, 0)
            above += if_above(item, cap, weight, 0.0)
            top = if_above(item, cap, top, if_above(weight, 0.0, higher(top, item), top))
            mass += weight
        if simd.bits_above(above, capped) == 0:
            break
        capped, room = above, higher(1.0 + _PULL - above, 1e-12)
        small = (1.0 - mass) * _exp(base - top)
        for k in range(first, last):
            item = load(items, k, 0)
            share = simd.exp(lower(item - top, 0.0) * (1 / mu))
            small += if_above(item, cap, 0.0, share * load(masses, k, 0))
        # The items alone, or the anchor alone, would put the cap here. Newton adds them up.
        by_items = top + mu * _log(small / room)
        by_anchor = anchor + max(mu, reach) * _log(_PULL / room)
        found, ratio = higher(by_items, by_anchor), mu / max(mu, reach)
        for _ in range(2 if reach > mu else 1):
            own = _exp((by_items - found) * (1 / mu))
            drawn = _exp((by_anchor - found) * (ratio / mu))
            steepness = (own + ratio * drawn) / (own + drawn)
            found += mu * _log(own + drawn) / steepness
            stiffness = room * steepness
        cap = lower(cap, higher(found, base))
    return cap, 1.0 - capped, stiffness


@kernel
def evaluate(
    utility: Floats2D,
    weights: Floats2D,
    mu: float,
    own: Floats2D,
    others: Floats2D,
    alone: Floats2D,
    free: Indices,
    starts: Indices,
    x: Floats,
    anchors: Floats2D,
    reach: float,
    dropped: int,
    caps: Floats2D,
    terms: Floats3D,
    gains: Floats,
) -> tuple[float, float]:
    """Choose the caps for x. Fill in Σ_i P_i h_ij, and return Σ P k and the size of its terms.

    `own` and `others` are the open sites' `Logsums`, and `alone` is the logsum with one more site.
    Nest n's free sites are `free[starts[n] : starts[n + 1]]`. Each cap loses `dropped` bits.
    """
    nests, room = len(own), len(free) + len(own)
    items, masses, sums = np.empty((room, WIDTH)), np.empty((room, WIDTH)), np.zeros((room, WIDTH))
    logsums, pools, stiffnesses = terms[_NEST], terms[_POOL], terms[_STIFFNESS]
    slopes, shifts, bends = terms[_SLOPE], terms[_SHIFT], terms[_BEND]
    constant, size, nothing = repeated(0.0), repeated(0.0), repeated(-np.inf)
    for i in range(0, utility.shape[1], WIDTH):
        weight, base, count = load(weights, 0, i), load(others, nests, i), np.int64(0)
        for n in range(nests):
            first, zeta = count, load(anchors, n, i)
            store(caps, n, i, zeta)
            if starts[n] == starts[n + 1]:
                continue
            for k in range(starts[n], starts[n + 1]):
                if x[free[k]] > 0:
                    store(items, count, 0, load(utility, free[k], i))
                    store(masses, count, 0, repeated(x[free[k]]))
                    count += 1
            zeta, left, firmness = _cap(items, masses, first, count, nothing, zeta, mu, reach)
            zeta = simd.truncated(zeta, dropped)
            # Over the nests, each capped site is an item, and all the others are one more.
            count = first
            for k in range(starts[n], starts[n + 1]):
                if x[free[k]] > 0:
                    mass = if_above(load(utility, free[k], i), zeta, x[free[k]], 0.0)
                    store(items, count, 0, load(alone, free[k], i))
                    store(masses, count, 0, mass)
                    count += 1
            nest = log_add(load(own, n, i), zeta, mu)
            pool = log_add(load(others, n, i), nest, 1.0)
            store(items, count, 0, pool)
            store(masses, count, 0, higher(left, 0.0))
            count += 1
            store(caps, n, i, zeta)
            store(logsums, n, i, nest)
            store(pools, n, i, pool)
            store(stiffnesses, n, i, firmness)
        anchor = load(anchors, nests, i)
        t, left, firmness = _cap(items, masses, np.int64(0), count, base, anchor, 1.0, reach)
        t = higher(simd.truncated(t, dropped), base)
        store(caps, nests, i, t)
        store(stiffnesses, nests, i, firmness)
        given = _exp(base - t)
        constant += weight * (t - 1.0 + given)
        size += weight * (higher(t, 0.0 - t) + 2.0)
        for n in range(nests):
            if starts[n] == starts[n + 1]:
                continue
            zeta, nest, pool = load(caps, n, i), load(logsums, n, i), load(pools, n, i)
            share = _exp((zeta - nest) * (1 / mu))
            slope = mu * share * _exp(nest - higher(pool, t))
            shift = _exp(lower(pool - t, 0.0)) - slope
            level = shift + higher(pool - t, 0.0)
            constant += weight * (level - given)
            size += weight * level
            store(slopes, n, i, slope)
            store(shifts, n, i, shift)
            store(bends, n, i, slope * ((1 - mu) * share + if_above(pool, t, slope, 0.0)))
            for k in range(starts[n], starts[n + 1]):
                u, excess = load(utility, free[k], i), load(alone, free[k], i) - t
                part = simd.exp(if_above(u, zeta, lower(excess, 0.0), (u - zeta) * (1 / mu)))
                h = if_above(u, zeta, part + higher(excess, 0.0) - level, part * slope)
                store(sums, k, 0, load(sums, k, 0) + weight * h)
    for k in range(len(free)):
        gains[free[k]] = simd.total(load(sums, k, 0))
    return simd.total(constant), _ROUNDING_STEPS * simd.total(size)


@kernel
def curvature_factors(
    utility: Floats2D,
    weights: Floats2D,
    mu: float,
    alone: Floats2D,
    sites: Indices,
    nests: Indices,
    caps: Floats2D,
    terms: Floats3D,
    floor: float,
    across: Floats2D,
    within: Floats2D,
) -> None:
    """Fill two tables, these sites by zones, whose rows' products make minus the Hessian in x.

    Every two sites share the product of `across`, and two of one nest add that of `within`.
    """
    pools, slopes, shifts = terms[_POOL], terms[_SLOPE], terms[_SHIFT]
    bends, stiffnesses, last = terms[_BEND], terms[_STIFFNESS], len(caps) - 1
    for i in range(0, utility.shape[1], WIDTH):
        weight, t = load(weights, 0, i), load(caps, last, i)
        outer = inside = simd.root(weight / higher(load(stiffnesses, last, i), floor))
        for k in range(len(sites)):
            n = nests[k]
            if k == 0 or n != nests[k - 1]:
                bend = weight * load(bends, n, i)
                inside = simd.root(bend / higher(load(stiffnesses, n, i), floor))
            u, zeta = load(utility, sites[k], i), load(caps, n, i)
            excess = load(alone, sites[k], i) - t
            part = simd.exp(if_above(u, zeta, lower(excess, 0.0), (u - zeta) * (1 / mu)))
            pull = if_above(u, zeta, part - load(shifts, n, i), part * load(slopes, n, i))
            store(across, k, i, if_above(load(pools, n, i), t, 0.0, outer * pull))
            store(within, k, i, inside * if_above(u, zeta, 1.0, part))
