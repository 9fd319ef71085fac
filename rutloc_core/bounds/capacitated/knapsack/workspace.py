"""The problem's tables, and the room that the descent works in."""

from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from rutloc_core.arrays import Floats, Indices
from rutloc_core.bounds.node_rows import NodeRows, new_node_rows
from rutloc_core.kernels.simd import aligned
from rutloc_core.models.capacitated.routes import RouteLists, Routes, RouteTable
from rutloc_core.problem.constraints import Constraints

DEMAND, ALPHA, SPREAD, LEVEL, CENTRE, SURPLUS, DIRECTION, COST = range(8)
"""Rows by zone: P; α; s; λ; the best λ; the share served, less 1; the running mean of that;
and only in `near`, the cost."""
FIXED, LEAST, MOST, PRICE, STRIDE, OTHER, MIX, R, NET, REDUCED, MEAN, SCRATCH = range(12)
"""Rows by site: a; M; K; π; how far to look for the next π; a price on the other side of the best
one; its weight in the flows; r; r net of the rows; that within regions; the mean x; spare."""
ROW_CENTRE, ROW_DIRECTION = range(2)
"""Rows by constraint: the best multiplier; the running mean of the slack."""


class Workspace(NamedTuple):
    costs: Floats
    """Sites by zones, and then the outside option. Or one row, with the costs of `RouteLists`."""
    starts: Indices
    members: NDArray[np.int32]
    """The starts and the zones of those lists. Beside a full table they are empty."""
    near: Floats
    picked: Indices
    """The rows of `zones` for the zones of one list, and which zones those are."""
    zones: Floats
    sites: Floats
    rows: Floats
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
    zones, sites = aligned(DIRECTION + 1, routes.width), np.zeros((SCRATCH + 1, count))
    by_row, order = np.zeros((2, len(rows.multipliers))), np.zeros(count, np.int64)
    picked = np.zeros(near.shape[1], np.int64)
    return Workspace(*lists, near, picked, zones, sites, by_row, order, rows, *numbers)


_ROUTES, _ROWS = RouteTable(np.ones((2, 16)), 16), new_node_rows(Constraints.of(1))
WORKSPACE_TYPE = numba.typeof(new_workspace(_ROUTES, np.ones(16), _ROWS, False, 0.0, 0.0, 0.0))
