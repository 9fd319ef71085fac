"""A search tree as it was explored, and a far larger one made of copies of it."""

import heapq
import itertools
import random
import time
from bisect import insort
from dataclasses import dataclass
from typing import NamedTuple

from rutloc_core.models.protocol import never
from rutloc_core.search.search import Search
from rutloc_core.search.visit import Visitor
from rutloc_core.solve.seeding import seed
from rutloc_core.tree.incumbent import Incumbent
from rutloc_core.tree.subtree import Subtree


@dataclass(frozen=True)
class Recording:
    """Nodes are numbered from the root, each after its parent."""

    seconds: list[float]
    children: list[tuple[int, ...]]
    sites: int
    stored_bytes: int
    """What an open node takes in the ledger."""


def record(search: Search, most_nodes: int) -> Recording:
    """Explore best bound first. Nodes still open at the limit count as leaves."""
    incumbent, order = Incumbent(), itertools.count(1)
    seed(search, incumbent, never)
    visitor = Visitor(search, incumbent, never)
    waiting = [(0.0, 0, Subtree.root(search.constraints).nodes[0])]
    visits: dict[int, tuple[float, tuple[int, ...]]] = {}
    sample = []
    while waiting:
        _, number, node = heapq.heappop(waiting)
        began = time.process_time()
        children = visitor.visit(node) if len(visits) < most_nodes else ()
        numbers = tuple(next(order) for _ in children)
        visits[number] = time.process_time() - began, numbers
        for child, its_number in zip(children, numbers, strict=True):
            heapq.heappush(waiting, (-child.bound, its_number, child))
        if children and len(visits) % 50 == 1:
            sample.append(children[0])
    return Recording(
        seconds=[visits[number][0] for number in range(len(visits))],
        children=[visits[number][1] for number in range(len(visits))],
        sites=search.model.sites,
        stored_bytes=len(Subtree(tuple(sample)).to_bytes()) // len(sample),
    )


class Spot(NamedTuple):
    """A node of the large tree: a node of the recording, in a copy at some level."""

    level: int
    number: int


def rank(spot: Spot) -> float:
    """Stands in for its bound, the best lowest: the recording was explored best bound first."""
    return spot.number - 1e9 * spot.level


class Grafted:
    """Under the leaves of a copy hang further copies, until the whole is worth `seconds`.

    Every node keeps its recorded cost. At the top level only some leaves bear a copy.
    """

    def __init__(self, recording: Recording, seconds: float) -> None:
        self.recording = recording
        leaves = [number for number, below in enumerate(recording.children) if not below]
        self._bearing: list[set[int]] = []
        self._worth: list[list[float]] = []
        self._add_level(set())
        while (wanted := round(seconds / self._worth[-1][0])) > 1:
            self._add_level(set(random.Random(0).sample(leaves, min(wanted, len(leaves)))))
        self.root = Spot(len(self._worth) - 1, 0)

    def worth(self, spot: Spot) -> float:
        """The seconds of the whole subtree under a node."""
        return self._worth[spot.level][spot.number]

    def children(self, spot: Spot) -> list[Spot]:
        if spot.number in self._bearing[spot.level]:
            return [Spot(spot.level - 1, 0)]
        return [Spot(spot.level, child) for child in self.recording.children[spot.number]]

    def explore(self, spots: list[Spot], seconds: float, breadth: int) -> float:
        """Work for a slice in the search's own order, leaving the rest in `spots`, best first.

        Past the breadth the worst node goes first. A subtree that fits in the slice is taken whole.
        Return the time taken.
        """
        spent = 0.0
        spots.sort(key=rank)
        while spots and spent < seconds:
            spot = spots.pop(0 if len(spots) <= breadth else -1)
            if spent + self.worth(spot) <= seconds:
                spent += self.worth(spot)
            else:
                spent += self.recording.seconds[spot.number]
                for child in self.children(spot):
                    insort(spots, child, key=rank)
        return spent

    def _add_level(self, bearing: set[int]) -> None:
        worth = list(self.recording.seconds)
        for number in reversed(range(len(worth))):
            worth[number] += sum(worth[child] for child in self.recording.children[number])
            worth[number] += self._worth[-1][0] if number in bearing else 0.0
        self._bearing.append(bearing)
        self._worth.append(worth)
