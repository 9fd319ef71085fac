"""Projected Newton ascent on the relaxed plan x, for the capped bound's multipliers."""

import numpy as np

from rutloc_core import simd
from rutloc_core.arrays import Floats, Indices, Singles, States
from rutloc_core.bounds import box_qp, capped_terms, newton_step
from rutloc_core.bounds.capped_terms import ANCHOR, BEST_Y, Y
from rutloc_core.bounds.pricing import price
from rutloc_core.compiled import inner, kernel
from rutloc_core.node import FREE, OPEN

X, R, REDUCED, BEST, FIXED, BUILD, START, SCRATCH = range(8)
BOUND, COUNT_PRICE, BUDGET_PRICE, VALUE, EVALS, STEPS, SUPPORT, LAST_COUNT, LAST_BUDGET = range(9)


@kernel("void(f4[::1], i2[::1], f8[::1])")
def resume(warm: Singles, state: States, x: Floats) -> None:
    """Set x from a parent's, within the node's fixings and regions."""
    mass, members = np.zeros(len(state) + 1), np.zeros(len(state) + 1)
    for j in range(len(state)):
        x[j] = 0.0
    for k in range(2, len(warm) - 1, 2):
        j = int(warm[k])
        if 0 <= j < len(state) and state[j] >= FREE:
            x[j] = min(max(warm[k + 1], 0.0), 1.0)
            mass[state[j]] += x[j]
    for j in range(len(state)):
        label = state[j]
        if label > FREE and mass[label] < 1:
            if mass[label] == 0:
                x[j] = mass[label] = 1.0
            else:
                x[j] /= mass[label]


@kernel(
    "b1(f8[:, ::1], f8[:, ::1], f8[:, ::1], i8[:, ::1], f4[:, ::1], f8[:, ::1], f8[:, ::1], f8[::1], f8[::1],"
    " i2[::1], i8, i8, f8, f8, f8, f8, i8)"
)
def ascend(
    f,
    zones,
    sites,
    lists,
    factor,
    table,
    qp,
    out,
    T,
    state,
    least,
    most,
    limit,
    offset,
    unit,
    target,
    steps,
):
    n = len(state)
    x, r, reduced, best_reduced = sites[X], sites[R], sites[REDUCED], sites[BEST]
    fixed, build, start = sites[FIXED], sites[BUILD], sites[START]
    count, paid, opened, spent = 0, 0.0, 0, 0.0
    for j in range(n):
        lists[0, count] = j
        count += state[j] >= FREE
        if state[j] == OPEN:
            paid += fixed[j]
            opened += 1
            spent += build[j]
    free, work = lists[0, :count], lists[1, :0]
    capped_terms.gather_open(f, state, zones)
    pull, damping = T[0], T[1]
    prices = (out[LAST_COUNT], out[LAST_BUDGET])
    before, length, anchored, slope = -np.inf, 1.0, False, 0.0
    for step in range(steps):
        count, mass, value, spend = 0, 0.0, 0.0, spent
        for j in free:
            lists[2, count] = j
            count += x[j] > 0
        support = lists[2, :count]
        constant, size, proximal = capped_terms.find_y(f, x, support, pull, anchored, zones)
        capped_terms.site_values(f, fixed, free, zones, lists[3], r)
        out[EVALS] += 1
        out[SUPPORT] += count
        constant += offset - paid
        size += abs(offset) + abs(paid) + unit
        bound = price(
            constant, size, r, state, (least, most), build, limit, prices, reduced, sites[SCRATCH]
        )
        if bound < out[BOUND]:
            out[BOUND], out[COUNT_PRICE], out[BUDGET_PRICE] = bound, prices[0], prices[1]
            for j in range(n):
                best_reduced[j] = reduced[j]
            for i in range(0, f.shape[1], simd.WIDTH):
                simd.store(zones, BEST_Y, i, simd.load(zones, Y, i))
        if out[BOUND] <= target:
            return True
        for j in support:
            value += x[j] * r[j]
            mass += x[j]
            spend += x[j] * build[j]
        value += constant + proximal
        feasible = least - 1e-3 < mass + opened < most + 1e-3 and spend <= limit * 1.001
        out[VALUE] = value
        if value < before and length > 0.01:
            length *= 0.35
            for k in range(len(work)):
                x[work[k]] = start[k] + length * (qp[box_qp.POINT, k] - start[k])
            continue
        if (
            step > 0
            and feasible
            and value > target
            and out[BOUND] - value < T[2] * (out[BOUND] - target)
        ):
            return True
        before = value - proximal if feasible else -np.inf
        for i in range(0, f.shape[1], simd.WIDTH):
            simd.store(zones, ANCHOR, i, simd.load(zones, Y, i))
        anchored = True
        work = lists[1, : newton_step.choose_work(x, reduced, free, int(T[3]), lists[1])]
        capped_terms.hessian_factor(f, work, zones, T[4], unit, factor)
        capped_terms.gram(factor, len(work), table)
        variables, count_slack, budget_slack = newton_step.pose(
            table, qp, work, x, r, unit, damping, state, (least, most), build, limit
        )
        box_qp.climb(table, qp, variables, T[5])
        prices = (
            unit * newton_step.force_on(qp, count_slack),
            max(0.0, unit * newton_step.force_on(qp, budget_slack) / max(limit, 1e-300)),
        )
        out[LAST_COUNT], out[LAST_BUDGET] = prices
        out[STEPS] += 1
        length = 1.0
        for k in range(len(work)):
            start[k], x[work[k]] = x[work[k]], qp[box_qp.POINT, k]
    return False
