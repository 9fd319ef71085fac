"""Choose a set of sites whose count to branch on, from a solved Newton step.

Closing one site changes little while a neighbour can stand in. The count of a whole district is
stiffer: the quadratic model loses θ² / 2v when that count must move by θ, where v = 1ᵀH⁻¹1 over
the district. So grow a set from each fractional site, always by the site that adds least to v,
and keep the set whose two children lose most.

A site at 0 or 1 can still let the count leak. The swept table gives its β: how much of the set's
count it stands in for. It joins the set if β > 1/2, which keeps that leak at a half or less.
"""

import math

import numpy as np

from rutloc_core import simd
from rutloc_core.arrays import Floats, Indices, Mask, Singles, States
from rutloc_core.bounds import box_qp
from rutloc_core.bounds.box_qp import BASIC, HIGH, LOW, POINT, PUSH
from rutloc_core.bounds.newton import warm
from rutloc_core.bounds.newton.step import STIFFNESS, Step, read_prices, table_of
from rutloc_core.compiled import inner
from rutloc_core.node import FREE
from rutloc_core.simd import WIDTH

_BETA, _JOINS, _WAY, _COST, _CURVE, _BARRED = range(6)


@inner
def _losses(terms: Floats, size: int, theta: float, v: float, T) -> tuple[float, float]:
    """What the model loses when the count falls by θ, and when it rises by 1 - θ."""
    down = up = most_down = most_up = simd.repeated(0.0)
    for k in range(0, size, WIDTH):
        beta = simd.load(terms, _BETA, k)
        joined = simd.if_above(beta, 0.5, simd.load(terms, _JOINS, k), 0.0)
        leak = (beta - joined) * simd.load(terms, _WAY, k)
        reach = simd.if_above(leak, 0.0, v / theta, v / (theta - 1))
        drive = leak - simd.load(terms, _COST, k) * reach
        square = simd.if_above(drive * leak, 0.0, drive * drive, 0.0)
        odds = square / (1.0001 * leak * leak + v * simd.load(terms, _CURVE, k) - square)
        falling, rising = simd.if_above(leak, 0.0, odds, 0.0), simd.if_above(leak, 0.0, 0.0, odds)
        down, most_down = down + falling, simd.higher(most_down, falling)
        up, most_up = up + rising, simd.higher(most_up, rising)
    # Leaks overlap, so the largest counts in full and the others in part.
    share = T[17]
    ease_down = 1 + share * simd.total(down) - (1 - share) * simd.lowest(0.0 - most_down)
    ease_up = 1 + share * simd.total(up) - (1 - share) * simd.lowest(0.0 - most_up)
    return theta * theta / (2 * v * ease_down), (1 - theta) ** 2 / (2 * v * ease_up)


@inner
def _worth(down: float, up: float, gap: float, T) -> float:
    """Minus the expected size of both subtrees, which shrinks steeply with the gap."""
    if T[18] == 0:
        return down * up
    if T[21] == 1:
        return (
            -(max(1 - down / gap, 0) ** T[18] + max(1 - up / gap, 0) ** T[18])
            + 1e-3 * min(down, up) / gap
        )
    return -(math.exp(-T[18] * down / gap) + math.exp(-T[18] * up / gap))


