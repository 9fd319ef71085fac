"""The scheduler's loop: reclaim lost leases, wake workers, and certify the jobs that have ended.

It keeps no state of its own, so any number may run at once, and a waiting client runs one too.
"""

import json
import logging
import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from rutloc_core.problem.packing import UnreadableError
from rutloc_core.solve.history import extended
from rutloc_core.solve.report import Report
from rutloc_core.status import Status
from rutloc_scheduler.jobs.conclusion import conclude, failure, report_of
from rutloc_worker.app import make_app, wake
from rutloc_worker.ledger import jobs
from rutloc_worker.ledger.client import SCHEDULERS, Ledger
from rutloc_worker.ledger.errors import ClusterError, FormatError, RequestError
from rutloc_worker.ledger.jobs import JobState

if TYPE_CHECKING:
    from rutloc_core.search.search import Search

_BUSY_PAUSE, _IDLE_PAUSE = 0.1, 0.5
_CHECK_PAUSE, _PRESENCE_SECONDS, _EXPIRY_PAUSE = 2.0, 10.0, 60.0
_HISTORY_STEP = 1.06
log = logging.getLogger("rutloc.scheduler")


class Scheduler:
    def __init__(
        self,
        ledger: Ledger,
        forget_after: float | None = None,
        prepare_result: Callable[[Ledger, JobState], None] = lambda *_: None,
        lead: Callable[[Ledger, str], None] = lambda *_: None,
    ) -> None:
        """While it serves, jobs that ended `forget_after` seconds ago are deleted.

        `prepare_result` is shown each job with its conclusion, just before that is stored.
        `lead` is told of each sequence of solves that no process leads.
        """
        self.ledger, self._forget_after, self._prepare_result = ledger, forget_after, prepare_result
        self._lead = lead
        self.name = f"{os.getpid()}@{socket.gethostname()}"
        self._app = make_app(ledger.address)
        self._check_due = self._expiry_due = 0.0
        self._concluding: threading.Thread | None = None

    def serve(self, stop: threading.Event, broken: Callable[[], str] = lambda: "") -> None:
        """Look after every job until told to stop, or the cluster is broken. Survive outages."""
        trouble, pause, registration_due = "", 0.0, 0.0
        while not stop.wait(pause) and not broken():
            try:
                if time.monotonic() >= registration_due:
                    self.ledger.register(self.name, _PRESENCE_SECONDS, SCHEDULERS)
                    registration_due = time.monotonic() + _CHECK_PAUSE
                self._forget_old_jobs()
                pause = _BUSY_PAUSE if self.round() else _IDLE_PAUSE
                if trouble:
                    log.info("The cluster answers again.")
                trouble = ""
            except FormatError:
                raise
            except ClusterError as error:
                if not trouble:
                    log.warning("%s", error)
                trouble, pause = str(error), _IDLE_PAUSE

    def round(self) -> bool:
        """Update each unfinished job once. Return whether there was any."""
        unfinished, ended = jobs.unfinished(self.ledger), []
        for job in unfinished:
            try:
                state = self._advance(job)
                ended += [state] if state.ended else []
                if state.sequence and not (state.ended or state.halt or state.leased):
                    self._lead(self.ledger, job)
            except RequestError:
                continue  # it was forgotten meanwhile
            except UnreadableError as error:
                log.warning("Job %s is set aside: %s", job, error)
                jobs.set_aside(self.ledger, job)
        # A conclusion may need a download and a compilation, which must not hold up lost leases.
        if ended and not (self._concluding and self._concluding.is_alive()):
            self._concluding = threading.Thread(
                target=self._conclude_all, args=[ended], daemon=True
            )
            self._concluding.start()
        if unfinished:
            self.wake()
        return bool(unfinished)

    def update(self, job: str, search: "Search | None" = None) -> Report:
        """Move one job along, and report on it. Its `search`, if at hand, spares a download."""
        state = self._advance(job)
        if state.ended and state.conclusion is None:
            self._store(state, self._conclude(state, search))
            state = jobs.read(self.ledger, job)
        return report_of(state)

    def wake(self) -> None:
        wake(self._app, self.ledger)

    def close(self) -> None:
        self._app.close()

    def _forget_old_jobs(self) -> None:
        if self._forget_after is not None and time.monotonic() >= self._expiry_due:
            for job in jobs.forget_older(self.ledger, self._forget_after):
                log.info("Job %s has expired, and is forgotten.", job)
            self._expiry_due = time.monotonic() + min(self._forget_after, _EXPIRY_PAUSE)

    def _advance(self, job: str) -> JobState:
        self._check_server()
        self.ledger.run("reclaim", job)
        state = jobs.read(self.ledger, job)
        if state.running:
            self._store(state, None)
        return state

    def _conclude_all(self, ended: list[JobState]) -> None:
        for state in ended:
            with suppress(ClusterError):  # the next round tries again
                conclusion = self._conclude(state, None)
                self._prepare_result(self.ledger, _with_conclusion(state, conclusion))
                self._store(state, conclusion)
                said = f"{conclusion['status']}. {conclusion['message']}"
                log.info("Job %s: %s", state.job, said.strip())

    def _check_server(self) -> None:
        """Halt every job while its subtrees are still whole, should the server begin to evict."""
        if time.monotonic() < self._check_due:
            return
        self.ledger.check_format()
        if reason := self.ledger.server_fault():
            for job in jobs.unfinished(self.ledger):
                jobs.halt(self.ledger, job, Status.FAILED, reason)
        self._check_due = time.monotonic() + _CHECK_PAUSE

    def _store(self, state: JobState, conclusion: dict[str, Any] | None) -> None:
        last = state.history[-1][0] if state.history else 0.0
        if conclusion or state.seconds > _HISTORY_STEP * last:
            history = _with_conclusion(state, conclusion).history
            text = json.dumps(conclusion) if conclusion else ""
            self.ledger.run("conclude", state.job, state.ended, text, json.dumps(history))

    def _conclude(self, state: JobState, search: "Search | None") -> dict[str, Any]:
        if state.plan is None:
            return conclude(state, None)
        from rutloc_scheduler.jobs.recheck import rechecked_plan

        try:
            return conclude(state, rechecked_plan(self.ledger, state, search))
        except ClusterError:
            raise
        except Exception as error:  # one job's fault must not stop the scheduler of all
            reason = state.message or f"the job could not be certified: {error}. Submit it again."
            return failure(reason)


def _with_conclusion(state: JobState, conclusion: dict[str, Any] | None) -> JobState:
    state = replace(state, conclusion=conclusion)
    return replace(state, history=extended(state.history, report_of(state)))
