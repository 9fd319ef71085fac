"""What comes of a slice of work."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rutloc_core.tree.incumbent import Plan


@dataclass(frozen=True)
class Counts:
    nodes: int = 0
    pruned_by: Mapping[str, int] = field(default_factory=dict)
    """Nodes closed or sites fixed, by rule."""

    def __add__(self, other: "Counts") -> "Counts":
        pruned_by = Counter(self.pruned_by) + Counter(other.pruned_by)
        return Counts(self.nodes + other.nodes, dict(pruned_by))


@dataclass(frozen=True)
class Exploration:
    best: Plan | None
    """The incumbent as the call ended."""
    unexplored: Sequence[Any]
    """Subtrees, or the work of `rutloc_core.districts`."""
    counts: Counts
    pruned_bound: float
    """No optimal plan in what was discarded has a higher G. The overall bound must include it."""
    proof: bytes
    """This call's steps, if the settings ask for a proof. Keep them in the order of commitment."""
    result: bytes = b""
    """To be kept for the round's aggregation, if it is not empty."""
    districts_done: float = 0.0
    """How many districts this call took through the stage, or what part of one."""
