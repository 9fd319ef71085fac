"""The three ways in which a solve reaches workers."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from rutloc_core.problem.instance import Instance
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from rutloc_core.solve.hooks import Hooks
from rutloc_core.solve.in_process import LocalSolve
from rutloc_core.solve.report import JobInfo, Limits, Report
from rutloc_core.solve.start import begin, load
from rutloc_core.status import Status
from rutloc_scheduler.embedded.cluster import POLL_SECONDS, Embedded
from rutloc_scheduler.jobs.admission import Contents, admit, is_for_workers, under_way, unstarted
from rutloc_scheduler.jobs.proof_store import draining
from rutloc_scheduler.jobs.waiting import Wait, follow
from rutloc_worker.ledger.client import Ledger
from rutloc_worker.ledger.errors import ClusterError


@dataclass(frozen=True)
class PendingSolve:
    """A solve that has not begun."""

    instance: Instance
    settings: Settings
    limits: Limits
    guesses: Sequence[Sequence[int]]
    hooks: Hooks

    def contents(self) -> tuple[Contents, Search | None]:
        """Its job, and the search if one was built here: a small solve is seeded at once."""
        if is_for_workers(self.instance, self.settings):
            return unstarted(self.settings, self.limits, self.guesses), None
        load(self.instance, self.settings, self.hooks)
        solve = self.begin()
        solve.seed(self.guesses)
        return under_way(solve), solve.search

    def begin(self) -> LocalSolve:
        return begin(self.instance, self.settings, self.limits, self.hooks)


def on_cluster(
    pending: PendingSolve, ledger: Ledger, info: JobInfo, fields: Mapping[str, object]
) -> Report:
    """Solve on a running cluster. The job stays there, to be looked at or resumed."""
    contents, search = pending.contents()
    contents.fields |= fields
    job = admit(ledger, pending.instance, contents, info)
    pending.hooks.note(f"This is job {job} on {ledger.address}.")
    return follow(ledger, job, pending.hooks, Wait(search))


def on_embedded(pending: PendingSolve, workers: int) -> Report:
    """Start a cluster, solve on it, and end it. The clock starts once the workers stand by."""
    instance, hooks = pending.instance, pending.hooks
    load(instance, pending.settings, hooks)  # here, so that the caller hears of any compiling
    with _embedded(workers, instance, pending.settings) as cluster:
        while not cluster.is_ready(workers):
            if hooks.cancelled():
                return pending.begin().run(None, pending.guesses)
            time.sleep(POLL_SECONDS)
        contents, search = pending.contents()
        job = admit(cluster.ledger, instance, contents, JobInfo(), clock_runs=search is not None)
        return follow(cluster.ledger, job, hooks, Wait(search, broken=cluster.broken))


def hand_over(instance: Instance, solve: LocalSolve, hooks: Hooks, workers: int) -> Report:
    """Go on in-process while a cluster starts, and to the end if none can be started."""
    job = None
    try:
        with _embedded(workers, instance, solve.search.settings) as cluster:
            report = solve.work(hooks.watch, lambda _: cluster.is_ready(workers) and solve.may_move)
            if report.status != Status.RUNNING:
                return report
            job = admit(cluster.ledger, instance, under_way(solve), JobInfo(), clock_runs=True)
            return follow(cluster.ledger, job, hooks, Wait(solve.search, broken=cluster.broken))
    except (ClusterError, OSError) as error:
        if job is not None:
            raise
        hooks.note(f"The solve stays on one core. {error}")
    return solve.work(hooks.watch)


@contextmanager
def _embedded(workers: int, instance: Instance, settings: Settings) -> Iterator[Embedded]:
    cluster = Embedded.for_one_solve(workers, instance.model, settings.method, instance.sparse)
    with cluster, draining(cluster.address, cluster.proofs if settings.proof else None):
        yield cluster
