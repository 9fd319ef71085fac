"""A running cluster, and the jobs on it."""

import logging
import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from rutloc.api import job_results
from rutloc.api.proof_file import ProofFile, is_reserved
from rutloc.api.result import Result, watcher
from rutloc.errors import InputError
from rutloc.options import SearchOptions, SolveOptions
from rutloc.options.arguments import SearchArguments
from rutloc.problem.context import Context
from rutloc.solving.shrinking import refusing_too_large
from rutloc_core.problem.instance import Instance
from rutloc_core.problem.packing import UnreadableError
from rutloc_core.search.settings import Settings
from rutloc_core.solve.hooks import Hooks
from rutloc_core.solve.report import Report
from rutloc_core.status import Status
from rutloc_scheduler.jobs.conclusion import report_of
from rutloc_worker.ledger import encoding, jobs, problems
from rutloc_worker.ledger.address import VARIABLE, Address
from rutloc_worker.ledger.client import Ledger
from rutloc_worker.ledger.errors import ClusterError, RequestError
from rutloc_worker.ledger.jobs import Share

if TYPE_CHECKING:
    from rutloc.api.solve import SolveRequest
    from rutloc.problem.problem import Problem

_log = logging.getLogger("rutloc")


@contextmanager
def users_errors() -> Iterator[None]:
    """A fault in the request is bad input. A job that cannot be read is the cluster's trouble."""
    try:
        yield
    except RequestError as error:
        raise InputError(str(error)) from None
    except UnreadableError as error:
        raise ClusterError(f"The cluster holds an {error}. Submit the job again.") from None


def address_of(url: str | None) -> Address:
    if not (url := url or os.environ.get(VARIABLE)):
        raise InputError(f"No cluster is named. Give --cluster URL, or set {VARIABLE}.")
    with users_errors():
        return Address.parse(url)


class Cluster:
    """A running cluster, named by its URL or else by the variable RUTLOC_CLUSTER.

    Whatever the cluster cannot do raises ClusterError, within a few seconds.
    """

    def __init__(self, url: str | None = None) -> None:
        self._ledger = Ledger(address_of(url))
        self._ledger.check_format()

    def __repr__(self) -> str:
        return f"Cluster({str(self._ledger.address)!r})"

    def submit(
        self,
        problem: "Problem",
        *,
        name: str = "",
        start: Iterable[str | int] | None = None,
        proof: str | os.PathLike[str] | None = None,
        priority: int = 0,
        max_workers: int | None = None,
        **options: Unpack[SearchArguments],
    ) -> "Job":
        """Queue a solve, which goes on without this process.

        `start` and the options `method`, `time_limit`, `gap` and `node_limit` are as for `solve`.
        The name is for people: `rutloc jobs` shows it. `Job.wait` writes a proof to `proof`.
        A job of higher `priority` gets workers first, and never more than `max_workers` at once.
        """
        from rutloc.api.solve import SolveRequest
        from rutloc.options.validation import validated

        request = SolveRequest.of(
            problem, SolveOptions(**validated(options, SearchOptions))
        ).proving(proof)
        for warning in problem.warnings:
            _log.warning(warning)
        with users_errors():
            share = Share(priority, max_workers)
        starts = [] if start is None else [start]
        return self._submit(request, name, Hooks(note=_log.warning), share, starts)

    def jobs(self) -> list["Job"]:
        """Every job that has not been forgotten, oldest first."""
        return [Job(self._ledger, job) for job in jobs.listed(self._ledger)]

    def job(self, id: str) -> "Job":
        if id not in jobs.listed(self._ledger):
            raise InputError(jobs.UNKNOWN.format(job=id))
        return Job(self._ledger, id)

    def forget(self, *, older_than: float | timedelta) -> list[str]:
        """Delete the jobs that ended at least so many seconds ago, and return their ids."""
        seconds = older_than.total_seconds() if isinstance(older_than, timedelta) else older_than
        if not (isinstance(seconds, int | float) and 0 <= seconds < math.inf):
            raise InputError(f"older_than is {older_than!r}. Give seconds, 0 or more.")
        return jobs.forget_older(self._ledger, float(seconds))

    @refusing_too_large()
    def _submit(
        self,
        request: "SolveRequest",
        name: str,
        hooks: Hooks,
        share: Share,
        starts: Iterable[Iterable[str | int]] = (),
    ) -> "Job":
        from rutloc_scheduler.jobs.admission import Contents, admit, sequence
        from rutloc_scheduler.jobs.warnings import missing_processes
        from rutloc_scheduler.on_workers import PendingSolve

        ledger, instance = self._ledger, request.instance
        settings, limits = request.settings, request.limits
        guesses = [request.indices(start) for start in starts]
        ledger.check()
        info = replace(request.info, name=str(name)[:200])
        with users_errors(), ProofFile(request.proof) if request.proof else nullcontext() as file:
            if request.proof is None and (infeasible := request.plainly_infeasible()):
                contents = Contents(settings, limits)
                info = replace(info, infeasibility=infeasible.message)
            elif request.problem.context.question.sequence or request.problem.alternatives:
                contents = sequence(settings, limits, guesses)
            else:
                contents, _ = PendingSolve(instance, settings, limits, guesses, hooks).contents()
            contents.fields |= share.fields()
            job = admit(ledger, instance, contents, info)
            if file:
                file.reserve(job)
        ledger.flush()
        for sentence in missing_processes(ledger, job):
            hooks.note(sentence)
        return Job(ledger, job)


