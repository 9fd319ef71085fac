"""A job's problem on its way to and from the ledger. Its table of costs is never copied whole."""

import hashlib
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import numpy as np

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

TableReader = Callable[[Iterator[Floats], tuple[int, ...]], Floats]
"""Makes the table of costs, or a part of it, from its blocks of rows and its shape."""
_BY_ZONE = ("demand", "costs", "alpha", "outside_costs")
_BLOCK_COSTS = 1 << 17
_LEVELS, _MASKED_VERSION = (-1.0, -0.5), 3


def pieces_of(instance: Instance) -> list[memoryview]:
    """The bytes of `Instance.to_bytes`, as views of the instance's own arrays.

    A table that only says who wins a zone goes as a mask for each of its levels: a byte a pair.
    """
    values, arrays = packing.unpack(FORMAT_VERSION, instance.with_zones(np.s_[:0]).to_bytes())
    costs = instance.costs.block()
    arrays |= {name: getattr(instance, name) for name in _BY_ZONE} | {"costs": costs}
    if np.isin(costs[:1], (*_LEVELS, np.inf)).all():
        masks = [costs == level for level in _LEVELS]
        if sum(each.sum() for each in masks) == np.isfinite(costs).sum():
            arrays["costs"] = np.stack(masks[: 1 + masks[1].any()], axis=1)
            return packing.pieces(_MASKED_VERSION, values, arrays)
    return packing.pieces(FORMAT_VERSION, values, arrays)


def is_large(ledger: Ledger, job: str) -> bool:
    """Whether the problem has about a million costs or more."""
    with ledger.redis() as client:
        return bool(client.llen(key(job, "problem")) >= 8)


def in_memory(blocks: Iterator[Floats], shape: tuple[int, ...]) -> Floats:
    table, row = np.empty(shape), 0
    for block in blocks:
        table[row : row + len(block)] = block
        row += len(block)
    return table


def fetch(
    ledger: Ledger, job: str, read_table: TableReader = in_memory, stop: Stop = never
) -> Instance:
    return _download(ledger, job, read_table, stop).instance()


def fetch_sites(ledger: Ledger, job: str, sites: Sequence[int]) -> tuple[Instance, Constraints]:
    """The problem with only these sites and no constraints; and the constraints on all sites."""
    kept = list(sites)

    def columns(blocks: Iterator[Floats], shape: tuple[int, ...]) -> Floats:
        if not all(type(site) is int and 0 <= site < shape[1] for site in kept):
            raise UnreadableError("unreadable plan: its sites are not of this problem")
        return in_memory((block[:, kept] for block in blocks), (shape[0], len(kept)))

    parts = _download(ledger, job, columns, never)
    whole = parts.without_zones
    by_site = {
        name: array[kept]
        for name, array in vars(whole).items()
        if isinstance(array, np.ndarray) and name not in _BY_ZONE
    }
    by_site["nests"] = np.unique(by_site["nests"], return_inverse=True)[1].astype(np.int64)
    return parts.instance(**by_site, constraints=Constraints.of(len(kept))), whole.constraints


@dataclass(frozen=True)
class _Parts:
    without_zones: Instance
    by_zone: dict[str, Any]

    def instance(self, **changes: Any) -> Instance:
        try:
            by_zone: dict[str, Any] = self.by_zone | {"costs": Costs.of(self.by_zone["costs"])}
            return replace(self.without_zones, **by_zone, **changes)
        except ValueError as error:
            raise UnreadableError(f"unreadable problem: {error}") from error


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


def _download(ledger: Ledger, job: str, read_table: TableReader, stop: Stop) -> _Parts:
    with ledger.redis() as client:
        expected = client.hget(key(job), "digest")
    download = _Download(encoding.fetch_chunks(ledger, job, "problem"), stop)
    file = io.BufferedReader(download)
    version, values, layout = packing.read_header(
        _MASKED_VERSION, file.readline(), encoding.LARGEST_BYTES
    )
    small: dict[str, Any] = {}
    by_zone: dict[str, Any] = {}
    for name, kind, shape in layout:
        if name == "costs" and kind == "<f8" and len(shape) == 2:
            by_zone[name] = read_table(_blocks(file, kind, *shape), shape)
        elif name == "costs" and kind == "|b1" and len(shape) == 3 and shape[1] <= len(_LEVELS):
            masks, kind, shape = _blocks(file, kind, *shape), "<f8", shape[::2]
            by_zone[name] = read_table(map(_unmasked, masks), shape)
        else:
            (by_zone if name in _BY_ZONE else small)[name] = _array(file, kind, shape)
        if name in by_zone:
            small[name] = np.empty((0, *shape[1:]), kind)
    if file.read(1) or download.digest.hexdigest().encode() != expected:
        raise UnreadableError("unreadable problem: it is not the one that was submitted")
    without_zones = Instance.from_bytes(packing.pack(min(version, FORMAT_VERSION), values, small))
    if without_zones.model not in CORE_MODELS:
        raise UnreadableError(f"unknown model {str(without_zones.model)[:40]!r}")
    return _Parts(without_zones, by_zone)


def _blocks(file: BinaryIO, kind: str, zones: int, *row: int) -> Iterator[Any]:
    rows = max(1, _BLOCK_COSTS // max(row[-1], 1))
    for first in range(0, zones, rows):
        yield _array(file, kind, (min(rows, zones - first), *row))


def _unmasked(masks: Mask) -> Floats:
    return np.select(list(masks.swapaxes(0, 1)), _LEVELS[: masks.shape[1]], np.inf)


def _array(file: BinaryIO, kind: str, shape: tuple[int, ...]) -> Any:
    array = np.empty(shape, kind)
    if file.readinto(array.reshape(-1).view(np.uint8)) != array.nbytes:  # type: ignore[attr-defined]
        raise UnreadableError("unreadable problem: it is cut short")
    return array
