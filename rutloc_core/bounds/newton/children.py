"""From the fractional sites of a chosen set to all its members, and to each child's start."""

import math

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask, Singles
from rutloc_core.bounds.newton import box_qp, warm
from rutloc_core.bounds.newton.box_qp import BASIC, HIGH, LOW, POINT, PUSH
from rutloc_core.bounds.newton.step import (
    MOVING,
    STIFFNESS,
    VARIABLES,
    Step,
    read_multipliers,
    table_of,
)
from rutloc_core.bounds.node_rows import NodeRows
from rutloc_core.kernels.compiled import inner

_WHOLE = 0.004
"""A count this near to a whole number is not branched on."""


@inner
def substitutes(step: Step, node_rows: NodeRows, chosen: Indices, beta: Floats) -> Floats:
    """Begin every site's β with the side rows' part, and return weights for the moving sites.

    The rest of a site's β is its row of H times those weights, which the model must add.
    """
    moving, size = step.sizes[MOVING], step.sizes[VARIABLES]
    table = table_of(step.room, size)
    weights = np.zeros(size)
    for member in chosen:
        for k in range(size):
            weights[k] -= table[member, k]
    for s in range(moving, size):
        if not step.qp[BASIC, s]:
            for j in range(len(beta)):
                beta[j] += weights[s] * node_rows.table[step.names[s], j]
    for k in range(moving):
        weights[k] *= step.qp[BASIC, k]
    return weights[:moving]


@inner
def members_of(
    step: Step, chosen: Indices, beta: Floats, free: Indices, x: Floats, fallback: int
) -> Indices:
    """The free sites with β > 1/2; or the fallback alone, should their count come out whole."""
    for k in range(step.sizes[MOVING]):
        if step.qp[BASIC, k]:
            beta[step.names[k]] = 0.0
    for k in chosen:
        beta[step.names[k]] = 1.0
    members, size, count = np.empty(len(free) + 1, np.int64), 0, 0.0
    for j in free:
        if beta[j] > 0.5:
            members[size] = j
            size, count = size + 1, count + x[j]
    if not _WHOLE < count - math.floor(count) < 1 - _WHOLE:
        members[0], size = fallback, 1
    return members[:size]


@inner
def starts(
    step: Step, rows: int, members: Indices, unit: float, x: Floats, free: Indices, own: Floats
) -> tuple[int, Singles, Singles]:
    """The whole number under the members' count, and a start for each side of it."""
    inside, count = np.zeros(len(x), np.bool_), 0.0
    for j in members:
        inside[j], count = True, count + x[j]
    most = min(math.floor(count), len(members) - 1)
    fewer = _start(step, rows, inside, most - count, unit, x, free, own)
    return most, fewer, _start(step, rows, inside, most + 1 - count, unit, x, free, own)


@inner
def _start(
    step: Step,
    rows: int,
    inside: Mask,
    shift: float,
    unit: float,
    x: Floats,
    free: Indices,
    own: Floats,
) -> Singles:
    """Where the quadratic model peaks once the count of `inside` has moved by `shift`."""
    moving, size = step.sizes[MOVING], step.sizes[VARIABLES]
    solved = table_of(step.room, size)
    table, qp = solved[: size + 1].copy(), step.qp.copy()
    # Border the table with the new row's multiplier, as it would stand after the sweeps so far.
    for k in range(table.shape[1]):
        table[size, k] = 0.0
    for member in range(moving):
        if inside[step.names[member]] and qp[BASIC, member]:
            for k in range(size):
                table[size, k] -= solved[member, k]
        elif inside[step.names[member]]:
            table[size, member] += 1.0
    table[size, size] = -1 / STIFFNESS
    for k in range(size):
        table[k, size] = table[size, k]
        if k < moving and inside[step.names[k]] and qp[BASIC, k]:
            table[size, size] -= table[size, k]
    qp[POINT, size], qp[LOW, size], qp[HIGH, size] = 0.0, -np.inf, np.inf
    qp[PUSH, size], qp[BASIC, size] = shift, 0.0
    box_qp.sweep(table, qp, size + 1, size)
    box_qp.climb(table, qp, size + 1, 1e-16)
    multipliers, moved = np.empty(rows + 1), x.copy()
    read_multipliers(step, qp, unit, multipliers)
    multipliers[rows] = unit * abs(qp[POINT, size])
    for k in range(moving):
        moved[step.names[k]] = qp[POINT, k]
    return warm.save(multipliers, moved, free, own)
