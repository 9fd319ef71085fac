"""The three ways in which a solve reaches workers."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rutloc_core.problem.instance import Instance
from rutloc_core.status import Status
from rutloc_scheduler.admission import admit, seed_or_share
from rutloc_scheduler.embedded import Embedded
from rutloc_scheduler.following import Wait, follow
from rutloc_scheduler.hooks import Hooks
from rutloc_scheduler.in_process import LocalSolve
from rutloc_scheduler.report import JobInfo, Report
from rutloc_worker.errors import ClusterError
from rutloc_worker.ledger import Ledger


@dataclass(frozen=True)
class PendingSolve:
    """A solve that has not begun."""

    instance: Instance
    method: str
    begin: Callable[[], LocalSolve]
    """Prepares the search, and starts its clock."""
    guesses: Sequence[Sequence[int]]
    hooks: Hooks


def on_cluster(pending: PendingSolve, ledger: Ledger, info: JobInfo) -> Report:
    """Solve on a running cluster. The job stays there, to be looked at or resumed."""
    instance, hooks, solve = pending.instance, pending.hooks, pending.begin()
    job = admit(ledger, instance, solve, info, seed_or_share(solve, instance, pending.guesses))
    hooks.note(f"This is job {job} on {ledger.address}.")
    return follow(ledger, job, hooks, Wait(solve.search))


def on_embedded(pending: PendingSolve, workers: int) -> Report:
    """Start a cluster, solve on it, and end it. The clock starts once the workers stand by."""
    instance, hooks = pending.instance, pending.hooks
    with Embedded.for_one_solve(workers, instance.model, pending.method) as cluster:
        while not cluster.is_ready(workers):
            if hooks.cancelled():
                return pending.begin().run(None, pending.guesses)
            time.sleep(0.02)
        solve = pending.begin()
        starts = seed_or_share(solve, instance, pending.guesses)
        job = admit(cluster.ledger, instance, solve, JobInfo(), starts, clock_runs=True)
        return follow(cluster.ledger, job, hooks, Wait(solve.search, broken=cluster.broken))


def carry_over(instance: Instance, solve: LocalSolve, hooks: Hooks, workers: int) -> Report | None:
    """Go on in-process while a cluster starts, and then hand it the open subtrees.

    Return None if no cluster could be started, so that the solve is still the caller's.
    """
    job = None
    try:
        with Embedded.for_one_solve(
            workers, instance.model, solve.search.settings.method
        ) as cluster:
            while (report := solve.report()).status == Status.RUNNING:
                if cluster.is_ready(workers):
                    job = admit(cluster.ledger, instance, solve, JobInfo(), clock_runs=True)
                    wait = Wait(solve.search, broken=cluster.broken)
                    return follow(cluster.ledger, job, hooks, wait)
                if hooks.watch:
                    hooks.watch(report)
                solve.step()
            return report
    except (ClusterError, OSError) as error:
        if job is not None:
            raise
        hooks.note(f"The solve stays on one core. {error}")
        return None
