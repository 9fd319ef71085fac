"""The bound at the descent's best levels, in float64 and over every zone and free site."""

import numpy as np

from rutloc_core.arrays import Floats, States
from rutloc_core.bounds.charging import charged_bound, rounded, set_count
from rutloc_core.bounds.subgradient import rows
from rutloc_core.bounds.subgradient.selection import Room, select
from rutloc_core.bounds.subgradient.tables import Tables
from rutloc_core.bounds.subgradient.tiles import log_sum
from rutloc_core.kernels.compiled import inner
from rutloc_core.kernels.simd import WIDTH, bits_above, exp, higher, if_above, load, repeated, total
from rutloc_core.tree.node import OPEN

_VANISHING = 50.0
"""In logit, h < 2e-22 this far below the cap. The allowance for rounding covers such terms."""
_GRID_SHARE = 0.25
"""A step of the grid in every zone at once is worth at most this share of the gap. The zones'
errors mostly cancel, so the bound loses far less."""
_WIDEST_GAP = 0.1
"""A share of the zones' terms. A target further off than this says little about the node."""
_FINEST = 2.0**21
"""A proof holds no number of more steps than this."""


@inner
def _grid(tables: Tables, gap: float) -> float:
    """A power of two, whose multiples end in zero bits. It is 0 if no digit can be spared."""
    exact, singles, demand, size = tables.exact, tables.singles, 0.0, 0.0
    for i in range(exact.shape[1]):
        demand += exact[rows.DEMAND, i]
        size += abs(singles[rows.WEIGHT, i] * singles[rows.BEST, i])
    step = _GRID_SHARE * min(gap, _WIDEST_GAP * size) / demand if demand > 0 else 0.0
    return 2.0 ** np.floor(np.log2(step)) if 0 < step < np.inf else 0.0


@inner
def certify(
    tables: Tables,
    state: States,
    room: Room,
    table: Floats,
    limits: Floats,
    multipliers: Floats,
    offset: float,
    rounding: float,
    gap: float,
    smooth: bool,
    reduced: Floats,
    x: Floats,
) -> float:
    """Fill in the multipliers, the reduced values and x. Return the bound.

    `table`, `limits` and `multipliers` hold all rows. `room.multipliers` is a view of the last.
    `offset` is the model's, less the open sites' fixed costs. The further the bound is from its
    target, by `gap`, the fewer digits the multipliers keep. That makes proofs smaller.
    """
    utility, _, _, exact, singles, sites, indices, _, _ = tables
    zones, free = utility.shape[1], room.free
    grid = _grid(tables, gap)
    for i in range(zones):
        opened, t = exact[rows.OPENED, i], singles[rows.BEST, i] / exact[rows.UNIT, i]
        if singles[rows.BEST, i] <= singles[rows.BASE, i] and opened > -np.inf:
            t = opened - abs(opened) - 1  # so that rounding cannot lift the cap off the base
        elif abs(t) < grid * _FINEST:
            t = np.rint(t / grid) * grid
        t = rounded(t if smooth else min(t, 0.0)) if abs(t) < 1e250 else 0.0
        exact[rows.MULTIPLIER, i], exact[rows.CAP, i] = t, max(t, opened)
    terms = sizes = repeated(0.0)
    for i in range(0, zones, WIDTH):
        k, demand = load(exact, rows.CAP, i), load(exact, rows.DEMAND, i)
        sizes += demand * (higher(k, 0.0 - k) + (10.0 if smooth else 0.0))
        if smooth:
            k += exp(load(exact, rows.OPENED, i) - k) - 1.0
        terms += demand * k
    constant, size = offset + total(terms), abs(offset) + total(sizes)
    r = sites[rows.SCRATCH]
    for place in range(free):
        j, gain = indices[rows.SITE, place], repeated(0.0)
        if smooth:
            for i in range(0, zones, WIDTH):
                u, cap = load(utility, j, i), load(exact, rows.CAP, i)
                if bits_above(u - cap, -_VANISHING):
                    base = load(exact, rows.OPENED, i)
                    z = log_sum(base, u) - cap
                    small = exp(if_above(z, 0.0, base, u) - cap)
                    gain += load(exact, rows.DEMAND, i) * if_above(z, 0.0, z + 1.0 - small, small)
        else:
            for i in range(0, zones, WIDTH):
                above = higher(load(utility, j, i) - load(exact, rows.CAP, i), 0.0)
                gain += load(exact, rows.DEMAND, i) * above
        size += total(gain)
        sites[rows.WORTH, place] = total(gain) - sites[rows.FIXED, j]
    count_multiplier = select(sites, indices, room)[1]
    set_count(multipliers, count_multiplier)
    for j in range(len(state)):
        x[j] = state[j] == OPEN
        size += abs(sites[rows.FIXED, j]) if state[j] == OPEN else 0.0
    for place in range(free):
        j = indices[rows.SITE, place]
        r[j], x[j] = sites[rows.WORTH, place], sites[rows.MEAN, place]
    return charged_bound(constant, size, rounding, r, state, table, limits, multipliers, reduced)
