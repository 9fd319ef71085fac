"""Set a node up for the descent. A tile is one site's utilities for `WIDTH` neighbouring zones.

A site matters only to the zones near it, so each node lists the tiles that matter and the steps
read no others. That is as fast as a dense pass where all do, and much faster on a large map.
"""

import math

import numpy as np

from rutloc_core.arrays import Singles, States
from rutloc_core.bounds.subgradient import rows
from rutloc_core.bounds.subgradient.tables import Tables
from rutloc_core.kernels.compiled import borrowing, inlined
from rutloc_core.kernels.simd import (
    WIDTH,
    Vector,
    bits_above,
    exp,
    higher,
    if_above,
    load,
    log,
    lower,
    store,
    total,
)
from rutloc_core.tree.node import FREE, OPEN

_NEGLIGIBLE = 12.0
"""In logit, the steps ignore a utility this far below the zone's floor."""


@inlined
def log_sum(a: Vector, b: Vector) -> Vector:
    """log(e^a + e^b), where either may be -inf."""
    top, bottom = higher(a, b), lower(a, b)
    return top + log(1.0 + exp(if_above(bottom, -np.inf, bottom - top, -np.inf)))


@borrowing
def enter(
    tables: Tables, state: States, warm: Singles, smooth: bool
) -> tuple[int, int, int, float]:
    """List the free sites, and start each zone's level from `warm`, within its useful range.

    Return the numbers of free sites, regions and open sites, and the open sites' fixed costs.
    """
    utility, table, _, exact, singles, sites, indices, _, _ = tables
    zones = table.shape[1]
    for i in range(zones):
        exact[rows.OPENED, i] = exact[rows.OUTSIDE, i]
        singles[rows.LEVEL, i] = warm[i] if len(warm) == zones else 0.0
        singles[rows.COVER, i] = rows.LOWEST  # for now, the best free site
        singles[rows.DIRECTION, i] = 0.0
    free, regions, opened, fixed = 0, 0, 0, 0.0
    for j in range(len(state)):
        if state[j] >= FREE:
            indices[rows.SITE, free], indices[rows.REGION, free] = j, state[j]
            sites[rows.MEAN, free] = 0.0
            free, regions = free + 1, max(regions, state[j])
            for i in range(0, zones, WIDTH):
                store(
                    singles, rows.COVER, i, higher(load(table, j, i), load(singles, rows.COVER, i))
                )
        elif state[j] == OPEN:
            opened += 1
            fixed += sites[rows.FIXED, j]
            for i in range(0, zones, WIDTH):
                a, b = load(exact, rows.OPENED, i), load(utility, j, i)
                store(exact, rows.OPENED, i, log_sum(a, b) if smooth else higher(a, b))
    headroom = math.log(free + 1) if smooth else 0.0
    for i in range(0, zones, WIDTH):
        wide = load(exact, rows.OPENED, i) * load(exact, rows.UNIT, i)
        store(singles, rows.BASE, i, higher(wide, rows.LOWEST))
        base = load(singles, rows.BASE, i)
        top = higher(load(singles, rows.COVER, i), base) + headroom
        level = higher(lower(load(singles, rows.LEVEL, i), top), base)
        store(singles, rows.LEVEL, i, level)
        store(singles, rows.BEST, i, level)
    return free, regions, opened, fixed


@borrowing
def list_tiles(tables: Tables, free: int, margin: float, smooth: bool) -> int:
    """Put a floor under each zone's level, and list the tiles that reach above it.

    The floor lies lower by `margin` times the sum of the zone's own depth and the usual depth.
    For logit, also write log(e^l + e^u) into those `tiles`. Return how many were listed.
    """
    utility, table, tiles, exact, singles, _, indices, columns, _ = tables
    zones = table.shape[1]
    depth, paces = 0.0, 0.0
    for i in range(0, zones, WIDTH):
        depth -= total(lower(load(singles, rows.LEVEL, i), 0.0))
        paces += total(load(singles, rows.PACE, i))
    for i in range(0, zones, WIDTH):
        level = load(singles, rows.LEVEL, i)
        drop = load(singles, rows.PACE, i) * (depth / paces) - lower(level, 0.0)
        floor = higher(level - drop * margin, load(singles, rows.BASE, i))
        store(singles, rows.FLOOR, i, floor)
        store(singles, rows.COVER, i, floor - (_NEGLIGIBLE if smooth else 0.0))
    count = 0
    for place in range(free):
        j, first = indices[rows.SITE, place], count
        for i in range(0, zones, WIDTH):
            columns[count] = i
            count += bits_above(load(table, j, i), load(singles, rows.COVER, i)) != 0
        indices[rows.START, place + 1] = count
        for tile in range(first, count if smooth else first):
            i = columns[tile]
            joint = log_sum(load(exact, rows.OPENED, i), load(utility, j, i))
            store(tiles, j, i, higher(joint, rows.LOWEST))
    return count
