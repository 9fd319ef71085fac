"""Projected Newton ascent on the relaxed plan x, whose every point gives a valid bound."""

import math
from typing import NamedTuple

import numba
import numpy as np

from rutloc_core import simd
from rutloc_core.arrays import Floats, Indices, Mask, Singles, States
from rutloc_core.bounds.box_qp import BASIC, POINT
from rutloc_core.bounds.capped import terms
from rutloc_core.bounds.newton import quota_choice, warm
from rutloc_core.bounds.newton import sides as side_rows
from rutloc_core.bounds.newton import step as newton
from rutloc_core.bounds.newton.sides import MOST_SIDES, Sides
from rutloc_core.bounds.newton.step import MOST_MOVING, Step
from rutloc_core.bounds.pricing import price
from rutloc_core.compiled import inner, kernel
from rutloc_core.node import FREE, OPEN

FIXED, X, R, PRICED, REDUCED, BEST, ORIGIN = range(7)
"""Rows by site: a; x; r; r less the prices; that within regions; the best bound's; x before."""


class Space(NamedTuple):
    """The problem's tables, and all the room that an ascent needs."""

    f: Floats
    zones: Floats
    sites: Floats
    lists: Indices
    factor: Singles
    best_prices: Floats
    sides: Sides
    step: Step
    offset: float
    unit: float
    T: Floats
    out: Floats


