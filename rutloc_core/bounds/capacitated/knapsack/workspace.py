"""The problem's tables, and the room that the descent works in."""

from typing import Any, NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices, Int32s
from rutloc_core.bounds.node_rows import NodeRows
from rutloc_core.kernels.simd import aligned
from rutloc_core.models.capacitated.routes import RouteLists, Routes

DEMAND, ALPHA, SPREAD, LEVEL, CENTRE, SURPLUS, DIRECTION, COST = range(8)
"""Rows by zone: P; α; s; λ; the best λ; the share served, less 1; the running mean of that;
and only in `near`, the cost."""
FIXED, LEAST, MOST, PRICE, STRIDE, OTHER, MIX, R, NET, REDUCED, MEAN = range(11)
"""Rows by site: a; M; K; π; how far to look for the next π; a price on the other side of the best
one; its weight in the flows; r; r net of the rows; that within regions; the mean x."""
ROW_CENTRE, ROW_DIRECTION = range(2)
"""Rows by constraint: the best multiplier; the running mean of the slack."""


class Workspace(NamedTuple):
    costs: Floats2D
    """Sites by zones, and then the outside option. Or one row, with the costs of `RouteLists`."""
    starts: Indices
    members: Int32s
    """The starts and the zones of those lists. Beside a full table they are empty."""
    near: Floats2D
    picked: Indices
    """The rows of `zones` for the zones of one list, and which zones those are."""
    zones: Floats2D
    sites: Floats2D
    rows: Floats2D
    order: Indices
    """The free sites, the most valuable first."""
    node_rows: NodeRows
    is_logit: bool
    offset: float
    range: float
    """No two plans differ by more."""
    rounding: float


def new_workspace(routes: Routes, best: Floats, rows: NodeRows, *numbers: Any) -> Workspace:
    """Costs are measured from each zone's `best`. The numbers are the workspace's last fields."""
    costs, count = routes.costs - routes.of_zones(best), len(rows.state) + 1
    if isinstance(routes, RouteLists):
        lists = costs[None], routes.starts, routes.zones
    else:
        lists = aligned(*costs.shape), np.zeros(0, np.int64), np.zeros(0, np.int32)
        lists[0][:] = costs
    near = aligned(COST + 1, np.diff(lists[1]).max(initial=1))
    zones, sites = aligned(DIRECTION + 1, routes.width), np.zeros((MEAN + 1, count))
    by_row, order = np.zeros((2, len(rows.multipliers))), np.zeros(count, np.int64)
    picked = np.zeros(near.shape[1], np.int64)
    return Workspace(*lists, near, picked, zones, sites, by_row, order, rows, *numbers)
