"""The unit of work that is queued, leased and explored."""

import zlib
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, Self

import numpy as np

from rutloc_core.constraints import Constraints
from rutloc_core.node import CLOSED, Node
from rutloc_core.packing import UnreadableError, pack, unpack

FORMAT_VERSION = 1
_LARGEST_BYTES = 1 << 30


@dataclass(frozen=True, eq=False)
class Subtree:
    """A part of the tree, given by its open nodes.

    Most open nodes close within a millisecond. Keeping them together spares a task for each.
    """

    nodes: tuple[Node, ...]

    @classmethod
    def root(cls, constraints: Constraints) -> Self:
        return cls((Node.root(constraints),))

    @property
    def bound(self) -> float:
        return max(node.bound for node in self.nodes)

    def split(self, parts: int) -> list["Subtree"]:
        """Deal the nodes by bound into at most that many subtrees of like difficulty."""
        if parts == 1:
            return [self] if self.nodes else []
        nodes = sorted(self.nodes, key=attrgetter("bound"), reverse=True)
        return [Subtree(tuple(nodes[first::parts])) for first in range(min(parts, len(nodes)))]

    def to_bytes(self) -> bytes:
        nodes = self.nodes
        arrays: dict[str, Any] = {
            "bounds": np.array([node.bound for node in nodes], np.float64),
            "numbers": np.array(
                [(node.min_count, node.max_count, node.key, len(node.warm)) for node in nodes],
                np.int64,
            ),
            "states": np.stack([node.state for node in nodes]),
            "warm": np.concatenate([node.warm for node in nodes]),
        }
        return zlib.compress(pack(FORMAT_VERSION, {}, arrays), 1)

    @classmethod
    def from_bytes(cls, data: bytes, sites: int) -> Self:
        """Undo `to_bytes`, for a problem with that many sites."""
        try:
            _, arrays = unpack(
                FORMAT_VERSION, zlib.decompressobj().decompress(data, _LARGEST_BYTES)
            )
            bounds, numbers = arrays["bounds"], arrays["numbers"]
            states, warm = arrays["states"].astype(np.int16), arrays["warm"].astype(np.float32)
            if states.shape != (len(bounds), sites) or states.min() < CLOSED:
                raise ValueError("its nodes are not of this problem")
            if np.isnan(bounds).any():
                raise ValueError("a bound is not a number")
            starts = np.split(warm, np.cumsum(numbers[:-1, 3]))
            rows = zip(bounds.tolist(), states, numbers.tolist(), starts, strict=True)
            return cls(
                tuple(
                    Node(bound, state, least, most, start, key)
                    for bound, state, (least, most, key, _), start in rows
                )
            )
        except (zlib.error, KeyError, IndexError, TypeError, ValueError) as error:
            raise UnreadableError(f"unreadable subtree: {error}") from error
