"""Search a subtree for a slice of time."""

import math
import time
from bisect import insort
from dataclasses import dataclass
from operator import attrgetter

from rutloc_core.models.protocol import Stop, never
from rutloc_core.search.exploration import Exploration
from rutloc_core.search.search import Search
from rutloc_core.search.visit import Visitor
from rutloc_core.tree.incumbent import Incumbent
from rutloc_core.tree.subtree import Subtree

_BOUND = attrgetter("bound")


@dataclass(frozen=True)
class Slice:
    """How much one call may do, and in what shape it hands back the rest."""

    seconds: float = math.inf
    """No node starts after this long, except the first. A node under way is finished."""
    nodes: float = math.inf
    stop: Stop = never
    """Cuts short even the node under way. Whatever is unexplored is still handed back."""
    parts: int = 1
    """The most subtrees to hand back."""
    breadth: int = 256
    """With more open nodes than this, the easiest go first, so that memory stays level."""
    long_seconds: float = 0.0
    """Work that is costly to hand to another process may go on for this long instead."""
    time_left: float = math.inf
    """Until the solve's time limit."""
    workers: int = 1


def explore(
    search: Search, subtree: Subtree, incumbent: Incumbent, allowance: Slice
) -> Exploration:
    visitor = Visitor(search, incumbent, allowance.stop)
    return visitor.report(explore_nodes(visitor, subtree, allowance).split(allowance.parts))


def explore_nodes(visitor: Visitor, subtree: Subtree, allowance: Slice) -> Subtree:
    """Search, best bound first, until the slice is spent. Return what is still open."""
    deadline, visitor.outer_bound = time.perf_counter() + allowance.seconds, subtree.outer_bound
    nodes = sorted(subtree.nodes, key=_BOUND)
    while nodes and visitor.nodes < allowance.nodes and not allowance.stop():
        for child in visitor.visit(nodes.pop(-1 if len(nodes) <= allowance.breadth else 0)):
            insort(nodes, child, key=_BOUND)
        if time.perf_counter() >= deadline:
            break
    return Subtree(tuple(nodes), subtree.outer_bound)
