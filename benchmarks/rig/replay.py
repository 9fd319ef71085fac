"""Simulated workers do a job against the real ledger, on a simulated clock.

Leases, commits and turns are real calls, with items of real size, and the product's own rule
sets each slice. The server serves one call at a time, and each holds it for its whole measured
round trip. The calls left out (beats, registries, messages, events) are charged as beats.
"""

import heapq
import json
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

from benchmarks.rig.recording import Grafted, Spot, rank
from benchmarks.rig.rig import Rig
from benchmarks.rig.trees import UNPRUNED, town
from rutloc_scheduler.jobs.conclusion import report_of
from rutloc_worker.ledger import jobs, leases
from rutloc_worker.ledger.client import IDLE, QUEUE, WORKERS, key
from rutloc_worker.ledger.leases import Lease, Outcome
from rutloc_worker.pace import beat_seconds, bytes_of_node, leases_another, pace

Reply = TypeVar("Reply")
CELERY_GAP, CELERY_SENDING, NETWORK_TRIP = 0.010, 0.001, 0.0005
"""In seconds: until a message is taken up, between two that one process sends, and for any call."""
_LONG = 86_400.0
_OTHER_CALLS_A_TASK = 6


class SimulatedJob(Protocol):
    job: str
    large: bool

    def work(self, worker: str, lease: Lease) -> Outcome | None:
        """Its `seconds` are simulated. None ends the replay, before this item."""


class RecordedTree:
    large = False

    def __init__(self, rig: Rig, tree: Grafted) -> None:
        self.tree, self.job = tree, rig.submit(town(0, 3), UNPRUNED)
        root = json.dumps([tree.root]) + "\n"
        rig.server.command("HSET", key(self.job, "items"), "0" * 12, root)

    def work(self, worker: str, lease: Lease) -> Outcome:
        recording = self.tree.recording
        shape = pace(lease.workload, bytes_of_node(recording.sites))
        spots = [Spot(*each) for each in json.loads(lease.data.partition(b"\n")[0])]
        spent = self.tree.explore(spots, shape.seconds, shape.breadth)
        parts = [spots[first :: shape.parts] for first in range(min(shape.parts, len(spots)))]
        # A real subtree fills up to its breadth.
        filling = bytes(recording.stored_bytes * max(shape.breadth, len(spots)) // shape.parts)
        unexplored = [
            (-rank(part[0]), json.dumps(part).encode() + b"\n" + filling) for part in parts
        ]
        return Outcome(None, spent, unexplored, counts={"tasks": 1})

    def check(self, run: "Replayed") -> None:
        if not math.isclose(run.worked, self.tree.worth(self.tree.root), rel_tol=1e-6):
            raise RuntimeError("the replay lost or repeated part of the tree")


@dataclass(frozen=True)
class Replayed:
    gap: float
    workers: int
    worked: float
    seconds: float
    tasks: int
    server_seconds: float
    peak_bytes: int
    """The most memory that the server used, above what it used at the start."""

    @property
    def efficiency(self) -> float:
        return self.worked / (self.workers * self.seconds)


class Replay:
    def __init__(self, rig: Rig, job: SimulatedJob, workers: int, beat_cost: float) -> None:
        self.rig, self.simulated, self.job = rig, job, job.job
        self.workers, self.beat_cost = workers, beat_cost
        self._idle = [f"w{number}" for number in range(workers)]
        for name in self._idle:
            rig.ledger.register(name, _LONG, WORKERS, IDLE)
        self._events: list[tuple[float, str, tuple[Lease, Outcome] | None]] = []
        self._task_seconds: dict[str, float] = {}
        self._server_free = self._served = self._worked = 0.0
        self._unclaimed, self._tally_waits = 1, False
        background = beat_cost * workers * (1 / beat_seconds(workers) + 1 / 1.5)
        self._slowdown = 1 / max(1 - background, 0.01)

    def run(self) -> Replayed:
        base = peak = self._memory()
        now, tasks = 0.0, 0
        self._wake(now)
        while self._events:
            now, worker, done = heapq.heappop(self._events)
            if done is None:
                self._task_seconds[worker] = 0.0
                self._lease(now, worker)
                continue
            self._commit(now, worker, *done)
            tasks += 1
            peak = max(peak, self._memory()) if tasks % 100 == 0 or done[1].tally else peak
        gap = report_of(self.rig.state(self.job)).gap
        jobs.halt(self.rig.ledger, self.job, "cancelled")
        jobs.forget(self.rig.ledger, self.job)
        self.rig.server.command("DEL", WORKERS, IDLE)
        return Replayed(gap, self.workers, self._worked, now, tasks, self._served, peak - base)

    def _wake(self, now: float) -> None:
        while self._idle and self._unclaimed:
            self._unclaimed -= 1
            heapq.heappush(self._events, (now + CELERY_GAP, self._idle.pop(), None))
            now += CELERY_SENDING

    def _lease(self, now: float, worker: str) -> None:
        lease, now = self._call(now, lambda: leases.take(self.rig.ledger, self.job, worker, _LONG))
        assert lease
        lease = replace(lease, workload=replace(lease.workload, age=now))
        if (outcome := self.simulated.work(worker, lease)) is None:
            leases.release(self.rig.ledger, self.job, worker)
            return
        self._worked += outcome.seconds
        heapq.heappush(self._events, (now + outcome.seconds, worker, (lease, outcome)))

    def _commit(self, now: float, worker: str, lease: Lease, outcome: Outcome) -> None:
        ledger = self.rig.ledger
        _, now = self._call(now, lambda: leases.commit(ledger, lease, outcome))
        self._unclaimed += len(outcome.unexplored) - outcome.tally
        self._tally_waits |= outcome.tally
        if self._tally_waits and not (self._unclaimed or self._events):
            self._unclaimed, self._tally_waits = 1, False
        self._task_seconds[worker] += outcome.seconds
        seconds, parts = self._task_seconds[worker], len(outcome.unexplored)
        if leases_another(lease.workload, seconds, parts, self.simulated.large):
            if self._unclaimed:
                self._unclaimed -= 1
                self._lease(now, worker)
                self._wake(now + NETWORK_TRIP)
                return
            self._server_free += self.beat_cost  # for a lease that finds nothing
        _, now = self._call(now, lambda: ledger.run("turns", QUEUE, worker, _LONG))
        self._server_free += _OTHER_CALLS_A_TASK * self.beat_cost
        self._idle.append(worker)
        self._wake(now + NETWORK_TRIP)

    def _call(self, now: float, call: Callable[[], Reply]) -> tuple[Reply, float]:
        began = time.perf_counter()
        reply = call()
        service = (time.perf_counter() - began) * self._slowdown
        self._served += service
        self._server_free = max(self._server_free, now) + service
        return reply, self._server_free + NETWORK_TRIP

    def _memory(self) -> int:
        with self.rig.ledger.redis() as client:
            return int(client.info("memory")["used_memory"])
