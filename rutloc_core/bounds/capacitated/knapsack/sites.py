"""One site's value at the zones' multipliers, and the price that makes it least."""

import numpy as np

from rutloc_core.arrays import Floats
from rutloc_core.bounds.capacitated.knapsack import workspace as row
from rutloc_core.bounds.capacitated.knapsack.workspace import Workspace
from rutloc_core.kernels import simd
from rutloc_core.kernels.compiled import borrowing, inlined
from rutloc_core.kernels.simd import WIDTH, Vector, load

_MOST_STRIDES, _MOST_CUTS, _GROWTH, _MEMORY, _LEAST_KEPT = 60, 40, 3, 0.6, 1e-3
"""Strides grow until they bracket π. The next search starts from this stride and π's move."""
Span = tuple[int, int]
"""The row of the costs that is a site's, and how many zones it has."""


@inlined
def _share(z: Vector, zones: Floats, i: int, is_logit: bool) -> Vector:
    if not is_logit:
        return simd.if_above(z, 0.0, 1.0, 0.0)
    power = simd.lower(z * load(zones, row.ALPHA, i), 0.0)
    if not simd.bits_above(power, -50.0):  # the allowance for rounding covers these
        return simd.repeated(0.0)
    return simd.exp(simd.higher(power, -60.0))


@borrowing
def _draw(
    costs: Floats, zones: Floats, span: Span, price: float, is_logit: bool
) -> tuple[float, float]:
    """Σ P h at this price, and the load."""
    j, width = span
    gain = drawn = simd.repeated(0.0)
    for i in range(0, width, WIDTH):
        z = load(zones, row.LEVEL, i) - load(costs, j, i) - price
        flow = load(zones, row.DEMAND, i) * _share(z, zones, i, is_logit)
        above = simd.higher(z, 0.0)
        gain += flow * (above + load(zones, row.SPREAD, i) if is_logit else above)
        drawn += flow
    return simd.total(gain), simd.total(drawn)


@borrowing
def _serve(costs: Floats, zones: Floats, span: Span, sites: Floats, j: int, is_logit: bool) -> None:
    line, width = span
    price, other, mix = sites[row.PRICE, j], sites[row.OTHER, j], sites[row.MIX, j]
    for i in range(0, width, WIDTH):
        z = load(zones, row.LEVEL, i) - load(costs, line, i)
        share = (1 - mix) * _share(z - price, zones, i, is_logit)
        if mix > 0:
            share += mix * _share(z - other, zones, i, is_logit)
        simd.store(zones, row.SURPLUS, i, load(zones, row.SURPLUS, i) + share)


@inlined
def _excess(drawn: float, price: float, least: float, most: float) -> float:
    """How fast the value falls as the price rises."""
    return drawn - (most if price > 0 else least if price < 0 else min(max(drawn, least), most))


