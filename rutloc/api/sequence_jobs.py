"""`worst`, `--target` or `--alternatives` as one job, which a scheduler's process leads.

That process leases the job's only item, does the quick steps itself, and submits each exact step as
a job for the workers. If it is lost or stopped, the next one starts from the best plan so far.
"""

import json
import logging
import math
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from rutloc.api.job_results import stored_problem
from rutloc.problem.objectives import mask_of
from rutloc.solving.alternatives import best_plans
from rutloc.solving.steps import Part, Steps
from rutloc.solving.ties import with_shorter_trips
from rutloc_core.search.exploration import Counts
from rutloc_core.solve.hooks import Hooks
from rutloc_core.solve.report import Limits, Report
from rutloc_core.solve.start import load
from rutloc_core.status import Status
from rutloc_core.tree.incumbent import Plan
from rutloc_scheduler.dispatch import Destination
from rutloc_scheduler.embedded.machine import usable_cores
from rutloc_scheduler.jobs.conclusion import report_of, standing_of
from rutloc_worker.ledger import encoding, jobs, leases
from rutloc_worker.ledger.address import VARIABLE, Address
from rutloc_worker.ledger.client import Ledger
from rutloc_worker.ledger.errors import ClusterError, StoppedError, UnreachableError
from rutloc_worker.ledger.jobs import JobState
from rutloc_worker.ledger.leases import Lease, Outcome
from rutloc_worker.task.heartbeat import Heartbeat

_REPORT_SECONDS, _SEGMENT_BYTES, _FEWEST_LEADERS = 0.5, 1 << 20, 4
_STOPPED = (Status.CANCELLED, Status.NODE_LIMIT, Status.FAILED)
_log = logging.getLogger("rutloc.scheduler")


def parts_of(state: JobState) -> list[Part] | None:
    """The solves that an ended sequence's proof rests on; None for any other job."""
    if state.sequence is None:
        return None
    if (parts := state.sequence.get("parts")) is None:
        raise ClusterError(f"Job {state.job} stopped with no proof. Resume it, and wait again.")
    return [Part(choices, range(start, stop)) for choices, start, stop in parts]


class Leaders:
    """A scheduler's processes that lead sequences. They leave when it does."""

    def __init__(self) -> None:
        self._running: dict[str, subprocess.Popen[bytes]] = {}

    def start(self, ledger: Ledger, job: str) -> None:
        from rutloc_scheduler.embedded.cluster import environment_for, python

        running = self._running = {k: p for k, p in self._running.items() if p.poll() is None}
        if job not in running and len(running) < max(usable_cores(), _FEWEST_LEADERS):
            try:
                running[job] = subprocess.Popen(
                    python(__name__, job, os.getpid()),
                    stdin=subprocess.DEVNULL,
                    env=environment_for(ledger.address),
                    start_new_session=True,  # Ctrl-C is for the scheduler
                )
            except OSError as error:
                _log.warning("Job %s cannot be started: %s", job, error)


class _Leader:
    def __init__(self, ledger: Ledger, lease: Lease, stop: threading.Event, parent: int) -> None:
        self._ledger, self._lease, self._stop, self._parent = ledger, lease, stop, parent
        self._state = jobs.read(ledger, lease.job)
        self._earlier = self._shown = report_of(self._state)
        self._unsent, self._offset, self._due = bytearray(), 0, 0.0

    def lead(self) -> Outcome:
        from rutloc.solving.target import fewest_sites
        from rutloc.solving.worst import least_radius

        ledger, lease, earlier = self._ledger, self._lease, self._earlier
        instance, context = stored_problem(ledger, lease.job)
        settings, target = encoding.fetch_settings(ledger, lease.job), context.question.target
        hooks = Hooks(watch=self._watch, cancelled=self._stopped, keep_proof=self._keep)
        load(instance, settings, hooks)
        fields = self._state.share.fields() | {"leader": lease.job, "leader_token": lease.token}
        fields["name"] = f"one step of {lease.job}"
        where = Destination(cluster=ledger.address.with_password(), fields=fields)
        steps = Steps(settings, Limits(nodes=lease.nodes), where, hooks, context.site_ids)
        guesses = encoding.guesses_from_json(lease.data, len(context.site_ids))
        guesses += [earlier.plan.sites] if earlier.plan else []
        starts = [mask_of(list(guess), instance) for guess in guesses]
        ranked: list[Plan] = []
        if count := context.question.alternatives:
            arrays = context.stated(instance)
            ties = partial(with_shorter_trips, arrays=arrays, context=context, stop=self._stopped)
            report, ranked, part = best_plans(steps, instance, count, starts, ties)
            steps.parts = [part]
        elif target is None:
            report = least_radius(steps, instance, starts)
        else:
            report = fewest_sites(steps, instance, target, starts)
        self._send(report, steps.parts, ranked)
        if report.status == Status.FAILED:
            jobs.halt(ledger, lease.job, Status.FAILED, report.message)
        rest = [(math.inf, lease.data)] if report.status in _STOPPED else []
        return Outcome(None, 0.0, rest, counts={"nodes": report.nodes})

    def _stopped(self) -> bool:
        return self._stop.is_set() or os.getppid() != self._parent

    def _watch(self, report: Report) -> None:
        if time.monotonic() >= self._due and not self._stopped():
            self._due = time.monotonic() + _REPORT_SECONDS
            self._send(report, None)

    def _keep(self, segment: bytes) -> None:
        self._unsent += segment
        if len(self._unsent) >= _SEGMENT_BYTES:
            self._send(None, None)

    def _send(
        self, report: Report | None, parts: Sequence[Part] | None, ranked: Sequence[Plan] = ()
    ) -> None:
        """The work of earlier leases is added in. Only the last report has the proof's parts."""
        earlier = self._earlier
        if report is not None:
            counts = Counts(report.nodes, report.pruned_by)
            counts += Counts(earlier.nodes, earlier.pruned_by)
            shown = replace(report, **vars(counts), tasks=report.tasks + earlier.tasks)
            self._shown = shown if shown.plan else replace(shown, plan=earlier.plan)
        standing = standing_of(self._shown)
        if parts is not None:
            standing["parts"] = [(p.choices, p.span.start, p.span.stop) for p in parts]
        if ranked:
            standing["ranked"] = [(float(p.value), list(map(int, p.sites))) for p in ranked]
        told = self._lease.job, self._lease.token, json.dumps(standing), bytes(self._unsent)
        if not self._ledger.run("standing", *told, self._offset):
            raise StoppedError("Its lease has passed on, or the server has lost part of its proof.")
        self._offset += len(self._unsent)
        self._unsent.clear()


def _lead(job: str, parent: int) -> None:
    ledger, stop = Ledger(Address.parse(os.environ[VARIABLE])), threading.Event()
    name = f"{os.getpid()}@{socket.gethostname()}"
    if not (lease := leases.take(ledger, job, name, leases.lease_seconds(), leads=True)):
        return
    try:
        with Heartbeat(ledger, lease, stop):
            leases.commit(ledger, lease, _Leader(ledger, lease, stop, parent).lead())
    except (StoppedError, UnreachableError):
        raise  # the lease expires, and another process starts again
    except Exception as error:
        jobs.halt(ledger, job, Status.FAILED, str(error) or repr(error))
        leases.release(ledger, job, name)


if __name__ == "__main__":
    try:
        _lead(sys.argv[1], int(sys.argv[2]))
    except ClusterError as error:
        sys.exit(f"Job {sys.argv[1]}: {error}")
