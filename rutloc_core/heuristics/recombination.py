"""Take the better parts of two plans under which each zone goes to one site.

The sites in which they differ fall into parts: two sites are in one part if a zone goes to one
under the first plan and to the other under the second. Each part can be exchanged by itself, and
then gains at least what its own zones and sites gain.
"""

from collections.abc import Callable

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.constraints import Inequalities

Choices = Callable[[Mask], tuple[Indices, Floats]]
"""Gives each zone's site under a plan, or -1, and the zone's term of G."""
_MOST_PARTS = 300


def recombined(
    plan: Mask, other: Mask, choices: Choices, fixed: Floats | float, rows: Inequalities
) -> Mask:
    """Move from `plan` towards `other` while one part, or a pair, gains and keeps every row."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    change = other - 1.0 * plan
    differing, numbers = np.flatnonzero(change), np.zeros(len(plan) + 1, np.int64)
    numbers[differing] = 1 + np.arange(len(differing))  # 0 is for all others, and is an empty part
    (before, old), (after, new) = choices(plan), choices(other)
    ends = numbers[[before, after]]
    links = ends[:, ends.all(axis=0)]
    graph = csr_array((np.ones(links.shape[1]), tuple(links)), (len(differing) + 1,) * 2)
    count, labels = connected_components(graph, directed=False)
    part, (table, limits) = labels[1:], rows
    gain = np.bincount(labels[ends.max(axis=0)], new - old, count)
    gain = gain - np.bincount(part, (change * fixed)[differing], count)
    use = np.array([np.bincount(part, (row * change)[differing], count) for row in table])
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
