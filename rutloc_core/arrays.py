"""Names for the kinds of array that the core passes around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
"""A set of sites, with one flag for each site."""
States = NDArray[np.int16]
"""What a node says of each site: see `rutloc_core.node`."""
