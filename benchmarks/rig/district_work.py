"""A solve by districts for simulated workers. Each item is really done, and its CPU time recorded.

Items depend on the count of workers and on which of them are idle, so they are done as they are
leased. Every worker has the problem ready, and plans pass between them only through commits.
"""

import threading
import time
from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from benchmarks.rig.rig import Rig
from rutloc_core.districts.items import Aggregation, Item, work_from_bytes
from rutloc_core.kernels.compiled import loading_seconds
from rutloc_core.problem.distances import Distances
from rutloc_core.problem.instance import Instance
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from rutloc_core.solve.report import JobInfo, Limits
from rutloc_scheduler.jobs.admission import admit, unstarted
from rutloc_worker.ledger.leases import Lease, Outcome
from rutloc_worker.task.heartbeat import Heartbeat
from rutloc_worker.task.search_cache import Prepared
from rutloc_worker.task.work import work


def country(counties: int, seed: int = 0) -> Instance:
    """A county has 1,500 zones and 300 sites, spread evenly over 100 by 100 units."""
    random = np.random.default_rng(seed)
    zones, sites = (100 * counties**0.5 * random.random((n * counties, 2)) for n in (1500, 300))
    costs, demand = Distances(zones, sites, limit=45.0), random.integers(500, 2501, len(zones))
    return Instance.of("logit", demand, costs.pairs(), 600_000, alpha=0.194)


class _Task(NamedTuple):
    began: float
    seconds: float
    bytes_in: int
    bytes_out: int


class DistrictWork:
    ROOT, COMBINING = "first plan and root bound", Aggregation.phase
    large = True

    def __init__(
        self, rig: Rig, instance: Instance, rounds: int, settings: Settings | None = None
    ) -> None:
        self._rig, self._rounds, settings = rig, rounds, settings or Settings()
        self._prepared = Prepared(Search.prepare(instance, settings))
        self.job = admit(rig.ledger, instance, unstarted(settings, Limits(), []), JobInfo())
        self._memos: dict[str, dict[Any, Any]] = defaultdict(dict)
        self._tasks: dict[str, list[_Task]] = defaultdict(list)

    def work(self, worker: str, lease: Lease) -> Outcome | None:
        search = self._prepared.search
        item = None if lease.is_start else work_from_bytes(lease.data, search.model.sites)
        if isinstance(item, Item) and item.round > self._rounds:
            return None
        search.memo = self._memos[worker]
        with mock.patch("time.perf_counter", _own_core):
            began = _own_core()
            outcome = work(self._prepared, Heartbeat(self._rig.ledger, lease, threading.Event()))
            outcome = replace(outcome, seconds=_own_core() - began)
        self._memos[worker] = search.memo
        self._tasks[item.phase if isinstance(item, Item) and item.round else self.ROOT].append(
            _Task(
                lease.workload.age,
                outcome.seconds,
                len(lease.data) + sum(map(len, lease.findings)),
                len(outcome.finding) + sum(len(data) for _, data in outcome.unexplored),
            )
        )
        return outcome

    def seconds_of(self, *phases: str) -> float:
        return sum(task.seconds for phase in phases for task in self._tasks[phase])

    def rows(self) -> list[list[str]]:
        """For each phase: tasks, their seconds, the longest, how long any ran, and their bytes."""
        rows = []
        for phase, tasks in self._tasks.items():
            elapsed = until = 0.0
            for task in sorted(tasks):
                end = max(until, task.began + task.seconds)
                elapsed, until = elapsed + end - max(until, task.began), end
            _, seconds, *sizes = zip(*tasks, strict=True)
            figures = sum(seconds), max(seconds), elapsed, *(sum(each) / 1e6 for each in sizes)
            rows.append([phase.capitalize(), f"{len(tasks):,}", *(f"{x:,.1f}" for x in figures)])
        return rows


def _own_core() -> float:
    """The clock of a worker that has a core to itself, and its kernels loaded."""
    return time.thread_time() - loading_seconds()
