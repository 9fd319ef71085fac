"""How kernels are compiled."""

import inspect
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from rutloc_core.kernels.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, but infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy"}
_UNWRAPPED: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_SIMPLE_TYPES = {float: "f8", int: "i8", bool: "b1", np.random.Generator: "npy_rng"}
_loading: list[float] = []


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, or load it from the cache, as its module is imported.

    It takes the types that its arguments are annotated with, and no others.
    """
    began = time.perf_counter()
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        compiled._cache = KernelCache(function)
        compiled.compile(_numba_types(function))
        compiled.disable_compile()
    _loading.append(time.perf_counter() - began)
    return cast(Function, compiled)


def _numba_types(annotated: Any) -> tuple[Any, ...]:
    """Of a function's arguments or a named tuple's fields. Arrays are named as in `arrays`."""

    def numba_type(kind: Any) -> Any:
        if hasattr(kind, "_fields"):
            return numba.types.BaseTuple.from_types(_numba_types(kind), kind)
        return eval(_SIMPLE_TYPES.get(kind) or kind.__metadata__[0], vars(numba.types))

    kinds = inspect.get_annotations(annotated)
    return tuple(numba_type(kind) for name, kind in kinds.items() if name != "return")


def loading_seconds() -> float:
    """How long this process has spent on compiling kernels and reading them from the cache."""
    return sum(_loading)


def inner(function: Function) -> Function:
    """Mark a function that only kernels call. It is compiled into them."""
    return cast(Function, numba.njit(**_UNWRAPPED, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Mark a small function that is always written into its callers."""
    return cast(Function, numba.njit(**_UNWRAPPED, **_OPTIONS, forceinline=True)(function))


def borrowing(function: Function) -> Function:
    """Mark a function that only kernels call, and that makes no array.

    Numba then counts no references in it. That count is atomic, and is kept for every array of a
    named tuple at every call, which can cost many times the work itself.
    """
    options: dict[str, Any] = _UNWRAPPED | _OPTIONS | {"_nrt": False}
    return cast(Function, numba.njit(**options)(function))


class _Listener(event.Listener):
    def __init__(self, notify: Callable[[], None]) -> None:
        self._notify, self._told = notify, False

    def on_start(self, event: object) -> None:
        if not self._told:
            self._told = True
            self._notify()

    def on_end(self, event: object) -> None:
        pass


@contextmanager
def noticing_compilation(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once, if and when a kernel inside the block is not found in the cache."""
    with event.install_listener("numba:compile", _Listener(notify)):
        yield
