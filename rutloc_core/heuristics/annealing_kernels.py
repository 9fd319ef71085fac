"""Simulated annealing in float32. The caller evaluates what comes out.

`f` is sites by zones, with a row for no site and then one for the outside option. A move takes one
open site out, and draws what takes its place from its neighbours, or none, in proportion to
exp(gain / temperature).
"""

import math

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices, Indices2D, Mask, Singles, Singles2D
from rutloc_core.kernels import simd
from rutloc_core.kernels.compiled import inlined, inner, kernel
from rutloc_core.kernels.simd import WIDTH, Vector
from rutloc_core.problem import moves

WEIGHT, _SUM, _REST, _INVERSE, _STAKE = range(5)
"""Rows of `zones`: the zone's weight; Σ f over the plan; that without the site taken out; one over
that; the weight of a gain there."""
ZONE_ROWS = 5
LOG_SUM, SHARE, BEST = range(3)
"""What a zone is worth: log Σ f; the share of Σ f that the sites win; the greatest f."""
_COLDEST = 0.04
_TINY = 1e-30
_LOG_2 = math.log(2)
_SERIES_LIMIT = 0.05
"""Up to here a short series stands for log(1 + x)."""


@inlined
def _rough_log(x: Vector) -> Vector:
    m, e = simd.fraction_and_exponent(x)
    s = (m - 1.0) / (m + 1.0)
    q = s * s
    return ((q * 0.4120 + 0.6665) * q + 2.0) * s + e * _LOG_2


@inlined
def _joined(first: Vector, second: Vector, kind: int) -> Vector:
    return simd.higher(first, second) if kind == BEST else first + second


@inner
def _take_out(f: Singles, zones: Singles, members: Indices, out: int, kind: int) -> None:
    """Prepare `_gain` for the plan without one of its members."""
    outside = len(f) - 1
    for i in range(0, f.shape[1], WIDTH):
        own, rest = simd.load(f, out, i), simd.load(zones, _SUM, i)
        if kind == BEST:
            lost = simd.bits_above(rest, own) != (1 << WIDTH) - 1
        else:
            rest -= own
            lost = simd.bits_above(own, rest * 100.0) != 0  # the difference has cancelled
        if lost and out != outside - 1:
            rest = simd.load(f, outside, i)
            for j in members:
                if j != out:
                    rest = _joined(rest, simd.load(f, j, i), kind)
        inverse, stake = 1.0 / simd.higher(rest, _TINY), simd.load(zones, WEIGHT, i)
        if kind == SHARE:
            stake *= simd.higher(simd.load(f, outside, i), _TINY) * inverse
        simd.store(zones, _REST, i, rest)
        simd.store(zones, _INVERSE, i, inverse)
        simd.store(zones, _STAKE, i, stake)


@inner
def _gain(f: Singles, zones: Singles, j: int, kind: int) -> float:
    gain = simd.repeated(np.float32(0))
    for i in range(0, f.shape[1] if kind == BEST else 0, WIDTH):
        rise = simd.higher(simd.load(f, j, i) - simd.load(zones, _REST, i), 0.0)
        gain += rise * simd.load(zones, _STAKE, i)
    for i in range(0, 0 if kind == BEST else f.shape[1], WIDTH):
        ratio = simd.load(f, j, i) * simd.load(zones, _INVERSE, i)
        if kind == SHARE:
            ratio = ratio / (1.0 + ratio)
        elif simd.bits_above(ratio, _SERIES_LIMIT):
            ratio = _rough_log(1.0 + ratio)
        else:
            ratio *= (ratio * 0.3214 - 0.49990) * ratio + 1.0
        gain += ratio * simd.load(zones, _STAKE, i)
    return float(simd.total(gain))


@inner
def _uniform(seed: Indices) -> float:
    seed[0] = seed[0] * 6364136223846793005 + 1442695040888963407
    return ((seed[0] >> 33 & 0x7FFFFFFF) + 0.5) / 2.0**31


@inner
def _gumbel(seed: Indices) -> float:
    return -math.log(-math.log(_uniform(seed)))


@kernel
def anneal(
    f: Singles2D,
    zones: Singles2D,
    fixed: Floats,
    scales: Floats,
    neighbours: Indices2D,
    table: Floats2D,
    limits: Floats,
    frozen: Mask,
    plan: Mask,
    temperatures: Floats,
    seed: Indices,
    kind: int,
) -> None:
    """Sweep over the plan's sites once at each temperature, times each site's scale, in place.

    A temperature of 0 also tries to add every site, and ends the run if nothing moves. Arrays by
    site have a last entry for no site, which costs nothing.
    """
    none = len(plan) - 1
    members, slack = np.empty(len(plan), np.int64), np.empty(len(limits))
    hope = np.empty(len(plan))
    for temperature in temperatures:
        count, moved = 0, False
        for j in range(none):
            members[count] = j
            count += plan[j]
            hope[j] = np.inf  # as sites are added, none gains more than it last did
        for q in range(len(limits)):
            slack[q] = limits[q]
            for k in range(count):
                slack[q] -= table[q, members[k]]
        for i in range(0, f.shape[1], WIDTH):
            summed = simd.load(f, len(f) - 1, i)
            for k in range(count):
                summed = _joined(summed, simd.load(f, members[k], i), kind)
            simd.store(zones, _SUM, i, summed)
        place = 0
        while place <= count:  # the last place takes nothing out, and goes on while it adds
            out = members[place] if place < count else none
            place += 1
            if frozen[out] or (temperature > 0 and scales[out] < _COLDEST):
                continue
            _take_out(f, zones, members[:count], out, kind)
            own = _gain(f, zones, out, kind)
            chosen = out
            highest = 1e-6 * own + 1e-12 + temperature * scales[out] * (out != none) * _gumbel(seed)
            everywhere = temperature == 0 and out == none
            tried = neighbours.shape[1] if scales[out] >= _COLDEST else min(5, neighbours.shape[1])
            for k in range(none if everywhere else tried):
                j = k if everywhere else neighbours[out, k]
                if not everywhere and (out == none or k == 0):
                    j = int(_uniform(seed) * none)
                if plan[j] or frozen[j] or j == out or not moves.fits(table, slack, j, out):
                    continue
                noise = temperature * (
                    scales[out] if j == none else min(scales[j], 2 * scales[out])
                )
                if (temperature > 0 and scales[j] < _COLDEST) or (
                    everywhere and hope[j] <= highest
                ):
                    continue
                drawn = change = _gain(f, zones, j, kind) - own - fixed[j] + fixed[out]
                if everywhere:
                    hope[j] = change
                if change > highest - 12 * noise and temperature > 0:
                    drawn += noise * _gumbel(seed)
                if drawn > highest:
                    chosen, highest = j, drawn
            if chosen == out:
                continue
            plan[out], plan[chosen], moved = False, chosen != none, True
            for i in range(0, f.shape[1], WIDTH):
                simd.store(
                    zones,
                    _SUM,
                    i,
                    _joined(simd.load(zones, _REST, i), simd.load(f, chosen, i), kind),
                )
            moves.make(table, slack, chosen, out)
            if chosen == none:
                count, place = count - 1, place - 1
                members[place] = members[count]
            else:
                members[place - 1] = chosen
                count += out == none
        if temperature == 0 and not moved:
            break
