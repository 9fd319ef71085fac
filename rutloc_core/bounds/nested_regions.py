"""Choose a region to branch on, from the curvature of nested logit's relaxation."""

import numpy as np

from rutloc_core.arrays import Floats, Indices, Singles, States
from rutloc_core.compiled import kernel

_LEAST_CENTRE, _FULLEST = 0.02, 0.97
_OTHER_NEST = 3.0


def distances(utility: Floats, weights: Floats, nests: Indices) -> Singles:
    """Σ P (√f_j - √f_l)² for each two sites, and more if their nests differ."""
    roots = np.exp(utility / 2) * np.sqrt(weights)
    overlap = roots @ roots.T
    apart = np.diag(overlap)[:, None] + np.diag(overlap) - 2 * overlap
    return (apart * np.where(nests[:, None] == nests, 1, _OTHER_NEST)).astype(np.float32)


@kernel("i8[::1](f8[:, ::1], i8[::1], f8[::1], i2[::1], f4[:, ::1])")
def best_ball(
    inverse: Floats, work: Indices, x: Floats, state: States, distance: Singles
) -> Indices:
    """The ball R of like sites with the largest x(R) (1 - x(R)) / (1ᵀ H⁻¹ 1), or no site.

    `inverse` is H⁻¹ over `work`. A ball stays within its centre's region, or outside all.
    """
    members, ball = np.empty(len(work), np.int64), np.empty(len(work), np.int64)
    apart, best, chosen = np.empty(len(work)), 0.0, 0
    for centre in work:
        if x[centre] < _LEAST_CENTRE:
            continue
        for k in range(len(work)):
            apart[k] = distance[centre, work[k]] if state[work[k]] == state[centre] else np.inf
        mass, give, better = 0.0, 0.0, 0
        for size in range(len(work)):
            nearest = 0
            for k in range(len(work)):
                nearest = k if apart[k] < apart[nearest] else nearest
            mass += x[work[nearest]]
            if apart[nearest] == np.inf or mass > _FULLEST:
                break
            give += inverse[nearest, nearest]
            for k in range(size):
                give += 2 * inverse[nearest, members[k]]
            members[size], apart[nearest] = nearest, np.inf
            if give > 0 and mass * (1 - mass) > best * give:
                best, better = mass * (1 - mass) / give, size + 1
        for k in range(better):
            ball[k], chosen = work[members[k]], better
    return ball[:chosen]
