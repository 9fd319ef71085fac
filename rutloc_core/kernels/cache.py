"""Compiled kernels on disk, filed under a digest of all the source that they can draw on.

Numba's own cache notices edits to a function's file only, so a kernel could keep an old copy of
one that it calls, or of a constant. It also fails where no folder can be written.
"""

import hashlib
import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.misc.appdirs import AppDirs

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from rutloc_core([\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def folders() -> list[Path]:
    """Where kernels are looked for. A new one goes into the first that can be written."""
    config: Any = numba.config
    if config.CACHE_DIR:
        return [Path(config.CACHE_DIR), _users_folder()]
    return [_PACKAGE / "__pycache__", _users_folder()]


class KernelCache(caching.NullCache):
    """A cache that is missing, full or damaged costs only the time to compile."""

    def __init__(self, function: Callable[..., Any]) -> None:
        digest = _digest(Path(function.__code__.co_filename))
        self._places = [_cache_in(folder / digest, function) for folder in folders()]

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        for place in self._places:
            with suppress(Exception):  # a damaged pickle can raise anything
                if (found := place.load_overload(sig, target_context)) is not None:
                    return found
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        for place in self._places:
            with suppress(OSError):
                try:
                    place.save_overload(sig, cres)
                except Exception:  # its index may be damaged
                    place.flush()
                    place.save_overload(sig, cres)
                return


def _cache_in(folder: Path, function: Callable[..., Any]) -> caching.Cache:
    class Locator:
        def ensure_cache_path(self) -> None:
            folder.mkdir(parents=True, exist_ok=True)

        def get_cache_path(self) -> str:
            return os.fspath(folder)

        def get_source_stamp(self) -> str:
            return folder.name

        def get_disambiguator(self) -> str:
            return "kernel"

    class Files(caching.CompileResultCacheImpl):
        def __init__(self, function: Callable[..., Any]) -> None:
            self._locator, self._lineno = Locator(), function.__code__.co_firstlineno
            self._filename_base = self.get_filename_base(function.__qualname__, "")

    return type("Cache", (caching.Cache,), {"_impl_class": Files})(function)


def _users_folder() -> Path:
    return Path(AppDirs(appname="rutloc", appauthor=False).user_cache_dir)


@cache
def _digest(file: Path) -> str:
    """A digest of a module's source, and of every module of the core that it imports."""
    source = file.read_bytes()
    digest = hashlib.sha256(source)
    for dotted, names in _IMPORT.findall(source):
        home = _PACKAGE.joinpath(*dotted.decode().split("."))
        for module in [home, *(home / name for name in re.findall(r"\w+", names.decode()))]:
            if (other := module.with_suffix(".py")).is_file():
                digest.update(_digest(other).encode())
    return digest.hexdigest()[:16]
