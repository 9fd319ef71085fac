"""A relaxed plan and its prices as a `Node.warm`: the number of prices, those, then (site, x)."""

import numpy as np

from rutloc_core.arrays import Floats, Indices, Singles, States
from rutloc_core.compiled import inner
from rutloc_core.node import FREE


@inner
def save(prices: Floats, x: Floats, free: Indices) -> Singles:
    end = 1 + len(prices)
    count = 0
    for j in free:
        count += x[j] > 0
    warm = np.empty(end + 2 * count, np.float32)
    warm[0] = len(prices)
    for q in range(len(prices)):
        warm[1 + q] = min(prices[q], 1e38)
    for j in free:
        if x[j] > 0:
            warm[end], warm[end + 1] = j, x[j]
            end += 2
    return warm


@inner
def restore(warm: Singles, state: States, free: Indices, prices: Floats, x: Floats) -> None:
    """Fill in the prices and x. With nothing saved, spread x over some of the free sites."""
    for j in range(len(x)):
        x[j] = 0.0
    saved = min(max(int(warm[0]), 0), len(warm) - 1) if len(warm) else 0
    for q in range(len(prices)):
        prices[q] = warm[1 + q] if q < saved and 0 < warm[1 + q] < np.inf else 0.0
    mass = 0.0
    for k in range(1 + saved, len(warm) - 1, 2):
        j = int(warm[k])
        if 0 <= j < len(x) and state[j] >= FREE and 0 < warm[k + 1] <= 1:
            x[j] = warm[k + 1]
            mass += x[j]
    if len(warm) == 0:
        for k in range(0, len(free), len(free) // 32 + 1):
            x[free[k]] = min(max(0.25, 1.5 / len(free)), 1.0)
