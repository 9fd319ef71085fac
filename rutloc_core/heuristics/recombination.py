"""Take the better parts of two plans for `nearest`.

The sites in which they differ fall into parts: two sites are in one part if a zone goes to one
under the first plan and to the other under the second. Each part can be exchanged by itself, and
then gains at least what its own zones and sites gain.
"""

import numpy as np
from numpy.typing import NDArray

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.kernels.compiled import inner, kernel
from rutloc_core.models.nearest import Nearest
from rutloc_core.problem.constraints import Constraints

_MOST_PARTS = 300


def recombined(model: Nearest, constraints: Constraints, plan: Mask, other: Mask) -> Mask:
    """Move from `plan` towards `other` while one part, or a pair, gains and keeps every row."""
    change = other - 1.0 * plan
    differing = np.flatnonzero(change)
    labels, gains = _parts(
        model.order, model.ranked, model.outside, model.weights, model.penalty, plan, other
    )
    gains[:-1] -= change * model.fixed_costs
    part = np.unique(labels[differing], return_inverse=True)[1] + 1  # part 0 is empty
    table, limits = constraints.inequalities
    gain = np.bincount(part, gains[differing], 1)
    use = np.array([np.bincount(part, (row * change)[differing], 1) for row in table])
    plan, left = plan.copy(), np.append(0, 1 + np.argsort(-gain[1:])[:_MOST_PARTS])
    while len(left) > 1:
        slack, pairs = limits - table @ plan, np.triu(np.add.outer(gain[left], gain[left]), 1)
        for row, room in zip(use[:, left], slack, strict=True):
            pairs[np.add.outer(row, row) > room] = 0.0
        if not pairs.max() > 0:
            break
        taken = left[list(np.unravel_index(pairs.argmax(), pairs.shape))]
        plan[differing[np.isin(part, taken)]] ^= True
        left = left[(left == 0) | ~np.isin(left, taken)]
    return plan


@inner
def _leader(labels: Indices, site: int) -> int:
    j = labels[site]
    while labels[j] != j:
        labels[j] = labels[labels[j]]
        j = labels[j]
    return int(j)


@kernel("Tuple((i8[::1], f8[::1]))(i4[:, ::1], f8[:, ::1], f8[::1], f8[::1], f8, b1[::1], b1[::1])")
def _parts(
    order: NDArray[np.int32],
    ranked: Floats,
    outside: Floats,
    weights: Floats,
    penalty: float,
    plan: Mask,
    other: Mask,
) -> tuple[Indices, Floats]:
    """Label each site with its part, and credit each zone's gain to a site of its part."""
    none = len(plan)
    labels, gains = np.arange(none + 1), np.zeros(none + 1)
    for i in range(len(order)):
        gain, joined = 0.0, none
        for side in range(2):
            opened, rank = other if side else plan, 0
            while rank < none and ranked[i, rank] > outside[i] and not opened[order[i, rank]]:
                rank += 1
            served = rank < none and ranked[i, rank] > outside[i]
            utility = ranked[i, rank] if served else outside[i]
            gain += (2 * side - 1) * (weights[i] * utility if utility > -np.inf else -penalty)
            if served and plan[order[i, rank]] != other[order[i, rank]]:
                leader = _leader(labels, order[i, rank])
                joined = leader if joined == none else joined
                labels[leader] = joined
        gains[joined] += gain
    for j in range(none):
        labels[j] = _leader(labels, j)
    return labels, gains
