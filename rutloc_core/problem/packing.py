"""Plain values and arrays as bytes. Unpacking runs no code, whatever the bytes hold."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

_TYPES = frozenset({"|b1", "<i2", "<i8", "<f4", "<f8"})


class UnreadableError(ValueError):
    """The bytes are damaged, or of a format version that this release does not know."""


def pack(version: int, values: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> bytes:
    """Return a line of JSON followed by the arrays' bytes."""
    layout = [[name, array.dtype.str, array.shape] for name, array in arrays.items()]
    header = json.dumps({"version": version, "values": values, "arrays": layout})
    return b"".join([header.encode(), b"\n", *(array.tobytes() for array in arrays.values())])


def unpack(version: int, data: bytes) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """Undo `pack`, for this version or an earlier one. The arrays are read-only views of `data`."""
    try:
        offset = data.index(b"\n") + 1
        header = json.loads(data[:offset])
        if header["version"] not in range(1, version + 1):
            raise ValueError(
                f"format {header['version']}, where this release reads up to {version}"
            )
        arrays = {}
        for name, kind, shape in header["arrays"]:
            if kind not in _TYPES or min(shape, default=0) < 0:
                raise ValueError(f"an array of type {kind} and shape {shape}")
            arrays[name] = np.frombuffer(data, kind, math.prod(shape), offset).reshape(shape)
            offset += arrays[name].nbytes
        if offset != len(data):
            raise ValueError("bytes after the last array")
        return dict(header["values"]), arrays
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        raise UnreadableError(f"unreadable data: {error}") from error
