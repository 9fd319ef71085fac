"""Newton steps on the prices of the open sites and of those with x > 0, and what x feels of them.

At the best y a zone's term is a mix of logarithms: σ log(b + y), and x log(b + f) for each site
with f > y. The Hessian S in the prices follows from that. The prices answer a move of x, so the
relaxed objective bends by C S⁻¹ Cᵀ more than at fixed prices, where C is how r rises with them.
"""

import math

import numpy as np

from rutloc_core.arrays import Floats, Indices, States
from rutloc_core.bounds.capacitated.logit import loads as own
from rutloc_core.bounds.capacitated.logit.loads import Loads, draw, set_price, toward, wanted
from rutloc_core.bounds.logit import terms
from rutloc_core.bounds.logit import workspace as row
from rutloc_core.bounds.logit.line_search import RETREAT
from rutloc_core.bounds.logit.terms import ANCHOR, BASE, INVERSE, SLOPE, Y
from rutloc_core.bounds.logit.workspace import Workspace
from rutloc_core.bounds.newton import box_qp
from rutloc_core.bounds.newton.box_qp import BASIC, HIGH, LOW, POINT, PUSH
from rutloc_core.kernels import simd
from rutloc_core.kernels.compiled import borrowing, inner
from rutloc_core.kernels.simd import WIDTH, load, store
from rutloc_core.tree.node import OPEN

_DAMPING, _EXCESS_DAMPING, _LONGEST_STEP, _ITERATIONS = 1e-4, 0.1, 2.0, 8


@borrowing
def _dot(first: Floats, a: int, second: Floats, b: int) -> float:
    partial = simd.repeated(0.0)
    for i in range(0, first.shape[1], WIDTH):
        partial += load(first, a, i) * load(second, b, i)
    return simd.total(partial)


@borrowing
def _list_tight(space: Workspace, loads: Loads, state: States, support: Indices) -> None:
    """List the sites with a price or a load out of bounds, each with its excess in PUSH."""
    f, zones, x, mine = space.f, space.zones, space.sites[row.X], loads.zones
    for i in range(0, f.shape[1], WIDTH):
        y, base = load(zones, Y, i), load(zones, BASE, i)
        pull = bend = load(zones, SLOPE, i)
        for j in support:
            if simd.bits_above(load(f, j, i), y):
                ratio = simd.if_above(load(f, j, i), y, (base + y) / (base + load(f, j, i)), 0.0)
                pull, bend = pull + x[j] * ratio, bend + x[j] * ratio * ratio
        store(mine, own.PULL, i, pull)
        store(mine, own.BEND, i, bend)
        slope = pull * load(zones, INVERSE, i) - terms.PULL / (base + load(zones, ANCHOR, i))
        store(mine, own.FIRST, i, load(mine, own.DEMAND, i) * slope)
    opened = count = 0
    for k in range(len(state) + len(support)):
        j = k if k < len(state) else support[k - len(state)]
        if k < len(state) and state[j] != OPEN:
            continue
        drawn = _dot(f, j, mine, own.FIRST) if state[j] == OPEN else draw(space, loads, j)[0]
        excess = drawn - wanted(loads.sites, j, drawn)
        if (excess != 0 or loads.sites[own.PRICE, j] != 0) and count < len(loads.reach):
            loads.tight[count], loads.qp[PUSH, count] = j, excess * (1 if k < len(state) else x[j])
            opened, count = opened + (k < len(state)), count + 1
    loads.sizes[0], loads.sizes[1] = opened, count


@borrowing
def _fill_hessian(space: Workspace, loads: Loads) -> None:
    """Fill in S and the step's box, with each price in a unit that makes S's diagonal about 1."""
    f, zones, mine, table, qp = space.f, space.zones, loads.zones, loads.table, loads.qp
    opened, scale = loads.sizes[0], loads.sites[own.SCALE]
    for a in range(loads.sizes[1]):
        j = loads.tight[a]
        x, flow, alone = space.sites[row.X, j], simd.repeated(0.0), simd.repeated(0.0)
        for i in range(0, f.shape[1], WIDTH):
            weight, y = load(mine, own.DEMAND, i) * load(mine, own.ALPHA, i), load(zones, Y, i)
            f_j, base = load(f, j, i), load(zones, BASE, i)
            if a < opened:
                share = f_j * load(zones, INVERSE, i)
                flow += weight * share * load(mine, own.PULL, i)
                store(loads.reach, a, i, share)
                store(mine, own.FIRST, i, weight * share * load(mine, own.BEND, i))
            else:
                inverse = 1.0 / (base + simd.higher(f_j, y))
                share = f_j * inverse
                flow += weight * x * share
                alone += simd.if_above(f_j, y, weight * x * share * share, 0.0)
                under = simd.if_above(f_j, y, 0.0, x * share)
                store(loads.reach, a, i, under / load(zones, SLOPE, i))
                store(mine, own.FIRST, i, weight * x * share * (base + y) * inverse)
                store(mine, own.SECOND, i, weight * under)
        scale[a] = 1 / math.sqrt(simd.total(flow) + loads.alpha * abs(qp[PUSH, a]) + 1e-200)
        for b in range(a + 1):
            shared = _dot(mine, own.FIRST if b < opened else own.SECOND, loads.reach, b)
            table[a, b] = table[b, a] = -shared * scale[a] * scale[b]
        diagonal = table[a, a] + simd.total(flow - alone) * scale[a] ** 2
        damping = _DAMPING + _EXCESS_DAMPING * loads.alpha * abs(qp[PUSH, a]) * scale[a] ** 2
        table[a, a] = max(diagonal, 0.0) + damping
        price = loads.sites[own.PRICE, j]
        rises = (price or qp[PUSH, a]) > 0
        qp[LOW, a], qp[HIGH, a] = (0.0, np.inf) if rises else (-np.inf, 0.0)
        qp[POINT, a], qp[PUSH, a] = price / scale[a], qp[PUSH, a] * scale[a]
        loads.sites[own.ORIGIN, a], loads.sites[own.SHIFT, a] = price, qp[PUSH, a]


