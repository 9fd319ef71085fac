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
    table: Singles, singles: Singles, owners: Indices, members: Indices, count: Whole, moved: Whole
) -> None:
    """Update the two best alternatives of each zone that `moved` touches; of all if it is -1."""
    for i in range(table.shape[1]):
        if moved >= 0 and table[moved, i] < singles[rows.SECOND, i]:
            continue
        first = second = singles[rows.FALLBACK, i]
        owner = len(table)
        for member in range(count):
            value = table[members[member], i]
            owner = members[member] if value > first else owner
            first, second = max(first, value), max(second, min(first, value))
        singles[rows.FIRST, i], singles[rows.SECOND, i], owners[i] = first, second, owner


@inner
def _gain(table: Singles, singles: Singles, owners: Indices, j: int, saved: Floats) -> float:
    """What opening j gains in travel. Add to `saved` what it would make up of each site's loss."""
    gain = 0.0
    for start in range(0, table.shape[1], WIDTH):
        touched = lanes_above(load(table, j, start), load(singles, rows.SECOND, start))
        while touched:
            i = np.uint64(start + trailing_zeros(touched))  # type: ignore[call-arg]
            touched &= touched - 1
            value, weight = np.float64(table[j, i]), singles[rows.WEIGHT, i]
            kept = min(value, singles[rows.FIRST, i])
            gain += weight * (value - kept)
            saved[owners[i]] += weight * (kept - singles[rows.SECOND, i])
    return gain


@inner
def _fits(terms: Floats, slack: Floats, added: Whole, dropped: Whole) -> bool:
    """Whether the move breaks no row, and no broken row further. A site of -1 is none."""
    for q in range(len(slack)):
        change = terms[q, added] if added >= 0 else 0.0
        change -= terms[q, dropped] if dropped >= 0 else 0.0
        if change > max(slack[q], 0.0):
            return False
    return True


@inner
def _use(terms: Floats, slack: Floats, j: int, sign: float) -> None:
    for q in range(len(slack)):
        slack[q] -= sign * terms[q, j]


@kernel(
    "void(f4[:, ::1], f4[:, ::1], f8[:, ::1], i8[::1], i8[::1], b1[::1], b1[::1],"
    " i8, f8[:, ::1], f8[::1], f8)"
)
def interchange(
    table: Singles,
    singles: Singles,
    sites: Floats,
    owners: Indices,
    candidates: Indices,
    required: Mask,
    plan: Mask,
    wanted: int,
    terms: Floats,
    limits: Floats,
    penalty: float,
) -> None:
    """Fill the empty `plan` from the candidates, likeliest first, and improve it.

    It starts with `wanted` sites, and the constraints are terms · plan <= limits. An unserved zone
    costs `penalty`. If some are left, theirs grows and the ascent goes on, for a while.
    """
    slack, none = limits.copy(), np.int64(-1)
    zones, members = table.shape[1], np.empty(len(plan) + 1, np.int64)
    fixed = sites[rows.FIXED]
    loss, saved = sites[rows.SCRATCH], sites[rows.OTHER_SCRATCH]
    count = np.int64(0)
    for j in candidates:
        if required[j] or (count < wanted and _fits(terms, slack, j, none)):
            plan[j], members[count] = True, j
            count += 1
            _use(terms, slack, j, 1.0)
    for i in range(zones):
        singles[rows.FALLBACK, i] = max(singles[rows.OUTSIDE_OPTION, i], -penalty)
    moved: Whole = np.int64(-1)
    idle, noise, retries = 0, 0.0, _RETRIES
    turns = _MOST_WORK // (zones // WIDTH + 2 * zones // (count + 2) + count + 1)
    for turn in range(min(turns, (retries + 20) * len(candidates))):
        if idle == 0:
            _rerank(table, singles, owners, members, count, moved)
            for member in range(count):
                loss[members[member]] = -fixed[members[member]]
            noise = 0.0
            for i in range(zones):
                first, weight = np.float64(singles[rows.FIRST, i]), singles[rows.WEIGHT, i]
                loss[owners[i]] += weight * (first - singles[rows.SECOND, i])
                noise -= 1e-14 * weight * singles[rows.SECOND, i]
        j, idle = candidates[turn % len(candidates)], idle + 1
        best, opens, closes = noise, False, -1
        gain = -fixed[j]
        if not plan[j]:
            for member in range(count):
                saved[members[member]] = 0.0
            gain += _gain(table, singles, owners, j, saved)
            needed = False
            for q in range(len(slack)):
                needed |= slack[q] < 0 and terms[q, j] < 0
            if (gain > best or needed) and _fits(terms, slack, j, none):
                best, opens = np.inf if needed else gain, True
        for member in range(count):
            out = members[member]
            change = gain - loss[out] + saved[out]
            if plan[j]:
                change = -loss[out] if out == j else 0.0
            added = none if plan[j] else j
            if change > best and not required[out] and _fits(terms, slack, added, out):
                best, opens, closes = change, not plan[j], member
        if opens:
            plan[j], members[count] = True, j
            count, moved, idle = count + 1, j, 0
            _use(terms, slack, j, 1.0)
        if closes >= 0:
            out = members[closes]
            plan[out], members[closes] = False, members[count - 1]
            count, moved, idle = count - 1, out, 0
            _use(terms, slack, out, -1.0)
            if opens:
                _rerank(table, singles, owners, members, count, out)
                moved = j
        if idle == len(candidates):
            for i in range(zones):
                if owners[i] == len(table) and singles[rows.OUTSIDE_OPTION, i] < -penalty:
                    singles[rows.FALLBACK, i] -= penalty
                    moved, idle = -1, 0
            retries -= 1
            if idle or retries < 0:
                break
