"""Each point's two nearest among a few others, where trying all of them beats a tree."""

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices
from rutloc_core.kernels.compiled import kernel

_AT_ONCE = 512


@kernel
def two_nearest(points: Floats2D, others: Floats2D, nearest: Indices, second: Floats) -> None:
    """Fill in which is the nearest, and how far the second is. `points` has a row for each axis."""
    least, squares = np.empty(_AT_ONCE), np.empty(_AT_ONCE)
    for first in range(0, len(nearest), _AT_ONCE):
        which, then = nearest[first : first + _AT_ONCE], second[first : first + _AT_ONCE]
        for i in range(len(which)):
            least[i], then[i], which[i] = 1e308, 1e308, 0
        for j in range(len(others)):
            for i in range(len(which)):
                squares[i] = 0.0
            for axis in range(len(points)):
                along, at = points[axis, first : first + _AT_ONCE], others[j, axis]
                for i in range(len(which)):
                    squares[i] += (along[i] - at) ** 2
            for i in range(len(which)):
                own, best = squares[i], least[i]
                which[i] = j if own < best else which[i]
                then[i], least[i] = min(then[i], max(own, best)), min(own, best)
        for i in range(len(which)):
            then[i] = np.sqrt(then[i])
