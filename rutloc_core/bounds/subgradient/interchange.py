"""Plans from the relaxation: round it, then add, drop and swap sites while that gains.

Each zone keeps its two best open sites, so one pass over a site's row prices swapping it for
every open site at once (Whitaker's fast interchange). Choice is taken to be all or nothing, in
float32: the search prices what comes out with the real model.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from rutloc_core.arrays import Floats, Indices, Mask, Singles
from rutloc_core.bounds.subgradient import rows
from rutloc_core.kernels.compiled import inner, kernel
from rutloc_core.kernels.simd import WIDTH, lanes_above, load

Whole = int | np.int64
"""Numba would compile a function twice if it were first passed a plain literal."""

_MOST_WORK = 40_000_000
"""Tiles and zones read in one call: about a tenth of a second."""
_RETRIES = 100


@inner
def _rerank(
    table: Singles, lanes: Singles, owners: Indices, members: Indices, count: Whole, moved: Whole
) -> None:
    """Update the two best alternatives of each zone that `moved` touches; of all if it is -1."""
    for i in range(table.shape[1]):
        if moved >= 0 and table[moved, i] < lanes[rows.SECOND, i]:
            continue
        first = second = lanes[rows.FALLBACK, i]
        owner = len(table)
        for member in range(count):
            value = table[members[member], i]
            owner = members[member] if value > first else owner
            first, second = max(first, value), max(second, min(first, value))
        lanes[rows.FIRST, i], lanes[rows.SECOND, i], owners[i] = first, second, owner


@inner
def _gain(table: Singles, lanes: Singles, owners: Indices, j: int, saved: Floats) -> float:
    """What opening j gains in travel. Add to `saved` what it would make up of each site's loss."""
    gain = 0.0
    for start in range(0, table.shape[1], WIDTH):
        touched = lanes_above(load(table, j, start), load(lanes, rows.SECOND, start))
        while touched:
            i = np.uint64(start + trailing_zeros(touched))  # type: ignore[call-arg]
            touched &= touched - 1
            value, weight = np.float64(table[j, i]), lanes[rows.WEIGHT, i]
            kept = min(value, lanes[rows.FIRST, i])
            gain += weight * (value - kept)
            saved[owners[i]] += weight * (kept - lanes[rows.SECOND, i])
    return gain


@kernel(
    "void(f4[:, ::1], f4[:, ::1], f8[:, ::1], i8[::1], i8[::1], b1[::1], b1[::1],"
    " Tuple((i8, i8, i8, f8)), f8)"
)
def interchange(
    table: Singles,
    lanes: Singles,
    sites: Floats,
    owners: Indices,
    candidates: Indices,
    required: Mask,
    plan: Mask,
    limits: tuple[int, int, int, float],
    penalty: float,
) -> None:
    """Fill the empty `plan` from the candidates, likeliest first, and improve it.

    `limits` are the count to start with, the least and the most, and the budget. An unserved zone
    costs `penalty`. If some are left, theirs grows and the ascent goes on, for a while.
    """
    wanted, least, most, left = limits
    zones, members = table.shape[1], np.empty(len(plan) + 1, np.int64)
    fixed, build = sites[rows.FIXED], sites[rows.BUILD]
    loss, saved = sites[rows.HEAP], sites[rows.HEAP + 1]
    count = np.int64(0)
    for j in candidates:
        if required[j] or (count < wanted and build[j] <= left):
            plan[j], members[count] = True, j
            count, left = count + 1, left - build[j]
    for i in range(zones):
        lanes[rows.FALLBACK, i] = max(lanes[rows.OUTSIDE_OPTION, i], -penalty)
    moved: Whole = np.int64(-1)
    idle, noise, retries = 0, 0.0, _RETRIES
    turns = _MOST_WORK // (zones // WIDTH + 2 * zones // (count + 2) + count + 1)
    for turn in range(min(turns, (retries + 20) * len(candidates))):
        if idle == 0:
            _rerank(table, lanes, owners, members, count, moved)
            for member in range(count):
                loss[members[member]] = -fixed[members[member]]
            noise = 0.0
            for i in range(zones):
                first, weight = np.float64(lanes[rows.FIRST, i]), lanes[rows.WEIGHT, i]
                loss[owners[i]] += weight * (first - lanes[rows.SECOND, i])
                noise -= 1e-14 * weight * lanes[rows.SECOND, i]
        j, idle = candidates[turn % len(candidates)], idle + 1
        best, opens, closes = noise, False, -1
        gain = -fixed[j]
        if not plan[j]:
            for member in range(count):
                saved[members[member]] = 0.0
            gain += _gain(table, lanes, owners, j, saved)
            if count < most and build[j] <= left and (gain > best or count < least):
                best, opens = np.inf if count < least else gain, True
        for member in range(count):
            out = members[member]
            if plan[j]:
                change = -loss[out] if out == j and count > least else 0.0
            else:
                change = gain - loss[out] + saved[out] if build[j] <= left + build[out] else 0.0
            if change > best and not required[out]:
                best, opens, closes = change, not plan[j], member
        if opens:
            plan[j], members[count] = True, j
            count, left, moved, idle = count + 1, left - build[j], j, 0
        if closes >= 0:
            out = members[closes]
            plan[out], members[closes] = False, members[count - 1]
            count, left, moved, idle = count - 1, left + build[out], out, 0
            if opens:
                _rerank(table, lanes, owners, members, count, out)
                moved = j
        if idle == len(candidates):
            for i in range(zones):
                if owners[i] == len(table) and lanes[rows.OUTSIDE_OPTION, i] < -penalty:
                    lanes[rows.FALLBACK, i] -= penalty
                    moved, idle = -1, 0
            retries -= 1
            if idle or retries < 0:
                break
