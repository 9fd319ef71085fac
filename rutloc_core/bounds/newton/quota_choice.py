"""Choose the sites whose count to branch on, from a solved Newton step.

Closing one site changes little while a neighbour can stand in. The count of a whole district is
stiffer: the quadratic model loses θ² / 2v when that count must move by θ, where v = 1ᵀH⁻¹1 over
the district. So grow a set from each fractional site, always by the site that adds least to v,
and keep the set whose two children lose most.

A variable at the edge of its range can still let the count leak. The swept table gives its β: how
much of the set's count it stands in for. A site joins the set if β > 1/2, which leaves it a leak
of a half at most. Losses and gaps are over the step's unit.
"""

import math

import numpy as np

from rutloc_core.arrays import Floats, Indices, States
from rutloc_core.bounds.newton.box_qp import BASIC, HIGH, LOW, POINT, PUSH
from rutloc_core.bounds.newton.step import MOVING, VARIABLES, Step, table_of
from rutloc_core.kernels import simd
from rutloc_core.kernels.compiled import inner
from rutloc_core.kernels.simd import WIDTH
from rutloc_core.tree.node import FREE

_BETA, _JOINS, _WAY, _COST, _CURVE, _FRACTIONAL = range(6)
"""Rows of `leaks`, by variable: β; 1 if it may join a set; the way it can move, as 1, -1 or 0;
the slope and the curvature against that move; 1 for a fractional free site."""
_OPENING_WEIGHT = 1.3
"""Of what fixing a likely site open gains, in the worth of a branch on it."""
_FRACTION = 0.005
_LARGEST_COUNT = 3
"""Sets grow to this count. One of them goes on to take in every site."""
NO_PROGRESS = -2.0
"""The worth of a branch whose children both lose nothing."""
_DECAY = 6
"""A subtree is taken to shrink by e to this power as its whole gap closes."""
_ABOVE_ONE, _BELOW_ONE = 1.0001, 0.999
"""They keep two divisors off 0."""


@inner
def leaks_of(step: Step, state: States) -> Floats:
    """Describe the step's variables, and pin those of sites fixed since it was solved."""
    moving, size, qp = step.sizes[MOVING], step.sizes[VARIABLES], step.qp
    table = table_of(step.room, size)
    leaks = np.zeros((6, size + WIDTH))
    for k in range(size + WIDTH):
        leaks[_CURVE, k] = abs(table[k, k]) + 1e-12 if k < size else 1.0
    for k in range(size):
        fixed = k < moving and state[step.names[k]] < FREE
        if qp[BASIC, k]:
            leaks[_FRACTIONAL, k] = k < moving and not fixed
        elif fixed:
            qp[LOW, k] = qp[HIGH, k] = qp[POINT, k]
        else:
            leaks[_JOINS, k], leaks[_COST, k] = k < moving, abs(qp[PUSH, k])
            leaks[_WAY, k] = 1.0 if qp[POINT, k] < qp[HIGH, k] else -1.0
    return leaks


@inner
def _losses(leaks: Floats, theta: float, v: float, joining: float) -> tuple[float, float]:
    """What the model loses when the count falls by θ, and when it rises by 1 - θ."""
    down = up = simd.repeated(0.0)
    for k in range(0, leaks.shape[1] - WIDTH, WIDTH):
        beta = simd.load(leaks, _BETA, k)
        joined = simd.if_above(beta, joining, simd.load(leaks, _JOINS, k), 0.0)
        leak = (beta - joined) * simd.load(leaks, _WAY, k)
        reach = simd.if_above(leak, 0.0, v / theta, v / (theta - 1))
        drive = leak - simd.load(leaks, _COST, k) * reach
        square = simd.if_above(drive * leak, 0.0, drive * drive, 0.0)
        ease = square / (_ABOVE_ONE * leak * leak + v * simd.load(leaks, _CURVE, k) - square)
        down += simd.if_above(leak, 0.0, ease, 0.0)
        up += simd.if_above(leak, 0.0, 0.0, ease)
    return theta**2 / (2 * v * (1 + simd.total(down))), (1 - theta) ** 2 / (
        2 * v * (1 + simd.total(up))
    )


@inner
def _worth(down: float, up: float, gap: float) -> float:
    """Minus the size of both subtrees, taken to fall steeply with the gap."""
    return -(math.exp(-_DECAY * down / gap) + math.exp(-_DECAY * up / gap))


@inner
def best_site(
    step: Step,
    leaks: Floats,
    gap: float,
    free: Indices,
    x: Floats,
    reduced: Floats,
    opening: Floats,
    unit: float,
) -> tuple[int, float]:
    """The best single site to branch on, and its worth.

    `opening` is what a bound loses by fixing a site open, beyond what the quadratic model sees.
    """
    moving, size, qp = step.sizes[MOVING], step.sizes[VARIABLES], step.qp
    table = table_of(step.room, size)
    site, best = free[0], -np.inf
    for j in free:
        if x[j] == 0:
            worth = NO_PROGRESS - 1 - abs(reduced[j]) / unit
        else:
            k = 0
            while k < moving and step.names[k] != j:
                k += 1
            down, up = max(reduced[j], 0.0) / unit, 0.0
            if k < moving and qp[BASIC, k]:
                for i in range(0, size, WIDTH):
                    simd.store(leaks, _BETA, i, simd.load(table, k, i))
                down, up = _losses(leaks, min(x[j], _BELOW_ONE), leaks[_CURVE, k], np.inf)
            elif k < moving:
                down = abs(qp[PUSH, k]) + leaks[_CURVE, k] / 4
            worth = _worth(down, up + (x[j] > 0.5) * _OPENING_WEIGHT * opening[j] / unit, gap)
        if worth > best:
            site, best = j, worth
    return site, best


@inner
def best_set(step: Step, leaks: Floats, gap: float, best: float) -> Indices:
    """The fractional variables of the best set; none, unless it is worth more than `best`."""
    size = step.sizes[VARIABLES]
    table = table_of(step.room, size)
    members, chosen = np.empty(size, np.int64), np.empty(size, np.int64)
    fractional = kept = 0
    for k in range(size):
        members[fractional] = k
        fractional += leaks[_FRACTIONAL, k] > 0
    order = members.copy()
    for first in range(fractional if best < np.inf else 0):
        for k in range(0, size, WIDTH):
            simd.store(leaks, _BETA, k, simd.repeated(0.0))
        for k in range(fractional):
            order[k] = members[k]
        pick, count, v = first, 0.0, 0.0
        for length in range(1, fractional + 1):
            new = order[pick]
            order[pick], order[length - 1] = order[length - 1], new
            count += step.qp[POINT, new]
            if count > _LARGEST_COUNT and first > 0:
                break
            v = max(v - table[new, new] - 2 * leaks[_BETA, new], 1e-9)
            for k in range(0, size, WIDTH):
                simd.store(leaks, _BETA, k, simd.load(leaks, _BETA, k) + simd.load(table, new, k))
            theta = count - math.floor(count)
            unleaked = _worth(theta**2 / (2 * v), (1 - theta) ** 2 / (2 * v), gap)
            if _FRACTION < theta < 1 - _FRACTION and unleaked > best:
                down, up = _losses(leaks, theta, v, 0.5)
                if _worth(down, up, gap) > best:
                    best, kept = _worth(down, up, gap), length
                    for k in range(length):
                        chosen[k] = order[k]
            pick, least = length, np.inf
            for k in range(length, fractional):
                more = leaks[_CURVE, order[k]] - 2 * leaks[_BETA, order[k]]
                pick, least = (k, more) if more < least else (pick, least)
    return chosen[:kept]
