"""The Celery task: lease one item of a job, work on it for a slice, commit, and wake others."""

import logging
import math
import threading
import time
from contextlib import suppress

from celery import Celery

from rutloc_core.problem.packing import UnreadableError
from rutloc_core.status import Status
from rutloc_worker import jobs, leases
from rutloc_worker.app import TASK, wake
from rutloc_worker.errors import ClusterError, OutOfMemoryError, UnreachableError
from rutloc_worker.heartbeat import Heartbeat
from rutloc_worker.leases import Lease, Outcome
from rutloc_worker.ledger import Ledger
from rutloc_worker.searches import SearchCache
from rutloc_worker.work import work

log = logging.getLogger("rutloc.worker")


class TaskRunner:
    """The state of one worker process, which runs one task at a time."""

    def __init__(self, app: Celery, ledger: Ledger, name: str) -> None:
        self.app, self.ledger, self.name = app, ledger, name
        self.duration = leases.lease_seconds()
        self.searches = SearchCache(ledger)
        self.busy = threading.Lock()
        self.tasks = 0
        self.leaving = threading.Event()
        self._stop = threading.Event()

        @app.task(name=TASK, shared=False)
        def explore(job: str) -> str:
            with self.busy:
                self.tasks += 1
                return self._explore(job)

    def leave(self) -> None:
        """Hand back the subtree under way, and take no other."""
        self.leaving.set()
        self._stop.set()

    def _explore(self, job: str) -> str:
        """Return a line for a person who watches in Flower."""
        if not (isinstance(job, str) and job.isascii() and job.isalnum() and len(job) < 64):
            return "the message names no job"
        self._stop = threading.Event()
        try:
            if self.leaving.is_set():
                return "the worker is leaving"
            lease = leases.take(self.ledger, job, self.name, self.duration)
            return self._serve(lease) if lease else "nothing to lease"
        except UnreadableError as error:
            return self._fail(job, f"A worker refused the job: {error}. Submit it again.")
        except OutOfMemoryError as error:
            return self._fail(job, str(error))
        except ClusterError as error:
            log.warning("%s", error)
            return str(error)
        except Exception as error:
            leases.release(self.ledger, job, self.name, f"it raised {error!r:.300}")
            raise
        finally:
            with suppress(ClusterError):
                wake(
                    self.app, self.ledger, "" if self.leaving.is_set() else self.name, self.duration
                )

    def _fail(self, job: str, reason: str) -> str:
        log.warning("Job %s: %s", job, reason)
        jobs.halt(self.ledger, job, Status.FAILED, reason)
        leases.release(self.ledger, job, self.name)
        return reason

    def _serve(self, lease: Lease) -> str:
        with Heartbeat(self.ledger, lease, self._stop) as beat:
            outcome = work(self.searches.get(lease.job), beat)
            if not self._commit(lease, outcome):
                return "the lease had passed on, so this work was dropped"
        return self._describe(lease, outcome)

    def _commit(self, lease: Lease, outcome: Outcome) -> bool:
        """Try for as long as the lease may hold. A repeat of a commit that landed is harmless."""
        deadline = time.monotonic() + lease.duration
        while True:
            try:
                return leases.commit(self.ledger, lease, outcome)
            except UnreachableError:
                if self.leaving.is_set() or time.monotonic() > deadline:
                    raise
                time.sleep(0.2)

    def _describe(self, lease: Lease, outcome: Outcome) -> str:
        best = outcome.best.value if outcome.best else math.inf
        if lease.is_start:
            return f"start {lease.data.decode()} of Heuristic 2: cost {_cost(best)}"
        done = ", ".join(filter(None, [outcome.phase, f"{outcome.counts['nodes']:,} nodes"]))
        try:
            state = jobs.read(self.ledger, lease.job)
        except ClusterError:
            return done
        constant = state.scale.constant
        bound = max(state.bound, state.plan.value) if state.plan else state.bound
        return f"{done}, bound {_cost(bound + constant)}, best {_cost(best + constant)}"


def _cost(value: float) -> str:
    return f"{-value:,.8g}" if math.isfinite(value) else "none yet"