def new_space(f: Floats, p: Floats, fixed: Floats, offset: float, sides: Sides, T) -> Space:
    sites, zones = len(fixed), f.shape[1]
    space = Space(
        f=f,
        zones=simd.aligned(terms.ROWS, zones),
        sites=np.zeros((7, sites)),
        lists=np.zeros((3, max(sites, zones // simd.WIDTH) + 1), np.int64),
        factor=simd.aligned(min(sites, MOST_MOVING) + 3, zones, np.float32),
        best_prices=np.zeros(MOST_SIDES),
        sides=sides,
        step=newton.new_step(sites),
        offset=offset,
        unit=float(p.sum()) or 1.0,
        T=T,
        out=np.zeros(8),
    )
    space.zones[terms.P], space.sites[FIXED] = p[0], fixed
    return space


_ONE = np.ones((2, simd.WIDTH))
_SPACE = numba.typeof(
    new_space(_ONE, _ONE, _ONE[0], 0.0, side_rows.new_sides(_ONE[0], 1.0), _ONE[0])
)


@inner
def _free_sites(state: States, room: Indices) -> Indices:
    count = 0
    for j in range(len(state)):
        room[count] = j
        count += state[j] >= FREE
    return room[:count]


@kernel("Tuple((f8, b1))(Space, i2[::1], i8, i8, i8[:, ::1], f4[::1], f8, f8, i8)", Space=_SPACE)
def ascend(space, state, least, most, quotas, start, bound, target, steps):
    f, zones, sites, sides, step, T, out = (
        space.f,
        space.zones,
        space.sites,
        space.sides,
        space.step,
        space.T,
        space.out,
    )
    x, r, priced, reduced, origin = sites[X], sites[R], sites[PRICED], sites[REDUCED], sites[ORIGIN]
    free = _free_sites(state, space.lists[0])
    rows = side_rows.read(sides, state, (least, most), quotas)
    anchored = bound < np.inf
    if not anchored:
        anchor = warm.restore(start, state, free, sides.prices[:rows], x)
        anchored = len(anchor) == f.shape[1]
        for i in range(f.shape[1] * anchored):
            zones[terms.ANCHOR, i] = anchor[i] if 1e-38 < anchor[i] < np.inf else 1e-38
    moved = False
    paid = 0.0
    for j in range(len(state)):
        paid += sites[FIXED, j] if state[j] == OPEN else 0.0
    terms.gather_open(f, state, zones)
    pull = T[0]
    scratch = np.empty(len(state) + 1)
    before, length, moving, damping = -np.inf, 1.0, free[:0], T[1]
    for turn in range(steps):
        count = 0
        for j in free:
            space.lists[1, count] = j
            count += x[j] > 0
        support = space.lists[1, :count]
        constant, size, proximal = terms.find_y(f, x, support, pull, anchored, zones)
        anchored = True
        terms.site_values(f, sites[FIXED], free, zones, space.lists[2], r)
        out[4] += 1
        out[6] += count
        out[7] += len(free)
        constant += space.offset - paid
        charged, more = side_rows.charge(sides, rows, r, priced)
        size += abs(space.offset) + abs(paid) + space.unit + more
        found = price(
            constant + charged, size, priced, state, (0, 0), r, 0.0, (0.0, 0.0), reduced, scratch
        )
        if found < bound:
            bound = found
            for j in range(len(state)):
                sites[BEST, j] = reduced[j]
            for q in range(rows):
                space.best_prices[q] = sides.prices[q]
            terms.copy_row(zones, terms.Y, terms.BEST_Y)
        if bound <= target:
            return bound, True
        value = constant + proximal
        for j in support:
            value += x[j] * r[j]
        if value < before - 1e-5 * (bound - target) and length > 0.01 and turn < steps - 1:
            length *= 0.35
            damping = max(damping * T[6], T[5]) if length > 0.3 else damping
            for k in range(len(moving)):
                x[moving[k]] = origin[k] + length * (step.qp[POINT, k] - origin[k])
            continue
        feasible = side_rows.measure(sides, rows, x, support)
        if not moved and turn < steps - 1 and proximal > T[16] * (bound - value + proximal):
            terms.copy_row(zones, terms.Y, terms.ANCHOR)
            before, moved = -np.inf, True
            continue
        before, moved = value if feasible else -np.inf, False
        moving = newton.choose_variables(step, sides, rows, x, reduced, free, int(T[3]))
        terms.hessian_factor(f, moving, zones, T[4], space.unit, space.factor)
        terms.gram(space.factor, len(moving), newton.table_of(step.room, step.sizes[1]))
        newton.solve(step, sides, rows, x, r, space.unit, damping)
        out[5] += 1
        length, damping = 1.0, max(damping * T[7], T[1])
        for k in range(len(moving)):
            origin[k], x[moving[k]] = x[moving[k]], step.qp[POINT, k]
        value -= T[19] * proximal
        if feasible and value > target and bound - value < T[2] * (bound - target):
            return bound, True
    return bound, False


@kernel("Tuple((i8[::1], i8, f4[::1], f4[::1]))(Space, i2[::1], i8, f8)", Space=_SPACE)
def choose_quota(space, state, rows, gap):
    step, sides, x = space.step, space.sides, space.sites[X]
    free, moving = _free_sites(state, space.lists[0]), step.sizes[0]
    own = space.zones[terms.Y, : space.f.shape[1] * int(space.T[15])]
    opening, count = np.zeros(len(state)), 0
    for j in free:
        space.lists[1, count] = j
        count += x[j] > 0
    terms.opening_gains(space.f, x, space.lists[1, :count], space.zones, opening)
    chosen, single = quota_choice.best_set(step, state, gap / space.unit, x, space.sites[REDUCED] / space.unit, opening / space.unit, space.T)
    if single >= 0:
        space.out[3] += 1
        inside = np.zeros(len(state), np.bool_)
        inside[single] = True
        fewer = quota_choice.child_start(step, rows, inside, -x[single], space.unit, x, free, own)
        more = quota_choice.child_start(step, rows, inside, 1 - x[single], space.unit, x, free, own)
        return np.full(1, single), 0, fewer, more
    weights = quota_choice.response(step, chosen)
    beta = np.zeros(len(state))
    for s in range(moving, step.sizes[1]):
        if not step.qp[BASIC, s]:
            for j in range(len(state)):
                beta[j] += weights[s] * sides.rows[step.names[s], j]
    for k in range(moving):
        weights[k] *= step.qp[BASIC, k]
    terms.add_hessian_product(space.f, free, space.zones, space.factor, weights[:moving], beta)
    for k in range(moving):
        if step.qp[BASIC, k]:
            beta[step.names[k]] = chosen[k]
    inside, members, size, total = (
        np.zeros(len(state), np.bool_),
        np.empty(len(free), np.int64),
        0,
        0.0,
    )
    for j in free:
        if beta[j] > 0.5:
            inside[j], members[size] = True, j
            size += 1
            total += x[j]
    whole = math.floor(total)
    if not 0.001 < total - whole < 0.999:
        here = warm.save(sides.prices[:rows], x, free, own)
        return members[:0], 0, here, here
    fewer = quota_choice.child_start(step, rows, inside, whole - total, space.unit, x, free, own)
    more = quota_choice.child_start(step, rows, inside, whole + 1 - total, space.unit, x, free, own)
    return members[:size], whole, fewer, more
