"""From caps to a node's bound, with the best multipliers for its rows."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, States
from rutloc_core.bounds.charging import charged_bound
from rutloc_core.bounds.sparse import certificate
from rutloc_core.models.sparse.lists import Lists
from rutloc_core.problem.constraints import Inequalities
from rutloc_core.tree.node import FREE, OPEN


class Terms(NamedTuple):
    """The problem whose bound is taken: the model's own, or the one with cuts charged in."""

    lists: Lists
    base: Floats
    fixed: Floats
    offset: float
    size: float
    """The summed size of what went into the offset and the fixed costs."""


class Certified(NamedTuple):
    bound: float
    reduced: Floats
    gains: Floats
    """Σ P h for each free site."""
    caps: Floats
    multipliers: Floats
    cuts: Callable[[], Floats] | None = None
    """Gives the cuts behind it, as a proof holds them."""


def certified(
    terms: Terms, state: States, rows: Inequalities, caps: Floats, start: Floats, rounding: float
) -> Certified:
    """`start` has a multiplier for each row, to begin from."""
    free, paid, gains = state >= FREE, terms.fixed[state == OPEN], np.zeros(len(state))
    constant, size = certificate.terms(terms.lists, free, terms.base, caps, gains)
    constant += terms.offset - paid.sum()
    size += terms.size + gains.sum() + np.abs(paid).sum()
    r, left = gains - terms.fixed, rows.limits - rows.table @ (state == OPEN)
    multipliers = _best_multipliers(r[free], rows.table[:, free], left, start)
    reduced = np.empty(len(r))
    bound = charged_bound(constant, size, rounding, r, state, *rows, multipliers, reduced)
    return Certified(bound, reduced, gains, caps, multipliers)


def _best_multipliers(r: Floats, table: Floats, left: Floats, start: Floats) -> Floats:
    """Row by row, the multiplier nearest to its start among those with the lowest bound."""
    multipliers = start.copy()
    reduced = r - multipliers @ table
    for q, row in enumerate(table):
        reduced += multipliers[q] * row
        slope = left[q] - row @ ((reduced > 0) | ((reduced == 0) & (row < 0)))
        if slope > 0:
            multipliers[q] = 0.0
            continue
        crossing = row * reduced > 0
        breakpoints = reduced[crossing] / row[crossing]
        order = breakpoints.argsort()
        slopes = np.append(slope, slope + np.abs(row[crossing])[order].cumsum())
        ends = np.concatenate([[0.0], breakpoints[order], [math.inf]])
        low = ends[min(int(slopes.searchsorted(0, "left")), len(breakpoints))]
        multipliers[q] = min(max(multipliers[q], low), ends[slopes.searchsorted(0, "right")])
        reduced -= multipliers[q] * row
    multipliers[:2] -= multipliers[:2].min()
    return multipliers
