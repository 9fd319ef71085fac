"""The Celery task: lease an item of a job, work on it for a slice, commit, and wake others."""

import logging
import math
import threading
import time
from contextlib import suppress

from celery import Celery

from rutloc_core.formatting import as_cost
from rutloc_core.problem.packing import UnreadableError
from rutloc_core.status import Status
from rutloc_worker.app import TASK, wake
from rutloc_worker.ledger import jobs, leases
from rutloc_worker.ledger.client import RETRY_SECONDS, Ledger
from rutloc_worker.ledger.errors import (
    ClusterError,
    OutOfMemoryError,
    StoppedError,
    UnreachableError,
)
from rutloc_worker.ledger.leases import Lease, Outcome
from rutloc_worker.pace import leases_another
from rutloc_worker.task.heartbeat import Heartbeat
from rutloc_worker.task.search_cache import SearchCache
from rutloc_worker.task.work import work

log = logging.getLogger("rutloc.worker")


class TaskRunner:
    """The state of one worker process, which runs one task at a time."""

    def __init__(self, app: Celery, ledger: Ledger, name: str, searches: SearchCache) -> None:
        self.app, self.ledger, self.name, self.searches = app, ledger, name, searches
        self.duration = leases.lease_seconds()
        self.busy = threading.Lock()
        self.tasks = self.leased = 0
        self.leaving = threading.Event()
        self._stop = threading.Event()

        @app.task(name=TASK, shared=False, throws=(ClusterError,))
        def explore(job: str) -> str:
            with self.busy:
                self.tasks += 1
                return self._explore(job)

    def leave(self) -> None:
        """Hand back the subtree under way, and take no other."""
        self.leaving.set()
        self._stop.set()

    def _explore(self, job: str) -> str:
        """Return a line for a person who watches in Flower. There an error shows as a failure."""
        if not (isinstance(job, str) and job.isascii() and job.isalnum() and len(job) < 64):
            return "the message names no job"
        self._stop = threading.Event()
        try:
            if self.leaving.is_set():
                return "the worker is leaving"
            lease = leases.take(self.ledger, job, self.name, self.duration)
            return self._serve(lease) if lease else "nothing to lease"
        except StoppedError:
            leases.release(self.ledger, job, self.name)
            return "stopped while it fetched the problem"
        except UnreadableError as error:
            reason = f"A worker refused the job: {error}. Submit it again."
            raise self._fail(job, reason) from None
        except OutOfMemoryError as error:
            raise self._fail(job, str(error)) from None
        except ClusterError as error:
            log.warning("%s", error)
            raise
        except Exception as error:
            leases.release(self.ledger, job, self.name, f"it raised {error!r:.300}")
            raise
        finally:
            self._wake("" if self.leaving.is_set() else self.name)

    def _wake(self, idle_worker: str) -> None:
        with suppress(ClusterError):
            wake(self.app, self.ledger, idle_worker, self.duration)

    def _fail(self, job: str, reason: str) -> ClusterError:
        log.warning("Job %s: %s", job, reason)
        jobs.halt(self.ledger, job, Status.FAILED, reason)
        leases.release(self.ledger, job, self.name)
        return ClusterError(reason)

    def _serve(self, lease: Lease) -> str:
        """Work on the lease, and on more of its job's items while `leases_another` says so."""
        job, seconds, nodes = lease.job, 0.0, 0
        while True:
            self.leased += 1
            with Heartbeat(self.ledger, lease, self._stop) as beat:
                with beat.loading(job not in self.searches):
                    prepared = self.searches.get(job, self._stop.is_set)
                outcome = work(prepared, beat)
                if not self._commit(lease, outcome):
                    return "the lease had passed on, so this work was dropped"
            seconds += outcome.seconds
            nodes += outcome.counts.get("nodes", 0)
            parts = len(outcome.unexplored)
            wanted = not self._stop.is_set() and leases_another(
                lease.workload, seconds, parts, prepared.large
            )
            further = wanted and leases.take(self.ledger, job, self.name, self.duration, True)
            if not further:
                return self._describe(lease, outcome, nodes)
            lease = further
            if parts > 1:
                self._wake("")

    def _commit(self, lease: Lease, outcome: Outcome) -> bool:
        """Try for as long as the lease may hold. A repeat of a commit that landed is harmless."""
        deadline = time.monotonic() + lease.duration
        while True:
            try:
                return leases.commit(self.ledger, lease, outcome)
            except UnreachableError:
                if self.leaving.is_set() or time.monotonic() > deadline:
                    raise
                time.sleep(RETRY_SECONDS)

    def _describe(self, lease: Lease, outcome: Outcome, nodes: int) -> str:
        best = outcome.best.value if outcome.best else math.inf
        if lease.is_start and not nodes:
            return f"heuristics: cost {as_cost(best)}"
        done = ", ".join(filter(None, [outcome.phase, f"{nodes:,} nodes"]))
        try:
            state = jobs.read(self.ledger, lease.job)
        except ClusterError:
            return done
        constant = state.scale.constant
        return f"{done}, bound {as_cost(state.bound + constant)}, best {as_cost(best + constant)}"
