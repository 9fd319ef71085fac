"""The problem's tables, and the room that the descent works in."""

from typing import NamedTuple

import numba
import numpy as np

from rutloc_core.arrays import Floats, Indices
from rutloc_core.bounds.node_rows import MOST_NODE_ROWS, NodeRows, new_node_rows
from rutloc_core.kernels.simd import aligned
from rutloc_core.problem.constraints import Constraints

DEMAND, ALPHA, SPREAD, LEVEL, CENTRE, SURPLUS, DIRECTION = range(7)
"""Rows by zone: P; α; s; λ; the best λ; the share served, less 1; the running mean of that."""
FIXED, LEAST, MOST, PRICE, STRIDE, OTHER, MIX, R, NET, REDUCED, MEAN, SCRATCH = range(12)
"""Rows by site: a; M; K; π; how far to look for the next π; a price on the other side of the best
one; its weight in the flows; r; r net of the rows; that within regions; the mean x; spare."""
ROW_CENTRE, ROW_DIRECTION = range(2)
"""Rows by constraint: the best multiplier; the running mean of the slack."""


class Workspace(NamedTuple):
    costs: Floats
    """Sites by zones, and then the outside option."""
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


def new_workspace(
    costs: Floats, rows: NodeRows, is_logit: bool, offset: float, spread: float, rounding: float
) -> Workspace:
    table = aligned(*costs.shape)
    table[:] = costs
    zones, sites = aligned(DIRECTION + 1, costs.shape[1]), np.zeros((SCRATCH + 1, len(costs)))
    by_row, order = np.zeros((2, MOST_NODE_ROWS)), np.zeros(len(costs), np.int64)
    return Workspace(table, zones, sites, by_row, order, rows, is_logit, offset, spread, rounding)


WORKSPACE_TYPE = numba.typeof(
    new_workspace(np.ones((2, 16)), new_node_rows(Constraints.of(1)), False, 0.0, 0.0, 0.0)
)
