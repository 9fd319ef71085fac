"""How kernels are compiled."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from rutloc_core.kernels.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, but infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy"}
_UNWRAPPED: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_loading: list[float] = []


def kernel(signature: str, **names: object) -> Callable[[Function], Function]:
    """Compile a function that Python calls, or load it from the cache, as its module is imported.

    `names` are Numba types that the signature uses beside the built-in ones.
    """

    types = eval(signature, vars(numba.types) | names)  # as Numba reads a signature itself

    def compile_now(function: Function) -> Function:
        began = time.perf_counter()
        compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
        if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            compiled._cache = KernelCache(function)
            compiled.compile(types)
            compiled.disable_compile()
        _loading.append(time.perf_counter() - began)
        return cast(Function, compiled)

    return compile_now


def loading_seconds() -> float:
    """How long this process has spent on compiling kernels and reading them from the cache."""
    return sum(_loading)


def inner(function: Function) -> Function:
    """Mark a function that only kernels call. It is compiled into them."""
    return cast(Function, numba.njit(**_UNWRAPPED, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Mark a small function that is always written into its callers."""
    return cast(Function, numba.njit(**_UNWRAPPED, **_OPTIONS, forceinline=True)(function))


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
