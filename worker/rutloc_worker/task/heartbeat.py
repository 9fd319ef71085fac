"""The thread that keeps a lease alive while its task works."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Self

from rutloc_core.problem.packing import UnreadableError
from rutloc_core.tree.incumbent import Incumbent, Plan
from rutloc_worker.ledger import leases
from rutloc_worker.ledger.client import Ledger
from rutloc_worker.ledger.encoding import sites_from_json
from rutloc_worker.ledger.errors import ClusterError
from rutloc_worker.ledger.leases import Activity, Lease, Renewal
from rutloc_worker.pace import beat_seconds

_BEATS_A_LEASE, _SHORTEST_PAUSE = 4, 0.02


class Heartbeat:
    """Renews the lease, exchanges incumbents, and sets `stop` on a halt or the time limit."""

    def __init__(self, ledger: Ledger, lease: Lease, stop: threading.Event) -> None:
        self.ledger, self.lease, self.stop = ledger, lease, stop
        self.incumbent = Incumbent()
        self.sites = 0
        """The problem's count of sites. No plan is taken in until the task has set it."""
        self.received: Plan | None = None
        """The last plan taken from another worker. It is not checked yet: the search is busy."""
        self.phase = ""
        """What the task is doing, for those who watch the job."""
        self._known = lease.value
        self._began = time.monotonic()
        self._paused = False
        self._done = threading.Event()

    @property
    def job_has_plan(self) -> bool:
        return self._known > -math.inf

    @property
    def age(self) -> float:
        """The seconds on the job's clock."""
        return self.lease.workload.age + (0 if self._paused else time.monotonic() - self._began)

    @contextmanager
    def loading(self, needed: bool) -> Iterator[None]:
        """A job's clock waits while its first worker makes the problem ready."""
        if needed and self.lease.starts_clock:
            self._paused = True
            self._exchange()
        yield
        if self._paused:
            self._began, self._paused = time.monotonic(), False
            self._exchange()

    def __enter__(self) -> Self:
        threading.Thread(target=self._run, daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._done.set()

    def _run(self) -> None:
        lease = self.lease
        interval = min(beat_seconds(lease.workload.workers), lease.duration / _BEATS_A_LEASE)
        while not self._done.wait(min(interval, max(lease.time_limit - self.age, _SHORTEST_PAUSE))):
            if self.age >= lease.time_limit:
                self.stop.set()
            self._exchange()

    def _exchange(self) -> None:
        """Without the server the task continues: its commit will show whether the lease held."""
        with suppress(ClusterError, UnreadableError):
            activity = Activity(self._paused, self.phase, self._known)
            self._take_in(leases.renew(self.ledger, self.lease, self.incumbent.plan, activity))

    def _take_in(self, news: Renewal | None) -> None:
        if news is None or news.halted:
            self.stop.set()
            return
        self._known = news.value
        if self.sites and news.incumbent and news.value > self.incumbent.value:
            self.received = Plan(news.value, sites_from_json(news.incumbent, self.sites))
            self.incumbent.offer(self.received)
