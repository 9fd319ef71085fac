"""Which sites to branch on: a likely site, with the substitutes that serve the same zones."""

import numpy as np

from rutloc_core.arrays import (
    Floats,
    Floats2D,
    Indices,
    Indices2D,
    Singles,
    Singles2D,
    States,
    UInt32s,
)
from rutloc_core.bounds.subgradient import rows
from rutloc_core.kernels.compiled import inner, kernel
from rutloc_core.kernels.simd import higher, load, lower, repeated, total
from rutloc_core.tree.node import FREE

_MOST_MASS = 0.85
"""A region grows while the relaxed plan opens less than this of it, so that both children gain."""
_CLOSED_POWER, _GAIN_POWER, _LEAST_X = 0.6, 0.3, 0.001
"""A site's score as a centre is x, times these powers of 1 - x and of its offer. No factor is 0."""


@inner
def _gains(
    table: Singles, singles: Singles, indices: Indices, columns: UInt32s, place: int, other: int
) -> tuple[float, float]:
    """What the site at that place offers above the levels, and how much `other` matches."""
    j = indices[rows.SITE, place]
    gain = shared = repeated(np.float32(0))
    for tile in range(indices[rows.START, place], indices[rows.START, place + 1]):
        i = columns[tile]
        level, weight = load(singles, rows.BEST, i), load(singles, rows.WEIGHT, i)
        offer = higher(load(table, j, i) - level, 0.0)
        gain += offer * weight
        shared += lower(offer, higher(load(table, other, i) - level, 0.0)) * weight
    return float(total(gain)), float(total(shared))


@kernel
def choose_sites(
    table: Singles2D,
    singles: Singles2D,
    sites: Floats2D,
    indices: Indices2D,
    columns: UInt32s,
    free: int,
    state: States,
    x: Floats,
    least_similarity: float,
    chosen: Indices,
) -> int:
    """Fill the start of `chosen`, and return how many sites that is.

    The centre is a fractional site, rather above a half than below, that matters to many people.
    Two sites' similarity is the share of the larger one's offer that the other matches.
    """
    best, centre, own = 0.0, -1, 0.0
    for place in range(free):
        j = indices[rows.SITE, place]
        if state[j] >= FREE and (x[j] > 0 or centre < 0):
            gain = _gains(table, singles, indices, columns, place, j)[0]
            doubt = (x[j] + _LEAST_X) * (1 + _LEAST_X - x[j]) ** _CLOSED_POWER
            score = doubt * (gain + 1e-30) ** _GAIN_POWER
            if centre < 0 or score > best:
                best, centre, own = score, j, gain
    chosen[0] = centre
    if least_similarity > 1:
        return 1
    ranked, alike, around = sites[rows.SCRATCH], 1, 1
    for place in range(free):
        j = indices[rows.SITE, place]
        if state[j] == state[centre] and j != centre:
            around += 1
            gain, shared = _gains(table, singles, indices, columns, place, centre)
            similarity, at = shared / max(own, gain), alike
            if similarity > least_similarity:
                while at > 1 and ranked[at - 1] < similarity:
                    ranked[at], chosen[at], at = ranked[at - 1], chosen[at - 1], at - 1
                ranked[at], chosen[at], alike = similarity, j, alike + 1
    size, mass = 1, x[centre]
    while size < min(alike, around - 1) and mass + x[chosen[size]] <= _MOST_MASS:
        size, mass = size + 1, mass + x[chosen[size]]
    return size
