"""A job's problem on its way to and from the ledger. Its costs are never copied whole."""

import hashlib
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from rutloc_core.arrays import Floats, Mask
from rutloc_core.capabilities import CORE_MODELS
from rutloc_core.models.protocol import Stop, never
from rutloc_core.problem import packing
from rutloc_core.problem.constraints import Constraints
from rutloc_core.problem.costs import Costs
from rutloc_core.problem.instance import FORMAT_VERSION, Instance
from rutloc_core.problem.packing import UnreadableError
from rutloc_worker.ledger import encoding
from rutloc_worker.ledger.client import Ledger, key
from rutloc_worker.ledger.errors import StoppedError

Keeper = Callable[[Iterator[Any], tuple[int, ...], str], NDArray[Any]]
"""Makes an array of the costs, or a part of it, from its blocks of rows, its shape and its type."""
_BY_ZONE = ("demand", "alpha", "outside_costs")
_BY_PAIR = ("costs", "costs_sites")
_BLOCK_COSTS = 1 << 17
_LARGE_PAIRS, _LARGE_CHUNKS = 1_000_000, 8
_LEVELS = (-1.0, -0.5)


def pieces_of(instance: Instance) -> list[memoryview]:
    """The bytes of `Instance.to_bytes`, as views of the instance's own arrays.

    A table that only says who wins a zone goes as a mask for each of its levels: a byte a pair.
    """
    values, arrays = instance.parts()
    if not instance.sparse and np.isin((costs := arrays["costs"])[:1], (*_LEVELS, np.inf)).all():
        masks = [costs == level for level in _LEVELS]
        if sum(each.sum() for each in masks) == np.isfinite(costs).sum():
            arrays["costs"] = np.stack(masks[: 1 + masks[1].any()], axis=1)
    return packing.pieces(FORMAT_VERSION, values, arrays)


def is_large(ledger: Ledger, job: str) -> bool:
    """Whether the problem has about a million costs or more, stored or computed."""
    with ledger.redis() as client:
        pairs = client.hget(key(job), "pairs") or b""
        many = pairs.isdigit() and int(pairs) >= _LARGE_PAIRS
        return bool(many or client.llen(key(job, "problem")) >= _LARGE_CHUNKS)


def in_memory(blocks: Iterator[Any], shape: tuple[int, ...], kind: str) -> NDArray[Any]:
    array, row = np.empty(shape, kind), 0
    for block in blocks:
        array[row : row + len(block)] = block
        row += len(block)
    return array


def fetch(ledger: Ledger, job: str, keep: Keeper = in_memory, stop: Stop = never) -> Instance:
    return Instance.of_parts(*_download(ledger, job, keep, stop))


def fetch_sites(ledger: Ledger, job: str, sites: Sequence[int]) -> tuple[Instance, Constraints]:
    """The problem with only these sites and no constraints; and the constraints on all sites.

    Of a full table, no other column is ever held.
    """
    kept = list(sites)

    def check(count: int) -> None:
        if not all(type(site) is int and 0 <= site < count for site in kept):
            raise UnreadableError("unreadable plan: its sites are not of this problem")

    def columns(blocks: Iterator[Any], shape: tuple[int, ...], kind: str) -> NDArray[Any]:
        if len(shape) == 1:
            return in_memory(blocks, shape, kind)
        check(shape[1])
        return in_memory((block[:, kept] for block in blocks), (shape[0], len(kept)), kind)

    values, arrays = _download(ledger, job, columns, never)
    by_zone = {name: arrays[name] for name in _BY_ZONE}
    if np.ndim(table := arrays.get("costs", ())) == 2:
        no_zones = {name: array[:0] for name, array in by_zone.items()}
        no_zones["costs"] = np.empty((0, len(arrays["fixed_costs"])))
        whole, costs = Instance.of_parts(values, arrays | no_zones), Costs.of(table)
    else:
        whole = Instance.of_parts(values, arrays)
        check(whole.costs.shape[1])
        costs = whole.costs.part(sites=kept)
    changes: dict[str, Any] = {
        name: array[kept]
        for name, array in vars(whole).items()
        if name not in (*_BY_ZONE, "costs")
        if isinstance(array, np.ndarray)
    } | by_zone
    changes["nests"] = np.unique(changes["nests"], return_inverse=True)[1].astype(np.int64)
    few = replace(whole, **changes, costs=costs, constraints=Constraints.of(len(kept)))
    return few, whole.constraints


class _Download(io.RawIOBase):
    """Chunks as a file, which takes their digest as it is read."""

    def __init__(self, chunks: Iterable[bytes], stop: Stop) -> None:
        self.digest = hashlib.sha256()
        self._chunks, self._stop, self._rest = iter(chunks), stop, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._rest:
            if self._stop():
                raise StoppedError("The download was stopped.")
            self._rest = memoryview(next(self._chunks, b""))
            self.digest.update(self._rest)
        size = min(len(buffer), len(self._rest))
        buffer[:size], self._rest = self._rest[:size], self._rest[size:]
        return size


def _download(
    ledger: Ledger, job: str, keep: Keeper, stop: Stop
) -> tuple[dict[str, Any], dict[str, Any]]:
    """What `Instance.parts` gave."""
    with ledger.redis() as client:
        expected = client.hget(key(job), "digest")
    download = _Download(encoding.fetch_chunks(ledger, job, "problem"), stop)
    file = io.BufferedReader(download)
    _, values, layout = packing.read_header(FORMAT_VERSION, file.readline(), encoding.LARGEST_BYTES)
    arrays: dict[str, Any] = {}
    for name, kind, shape in layout:
        if name == "costs" and kind == "|b1" and len(shape) == 3 and shape[1] <= len(_LEVELS):
            arrays[name] = keep(map(_unmasked, _blocks(file, kind, *shape)), shape[::2], "<f8")
        elif name in _BY_PAIR and shape and all(shape):
            arrays[name] = keep(_blocks(file, kind, *shape), shape, kind)
        else:
            arrays[name] = _array(file, kind, shape)
    if file.read(1) or download.digest.hexdigest().encode() != expected:
        raise UnreadableError("unreadable problem: it is not the one that was submitted")
    if (model := values.get("model")) not in list(CORE_MODELS):
        raise UnreadableError(f"unknown model {str(model)[:40]!r}")
    return values, arrays


def _blocks(file: BinaryIO, kind: str, count: int, *row: int) -> Iterator[Any]:
    rows = max(1, _BLOCK_COSTS // max([1, *row]))
    for first in range(0, count, rows):
        yield _array(file, kind, (min(rows, count - first), *row))


def _unmasked(masks: Mask) -> Floats:
    return np.select(list(masks.swapaxes(0, 1)), _LEVELS[: masks.shape[1]], np.inf)


def _array(file: BinaryIO, kind: str, shape: tuple[int, ...]) -> Any:
    array = np.empty(shape, kind)
    if file.readinto(array.reshape(-1).view(np.uint8)) != array.nbytes:  # type: ignore[attr-defined]
        raise UnreadableError("unreadable problem: it is cut short")
    return array
