"""A job's state in the ledger: reading it, halting, resuming and forgetting it."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from rutloc_core.problem.packing import UnreadableError
from rutloc_core.problem.scale import Scale
from rutloc_core.solve.report import current_phase
from rutloc_core.tree.incumbent import Plan
from rutloc_worker.ledger.client import Ledger, key
from rutloc_worker.ledger.errors import RequestError

RULE = "rule:"
"""The prefix of the counters of pruning rules."""
UNKNOWN = "The cluster has no job {job!r}. `rutloc jobs` lists those that it has."
MOST_PRIORITY = 100
_DOING = "doing:"
_PARTS = (
    "problem labels items open starts tally findings leased leases expiry strikes maxima proof "
    "batches result"
)
_REFUSALS = {
    b"unknown": UNKNOWN,
    b"running": "Job {job} has not ended. Wait for it, or cancel it first.",
    b"complete": "Job {job} is complete: it has no subtree left to explore.",
    b"damaged": "The server has lost part of job {job}, so it cannot go on. Submit it again.",
}


@dataclass(frozen=True)
class Share:
    """What a job may have of the cluster's workers."""

    priority: int = 0
    """Higher goes first. Equals get equal worker time."""
    max_workers: int | None = None

    def __post_init__(self) -> None:
        if not _is_count(self.priority, -MOST_PRIORITY, MOST_PRIORITY):
            raise RequestError(
                f"--priority is {self.priority!r}. Give a whole number from {-MOST_PRIORITY} to "
                f"{MOST_PRIORITY}."
            )
        if self.max_workers is not None and not _is_count(self.max_workers, 1, 10**6):
            raise RequestError(
                f"--max-workers is {self.max_workers!r}. Give a whole number from 1 to 1,000,000."
            )

    def fields(self) -> dict[str, Any]:
        return {"priority": self.priority, "max_workers": self.max_workers or ""}


def _is_count(value: object, least: int, most: int) -> bool:
    return isinstance(value, Integral) and type(value) is not bool and least <= int(value) <= most


@dataclass(frozen=True)
class JobState:
    """A job at one instant. Values are G = -total_cost, and the plan's is as a worker gave it."""

    job: str
    name: str
    infeasibility: str
    submitted: float
    share: Share
    scale: Scale
    plan: Plan | None
    bound: float
    """The highest bound of anything open, leased or pruned."""
    pending: int
    """Items of work, open or leased."""
    leased: int
    available: int
    """Items that a worker could lease now."""
    expired: int
    """Leases that were taken back from a silent worker."""
    nodes: int
    tasks: int
    pruned_by: Mapping[str, int]
    seconds: float
    rate: float
    """Nodes a second, of late."""
    running: bool
    """Whether the clock runs: from the first lease to the end."""
    halt: str
    """The status with which the job was told to stop, if it was."""
    message: str
    phase: str
    damaged: bool
    ended: str
    """When the last lease came back for good, as the ledger spells it; or nothing."""
    sequence: Mapping[str, Any] | None
    """How a sequence of solves stands, as its leader last said."""
    conclusion: Mapping[str, Any] | None
    history: tuple[tuple[float, float, float], ...]


def read(ledger: Ledger, job: str) -> JobState:
    reply = ledger.run("view", job) if job.isalnum() and job.isascii() else None
    if reply is None:
        raise RequestError(UNKNOWN.format(job=job))
    try:
        return _state(job, *reply)
    except (KeyError, TypeError, ValueError) as error:
        raise UnreadableError(f"unreadable record of job {job}: {error!r}") from error


def listed(ledger: Ledger) -> list[str]:
    """Every job, oldest first."""
    with ledger.redis() as client:
        return [job.decode() for job in client.zrange("rutloc:jobs", 0, -1)]


def unfinished(ledger: Ledger) -> list[str]:
    """The jobs without a conclusion."""
    with ledger.redis() as client:
        return [job.decode() for job in client.zrange("rutloc:turns", 0, -1)]


def halt(ledger: Ledger, job: str, status: str, message: str = "") -> None:
    ledger.run("halt", job, status, message)


def set_aside(ledger: Ledger, job: str) -> None:
    """Give no more turns to a job whose record cannot be read. It can still be forgotten."""
    with ledger.redis() as client:
        client.zrem("rutloc:turns", job)


def keep_result(ledger: Ledger, state: JobState, result: bytes) -> None:
    """Store what a client made of an ended job, until the job is resumed or forgotten."""
    ledger.run("keep_result", state.job, state.ended, result)


def kept_result(ledger: Ledger, job: str) -> bytes | None:
    with ledger.redis() as client:
        return client.get(key(job, "result"))


def resume(ledger: Ledger, job: str, seconds: float, nodes: float) -> None:
    _expect_ok(ledger.run("resume", job, seconds, nodes), job)


def forget(ledger: Ledger, job: str) -> None:
    _expect_ok(ledger.run("forget", job, "", *_PARTS.split()), job)


def forget_older(ledger: Ledger, seconds: float) -> list[str]:
    """Forget the jobs that ended at least that long ago, and return them."""
    parts = _PARTS.split()
    return [job for job in listed(ledger) if ledger.run("forget", job, seconds, *parts) == b"ok"]


def _expect_ok(reply: bytes, job: str) -> None:
    if reply != b"ok":
        raise RequestError(_REFUSALS[reply].format(job=job))


def _state(job: str, flat: list[bytes], *rest: Any) -> JobState:
    *bounds, leased, available, whole, clock = rest
    texts = [each.decode() for each in flat]
    field = dict(zip(texts[::2], texts[1::2], strict=True))
    sites, nodes, seconds = field["sites"], int(field["nodes"]), float(clock)
    damaged = "damaged" in field or not whole
    window = seconds - float(field.get("old_mark", 0))
    return JobState(
        job=job,
        name=field["name"],
        infeasibility=field["clash"],
        submitted=float(field["submitted"]),
        share=Share(int(field.get("priority", 0)), int(field.get("max_workers") or 0) or None),
        scale=Scale(**json.loads(field["scale"])),
        plan=Plan(float(field["value"]), tuple(json.loads(sites))) if sites else None,
        bound=math.inf if damaged else max(map(float, [*bounds, field["pruned_bound"]])),
        pending=int(field["pending"]),
        leased=leased,
        available=available,
        expired=int(field.get("expired", 0)),
        nodes=nodes,
        tasks=int(field.get("tasks", 0)),
        pruned_by={
            name.removeprefix(RULE): int(count)
            for name, count in field.items()
            if name.startswith(RULE)
        },
        seconds=seconds,
        rate=(nodes - int(field.get("old_nodes", 0))) / window if window > 0 else 0.0,
        running="since" in field,
        halt=field.get("halt", ""),
        message=field.get("message", ""),
        phase=_phase(field),
        damaged=damaged,
        ended=field.get("ended", ""),
        sequence=json.loads(field.get("sequence", "null")),
        conclusion=json.loads(field.get("verdict", "null")),
        history=tuple(map(tuple, json.loads(field["history"]))),
    )


def _phase(field: dict[str, str]) -> str:
    running = sorted(name.removeprefix(_DOING) for name in field if name.startswith(_DOING))
    done, total = float(field.get("done", 0)), int(field.get("total", 0))
    return current_phase(field.get("phase", ""), done, total, running)