@inner
def _find_step(space: Workspace, loads: Loads, state: States, support: Indices) -> float:
    """Fill in SHIFT, by place in the list, and return what the step should take off the bound."""
    _list_tight(space, loads, state, support)
    _fill_hessian(space, loads)
    count, sites, gain = loads.sizes[1], loads.sites, 0.0
    box_qp.start(loads.table, loads.qp, count)
    box_qp.climb(loads.table, loads.qp, count, 1e-20 * space.unit)
    for a in range(count):
        shift = loads.qp[POINT, a] * sites[own.SCALE, a] - sites[own.ORIGIN, a]
        shift = shift if abs(shift) < np.inf else 0.0
        gain += 0.5 * shift * sites[own.SHIFT, a] / sites[own.SCALE, a]
        sites[own.SHIFT, a] = shift
    return gain


@borrowing
def move(space: Workspace, loads: Loads, length: float) -> None:
    """Go this share of the step, or of as much of it as is safe."""
    longest = 0.0
    for a in range(loads.sizes[1]):
        longest = max(longest, abs(loads.sites[own.SHIFT, a]) * loads.alpha)
    length *= min(1.0, _LONGEST_STEP / longest)
    for a in range(loads.sizes[1]):
        origin = loads.sites[own.ORIGIN, a]
        price = toward(origin, length * loads.sites[own.SHIFT, a])
        price = min(max(price, loads.qp[LOW, a]), loads.qp[HIGH, a])
        set_price(space, loads, loads.tight[a], price if abs(price) > 1e-12 * abs(origin) else 0.0)


@inner
def settle(
    space: Workspace,
    loads: Loads,
    state: States,
    support: Indices,
    anchored: bool,
    fine: bool,
    error: float,
) -> None:
    """Bring the prices within `error` of the least bound for x, and leave a step solved there."""
    f, zones, sites = space.f, space.zones, space.sites
    x, r, before, length = sites[row.X], sites[row.R], np.inf, 1.0
    for iteration in range(_ITERATIONS):
        terms.gather_open(f, state, zones)
        constant, _, proximal = terms.find_y(
            f, x, support, anchored or iteration > 0, fine, False, zones
        )
        terms.site_values(f, sites[row.FIXED], support, zones, space.lists[row.RUNS], False, r)
        value = constant + proximal
        for j in range(len(state)):
            value -= sites[row.FIXED, j] if state[j] == OPEN else 0.0
        for j in support:
            value += x[j] * r[j]
        if value > before + error and iteration < _ITERATIONS - 1:
            length *= RETREAT
        else:
            before, length = value, 1.0
            if _find_step(space, loads, state, support) <= error or iteration == _ITERATIONS - 1:
                return
        move(space, loads, length)


@inner
def add_response(
    space: Workspace, loads: Loads, moving: Indices, table: Floats, r: Floats
) -> Floats:
    """Add to x's Hessian and gradient what the prices will do. Return C S⁻¹, in their units."""
    f, zones, mine, cross = space.f, space.zones, loads.zones, loads.cross
    opened, count, scale = loads.sizes[0], loads.sizes[1], loads.sites[own.SCALE]
    answers = np.zeros((len(moving), count))
    for k in range(len(moving) if count else 0):
        j = moving[k]
        for i in range(0, f.shape[1], WIDTH):
            f_j, y, base = load(f, j, i), load(zones, Y, i), load(zones, BASE, i)
            demand, under = load(mine, own.DEMAND, i), simd.lower(f_j, y) * load(zones, INVERSE, i)
            over = simd.higher(f_j - y, 0.0) / (base + simd.higher(f_j, y))
            store(mine, own.FIRST, i, demand * (under + over))
            store(mine, own.SECOND, i, demand * under)
        for a in range(count):
            rise = _dot(mine, own.FIRST if a < opened else own.SECOND, loads.reach, a)
            r[j] += rise * loads.sites[own.SHIFT, a]
            cross[k, a] = rise * scale[a] * loads.qp[BASIC, a]
        for a in range(count):
            answer = 0.0
            for b in range(count):
                answer -= loads.table[a, b] * cross[k, b]
            answers[k, a] = answer * loads.qp[BASIC, a]
        for other in range(k + 1):
            bend = 0.0
            for a in range(count):
                bend += answers[k, a] * cross[other, a]
            table[k, other] = table[other, k] = table[k, other] + bend / space.unit
    return answers
