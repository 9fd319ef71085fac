"""Maximise a concave quadratic over a box, exactly, by an active-set method.

Neighbouring sites have nearly equal columns in the Hessian, and coordinate descent crawls there.
`table` starts as H, minus the Hessian, and is *swept* on the basic variables: those free to move.
Its block for them is then -H⁻¹, and its block for the others is the curvature that remains.
`qp` holds one row for each of the names below.
"""

from rutloc_core.arrays import Floats
from rutloc_core.kernels import simd
from rutloc_core.kernels.compiled import inner
from rutloc_core.kernels.simd import WIDTH

POINT, LOW, HIGH, PUSH, BASIC, _PIVOT = range(6)
"""PUSH starts as the gradient at POINT. Once swept, it is a basic variable's step to the best
point, and any other's gradient there."""
ROWS = 6


@inner
def sweep(table: Floats, qp: Floats, size: int, k: int) -> None:
    """Make variable k basic, or stop it being so."""
    inverse = 1 / table[k, k]
    sign = 1.0 - 2 * qp[BASIC, k]
    qp[BASIC, k] = 1 - qp[BASIC, k]
    push = qp[PUSH, k] * inverse
    for i in range(0, size, WIDTH):
        pivot = simd.load(table, k, i)
        simd.store(qp, _PIVOT, i, pivot)
        simd.store(qp, PUSH, i, simd.load(qp, PUSH, i) - push * pivot)
    for i in range(0, size, WIDTH):
        scaled = simd.load(qp, _PIVOT, i) * inverse
        for row in range(size):
            simd.store(table, row, i, simd.load(table, row, i) - qp[_PIVOT, row] * scaled)
    for row in range(size):
        table[k, row] = table[row, k] = qp[_PIVOT, row] * inverse * sign
    table[k, k], qp[PUSH, k] = -inverse, push * sign


@inner
def start(table: Floats, qp: Floats, size: int) -> None:
    """Make basic every variable that is strictly inside its range."""
    for k in range(size, size + -size % WIDTH):
        qp[PUSH, k] = 0.0
        for row in range(size):
            table[row, k] = 0.0
    for k in range(size):
        qp[BASIC, k] = 0.0
    for k in range(size):
        if qp[LOW, k] < qp[POINT, k] < qp[HIGH, k] and table[k, k] > 0:
            sweep(table, qp, size, k)


@inner
def climb(table: Floats, qp: Floats, size: int, least_gain: float) -> None:
    """Move POINT to the maximum, except for gains below `least_gain`."""
    for _ in range(4 * size + 8):
        length, blocker = 1.0, -1
        for k in range(size):
            step = qp[PUSH, k] * qp[BASIC, k]
            room = qp[HIGH, k] - qp[POINT, k] if step > 0 else qp[POINT, k] - qp[LOW, k]
            if abs(step) * length > room:
                length, blocker = room / abs(step), k
        if blocker >= 0:
            edge = qp[HIGH, blocker] if qp[PUSH, blocker] > 0 else qp[LOW, blocker]
        for k in range(size):
            step = qp[PUSH, k] * qp[BASIC, k] * length
            qp[POINT, k] = min(max(qp[POINT, k] + step, qp[LOW, k]), qp[HIGH, k])
            qp[PUSH, k] -= step
        if blocker >= 0:
            qp[POINT, blocker] = edge
            sweep(table, qp, size, blocker)
            continue
        best, entering = least_gain, -1
        for k in range(size):
            push = qp[PUSH, k]
            room = qp[HIGH, k] - qp[POINT, k] if push > 0 else qp[POINT, k] - qp[LOW, k]
            square = push * push * (room > 0) * (1 - qp[BASIC, k])
            if square > best * abs(table[k, k]) and table[k, k] > 0:
                best, entering = square / table[k, k], k
        if entering < 0:
            return
        sweep(table, qp, size, entering)
