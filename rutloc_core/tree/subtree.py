"""The unit of work that is queued, leased and explored."""

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, Self

import numpy as np

from rutloc_core.problem.constraints import Constraints
from rutloc_core.problem.packing import UnreadableError, pack, unpack
from rutloc_core.tree.node import CLOSED, MOST_QUOTAS, Node, quota_width

FORMAT_VERSION, LATEST_VERSION = 2, 3
"""Of a subtree, and of any work: version 3 changed only that of districts."""
_LARGEST_BYTES = 1 << 30


@dataclass(frozen=True, eq=False)
class Subtree:
    """A part of the tree, given by its open nodes.

    Most open nodes close within a millisecond. Keeping them together spares a task for each.
    """

    nodes: tuple[Node, ...]
    outer_bound: float = math.inf
    """A bound on all of them from elsewhere. Their own bounds still order the search."""

    @classmethod
    def root(cls, constraints: Constraints) -> Self:
        return cls((Node.root(constraints),))

    @property
    def bound(self) -> float:
        return min(max(node.bound for node in self.nodes), self.outer_bound)

    def split(self, parts: int) -> list["Subtree"]:
        """Deal the nodes by bound into at most that many subtrees of like difficulty."""
        if parts == 1:
            return [self] if self.nodes else []
        nodes = sorted(self.nodes, key=attrgetter("bound"), reverse=True)
        dealt = (tuple(nodes[first::parts]) for first in range(min(parts, len(nodes))))
        return [Subtree(each, self.outer_bound) for each in dealt]

    def arrays(self) -> dict[str, Any]:
        nodes = self.nodes
        numbers = [(n.min_count, n.max_count, n.key, len(n.warm), len(n.quotas)) for n in nodes]
        return {
            "ceiling": np.array([self.outer_bound]),
            "bounds": np.array([node.bound for node in nodes], np.float64),
            "numbers": np.array(numbers, np.int64),
            "states": np.stack([node.state for node in nodes]),
            "warm": np.concatenate([node.warm for node in nodes]),
            "quotas": np.concatenate([node.quotas for node in nodes]),
        }

    def to_bytes(self) -> bytes:
        return zlib.compress(pack(FORMAT_VERSION, {}, self.arrays()), 1)

    @classmethod
    def of_arrays(cls, arrays: dict[str, Any], sites: int) -> Self:
        """Undo `arrays`, for a problem with that many sites. Version 1 had no outer bound."""
        try:
            if math.isnan(outer_bound := float(arrays.get("ceiling", [math.inf])[0])):
                raise ValueError("its outer bound is not a number")
            return cls(tuple(_nodes(arrays, sites)), outer_bound)
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise UnreadableError(f"unreadable subtree: {error}") from error

    @classmethod
    def from_bytes(cls, data: bytes, sites: int) -> Self:
        return cls.of_arrays(unpacked(data)[1], sites)


def unpacked(data: bytes) -> tuple[dict[str, Any], dict[str, Any]]:
    try:
        return unpack(LATEST_VERSION, zlib.decompressobj().decompress(data, _LARGEST_BYTES))
    except (zlib.error, ValueError) as error:
        raise UnreadableError(f"unreadable subtree: {error}") from error


def _nodes(arrays: dict[str, Any], sites: int) -> Iterator[Node]:
    """Rebuild the nodes, refusing any that would send a kernel outside its arrays."""
    bounds, numbers = arrays["bounds"], arrays["numbers"]
    states = arrays["states"].astype(np.int16)
    if states.shape != (len(bounds), sites) or states.min() < CLOSED or states.max() > sites:
        raise ValueError("its nodes are not of this problem")
    if np.isnan(bounds).any():
        raise ValueError("a bound is not a number")
    warms = np.split(arrays["warm"].astype(np.float32).ravel(), np.cumsum(numbers[:-1, 3]))
    tables = np.split(arrays["quotas"].astype(np.int64), np.cumsum(numbers[:-1, 4]))
    rows = zip(bounds.tolist(), states, numbers[:, :3].tolist(), warms, tables, strict=True)
    for bound, state, (least, most, key), warm, quotas in rows:
        if len(quotas) > MOST_QUOTAS or quotas.shape[1:] != (quota_width(sites),):
            raise ValueError("its quotas are not of this problem")
        yield Node(bound, state, least, most, warm, key, quotas)
