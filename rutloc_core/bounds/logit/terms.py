"""The terms of the capped bound, for multipliers y that suit a relaxed plan x.

With b the summed f of the open sites and the outside option, and B = b + y, for any y >= 0:

    log(b + Σ f_j) <= k + Σ h_j,    k = log B - y / B,
    h_j = min(f_j, y) / B + log(max(b + f_j, B) / B).

For capture the outside option's f is 1, and with s = b - 1 for the open sites alone:

    1 - 1 / (b + Σ f_j) <= k + Σ h_j,    k = ((s + y)² + s) / B²,
    h_j = min(f_j, y) / B² + max(f_j - y, 0) / (B (b + f_j)).

For the fair objective a zone has a power γ > 0, which is otherwise 0:

    -(b + Σ f_j)^-γ <= k + Σ h_j,    k = -B^-γ (1 + γ y / B),
    h_j = B^-γ (γ min(f_j, y) / B + 1 - (max(b + f_j, B) / B)^-γ).

`f` and `p` are the model's tables. `zones` holds one row for each of the names below.
"""

from rutloc_core.arrays import Floats, Indices, States
from rutloc_core.kernels import simd
from rutloc_core.kernels.compiled import inner
from rutloc_core.kernels.simd import WIDTH
from rutloc_core.tree.node import OPEN

P, BASE, Y, ANCHOR, SLOPE, INVERSE, WEIGHT, BEST_Y, ROOT, OWN, POWER, STAKE = range(12)
"""p; b; y; the y that the proximal term pulls towards; σ = 1 + κ - Σ x over the sites with f > y;
1 / B; p times the slope at y; the best bound's y; the root of the zone's weight in the Hessian;
s; γ; p B^-γ."""
ROWS = 12
_LEAST_Y = 1e-200
PULL = 0.015
"""κ. A zone's curvature is 1 / σ, and without a pull σ falls to 0 wherever choice is sharp."""
_CAPTURE_PULL, _HIGHEST_ANCHOR = 0.05, 1e13
"""Capture's κ is this times b / (b + ŷ), so that a zone that was won for sure can be lost again."""
_SETTLED = 0.995
"""The search for y ends once a step keeps this share of it."""
_FINE, _COARSE = (32, 1.00000035), (40, 1.00009)
"""The bits that y loses, and the factor that makes up for that on average."""


@inner
def copy_row(zones: Floats, source: int, to: int) -> None:
    for i in range(0, zones.shape[1], WIDTH):
        simd.store(zones, to, i, simd.load(zones, source, i))


@inner
def gather_open(f: Floats, state: States, zones: Floats) -> None:
    """Fill in s and b."""
    for i in range(0, f.shape[1], WIDTH):
        simd.store(zones, OWN, i, simd.repeated(0.0))
    for j in range(len(state)):
        if state[j] == OPEN:
            for i in range(0, f.shape[1], WIDTH):
                simd.store(zones, OWN, i, simd.load(zones, OWN, i) + simd.load(f, j, i))
    for i in range(0, f.shape[1], WIDTH):
        simd.store(zones, BASE, i, simd.load(zones, OWN, i) + simd.load(f, len(state), i))


