"""One Newton step on a relaxed plan x: which sites may move, and where the quadratic model peaks.

Each row that x is near adds a slack variable, tied to the row's sum by a stiff spring. The
step is then a problem over a box alone, and each spring's force is its row's multiplier.
"""

from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices, States
from rutloc_core.bounds.newton import box_qp
from rutloc_core.bounds.newton.box_qp import BASIC, HIGH, LOW, POINT, PUSH
from rutloc_core.bounds.node_rows import ALL_BUT_MET, NodeRows
from rutloc_core.kernels.compiled import inner
from rutloc_core.kernels.simd import WIDTH, aligned
from rutloc_core.tree.node import FREE, MOST_QUOTAS

MOVING, VARIABLES = range(2)
STIFFNESS = 1e4
MOST_MOVING = 384
"""The most sites that move in a step, which bounds its memory whatever the problem's size."""
_MOST_ROWS = 256
"""The same for the problem's own rows. The others have no multiplier in that step."""
_FEWEST_NEWCOMERS, _NEWCOMERS = 26, 32
_NEAR_ROW = 0.5
"""A row takes part in a step once its slack has been below this."""


class Step(NamedTuple):
    """The variables are the moving sites, then the slacks."""

    names: Indices
    """Each variable's site, or its side row."""
    sizes: Indices
    """How many sites are MOVING, and how many VARIABLES there are."""
    room: Floats
    """Holds the table: see `table_of`."""
    qp: Floats2D


def new_step(sites: int, rows: int) -> Step:
    most = min(sites, MOST_MOVING) + min(rows, _MOST_ROWS) + MOST_QUOTAS + 3 * WIDTH
    room = aligned(1, most * most)[0]
    return Step(np.zeros(most, np.int64), np.zeros(2, np.int64), room, aligned(box_qp.ROWS, most))


@inner
def free_sites(state: States, room: Indices) -> Indices:
    count = 0
    for j in range(len(state)):
        room[count] = j
        count += state[j] >= FREE
    return room[:count]


@inner
def support_of(x: Floats, free: Indices, room: Indices) -> Indices:
    """The free sites with x > 0."""
    count = 0
    for j in free:
        room[count] = j
        count += x[j] > 0
    return room[:count]


@inner
def table_of(room: Floats, variables: int) -> Floats:
    """A square with room for one more variable, and rows close enough to stay in cache."""
    width = (variables + 3 + WIDTH) // WIDTH * WIDTH + WIDTH // 2
    return room[: width * width].reshape(width, width)


@inner
def choose_variables(
    step: Step, node_rows: NodeRows, rows: int, x: Floats, reduced: Floats, free: Indices
) -> Indices:
    """Choose the fractional sites, the few keenest to leave 0 or 1, and the rows near x.

    Return the sites.
    """
    names, count = step.names, 0
    keenness = np.empty(len(free))
    low = high = 0.0
    for k in range(len(free)):
        j = free[k]
        keenness[k] = max(reduced[j] if x[j] == 0 else -reduced[j], -1e30)
        if 0 < x[j] < 1:
            names[count], keenness[k] = j, -np.inf
            count += count < MOST_MOVING - _NEWCOMERS
        else:
            low, high = min(low, keenness[k]), max(high, keenness[k])
    for _ in range(120 if len(free) - count > _NEWCOMERS else 0):  # bisect for a threshold
        middle, admitted = (low + high) / 2, 0
        for each in keenness:
            admitted += int(each >= middle)
        low, high = (middle, high) if admitted >= _FEWEST_NEWCOMERS else (low, middle)
        if _FEWEST_NEWCOMERS <= admitted <= _NEWCOMERS:
            break
    last = count + _NEWCOMERS
    for k in range(len(free)):
        names[count] = free[k]
        count += (keenness[k] >= low) & (count < last)
    step.sizes[MOVING] = count
    own, moving = len(node_rows.given), count
    for pressing in (True, False):  # where there is no room for all, the broken rows come first
        for q in range(own if own > _MOST_ROWS else 0):
            urgent = node_rows.multipliers[q] > 0 or node_rows.slack[q] < -ALL_BUT_MET
            if urgent == pressing and (urgent or node_rows.closest[q] < _NEAR_ROW):
                names[count], touched = q, False
                for k in range(moving):
                    touched |= node_rows.table[q, names[k]] != 0
                count += touched and count < moving + _MOST_ROWS
    for q in range(own if own > _MOST_ROWS else 0, rows):
        names[count] = q
        count += node_rows.multipliers[q] > 0 or node_rows.closest[q] < _NEAR_ROW
    step.sizes[VARIABLES] = count
    return names[: step.sizes[MOVING]]


@inner
def solve(
    step: Step, node_rows: NodeRows, rows: int, x: Floats, r: Floats, unit: float, damping: float
) -> None:
    """Find the step, and the rows' multipliers. The table holds minus the Hessian, over `unit`."""
    (moving, size), names, qp = (step.sizes[MOVING], step.sizes[VARIABLES]), step.names, step.qp
    table = table_of(step.room, size)
    for k in range(moving):
        table[k, k] += damping * table[k, k] + 1e-5
        qp[POINT, k], qp[LOW, k], qp[HIGH, k] = x[names[k]], 0.0, 1.0
        qp[PUSH, k] = max(r[names[k]] / unit, -1e6)
    for s in range(moving, size):
        q = names[s]
        force = STIFFNESS * max(-node_rows.slack[q], 0.0)
        qp[POINT, s] = -max(node_rows.slack[q], 0)
        qp[LOW, s] = -np.inf
        qp[HIGH, s] = 0
        qp[PUSH, s] = force
        for k in range(moving):
            table[s, k] = table[k, s] = -STIFFNESS * node_rows.table[q, names[k]]
        for k in range(moving, size):
            table[s, k] = STIFFNESS * (k == s)
        for k in range(moving):
            a = node_rows.table[q, names[k]]
            if a != 0:
                qp[PUSH, k] -= force * a
                for other in range(moving):
                    table[k, other] -= a * table[s, other]
    box_qp.start(table, qp, size)
    box_qp.climb(table, qp, size, 1e-16)
    read_multipliers(step, qp, unit, node_rows.multipliers[:rows])


@inner
def read_multipliers(step: Step, qp: Floats, unit: float, multipliers: Floats) -> None:
    for q in range(len(multipliers)):
        multipliers[q] = 0.0
    for s in range(step.sizes[MOVING], step.sizes[VARIABLES]):
        if not qp[BASIC, s] and 0 < qp[PUSH, s] < np.inf:
            multipliers[step.names[s]] = unit * qp[PUSH, s]