@inner
def best_set(step: Step, state: States, gap: float, x, reduced, opening, T):
    """Flag the fractional variables of the best set. `gap` is over the step's unit."""
    (moving, size), qp = (step.sizes[0], step.sizes[1]), step.qp
    table = table_of(step.room, size)
    terms = np.zeros((6, size + WIDTH))
    fractional = 0
    for k in range(size + WIDTH):
        terms[_CURVE, k] = abs(table[k, k]) + 1e-12 if k < size else 1.0
    for k in range(size):
        fixed = k < moving and state[step.names[k]] < FREE
        if fixed and not qp[BASIC, k]:
            qp[LOW, k] = qp[HIGH, k] = qp[POINT, k]
        elif not qp[BASIC, k]:
            terms[_JOINS, k], terms[_COST, k] = k < moving, abs(qp[PUSH, k])
            terms[_WAY, k] = 1.0 if qp[POINT, k] < qp[HIGH, k] else -1.0
        elif k < moving and not fixed:
            terms[_BARRED, k] = -1
            fractional += 1
    members = np.empty(fractional, np.int64)
    fractional = 0
    for k in range(moving):
        if terms[_BARRED, k] < 0:
            members[fractional] = k
            fractional += 1
    best, chosen = -np.inf, np.zeros(size, np.bool_)
    order = members.copy()
    single = -1
    for j in range(len(x)):
        if x[j] > T[10] and state[j] >= FREE:
            k = 0
            while k < moving and step.names[k] != j:
                k += 1
            down, up = max(reduced[j], 0.0), 0.0
            if k < moving and qp[BASIC, k]:
                for i in range(0, size, WIDTH):
                    simd.store(terms, _BETA, i, simd.load(table, k, i))
                joins = terms[_JOINS].copy()
                terms[_JOINS] = 0
                down, up = _losses(terms, size, min(x[j], 0.999), terms[_CURVE, k], T)
                terms[_JOINS] = joins
            elif k < moving:
                down = abs(qp[PUSH, k]) + T[11] * terms[_CURVE, k] / 2
            worth = _worth(down * T[13], up + T[12] * opening[j], gap, T)
            if worth > best:
                best, single = worth, j
    for first in range(fractional):
        for k in range(0, size, WIDTH):
            simd.store(terms, _BETA, k, simd.repeated(0.0))
        for k in range(fractional):
            order[k] = members[k]
        pick, count, v = first, 0.0, 0.0
        for length in range(1, fractional + 1):
            new = order[pick]
            order[pick], order[length - 1] = order[length - 1], new
            count += qp[POINT, new]
            if count > T[26] and first % int(T[28]):
                break
            v -= table[new, new] + 2 * terms[_BETA, new]
            for k in range(0, size, WIDTH):
                simd.store(terms, _BETA, k, simd.load(terms, _BETA, k) + simd.load(table, new, k))
            theta, give = count - math.floor(count), max(v, 1e-9)
            if 0.005 < theta < 0.995:
                down, up = theta * theta / (2 * give), (1 - theta) ** 2 / (2 * give)
                if _worth(down, up, gap, T) > best:  # leaks can only lower it
                    down, up = _losses(terms, size, theta, give, T)
                    if _worth(down, up, gap, T) > best:
                        best, single = _worth(down, up, gap, T), -1
                        for k in range(fractional):
                            chosen[order[k]] = k < length
            least = np.inf
            for k in range(length, fractional):
                more = terms[_CURVE, order[k]] - 2 * terms[_BETA, order[k]]
                pick, least = (k, more) if more < least else (pick, least)
            if least == np.inf:
                break
    return chosen, single


@inner
def response(step: Step, chosen: Mask) -> Floats:
    """For a basic variable, its entry of H⁻¹1 over the set. For any other, minus its β."""
    table = table_of(step.room, len(chosen))
    weights = np.zeros(len(chosen))
    for member in range(len(chosen)):
        if chosen[member]:
            for k in range(len(chosen)):
                weights[k] -= table[member, k]
    return weights


@inner
def child_start(
    step: Step, rows: int, inside: Mask, shift: float, unit: float, x: Floats, free: Indices, own: Floats
) -> Singles:
    """Where the quadratic model peaks once the count of `inside` has moved by `shift`."""
    moving, size = step.sizes[0], step.sizes[1]
    solved = table_of(step.room, size)
    table, qp = solved[: size + 1].copy(), step.qp.copy()
    # Border the table with the new row's price, as it would stand after the sweeps so far.
    for k in range(size + WIDTH):
        table[size, min(k, table.shape[1] - 1)] = 0.0
    for member in range(moving):
        if inside[step.names[member]]:
            if qp[BASIC, member]:
                for k in range(size):
                    table[size, k] -= solved[member, k]
            else:
                table[size, member] += 1.0
    table[size, size] = -1 / STIFFNESS
    for k in range(size):
        table[k, size] = table[size, k]
        if k < moving and inside[step.names[k]] and qp[BASIC, k]:
            table[size, size] -= table[size, k]
    qp[POINT, size], qp[LOW, size], qp[HIGH, size] = 0.0, -np.inf, np.inf
    qp[PUSH, size], qp[BASIC, size] = shift, 0.0
    box_qp.sweep(table, qp, size + 1, size)
    box_qp.climb(table, qp, size + 1, 1e-16)
    prices, moved = np.empty(rows + 1), x.copy()
    read_prices(step, qp, unit, prices)
    prices[rows] = unit * abs(qp[POINT, size])
    for k in range(moving):
        moved[step.names[k]] = qp[POINT, k]
    return warm.save(prices, moved, free, own)
