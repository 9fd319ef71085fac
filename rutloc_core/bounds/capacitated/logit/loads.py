"""The sites' prices, the table that follows them, and the room that their steps work in."""

import math
from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices
from rutloc_core.bounds.logit import workspace as row
from rutloc_core.bounds.logit.terms import BASE, Y
from rutloc_core.bounds.logit.workspace import Workspace
from rutloc_core.bounds.newton import box_qp
from rutloc_core.bounds.newton.step import MOST_MOVING
from rutloc_core.kernels import simd
from rutloc_core.kernels.compiled import borrowing, inlined
from rutloc_core.kernels.simd import WIDTH, aligned, load

FIXED, LEAST, MOST, PRICE, BEST, ORIGIN, SHIFT, SCALE = range(8)
"""Rows by site: a; M; K; π; the best bound's π; π before a step; the step; the unit in which the
step is solved, by a tight site's place in the list."""
DEMAND, ALPHA, PULL, BEND, FIRST, SECOND = range(6)
"""Rows by zone: P; α; B times the slope in b, and B² times minus the second derivative; spare."""
MOST_TIGHT = 256
"""The most prices that move in a step."""
_FURTHEST = 100.0
"""Of α π, so that no product of two f overflows."""
_ITERATIONS, _NEAR_LOAD, _SHORT_STEP = 8, 0.003, 0.15
"""A lone price's search ends after so many steps, this near its load, or at such a step in α π."""


class Loads(NamedTuple):
    f: Floats2D
    """At no price."""
    sites: Floats2D
    zones: Floats2D
    tight: Indices
    """The sites whose prices move, the open ones first."""
    sizes: Indices
    """How many of those are open, and how many there are."""
    reach: Floats2D
    """For each of them, how its price acts on each zone: through b if it is open, or else y."""
    table: Floats2D
    qp: Floats2D
    cross: Floats2D
    """Moving sites by tight ones: how r rises with the price."""
    alpha: float
    """The greatest."""
    uniform: bool


def new_loads(f: Floats, alpha: Floats) -> Loads:
    sites, zones = len(f) - 1, f.shape[1]
    tight = min(sites, MOST_TIGHT)
    loads = Loads(
        f=f,
        sites=np.zeros((SCALE + 1, sites)),
        zones=aligned(SECOND + 1, zones),
        tight=np.zeros(tight + 1, np.int64),
        sizes=np.zeros(2, np.int64),
        reach=aligned(tight, zones),
        table=aligned(tight, tight),
        qp=aligned(box_qp.ROWS, tight),
        cross=np.zeros((min(sites, MOST_MOVING), tight)),
        alpha=float(alpha.max(initial=1e-300)),
        uniform=len(set(alpha.tolist())) <= 1,
    )
    loads.zones[ALPHA, : len(alpha)] = alpha
    return loads


@borrowing
def set_price(space: Workspace, loads: Loads, j: int, price: float) -> None:
    price = min(max(price, -_FURTHEST / loads.alpha), _FURTHEST / loads.alpha)
    bound = loads.sites[MOST if price > 0 else LEAST, j]
    loads.sites[PRICE, j], space.sites[row.FIXED, j] = price, loads.sites[FIXED, j] - price * bound
    factor = simd.repeated(math.exp(-loads.alpha * price))
    for i in range(0, loads.f.shape[1], WIDTH):
        if not loads.uniform:
            factor = simd.exp(load(loads.zones, ALPHA, i) * -price)
        simd.store(space.f, j, i, load(loads.f, j, i) * factor)


@inlined
def toward(price: float, shift: float) -> float:
    """The price moved, but not through 0, where the bound that it is for changes."""
    return 0.0 if price * (price + shift) < 0 else price + shift


@inlined
def wanted(sites: Floats, j: int, drawn: float) -> float:
    """The load that the site's price calls for."""
    price, least, most = sites[PRICE, j], sites[LEAST, j], sites[MOST, j]
    return most if price > 0 else least if price < 0 else min(max(drawn, least), most)


@borrowing
def draw(space: Workspace, loads: Loads, j: int) -> tuple[float, float]:
    """A free site's load when it opens, and how fast that falls with its price at this y."""
    drawn = fall = simd.repeated(0.0)
    for i in range(0, loads.f.shape[1], WIDTH):
        f, y = load(space.f, j, i), load(space.zones, Y, i)
        share = f / (load(space.zones, BASE, i) + simd.higher(f, y))
        flow = load(loads.zones, DEMAND, i) * share
        drawn += flow
        fall += flow * load(loads.zones, ALPHA, i) * simd.if_above(f, y, 1.0 - share, 1.0)
    return simd.total(drawn), simd.total(fall)


@borrowing
def price_alone(space: Workspace, loads: Loads, j: int) -> None:
    """Move the price of a site with x = 0 towards its least r. No other site feels it."""
    low, high, longest = -np.inf, np.inf, 1.0 / loads.alpha
    for _ in range(_ITERATIONS):
        price, (drawn, fall) = loads.sites[PRICE, j], draw(space, loads, j)
        goal = wanted(loads.sites, j, drawn)
        if abs(drawn - goal) <= _NEAR_LOAD * goal:
            return
        low, high = (price, high) if drawn > goal else (low, price)
        ratio = min(max(drawn / max(goal, 1e-300), 1e-9), 1e9)
        shift = math.log(ratio) * max(drawn, 1e-300) / max(fall, 1e-300 * loads.alpha)
        moved, longest = toward(price, min(max(shift, -longest), longest)), 2 * longest
        set_price(space, loads, j, moved if low < moved < high else (low + high) / 2)
        if abs(shift) * loads.alpha < _SHORT_STEP:
            return
