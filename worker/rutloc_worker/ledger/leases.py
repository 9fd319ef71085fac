"""A worker's dealings with the ledger: lease an item, beat while working on it, commit."""

import json
import math
import os
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from rutloc_core.tree.incumbent import Plan
from rutloc_worker.ledger.client import READABLE, Ledger
from rutloc_worker.ledger.encoding import plan_to_fields
from rutloc_worker.ledger.errors import RequestError
from rutloc_worker.pace import Workload

LEASE_VARIABLE = "RUTLOC_LEASE_SECONDS"


def lease_seconds() -> float:
    """How long a silent worker keeps its lease, and its place on the registry."""
    text = os.environ.get(LEASE_VARIABLE) or "10"
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise RequestError(f"{LEASE_VARIABLE} is {text!r}. Set it to a positive number of seconds.")


@dataclass(frozen=True)
class Lease:
    job: str
    token: str
    duration: float
    is_start: bool
    """Whether the item is for the heuristics: see `rutloc_core.solve.seeding`."""
    data: bytes
    nodes: float
    """This lease's share of the job's node limit."""
    time_limit: float
    value: float
    incumbent: bytes
    """The best plan's sites as JSON, or nothing."""
    maxima: Sequence[bytes]
    workload: Workload
    findings: Sequence[bytes] = ()
    """All that a round has found, if the item is its tally."""
    starts_clock: bool = False


@dataclass(frozen=True)
class Outcome:
    """All that a task has to say of its item."""

    best: Plan | None
    seconds: float
    unexplored: Sequence[tuple[float, bytes]] = ()
    """The bound and the bytes of each subtree."""
    pruned_bound: float = -math.inf
    counts: Mapping[str, int] = field(default_factory=dict)
    """What to add to the job's counters."""
    proof: bytes = b""
    finding: bytes = b""
    phase: str = ""
    tally: bool = False
    """Whether the first of `unexplored` is a tally, which waits for all other work."""
    scale: str = ""
    """The problem's scale as JSON, for a job whose submitter built no model."""
    done: float | None = None
    """How many districts an item took through its stage. Any other item sets the job's phase."""
    total: int = 0
    """How many the tally waits for."""


@dataclass(frozen=True)
class Renewal:
    halted: bool
    value: float
    incumbent: bytes
    """Its sites, if it is better than the worker's own plan."""


@dataclass(frozen=True)
class Activity:
    """What a worker says of its lease as it renews it."""

    paused: bool = False
    """The job's clock then stands until a renewal without it, or the end of the lease."""
    phase: str = ""
    known: float = -math.inf
    """The value of the ledger's plan, as last heard. Only a better plan is sent."""


def take(
    ledger: Ledger,
    job: str,
    worker: str,
    duration: float,
    in_turn: bool = False,
    leads: bool = False,
) -> Lease | None:
    """Lease the job's item with the best bound, if it has one to give.

    With `in_turn`, give way to a job that has had less time and waits for a worker.
    Only a process that `leads` gets the item of a sequence.
    """
    token = secrets.token_hex(12)
    reply = ledger.run("lease", job, READABLE, token, worker, duration, int(in_turn), int(leads))
    if reply is None:
        return None
    item, data, nodes, age, time_limit, value, incumbent, maxima, *rest = reply
    workers, idle, waiting, found, starts_clock = rest
    return Lease(
        job=job,
        token=token,
        duration=duration,
        is_start=item.startswith(b"s"),
        data=data,
        nodes=nodes or math.inf,
        time_limit=float(time_limit),
        value=float(value),
        incumbent=incumbent,
        maxima=maxima,
        workload=Workload(workers, idle, waiting, float(age)),
        findings=found,
        starts_clock=bool(starts_clock),
    )


def renew(
    ledger: Ledger, lease: Lease, best: Plan | None, activity: Activity | None = None
) -> Renewal | None:
    """Extend the lease and exchange incumbents. Return None if the lease is lost."""
    said, (value, sites) = activity or Activity(), plan_to_fields(best)
    plan = value, sites if float(value) > said.known else ""
    reply = ledger.run(
        "beat", lease.job, lease.token, lease.duration, *plan, int(said.paused), said.phase
    )
    return reply and Renewal(bool(reply[0]), float(reply[1]), reply[2])


def commit(ledger: Ledger, lease: Lease, outcome: Outcome) -> bool:
    """Return whether the ledger took the outcome. It does so at most once for a lease."""
    bounds = [outcome.pruned_bound, *(bound for bound, _ in outcome.unexplored)]
    if any(map(math.isnan, bounds)):  # the script would fail half way, and is not rolled back
        raise ValueError("a bound is not a number")
    reply = ledger.run(
        "commit",
        lease.job,
        lease.token,
        *plan_to_fields(outcome.best),
        repr(float(outcome.pruned_bound)),
        outcome.seconds,
        json.dumps({name: str(int(count)) for name, count in outcome.counts.items()}),
        outcome.proof,
        outcome.finding,
        outcome.phase,
        int(outcome.tally),
        outcome.scale,
        "" if outcome.done is None else float(outcome.done),
        outcome.total,
        *(part for bound, data in outcome.unexplored for part in (repr(float(bound)), data)),
    )
    return reply is not None


def release(ledger: Ledger, job: str, worker: str, error: str = "") -> None:
    """Give back what the worker holds of the job. Too much blame on one item fails the job."""
    ledger.run("release", job, worker, error)
