"""An order of the zones in which each run of sixteen is close together."""

import numpy as np

from rutloc_core.arrays import Floats, Indices
from rutloc_core.kernels.simd import WIDTH

ROWS_AT_ONCE = 64
"""A table is put in order this many sites at a time, so that it is never copied whole."""
_LANDMARKS = 32


def clustered_order(utility: Floats, floor: float = -1e3) -> Indices:
    """Halve the zones again and again, along the utility (sites by zones) that varies most.

    A site matters greatly to few zones. With those side by side, kernels skip the other runs.
    """
    landmarks = np.maximum(utility[:: -(-len(utility) // _LANDMARKS)], floor).T.copy()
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
