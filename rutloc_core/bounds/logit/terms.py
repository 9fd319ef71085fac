"""The terms of the capped bound, for multipliers y that suit a relaxed plan x.

With b the summed f of the open sites and the outside option, and B = b + y, for any y >= 0:

    log(b + Σ f_j) <= k + Σ h_j,    k = log B - y / B,
    h_j = min(f_j, y) / B + log(max(b + f_j, B) / B).

`f` and `p` are the logit model's tables. `zones` holds one row for each of the names below.
"""

import numpy as np

from rutloc_core.arrays import Floats, Indices, Singles, States
from rutloc_core.kernels import simd
from rutloc_core.kernels.compiled import inner
from rutloc_core.kernels.simd import WIDTH
from rutloc_core.tree.node import OPEN

P, BASE, Y, ANCHOR, SLOPE, INVERSE, WEIGHT, BEST_Y, ROOT = range(9)
"""p; b; y; the y that the proximal term pulls towards; σ = 1 + κ - Σ x over the sites with f > y;
1 / B; p / B; the best bound's y; the root of the zone's weight in the Hessian."""
ROWS = 9
_LEAST_Y = 1e-200
_PULL = 0.015
"""κ. A zone's curvature is 1 / σ, and without a pull σ falls to 0 wherever choice is sharp."""


@inner
def copy_row(zones: Floats, source: int, to: int) -> None:
    for i in range(0, zones.shape[1], WIDTH):
        simd.store(zones, to, i, simd.load(zones, source, i))


@inner
def gather_open(f: Floats, state: States, zones: Floats) -> None:
    """Fill in b."""
    for i in range(0, f.shape[1], WIDTH):
        simd.store(zones, BASE, i, simd.load(f, len(state), i))
    for j in range(len(state)):
        if state[j] == OPEN:
            for i in range(0, f.shape[1], WIDTH):
                simd.store(zones, BASE, i, simd.load(zones, BASE, i) + simd.load(f, j, i))


@inner
def find_y(
    f: Floats, x: Floats, support: Indices, anchored: bool, fine: bool, zones: Floats
) -> tuple[float, float, float]:
    """Solve (1 + κ) y = Σ x min(y, f) + κ ŷ in each zone. Unless `anchored`, guess ŷ.

    Return Σ p k, the summed size of its terms, and the proximal term's value.
    y is rounded to the four bytes that a proof stores. Unless `fine` it keeps only three, which
    makes proofs smaller and raises the bound by about 1e-8 of Σ p.
    """
    dropped, lift = (32, 1.00000035) if fine else (40, 1.00009)
    constant = size = proximal = simd.repeated(0.0)
    for i in range(0, f.shape[1], WIDTH):
        low = simd.repeated(0.0)
        for j in support:
            low += x[j] * simd.load(f, j, i)
        anchor = simd.load(zones, ANCHOR, i) if anchored else simd.higher(0.5 * low, _LEAST_Y)
        y, slope = (low + _PULL * anchor) / (1 + _PULL), simd.repeated(1 + _PULL)
        for _ in range(30):
            low, slope = _PULL * anchor, simd.repeated(1 + _PULL)
            for j in support:
                own = simd.load(f, j, i)
                low = simd.if_above(own, y, low, low + x[j] * own)
                slope = simd.if_above(own, y, slope - x[j], slope)
            last, y = y, simd.lower(y, low / simd.higher(slope, 1e-12))
            if not simd.lanes_above(last * 0.995, y):
                break
        y = simd.truncated(simd.higher(y, _LEAST_Y) * lift, dropped)
        base, p = simd.load(zones, BASE, i), simd.load(zones, P, i)
        inverse = 1.0 / (base + y)
        k = simd.log(base + y) - y * inverse
        constant += p * k
        size += p * simd.higher(k, 0.0 - k)
        q = (base + anchor) * inverse
        proximal += p * (q - 1.0 - simd.log(q))
        simd.store(zones, ANCHOR, i, anchor)
        simd.store(zones, Y, i, y)
        simd.store(zones, SLOPE, i, slope)
        simd.store(zones, INVERSE, i, inverse)
        simd.store(zones, WEIGHT, i, p * inverse)
    return simd.total(constant), simd.total(size), _PULL * simd.total(proximal)


@inner
def site_values(
    f: Floats, fixed: Floats, sites: Indices, zones: Floats, runs: Indices, r: Floats
) -> None:
    """Fill in r_j = Σ p h_j - a_j. The logarithm is taken only in runs of zones where f > y."""
    for j in sites:
        lanes, count = simd.repeated(0.0), 0
        for i in range(0, f.shape[1], WIDTH):
            own, y = simd.load(f, j, i), simd.load(zones, Y, i)
            lanes += simd.lower(own, y) * simd.load(zones, WEIGHT, i)
            runs[count] = i
            count += simd.lanes_above(own, y) != 0
        for run in range(count):
            i = runs[run]
            ratio = (simd.load(zones, BASE, i) + simd.load(f, j, i)) * simd.load(zones, INVERSE, i)
            lanes += simd.load(zones, P, i) * simd.log(simd.higher(ratio, 1.0))
        r[j] = simd.total(lanes) - fixed[j]


