"""What is asked of one solve, what came of it, and how that is saved."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from benchmarks.cases import Case

FORMAT_VERSION = 1
OWN, BASELINE = "rutloc", "baseline"
PEER_NAMES = {"scip": "SCIP", "highs": "HiGHS"}
OUTCOME_MARK = "outcome: "
"""Sets a trial's outcome apart from whatever else its solver prints."""


@dataclass(frozen=True)
class Trial:
    case: Case
    solver: str
    limit: float
    workers: int | None = 0
    """As for `rutloc solve`: None is the automatic mode."""

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Self:
        fields = json.loads(text)
        return cls(Case(**fields.pop("case")), **fields)


@dataclass(frozen=True)
class Outcome:
    """A solver's own account. A number that it does not give is None."""

    status: str
    """One of rutloc's statuses; or "unsupported", for a problem that a solver cannot state."""
    seconds: float | None = None
    total_cost: float | None = None
    lower_bound: float | None = None
    nodes: int | None = None
    sites_open: int | None = None
    fixed_cost: float | None = None
    """Of each site, where the benchmark chose it."""
    first_plan: float | None = None
    """The seconds until a plan was first reported."""
    final_plan: float | None = None
    """The seconds until a plan as good as the last was first reported."""
    message: str = ""
    all_seconds: float | None = None
    """With reading, shrinking, loading the kernels and the plan's figures."""

    @property
    def proved(self) -> bool:
        return self.status == "optimal"

    @property
    def gap(self) -> float | None:
        if not self.total_cost or self.lower_bound is None:
            return None
        return max(self.total_cost - self.lower_bound, 0.0) / abs(self.total_cost)


@dataclass(frozen=True, kw_only=True)
class Record:
    """One line of a results file."""

    case: str
    solver: str
    limit: float
    outcome: Outcome
    workers: int | None = 0
    known_cost: float | None = None
    known_optimal: bool = False
    published_seconds: float | None = None
    commit: str = ""
    """The baseline's."""
    peak_mb: float | None = None
    """The most that any one process held. Unknown for a solve that shared its process."""
    memory: Sequence[Sequence[float]] = ()
    """Samples of seconds, the largest process's MB, and all processes' MB."""
    machine: str = ""

    def to_json(self) -> str:
        return json.dumps({"version": FORMAT_VERSION, **asdict(self)}, allow_nan=False)

    @classmethod
    def from_json(cls, text: str) -> Self:
        fields = json.loads(text)
        if fields.pop("version", None) != FORMAT_VERSION:
            raise ValueError(f"these are not results of format {FORMAT_VERSION}")
        return cls(outcome=Outcome(**fields.pop("outcome")), **fields)


def latest(out: Path, suite: str) -> list[Record]:
    """The suite's last run. Runs are never mixed, since times compare only within one."""
    for path in sorted(out.glob(f"{suite}.*.jsonl"), reverse=True):
        if lines := path.read_text("utf-8").splitlines():
            return [Record.from_json(line) for line in lines]
    return []


def best_repeats(records: Sequence[Record]) -> list[Record]:
    """Of each solve's repeats: a failure, or else the fastest proof, or else the least gap."""

    def rank(record: Record) -> tuple[int, float | None]:
        outcome = record.outcome
        if outcome.status == "failed":
            return 0, 0.0
        if outcome.proved:
            return 1, outcome.seconds
        return 2, math.inf if outcome.gap is None else outcome.gap

    repeats: dict[tuple[str, str, float], list[Record]] = {}
    for record in records:
        repeats.setdefault((record.case, record.solver, record.limit), []).append(record)
    return [min(group, key=rank) for group in repeats.values()]


def by_case(records: Sequence[Record]) -> dict[str, list[Record]]:
    groups: dict[str, list[Record]] = {}
    for record in records:
        groups.setdefault(record.case, []).append(record)
    return groups
