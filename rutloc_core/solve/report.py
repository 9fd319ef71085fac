"""What a solve is asked to respect, and what it says of itself. Values are G = -total_cost."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from rutloc_core.status import Status
from rutloc_core.tree.incumbent import Plan

NO_HEURISTIC_PLAN = "the heuristic found no feasible plan; an exact method may find one"


@dataclass(frozen=True)
class Limits:
    seconds: float = math.inf
    nodes: float = math.inf

    @classmethod
    def of(cls, *limits: float | None) -> "Limits":
        """None is no limit."""
        return cls(*(math.inf if each is None else each for each in limits))


@dataclass(frozen=True)
class JobInfo:
    """What a job carries for those who look at it later. The scheduler reads none of it."""

    name: str = ""
    labels: bytes = b""
    infeasibility: str = ""
    """Why the problem is infeasible, where that was plain without a search."""


@dataclass(frozen=True)
class Report:
    """A solve at one moment, or at its end."""

    status: Status
    plan: Plan | None = None
    bound: float = math.inf
    """No feasible plan has a higher G. It is inf while nothing is known."""
    gap: float = math.inf
    nodes: int = 0
    pruned_by: Mapping[str, int] = field(default_factory=dict)
    tasks: int = 0
    seconds: float = 0.0
    history: tuple[tuple[float, float, float], ...] = ()
    """A thinned series of seconds, the incumbent's G and the bound."""
    phase: str = ""
    """What a running solve is doing, if that is not the ordinary search."""
    message: str = ""
    """Why a solve failed."""


Watcher = Callable[[Report], object]
"""Is shown a running solve several times a second."""


def current_phase(stage: str, done: float, total: int, running: Sequence[str]) -> str:
    """The stage and its districts done, unless only work of other phases is running."""
    if running and stage not in running:
        return running[0]
    return f"{stage}, {min(int(done + 1e-6), total)} of {total}" if stage and total else stage