@inner
def opening_gains(f: Floats, x: Floats, support: Indices, zones: Floats, out: Floats) -> None:
    """Estimate how far the bound falls when a site is fixed open, even from x = 1.

    The bound pictures each site with f > y as the zone's only free one, for a share x of the
    time. An open site is there in those cases too, where it is worth less than 1 / B.
    """
    excess = np.empty((len(support), WIDTH))
    gains = np.zeros((len(support), WIDTH))
    for i in range(0, f.shape[1], WIDTH):
        y, base, p = simd.load(zones, Y, i), simd.load(zones, BASE, i), simd.load(zones, P, i)
        weight, summed = simd.load(zones, WEIGHT, i), simd.repeated(0.0)
        for k in range(len(support)):
            own = x[support[k]] * (
                weight - p / (base + simd.higher(simd.load(f, support[k], i), y))
            )
            simd.store(excess, k, 0, own)
            summed += own
        for k in range(len(support)):
            gain = simd.lower(simd.load(f, support[k], i), y) * (summed - simd.load(excess, k, 0))
            simd.store(gains, k, 0, simd.load(gains, k, 0) + gain)
    for k in range(len(support)):
        out[support[k]] = simd.total(simd.load(gains, k, 0))


@inner
def hessian_factor(f: Floats, sites: Indices, zones: Floats, unit: float, factor: Singles) -> None:
    """Fill in rows whose dot products are minus the relaxed objective's Hessian, over `unit`."""
    for i in range(0, f.shape[1], WIDTH):
        y = simd.load(zones, Y, i)
        slope = simd.higher(simd.load(zones, SLOPE, i), _PULL)
        weight = simd.root(simd.load(zones, P, i) / (unit * slope)) * simd.load(zones, INVERSE, i)
        simd.store(zones, ROOT, i, weight)
        for row in range(len(sites)):
            entry = weight * simd.lower(simd.load(f, sites[row], i), y)
            simd.store(factor, row, i, simd.higher(entry, 1e-15))  # subnormal products are slow


@inner
def add_hessian_product(
    f: Floats, sites: Indices, zones: Floats, factor: Singles, weights: Floats, out: Floats
) -> None:
    """For each of `sites`, add its row of H times `weights`, which go with the factor's rows."""
    direction = np.zeros((1, f.shape[1]))
    for row in range(len(weights)):
        if weights[row] != 0:
            for i in range(f.shape[1]):
                direction[0, i] += weights[row] * factor[row, i]
    for i in range(f.shape[1]):
        direction[0, i] *= zones[ROOT, i]
    for j in sites:
        lanes = simd.repeated(0.0)
        for i in range(0, f.shape[1], WIDTH):
            capped = simd.lower(simd.load(f, j, i), simd.load(zones, Y, i))
            lanes += capped * simd.load(direction, 0, i)
        out[j] += simd.total(lanes)


@inner
def gram(factor: Singles, rows: int, out: Floats) -> None:
    """out = the dot products of the first rows of `factor`, which has three spare rows."""
    zero = simd.repeated(np.float32(0))
    for a in range(0, rows, 4):
        for b in range(0, a + 4, 4):
            s00 = s01 = s02 = s03 = s10 = s11 = s12 = s13 = zero
            s20 = s21 = s22 = s23 = s30 = s31 = s32 = s33 = zero
            for i in range(0, factor.shape[1], WIDTH):
                b0, b1 = simd.load(factor, b, i), simd.load(factor, b + 1, i)
                b2, b3 = simd.load(factor, b + 2, i), simd.load(factor, b + 3, i)
                v = simd.load(factor, a, i)
                s00, s01, s02, s03 = s00 + v * b0, s01 + v * b1, s02 + v * b2, s03 + v * b3
                v = simd.load(factor, a + 1, i)
                s10, s11, s12, s13 = s10 + v * b0, s11 + v * b1, s12 + v * b2, s13 + v * b3
                v = simd.load(factor, a + 2, i)
                s20, s21, s22, s23 = s20 + v * b0, s21 + v * b1, s22 + v * b2, s23 + v * b3
                v = simd.load(factor, a + 3, i)
                s30, s31, s32, s33 = s30 + v * b0, s31 + v * b1, s32 + v * b2, s33 + v * b3
            sums = simd.totals(
                (s00, s01, s02, s03, s10, s11, s12, s13, s20, s21, s22, s23, s30, s31, s32, s33)
            )
            for k in range(16):
                out[a + k // 4, b + k % 4] = out[b + k % 4, a + k // 4] = sums[k]
