"""From a value for each site to a bound on a node, with its constraints and regions priced in.

Suppose G(plan) <= constant + Σ r_j over the plan's free sites. A plain "best p of the r_j" would
bound a count too, but fixing by reduced values is unsound beside it. With prices it is sound.
"""

import numpy as np

from rutloc_core.arrays import Floats, States
from rutloc_core.kernels.compiled import inner
from rutloc_core.problem.scale import ROUNDING
from rutloc_core.tree.node import FREE, OPEN


@inner
def rounded(number: float) -> float:
    """The number with the low four of its eight bytes at zero, as a proof stores it."""
    return np.int64(np.float64(number).view(np.int64) >> 32 << 32).view(np.float64)


@inner
def price(
    constant: float,
    size: float,
    r: Floats,
    state: States,
    counts: tuple[int, int],
    build: Floats,
    limit: float,
    prices: tuple[float, float],
    reduced: Floats,
    best: Floats,
) -> float:
    """Return the bound, and fill `reduced` for the free sites.

    `size` is the summed size of the constant's terms. `prices` are λ for the count, of either
    sign, and ν >= 0 for the budget. `best` is scratch space, with room for every region's label.
    """
    count_price, budget_price = prices
    room = float(counts[1] if count_price > 0 else counts[0])
    left = limit if budget_price > 0 else 0.0
    size += abs(count_price) * (abs(room) + 1) + budget_price * abs(left)
    regions = 0
    for j in range(len(state)):
        regions = max(regions, state[j])
    best[0] = 0.0
    best[1 : regions + 1] = -np.inf
    for j in range(len(state)):
        if state[j] >= FREE:
            reduced[j] = r[j] - count_price - budget_price * build[j]
            best[state[j]] = max(best[state[j]], min(reduced[j], 0.0))
        elif state[j] == OPEN:
            room -= 1
            left -= build[j]
    bound = constant + count_price * room + budget_price * left
    for label in range(1, regions + 1):
        bound += best[label]
        size -= best[label]
    for j in range(len(state)):
        if state[j] >= FREE:
            reduced[j] -= best[state[j]]
            bound += max(reduced[j], 0.0)
            size += max(reduced[j], 0.0)
        else:
            reduced[j] = 0.0
    return bound + ROUNDING * size
