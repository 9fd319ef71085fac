"""Functions that pass many named arrays around at no cost."""

from typing import Any, cast

import numba

from rutloc_core.kernels.compiled import _OPTIONS, _UNWRAPPED, Function


def borrowing(function: Function) -> Function:
    """Mark a function that only kernels call, and that makes no array.

    Numba then counts no references in it. That count is atomic, and is kept for every array of a
    named tuple at every call, which can cost many times the work itself.
    """
    options: dict[str, Any] = _UNWRAPPED | _OPTIONS | {"_nrt": False}
    return cast(Function, numba.njit(**options)(function))
