"""A relaxed plan and its multipliers as a `Node.warm`.

It holds three lengths, then the multipliers, pairs of a site and its x, and a bound's own numbers.
"""

import numpy as np

from rutloc_core.arrays import Floats, Indices, Singles, States
from rutloc_core.kernels.compiled import inner
from rutloc_core.tree.node import FREE

_FIRST_SITES, _FIRST_X, _FIRST_MASS = 32, 0.25, 1.5
"""With no parent, about so many sites start at this x, and their sum is at least this."""


@inner
def save(multipliers: Floats, x: Floats, free: Indices, own: Floats) -> Singles:
    count = 0
    for j in free:
        count += x[j] > 0
    warm = np.empty(3 + len(multipliers) + 2 * count + len(own), np.float32)
    warm[0], warm[1], warm[2] = len(multipliers), count, len(own)
    end = 3 + len(multipliers)
    for q in range(len(multipliers)):
        warm[3 + q] = min(multipliers[q], 1e38)
    for j in free:
        if x[j] > 0:
            warm[end], warm[end + 1] = j, x[j]
            end += 2
    for k in range(len(own)):
        warm[end + k] = own[k]
    return warm


@inner
def restore(warm: Singles, state: States, free: Indices, multipliers: Floats, x: Floats) -> Singles:
    """Fill in the multipliers and x, and return the bound's own numbers.

    Where nothing of this form was saved, spread x over some of the free sites.
    """
    for j in range(len(x)):
        x[j] = 0.0
    for q in range(len(multipliers)):
        multipliers[q] = 0.0
    saved, count, own = (int(warm[0]), int(warm[1]), int(warm[2])) if len(warm) > 2 else (0, 0, 0)
    if min(saved, count, own) < 0 or 3 + saved + 2 * count + own != len(warm):
        for k in range(0, len(free), len(free) // _FIRST_SITES + 1):
            x[free[k]] = min(max(_FIRST_X, _FIRST_MASS / len(free)), 1.0)
        return warm[:0]
    for q in range(min(saved, len(multipliers))):
        multipliers[q] = warm[3 + q] if 0 < warm[3 + q] < np.inf else 0.0
    for k in range(3 + saved, len(warm) - own, 2):
        j = int(warm[k])
        if 0 <= j < len(x) and state[j] >= FREE and 0 < warm[k + 1] <= 1:
            x[j] = warm[k + 1]
    return warm[len(warm) - own :]
