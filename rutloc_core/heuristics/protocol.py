"""What the search and the bounds ask of a heuristic, and when a heuristic may run."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from rutloc_core.arrays import Floats, States
from rutloc_core.models.protocol import Stop
from rutloc_core.tree.incumbent import Plan


class Hint(NamedTuple):
    """What is known at a node."""

    state: States
    x: Floats
    """The relaxed plan."""
    floor: float
    """Only a plan with a higher G is wanted."""
    bound: float = math.inf
    best: Plan | None = None
    at_root: bool = False


class PlanFinder(Protocol):
    def improve(self, hint: Hint, stop: Stop) -> Plan | None:
        """A feasible plan above the floor, if it finds one. It is asked at every open node."""


@dataclass
class Budget:
    """The search earns effort, and a heuristic spends it. It runs only while it is not in debt."""

    left: float = 0.0

    def earn(self, effort: float) -> bool:
        """Say whether the heuristic may run now."""
        self.left += effort
        return self.left >= 0

    def spend(self, effort: float) -> None:
        self.left -= effort
