"""Names for the kinds of array that the core passes around.

Each carries its type in Numba's notation, which `kernel` reads. So a kernel's arguments, and the
fields of its named tuples, must say how many axes they have. Other code need not.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

Floats = Annotated[NDArray[np.float64], "f8[::1]"]
Floats2D = Annotated[NDArray[np.float64], "f8[:, ::1]"]
Floats3D = Annotated[NDArray[np.float64], "f8[:, :, ::1]"]
Singles = Annotated[NDArray[np.float32], "f4[::1]"]
Singles2D = Annotated[NDArray[np.float32], "f4[:, ::1]"]
Indices = Annotated[NDArray[np.int64], "i8[::1]"]
Indices2D = Annotated[NDArray[np.int64], "i8[:, ::1]"]
Int32s = Annotated[NDArray[np.int32], "i4[::1]"]
Int32s2D = Annotated[NDArray[np.int32], "i4[:, ::1]"]
UInt32s = Annotated[NDArray[np.uint32], "u4[::1]"]
UInt32s2D = Annotated[NDArray[np.uint32], "u4[:, ::1]"]
UInt64s = Annotated[NDArray[np.uint64], "u8[::1]"]
UInt64s2D = Annotated[NDArray[np.uint64], "u8[:, ::1]"]
Bytes = Annotated[NDArray[np.uint8], "u1[::1]"]
Mask = Annotated[NDArray[np.bool_], "b1[::1]"]
"""A set of sites, with one flag for each site."""
Mask2D = Annotated[NDArray[np.bool_], "b1[:, ::1]"]
States = Annotated[NDArray[np.int16], "i2[::1]"]
"""What a node says of each site: see `tree/node.py`."""
