"""How kernels are compiled, and cached on disk."""

import hashlib
import inspect
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, but infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy"}
_UNWRAPPED: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_loading: list[float] = []


def kernel(signature: str, **names: object) -> Callable[[Function], Function]:
    """Compile a function that Python calls, or load it from the cache, as its module is imported.

    Numba notices edits to a function's own file only. A kernel that kept an old copy of one that
    it calls could be wrong, so the cache's folder is named after the files it draws on too.
    `names` are Numba types that the signature uses beside the built-in ones.
    """

    types = eval(signature, vars(numba.types) | names)  # as Numba reads a signature itself

    def compile_now(function: Function) -> Function:
        config: Any = numba.config
        chosen = config.CACHE_DIR
        base = Path(chosen) if chosen else Path(__file__).with_name("__pycache__")
        config.CACHE_DIR = str(base / _digest(function.__module__))
        began = time.perf_counter()
        try:
            return cast(Function, numba.njit(types, cache=True, nogil=True, **_OPTIONS)(function))
        finally:
            config.CACHE_DIR = chosen
            _loading.append(time.perf_counter() - began)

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


@cache
def _digest(name: str) -> str:
    """A digest of a module's source and of the core's compiled code that it imports."""
    module = sys.modules[name]
    digest = hashlib.sha256(inspect.getsource(module).encode())
    for other in sorted({_origin(value) for value in vars(module).values()} - {name}):
        if other.startswith("rutloc_core."):
            digest.update(_digest(other).encode())
    return digest.hexdigest()[:16]


def _origin(value: object) -> str:
    if isinstance(value, ModuleType):
        return value.__name__
    return "" if isinstance(value, type) else str(getattr(value, "__module__", ""))


@contextmanager
def noticing_compilation(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once, if and when a kernel inside the block is not found in the cache."""

    class Listener(event.Listener):
        told = False

        def on_start(self, event: object) -> None:
            if not self.told:
                self.told = True
                notify()

        def on_end(self, event: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
