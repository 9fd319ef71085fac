"""Large searches in files, which a pool's processes map into memory and so share.

The first process to need a job builds its search and saves it. A mapping is copied on write, so
each process has its own scratch space. The files are this pool's own, in a folder that only its
user can open: nothing from the ledger is ever unpickled.
"""

import fcntl
import mmap
import pickle
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO, Self

import numpy as np
from numba.core.dispatcher import Dispatcher
from numpy.lib.array_utils import byte_bounds
from numpy.typing import NDArray

from rutloc_core.search.search import Search

_PREFIX, _OWNER = "rutloc-tables-", "owner"
_ALIGNMENT, _LENGTH_BYTES = 64, 8


class TableFiles:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @classmethod
    @contextmanager
    def temporary(cls) -> Iterator[Self]:
        """A new folder for a pool. Those of pools that were killed are deleted first."""
        for owner in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*/{_OWNER}"):
            with suppress(OSError), owner.open() as lock:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                shutil.rmtree(owner.parent)
        folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
        try:
            with (folder / "new").open("w") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                (folder / "new").rename(folder / _OWNER)
                yield cls(folder)
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    @contextmanager
    def locked(self, job: str) -> Iterator[None]:
        """Only one process builds a job's search. The others wait for it."""
        with (self.folder / f"{job}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def jobs(self) -> set[str]:
        return {path.stem for path in self.folder.glob("*.lock")}

    def delete(self, jobs: Iterable[str]) -> None:
        for job in jobs:
            for path in self.folder.glob(f"{job}.*"):
                path.unlink(missing_ok=True)

    def mapped(self, blocks: Iterator[Any], shape: tuple[int, ...], kind: str) -> NDArray[Any]:
        """Keep an array in a file with no name, so that the system may drop it from memory."""
        with tempfile.TemporaryFile(dir=self.folder) as file:
            file.writelines(block.data for block in blocks)
            return np.ndarray(shape, kind, _map(file))

    def save(self, job: str, search: Search) -> None:
        """The file holds the arrays, then the objects around them, then the length of those."""
        draft = self.folder / f"{job}.draft"
        try:
            with draft.open("wb") as file, tempfile.TemporaryFile(dir=self.folder) as objects:
                _Writer(objects, file).dump(search)
                length = objects.tell()
                objects.seek(0)
                file.write(objects.read() + length.to_bytes(_LENGTH_BYTES))
            draft.rename(self.folder / f"{job}.search")
        finally:
            draft.unlink(missing_ok=True)

    def open(self, job: str) -> Search | None:
        with suppress(FileNotFoundError), (self.folder / f"{job}.search").open("rb") as file:
            memory = _map(file)
            file.seek(-_LENGTH_BYTES - int.from_bytes(memory[-_LENGTH_BYTES:]), 2)
            return _Reader(file, memory).load()
        return None


def _map(file: BinaryIO) -> mmap.mmap:
    file.flush()
    return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)


class _Writer(pickle.Pickler):
    """Writes each block of memory once, so that views stay views, and stay aligned."""

    def __init__(self, objects: BinaryIO, arrays: BinaryIO) -> None:
        super().__init__(objects, pickle.HIGHEST_PROTOCOL)
        self._file = arrays
        self._blocks: dict[int, tuple[Any, int]] = {}
        """For each array that owns memory: itself, and its place in the file less its address."""

    def persistent_id(self, value: Any) -> tuple[Any, ...] | None:
        if isinstance(value, Dispatcher):
            return value.py_func.__module__, value.py_func.__name__
        if type(value) is not np.ndarray or not value.size or value.dtype.hasobject:
            return None
        owner = value
        while isinstance(owner.base, np.ndarray):
            owner = owner.base
        if id(owner) not in self._blocks:
            first, end = byte_bounds(owner)
            if end - first != owner.nbytes:
                raise pickle.PicklingError("an array has gaps in its memory")
            self._file.write(bytes((first - self._file.tell()) % _ALIGNMENT))
            self._blocks[id(owner)] = owner, self._file.tell() - first
            self._file.write(owner.ravel("K").view(np.uint8).data)
        offset = value.ctypes.data + self._blocks[id(owner)][1]
        return value.shape, value.dtype, offset, value.strides


class _Reader(pickle.Unpickler):
    def __init__(self, objects: BinaryIO, memory: mmap.mmap) -> None:
        super().__init__(objects)
        self._memory = memory

    def persistent_load(self, reference: Any) -> Any:
        if len(reference) == 2:
            return getattr(import_module(reference[0]), reference[1])
        shape, kind, offset, strides = reference
        return np.ndarray(shape, kind, self._memory, offset, strides)
