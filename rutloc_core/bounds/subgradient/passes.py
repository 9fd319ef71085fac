"""The two passes over the tiles that make a step: the sites' values, and the subgradient."""

import numpy as np

from rutloc_core.arrays import Floats, Indices, Singles
from rutloc_core.bounds.subgradient import rows
from rutloc_core.bounds.subgradient.tables import Tables
from rutloc_core.kernels.compiled import borrowing, inlined
from rutloc_core.kernels.simd import (
    WIDTH,
    Vector,
    higher,
    if_above,
    load,
    lower,
    repeated,
    store,
    total,
)

_DEFLECTION = 0.7
"""How much of the last direction is kept. It damps the zigzag of plain subgradient steps."""
_LEAST_Y = 0.05
"""In logit, y is taken to be at least this share of b + y when choosing a direction."""


@inlined
def _rough_exp(z: Vector) -> Vector:
    """exp(min(z, 0)) to within 1e-5, as the sixteenth power of a short series."""
    s = higher(lower(z, 0.0), -16.0) * (1 / 16)
    power = (((s * (1 / 24) + 1 / 6) * s + 0.5) * s + 1.0) * s + 1.0
    power = power * power
    power = power * power
    power = power * power
    return power * power


@inlined
def _evaluate_four(
    tiles: Singles, singles: Singles, sites: Floats, indices: Indices, place: int
) -> None:
    """Where most tiles matter it is faster to read whole rows, four to each load of the levels."""
    j0, j1 = indices[rows.SITE, place], indices[rows.SITE, place + 1]
    j2, j3 = indices[rows.SITE, place + 2], indices[rows.SITE, place + 3]
    a = b = c = d = levels = repeated(np.float32(0))
    for i in range(0, tiles.shape[1], WIDTH):
        level = load(singles, rows.LEVEL, i)
        levels += level
        a += higher(load(tiles, j0, i), level)
        b += higher(load(tiles, j1, i), level)
        c += higher(load(tiles, j2, i), level)
        d += higher(load(tiles, j3, i), level)
    sites[rows.WORTH, place] = total(a - levels) - sites[rows.FIXED, j0]
    sites[rows.WORTH, place + 1] = total(b - levels) - sites[rows.FIXED, j1]
    sites[rows.WORTH, place + 2] = total(c - levels) - sites[rows.FIXED, j2]
    sites[rows.WORTH, place + 3] = total(d - levels) - sites[rows.FIXED, j3]


@borrowing
def evaluate(tables: Tables, free: int, smooth: bool) -> float:
    """Fill in r at the current levels, and return Σ P k."""
    _, _, tiles, _, singles, sites, indices, columns, _ = tables
    zones, zero = tiles.shape[1], repeated(np.float32(0))
    constant = zero
    for i in range(0, zones, WIDTH):
        k = load(singles, rows.LEVEL, i)
        if smooth:
            beta = _rough_exp(load(singles, rows.BASE, i) - k)
            store(singles, rows.BETA, i, beta)
            k = (k - 1.0 + beta) * load(singles, rows.WEIGHT, i)
        constant += k
    done = 0
    if not smooth and 2 * WIDTH * indices[rows.START, free] > free * zones:
        done = free - free % 4
        for place in range(0, done, 4):
            _evaluate_four(tiles, singles, sites, indices, place)
    for place in range(np.uint64(done), np.uint64(free)):  # unsigned: no test for negative indices
        j, gain = np.uint64(indices[rows.SITE, place]), zero
        first, last = indices[rows.START, place], indices[rows.START, place + 1]
        if smooth:
            for tile in range(np.uint64(first), np.uint64(last)):
                i = columns[tile]
                z = load(tiles, j, i) - load(singles, rows.LEVEL, i)
                h = _rough_exp(z) + higher(z, 0.0) - load(singles, rows.BETA, i)
                gain += h * load(singles, rows.WEIGHT, i)
        else:
            for tile in range(np.uint64(first), np.uint64(last)):
                i = columns[tile]
                gain += higher(load(tiles, j, i) - load(singles, rows.LEVEL, i), 0.0)
        sites[rows.WORTH, place] = total(gain) - sites[rows.FIXED, j]
    return float(total(constant))


@borrowing
def steer(tables: Tables, free: int, smooth: bool) -> tuple[float, float]:
    """Turn the direction towards the chosen x's subgradient. Return the squared norms of both."""
    _, _, tiles, _, singles, sites, indices, columns, _ = tables
    zones, zero = tiles.shape[1], repeated(np.float32(0))
    for i in range(0, zones, WIDTH):
        store(singles, rows.COVER, i, zero)
    for place in range(np.uint64(free)):
        x = sites[rows.CHOSEN, place]
        if x == 0:
            continue
        j = indices[rows.SITE, place]
        first, last = indices[rows.START, place], indices[rows.START, place + 1]
        for tile in range(np.uint64(first), np.uint64(last)):
            i = columns[tile]
            z = load(tiles, j, i) - load(singles, rows.LEVEL, i)
            if smooth:  # min(1, f / y)
                beta = load(singles, rows.BETA, i)
                share = (_rough_exp(z) + higher(z, 0.0) - beta) / higher(1.0 - beta, _LEAST_Y)
                served = lower(share, 1.0) * x
            else:
                served = if_above(z, 0.0, x, 0.0)
            store(singles, rows.COVER, i, load(singles, rows.COVER, i) + served)
    slopes, norm = zero, zero
    for i in range(0, zones, WIDTH):
        level, base = load(singles, rows.LEVEL, i), load(singles, rows.BASE, i)
        slope = 1.0 - load(singles, rows.COVER, i)
        # The constant keeps a fading direction from becoming subnormal, which is slow.
        direction = load(singles, rows.DIRECTION, i) * _DEFLECTION + slope + 1e-12
        slope = if_above(level, base, slope, lower(slope, 0.0))
        direction = if_above(level, base, direction, lower(direction, 0.0))
        store(singles, rows.DIRECTION, i, direction)
        metric = load(singles, rows.PACE, i) * load(singles, rows.WEIGHT, i)
        slopes += slope * slope * metric
        norm += direction * direction * metric
    return total(slopes), total(norm)