class Job:
    """A solve on a cluster. It comes from `Cluster.submit`, `Cluster.job` or `Cluster.jobs`."""

    def __init__(self, ledger: Ledger, id: str) -> None:
        self._ledger = ledger
        self.id = id

    def __repr__(self) -> str:
        return f"Job({self.id!r})"

    @users_errors()
    def status(self) -> Result:
        """The job as it stands. Until it ends, the status is "queued" or "running"."""
        return self._result(report_of(jobs.read(self._ledger, self.id)), Hooks(note=_log.warning))

    def wait(
        self,
        timeout: float | None = None,
        *,
        watch: Callable[[Result], object] | None = None,
        proof: str | os.PathLike[str] | None = None,
    ) -> Result:
        """Return the result once the job ends, or raise TimeoutError after `timeout` seconds.

        `watch` is shown the progress. Neither a timeout nor Ctrl-C stops the job. If it was
        submitted with `proof`, the proof goes to that file, or to the one named here.
        """
        hooks = Hooks(watch and watcher(watch, self._brief_context()), note=_log.warning)
        result = self._await(hooks, math.inf if timeout is None else timeout, proof)
        if not result.status.finished:
            raise TimeoutError(f"Job {self.id} is still {result.status} after {timeout} s.")
        return result

    def cancel(self) -> Result:
        """Stop the job, and return its best plan and bound. It keeps its open subtrees."""
        return self._cancel(Hooks(note=_log.warning))

    @users_errors()
    def resume(self, *, time_limit: float | None = None, node_limit: int | None = None) -> None:
        """Go on from the open subtrees of a job that stopped. Any limits count from now."""
        from rutloc.options.validation import validated

        limits = validated({"time_limit": time_limit, "node_limit": node_limit}, SearchOptions)
        self._ledger.check()
        jobs.resume(self._ledger, self.id, *(math.inf if n is None else n for n in limits.values()))

    @users_errors()
    def forget(self) -> None:
        """Delete a job that has ended, with its result."""
        jobs.forget(self._ledger, self.id)

    @users_errors()
    def _await(
        self, hooks: Hooks, seconds: float = math.inf, proof: str | os.PathLike[str] | None = None
    ) -> Result:
        """Follow the job, and fetch its proof if there is a file for it."""
        if proof is None and (named := self._brief_context().proof):
            if is_reserved(Path(str(named)), self.id):
                proof = named
            else:
                hooks.note(f"To fetch this job's proof: rutloc wait {self.id} --proof FILE")
        if proof is None:
            return self._follow(hooks, seconds)
        instance, settings = self._problem()
        if not settings.proof:
            raise InputError(f"job {self.id} has no proof. Submit it again, with --proof.")
        with ProofFile(Path(proof)) as file:
            result = self._follow(replace(hooks, keep_proof=file.keep), seconds)
            if result.status.finished and result.status != Status.FAILED:
                from rutloc.api.sequence_jobs import parts_of

                parts = parts_of(jobs.read(self._ledger, self.id))
                context = self._brief_context()
                ranks = bool(context.question.alternatives)
                file.finish(result, instance, context.site_ids, self.id, parts, ranks)
        return result

    @users_errors()
    def _follow(self, hooks: Hooks, seconds: float = math.inf) -> Result:
        """Wait with these hooks. A job's proof, if it has one, goes to `hooks.keep_proof`."""
        from rutloc_scheduler.jobs.waiting import Wait, follow

        return self._result(follow(self._ledger, self.id, hooks, Wait(seconds=seconds)), hooks)

    def _cancel(self, hooks: Hooks) -> Result:
        jobs.halt(self._ledger, self.id, Status.CANCELLED)
        return self._follow(hooks)

    @users_errors()
    def _stored(self) -> tuple[Instance, Context]:
        return job_results.stored_problem(self._ledger, self.id)

    @users_errors()
    def _brief_context(self) -> Context:
        return job_results.brief_context(self._ledger, self.id)

    def _problem(self) -> tuple[Instance, Settings]:
        return problems.fetch(self._ledger, self.id), encoding.fetch_settings(self._ledger, self.id)

    def _result(self, report: Report, hooks: Hooks) -> Result:
        return job_results.result_of(self._ledger, self.id, report, hooks)