@borrowing
def _value(
    costs: Floats,
    zones: Floats,
    span: Span,
    sites: Floats,
    j: int,
    enough: float,
    error: float,
    is_logit: bool,
) -> None:
    least, most, fixed = sites[row.LEAST, j], sites[row.MOST, j], sites[row.FIXED, j]
    a, stride, sites[row.MIX, j] = sites[row.PRICE, j], sites[row.STRIDE, j], 0.0
    gain, drawn_a = _draw(costs, zones, span, a, is_logit)
    r_a = gain + a * (most if a > 0 else least) - fixed
    b, r_b, drawn_b, bound, bracketed, first = a, r_a, drawn_a, most, False, a
    for _ in range(_MOST_STRIDES):
        excess = _excess(drawn_a, a, least, most)
        if excess == 0 or r_a <= enough:
            break
        b = a + stride if excess > 0 else a - stride
        b, stride = 0.0 if a * b < 0 else b, _GROWTH * stride
        bound = most if a + b > 0 else least
        gain, drawn_b = _draw(costs, zones, span, b, is_logit)
        r_b = gain + b * bound - fixed
        bracketed = (drawn_b - bound) * excess < 0
        if bracketed:
            break
        a, r_a, drawn_a = b, r_b, drawn_b
    for _ in range(_MOST_CUTS if bracketed else 0):
        slope_a, slope_b = bound - drawn_a, bound - drawn_b
        if slope_a == 0:  # so the two ends never draw the same load
            break
        c = a + (r_b - r_a - slope_b * (b - a)) / (slope_a - slope_b)
        if min(r_a, r_b) - (r_a + slope_a * (c - a)) <= error or not (c - a) * (b - c) > 0:
            break
        gain, drawn = _draw(costs, zones, span, c, is_logit)
        if (bound - drawn) * slope_a >= 0:
            a, r_a, drawn_a = c, gain + c * bound - fixed, drawn
        else:
            b, r_b, drawn_b = c, gain + c * bound - fixed, drawn
    if bracketed:
        if r_b < r_a:
            a, r_a, drawn_a, b, drawn_b = b, r_b, drawn_b, a, drawn_a
        sites[row.OTHER, j], sites[row.MIX, j] = b, (bound - drawn_a) / (drawn_b - drawn_a)
    if b != first or a != first:
        usual = _MEMORY * (sites[row.STRIDE, j] + abs(a - first)) + 1e-6 * abs(a)
        sites[row.STRIDE, j] = max(usual, _LEAST_KEPT * stride)
    sites[row.PRICE, j], sites[row.R, j] = a, r_a


@borrowing
def _gather(space: Workspace, j: int) -> Span:
    """Copy the zones of the site's list into `near`, but for those that no price would draw."""
    zones, near, count = space.zones, space.near, 0
    everyone = space.is_logit or space.sites[row.LEAST, j] > 0 or space.sites[row.PRICE, j] < 0
    first, last = space.starts[j], space.starts[j + 1]
    costs, members = space.costs[0, first:last], space.members[first:last]
    for k in range(len(members)):
        i = np.uint32(members[k])
        near[row.COST, count], space.picked[count] = costs[k], i
        count += everyone | (zones[row.LEVEL, i] > costs[k])
    for each in range(row.LEVEL + 1):
        given, taken = zones[each], near[each]
        for k in range(count):
            taken[k] = given[np.uint32(space.picked[k])]
    for k in range(count, -(-count // WIDTH) * WIDTH):
        near[row.DEMAND, k] = 0.0
    return row.COST, count


@borrowing
def outside_value(space: Workspace) -> float:
    """Σ P h of the outside option."""
    j = space.sites.shape[1] - 1
    if len(space.starts):
        return _draw(space.near, space.near, _gather(space, j), 0.0, space.is_logit)[0]
    return _draw(space.costs, space.zones, (j, space.zones.shape[1]), 0.0, space.is_logit)[0]


@borrowing
def value_site(space: Workspace, j: int, enough: float, error: float) -> None:
    """Move π to within `error` of the least r, or until r is down to `enough`, and fill in r.

    r is convex in π. Bracket its least value, and then try where the two ends' tangents cross.
    """
    costs, zones, span = space.costs, space.zones, (j, space.zones.shape[1])
    if len(space.starts):
        costs, zones, span = space.near, space.near, _gather(space, j)
    _value(costs, zones, span, space.sites, j, enough, error, space.is_logit)


@borrowing
def serve(space: Workspace, j: int) -> None:
    """Add the site's share of each zone to SURPLUS. The mix of two prices fills it exactly."""
    zones, near = space.zones, space.near
    if len(space.starts) == 0:
        _serve(space.costs, zones, (j, zones.shape[1]), space.sites, j, space.is_logit)
        return
    span = _gather(space, j)
    for k in range(span[1]):
        near[row.SURPLUS, k] = 0.0
    _serve(near, near, span, space.sites, j, space.is_logit)
    for k in range(span[1]):
        zones[row.SURPLUS, space.picked[k]] += near[row.SURPLUS, k]