@inner
def find_y(
    f: Floats, x: Floats, support: Indices, anchored: bool, fine: bool, capture: bool, zones: Floats
) -> tuple[float, float, float]:
    """Solve (1 + κ) y = Σ x min(y, f) + κ ŷ in each zone. Unless `anchored`, guess ŷ.

    Return Σ p k, the summed size of its terms, and the proximal term's value.
    y is rounded to the four bytes that a proof stores. Unless `fine` it keeps only three, which
    makes proofs smaller and raises the bound by about 1e-8 of Σ p.
    """
    dropped, lift = _FINE if fine else _COARSE
    constant = size = proximal = simd.repeated(0.0)
    for i in range(0, f.shape[1], WIDTH):
        low = simd.repeated(0.0)
        for j in support:
            low += x[j] * simd.load(f, j, i)
        anchor = simd.load(zones, ANCHOR, i) if anchored else simd.higher(0.5 * low, _LEAST_Y)
        base, p, pull = simd.load(zones, BASE, i), simd.load(zones, P, i), simd.repeated(PULL)
        if capture:
            anchor = simd.lower(anchor, _HIGHEST_ANCHOR if anchored else 1.0)
            pull = _CAPTURE_PULL * base / (base + anchor)
        y, slope = (low + pull * anchor) / (1 + pull), 1 + pull
        for _ in range(30):
            low, slope = pull * anchor, 1 + pull
            for j in support:
                own = simd.load(f, j, i)
                low = simd.if_above(own, y, low, low + x[j] * own)
                slope = simd.if_above(own, y, slope - x[j], slope)
            last, y = y, simd.lower(y, low / simd.higher(slope, 1e-10 * pull))
            if not simd.bits_above(last * _SETTLED, y):
                break
        y = simd.truncated(simd.higher(y, _LEAST_Y) * lift, dropped)
        inverse = 1.0 / (base + y)
        if capture:
            own, moved = simd.load(zones, OWN, i), (anchor - y) * inverse
            k, weight = ((own + y) * (own + y) + own) * inverse * inverse, p * inverse * inverse
            proximal += p * pull * moved * moved / (base + anchor)
        elif zones[POWER, 0] > 0:
            power, q = simd.load(zones, POWER, i), (base + anchor) * inverse
            level = power * simd.log(base + y)
            p *= simd.exp(0.0 - level)
            k, weight = -1.0 - power * y * inverse, p * power * inverse
            fall = simd.exp(simd.lower(0.0 - power * simd.log(q), 300.0))
            proximal += p * pull * (power * (q - 1.0) - 1.0 + fall)
            size += p * (1.0 + power) * (10.0 + simd.higher(level, 0.0 - level))
            simd.store(zones, STAKE, i, p)
        else:
            q = (base + anchor) * inverse
            k, weight = simd.log(base + y) - y * inverse, p * inverse
            proximal += p * pull * (q - 1.0 - simd.log(q))
        constant += p * k
        size += p * simd.higher(k, 0.0 - k)
        simd.store(zones, ANCHOR, i, anchor)
        simd.store(zones, Y, i, y)
        simd.store(zones, SLOPE, i, simd.higher(slope, pull))
        simd.store(zones, INVERSE, i, inverse)
        simd.store(zones, WEIGHT, i, weight)
    return simd.total(constant), simd.total(size), simd.total(proximal)


@inner
def site_values(
    f: Floats, fixed: Floats, sites: Indices, zones: Floats, runs: Indices, capture: bool, r: Floats
) -> None:
    """Fill in r_j = Σ p h_j - a_j. The second term is taken only in runs of zones where f > y."""
    fair = zones[POWER, 0] > 0
    for j in sites:
        partial, count = simd.repeated(0.0), 0
        for i in range(0, f.shape[1], WIDTH):
            own, y = simd.load(f, j, i), simd.load(zones, Y, i)
            partial += simd.lower(own, y) * simd.load(zones, WEIGHT, i)
            runs[count] = i
            count += simd.bits_above(own, y) != 0
        for i in runs[: count if capture else 0]:
            own = simd.load(f, j, i)
            above = simd.higher(own - simd.load(zones, Y, i), 0.0) * simd.load(zones, INVERSE, i)
            partial += simd.load(zones, P, i) * above / (simd.load(zones, BASE, i) + own)
        for run in range(0 if capture else count):
            i = runs[run]
            ratio = (simd.load(zones, BASE, i) + simd.load(f, j, i)) * simd.load(zones, INVERSE, i)
            rise = simd.log(simd.higher(ratio, 1.0))
            if fair:
                kept = simd.exp(0.0 - simd.load(zones, POWER, i) * rise)
                partial += simd.load(zones, STAKE, i) * (1.0 - kept)
            else:
                partial += simd.load(zones, P, i) * rise
        r[j] = simd.total(partial) - fixed[j]
