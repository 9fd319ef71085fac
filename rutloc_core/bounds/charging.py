"""From a value for each site to a bound on a node, with its constraints and regions charged in.

Suppose G(plan) <= constant + Σ r_j over the plan's free sites. A plain "best p of the r_j" would
bound a count too, but fixing by reduced values is unsound beside it. With multipliers it is sound.
"""

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, States
from rutloc_core.kernels.compiled import inner, kernel
from rutloc_core.tree.node import FREE, OPEN


@inner
def rounded(number: float) -> float:
    """The number with the low four of its eight bytes at zero, as a proof stores it."""
    return np.int64(np.float64(number).view(np.int64) >> 32 << 32).view(np.float64)


@inner
def set_count(multipliers: Floats, signed: float) -> None:
    """The count has two rows, at most and at least. A signed multiplier belongs to one of them."""
    multipliers[0], multipliers[1] = max(signed, 0.0), max(-signed, 0.0)


@kernel
def charge(
    table: Floats2D, limits: Floats, multipliers: Floats, state: States, r: Floats
) -> tuple[float, float]:
    """Take Σ multiplier · row off r. Return what the rows add to the bound, and the terms' size.

    The rows are table · plan <= limits, and no multiplier is negative.
    """
    constant = size = 0.0
    for q in range(len(multipliers)):
        if multipliers[q] > 0:
            left, terms = limits[q], abs(limits[q]) + 1
            multiplier, row = multipliers[q], table[q]
            for j in range(len(state)):
                used = row[j] * (state[j] == OPEN)
                r[j] -= multiplier * row[j]
                left, terms = left - used, terms + abs(used)
            constant, size = constant + multiplier * left, size + multiplier * terms
    return constant, size


@kernel
def charged_bound(
    constant: float,
    size: float,
    rounding: float,
    r: Floats,
    state: States,
    table: Floats2D,
    limits: Floats,
    multipliers: Floats,
    reduced: Floats,
) -> float:
    """Charge the rows to r. Return the bound, and fill `reduced` for the free sites.

    `size` is the summed size of the constant's terms. A bound that is no number is infinite.
    """
    added, more = charge(table, limits, multipliers, state, r)
    regions = 0
    for j in range(len(state)):
        regions = max(regions, state[j])
    best = np.zeros(regions + 1)
    for label in range(1, regions + 1):
        best[label] = -np.inf
    for j in range(len(state)):
        if state[j] > FREE:
            best[state[j]] = max(best[state[j]], min(r[j], 0.0))
    bound, size = constant + added, size + more
    for label in range(1, regions + 1):
        bound += best[label]
        size -= best[label]
    for j in range(len(state)):
        reduced[j] = r[j] - best[state[j]] if state[j] >= FREE else 0.0
        bound += max(reduced[j], 0.0)
        size += max(reduced[j], 0.0)
    bound += rounding * size
    return bound if bound < np.inf else np.inf
