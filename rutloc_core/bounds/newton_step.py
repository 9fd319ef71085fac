"""One Newton step on a relaxed plan x: which sites may move, and the quadratic problem for them.

A region, the count and the budget each add a slack variable, tied to its sum by a stiff spring.
The step is then a problem over a box alone, and each spring's force is its constraint's price.
"""

import numpy as np

from rutloc_core.arrays import Floats, Indices, States
from rutloc_core.bounds import box_qp
from rutloc_core.bounds.box_qp import HIGH, LOW, POINT, PUSH
from rutloc_core.compiled import inner
from rutloc_core.node import FREE, OPEN

_STIFFNESS = 1e5


@inner
def choose_work(x: Floats, reduced: Floats, free: Indices, extra: int, work: Indices) -> int:
    """List the sites with x > 0, and up to `extra` of the others, those worth most. Count them."""
    count = 0
    for j in free:
        work[count] = j
        count += x[j] > 0
    low, high = 0.0, 0.0
    for j in free:
        low, high = min(low, reduced[j]), max(high, reduced[j])
    low = max(low, -1e30) - 1e-300
    others = len(free) - count
    for _ in range(60 if others > extra else 0):  # bisect for a threshold that admits about enough
        middle, others = (low + high) / 2, 0
        for j in free:
            others += (x[j] == 0) & (reduced[j] >= middle)
        if others >= 0.9 * extra:
            low = middle
        else:
            high = middle
        if 0.9 * extra <= others <= extra:
            break
    last = count + extra
    for j in free:
        work[count] = j
        count += (x[j] == 0) & (reduced[j] >= low) & (count < last)
    return count


@inner
def _add_spring(table: Floats, qp: Floats, size: int, row: Floats, low: float, high: float) -> None:
    """Ask that low <= row · point <= high, through a new variable numbered `size`."""
    level = 0.0
    for k in range(len(row)):
        level += row[k] * qp[POINT, k]
    for k in range(size + 1):
        table[k, size] = table[size, k] = 0.0
    slack = min(max(level, low), high)
    force = _STIFFNESS * (level - slack)
    for k in range(len(row)):
        if row[k] != 0:
            qp[PUSH, k] -= force * row[k]
            table[k, size] = table[size, k] = -_STIFFNESS * row[k]
            for other in range(len(row)):
                table[k, other] += _STIFFNESS * row[k] * row[other]
    table[size, size] = _STIFFNESS
    qp[POINT, size], qp[LOW, size], qp[HIGH, size], qp[PUSH, size] = slack, low, high, force


@inner
def pose(
    table: Floats,
    qp: Floats,
    work: Indices,
    x: Floats,
    r: Floats,
    unit: float,
    damping: float,
    state: States,
    counts: tuple[int, int],
    build: Floats,
    limit: float,
) -> tuple[int, int, int]:
    """Complete the problem whose Hessian, over `unit`, is in `table`.

    Return its size, and the slack variables of the count and the budget, or -1 for either.
    """
    size = len(work)
    for k in range(size):
        table[k, k] += damping * table[k, k] + 1e-7
        qp[POINT, k], qp[LOW, k], qp[HIGH, k] = x[work[k]], 0.0, 1.0
        qp[PUSH, k] = max(r[work[k]] / unit, -1e6)
    regions, opened, spent = 0, 0, 0.0
    for j in range(len(state)):
        regions = max(regions, state[j])
        opened += state[j] == OPEN
        spent += build[j] if state[j] == OPEN else 0.0
    row = np.empty(len(work))
    for label in range(FREE + 1, regions + 1):
        for k in range(len(work)):
            row[k] = state[work[k]] == label
        _add_spring(table, qp, size, row, 1.0, np.inf)
        size += 1
    count_slack = budget_slack = -1
    if counts[0] > opened + regions or counts[1] < opened + len(work):
        for k in range(len(work)):
            row[k] = 1.0
        _add_spring(table, qp, size, row, float(counts[0] - opened), float(counts[1] - opened))
        count_slack, size = size, size + 1
    if 0 < limit < np.inf:
        for k in range(len(work)):
            row[k] = build[work[k]] / limit
        _add_spring(table, qp, size, row, -np.inf, 1 - spent / limit)
        budget_slack, size = size, size + 1
    box_qp.start(table, qp, size)
    return size, count_slack, budget_slack


@inner
def force_on(qp: Floats, slack: int) -> float:
    """The price, over `unit`, of a solved problem's constraint. Zero for an absent one."""
    return 0.0 if slack < 0 or qp[box_qp.BASIC, slack] else qp[PUSH, slack]
