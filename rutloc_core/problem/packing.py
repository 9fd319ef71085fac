"""Plain values and arrays as bytes. Unpacking runs no code, whatever the bytes hold."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

_TYPES = frozenset({"|b1", "<i2", "<i4", "<i8", "<f4", "<f8"})
Layout = list[tuple[str, str, tuple[int, ...]]]
"""The name, the type and the shape of each array, in the order of their bytes."""


class UnreadableError(ValueError):
    """The bytes are damaged, or of a format version that this release does not know."""


def pack(version: int, values: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> bytes:
    """Return a line of JSON followed by the arrays' bytes."""
    return b"".join(pieces(version, values, arrays))


def pieces(
    version: int, values: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]
) -> list[memoryview]:
    """What `pack` joins. An array that lies in order in memory is not copied."""
    layout = [[name, array.dtype.str, array.shape] for name, array in arrays.items()]
    header = json.dumps({"version": version, "values": values, "arrays": layout})
    flat = (array.ravel().view(np.uint8).data for array in arrays.values())
    return [memoryview(header.encode() + b"\n"), *flat]


def read_header(version: int, line: bytes, most_bytes: int) -> tuple[int, dict[str, Any], Layout]:
    """The version, the values and the layout in the first line of packed data."""
    try:
        header = json.loads(line)
        if header["version"] not in range(1, version + 1):
            raise ValueError(
                f"format {header['version']}, where this release reads up to {version}"
            )
        layout = [(str(name), kind, tuple(shape)) for name, kind, shape in header["arrays"]]
        for _, kind, shape in layout:
            if kind not in _TYPES or not all(type(n) is int and 0 <= n < 2**31 for n in shape):
                raise ValueError(f"an array of type {kind} and shape {list(shape)}")
        if (
            sum(math.prod(shape) * np.dtype(kind).itemsize for _, kind, shape in layout)
            > most_bytes
        ):
            raise ValueError("its arrays are larger than it is")
        return header["version"], dict(header["values"]), layout
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise UnreadableError(f"unreadable data: {error}") from error


def unpack(version: int, data: bytes) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """Undo `pack`, for this version or an earlier one. The arrays are read-only views of `data`."""
    offset = data.find(b"\n") + 1
    _, values, layout = read_header(version, data[:offset], len(data) - offset)
    arrays = {}
    for name, kind, shape in layout:
        try:
            arrays[name] = np.frombuffer(data, kind, math.prod(shape), offset).reshape(shape)
        except ValueError as error:
            raise UnreadableError(f"unreadable data: {error}") from error
        offset += arrays[name].nbytes
    if offset != len(data):
        raise UnreadableError("unreadable data: bytes after the last array")
    return values, arrays
