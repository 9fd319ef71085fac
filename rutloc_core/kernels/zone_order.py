"""An order of the zones in which each run of sixteen is close together."""

import numpy as np

from rutloc_core.arrays import Floats, Indices
from rutloc_core.kernels.simd import WIDTH

_LANDMARKS = 32


def clustered_order(utility: Floats) -> Indices:
    """Halve the zones again and again, along the utility (sites by zones) that varies most.

    A site matters greatly to few zones. With those side by side, kernels skip the other runs.
    """
    landmarks = np.maximum(utility[:: -(-len(utility) // _LANDMARKS)], -1e3).T.copy()
    order = np.arange(utility.shape[1])
    pending = [order]
    while pending:
        part = pending.pop()
        if len(part) > WIDTH:
            points = landmarks[part]
            spread = points.max(axis=0) - points.min(axis=0)
            part[:] = part[points[:, spread.argmax()].argsort(kind="stable")]
            middle = -(-len(part) // (2 * WIDTH)) * WIDTH
            pending += [part[:middle], part[middle:]]
    return order
