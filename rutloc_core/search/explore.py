"""The unit of work. An in-process solve calls `explore` in a loop; a Celery task calls it once."""

import math
import time
from bisect import insort
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from operator import attrgetter

from rutloc_core.models.protocol import Stop, never
from rutloc_core.search.search import Search
from rutloc_core.search.visit import Visitor
from rutloc_core.tree.incumbent import Incumbent, Plan
from rutloc_core.tree.subtree import Subtree

_BOUND = attrgetter("bound")


@dataclass(frozen=True)
class Slice:
    """How much one call may do, and in what shape it hands back the rest."""

    seconds: float = math.inf
    """No node starts after this long, bar the first. A node under way is finished."""
    nodes: float = math.inf
    stop: Stop = never
    """Cuts short even the node under way. Whatever is unexplored is still handed back."""
    parts: int = 1
    """The most subtrees to hand back."""
    breadth: int = 256
    """With more open nodes than this, the easiest go first, so that memory stays level."""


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
    unexplored: list[Subtree]
    counts: Counts
    pruned_bound: float
    """No optimal plan in what was discarded has a higher G. The overall bound must include it."""
    proof: bytes
    """This call's steps, if the settings ask for a proof. Keep them in the order of commitment."""


def explore(
    search: Search, subtree: Subtree, incumbent: Incumbent, allowance: Slice
) -> Exploration:
    """Search the subtree, best bound first, until it is closed or the budget is spent."""
    deadline = time.perf_counter() + allowance.seconds
    visitor = Visitor(search, incumbent, allowance.stop)
    nodes = sorted(subtree.nodes, key=_BOUND)
    while nodes and visitor.nodes < allowance.nodes and not allowance.stop():
        for child in visitor.visit(nodes.pop(-1 if len(nodes) <= allowance.breadth else 0)):
            insort(nodes, child, key=_BOUND)
        if time.perf_counter() >= deadline:
            break
    return Exploration(
        best=incumbent.plan,
        unexplored=Subtree(tuple(nodes)).split(allowance.parts),
        counts=Counts(visitor.nodes, dict(visitor.pruned_by)),
        pruned_bound=visitor.pruned_bound,
        proof=visitor.trace.to_bytes() if visitor.trace else b"",
    )
