"""Follow a job to its end, from the process that waits for it."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from rutloc_core.solve.hooks import Hooks
from rutloc_core.solve.report import Report
from rutloc_core.status import Status
from rutloc_scheduler.jobs.loop import Scheduler
from rutloc_scheduler.jobs.warnings import NO_LEADER, NO_WORKERS
from rutloc_worker.ledger import jobs, proofs
from rutloc_worker.ledger.client import SCHEDULERS, WORKERS, Ledger
from rutloc_worker.ledger.errors import UnreachableError

if TYPE_CHECKING:
    from rutloc_core.search.search import Search

_FIRST_PAUSE, _LONGEST_PAUSE, _REGISTRY_PAUSE = 0.005, 0.1, 2.0
_PAUSE_SHARE = 0.02
"""Of the time waited so far, so that a short job's end is seen soon."""


@dataclass(frozen=True)
class Wait:
    """How long to follow a job, and with what at hand."""

    search: "Search | None" = None
    seconds: float = math.inf
    """After this long, return the job's report as it stands. The job goes on."""
    broken: Callable[[], str] = lambda: ""
    """Says why the cluster is gone for good, if it is."""


def follow(ledger: Ledger, job: str, hooks: Hooks, wait: Wait | None = None) -> Report:
    """Update the job until its conclusion, through any outage. `hooks.cancelled` cancels it."""
    wait, scheduler = wait or Wait(), Scheduler(ledger)
    try:
        report = _follow(scheduler, job, hooks, wait)
    finally:
        scheduler.close()
    if hooks.keep_proof and report.status.finished and report.status != Status.FAILED:
        for segment in proofs.fetch_proof(ledger, job):
            hooks.keep_proof(segment)
    return report


def _follow(scheduler: Scheduler, job: str, hooks: Hooks, wait: Wait) -> Report:
    ledger, began = scheduler.ledger, time.monotonic()
    report: Report | None = None
    trouble, registry_due, told = "", 0.0, ""
    while True:
        waited = time.monotonic() - began
        try:
            if hooks.cancelled():
                jobs.halt(ledger, job, Status.CANCELLED)
            report = scheduler.update(job, wait.search)
            if report.status.finished:
                return report
            scheduler.wake()
            if waited >= registry_due:
                trouble = "" if ledger.present(WORKERS) or hooks.cancelled() else NO_WORKERS
                if not ledger.present(SCHEDULERS) and jobs.read(ledger, job).sequence:
                    trouble = NO_LEADER
                registry_due = waited + _REGISTRY_PAUSE
            if hooks.watch:
                hooks.watch(report)
        except UnreachableError:
            if report is None:
                raise
            trouble = f"The cluster at {ledger.address} does not answer. Still trying."
            if hooks.cancelled():
                hooks.note(f"The cluster does not answer, so job {job} may still be running.")
                return replace(report, status=Status.CANCELLED)
        assert report is not None
        if reason := wait.broken():
            return replace(report, status=Status.FAILED, message=reason)
        if trouble and trouble != told:
            hooks.note(trouble)
        told = trouble
        if waited >= wait.seconds:
            return report
        time.sleep(min(max(_FIRST_PAUSE, _PAUSE_SHARE * waited), _LONGEST_PAUSE))
