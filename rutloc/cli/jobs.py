"""The commands on submitted jobs: `jobs`, `status`, `wait`, `cancel`, `resume` and `forget`."""

import json
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from rutloc.cli.durations import Duration
from rutloc.cli.exits import exit_code
from rutloc.cli.flags import option_flags
from rutloc.cli.terminal import say, show
from rutloc.wording import counted
from rutloc_core.status import Status

if TYPE_CHECKING:
    from rutloc.api.cluster import Job
    from rutloc.api.result import Result


def _on_a_job(function: Callable[..., None]) -> click.Command:
    function = option_flags("cluster", "json")(function)
    return click.command()(click.argument("id")(function))


@click.command()
@option_flags("cluster", "json")
def jobs(**flags: Any) -> None:
    """List a cluster's jobs, oldest first."""
    from rutloc.api.cluster import Cluster
    from rutloc.cli.job_views import print_jobs, row_of
    from rutloc_core.problem.packing import UnreadableError
    from rutloc_worker.ledger.errors import RequestError
    from rutloc_worker.ledger.jobs import read

    rows = []
    for job in Cluster(flags["cluster"]).jobs():
        try:
            question = job._brief_context().question
            row = row_of(read(job._ledger, job.id), question)
            if not flags["json"] and (row["lower_bound"] or row["total_cost"] or 0) < 0:
                row["wins"] = question.objective.sense.sign < 0
            rows.append(row)
        except (UnreadableError, RequestError):
            rows.append({"job": job.id, "status": Status.FAILED})
    print_jobs(rows, flags["json"])


@_on_a_job
def status(**flags: Any) -> None:
    """Show a job's best plan, bound, gap, speed and workers."""

    job = _job(flags)
    result = job.status()
    _print(job, result, flags)
    if result.status.finished:
        sys.exit(exit_code(result))
    _say_what_is_missing(job)


@_on_a_job
@option_flags("out", "proof")
def wait(**flags: Any) -> None:
    """Wait for a job to end, and print its result as `rutloc solve` does.

    Ctrl-C ends the wait, and the job goes on. If the job was submitted with --proof, this fetches
    the proof to the file named then, or to the one named now.
    """
    from rutloc.cli.live import LiveLine
    from rutloc.cli.out import OutFolder

    job = _job(flags)
    out = OutFolder.of_job(flags["out"], job)
    try:
        with LiveLine() as line:
            result = job._await(line.hooks(job._brief_context()), proof=flags["proof"])
    except KeyboardInterrupt:
        sys.exit(f"Job {job.id} goes on. To stop it: rutloc cancel {job.id}")
    out.deliver(result, lambda: _print(job, result, flags))
    sys.exit(exit_code(result))


@_on_a_job
def cancel(**flags: Any) -> None:
    """Stop a job, and print its best plan. It can be resumed."""
    from rutloc_core.solve.hooks import Hooks

    job = _job(flags)
    _print(job, job._cancel(Hooks(note=say)), flags)


@_on_a_job
@option_flags("time_limit", "node_limit")
def resume(**flags: Any) -> None:
    """Go on with a job that stopped at a limit, was cancelled or failed.

    Its old limits no longer apply. Any new ones count from now.
    """
    job = _job(flags)
    job.resume(time_limit=flags["time_limit"], node_limit=flags["node_limit"])
    _confirm(job, "resumed", flags)
    _say_what_is_missing(job)


@click.command()
@click.argument("id", required=False)
@click.option(
    "--older-than",
    type=Duration(needs_unit=True),
    help="In place of an id: every job that ended at least this long ago, such as 7d.",
)
@option_flags("cluster", "json")
def forget(older_than: float | None, **flags: Any) -> None:
    """Delete a job that has ended, with its result."""
    from rutloc.api.cluster import Cluster
    from rutloc.api.result import FORMAT_VERSION

    if (flags["id"] is None) == (older_than is None):
        raise click.UsageError("Give a job's id, or --older-than, and not both.")
    if older_than is None:
        job = _job(flags)
        job.forget()
        _confirm(job, "forgotten", flags)
        return
    gone = Cluster(flags["cluster"]).forget(older_than=older_than)
    answer = json.dumps({"version": FORMAT_VERSION, "jobs": gone})
    show(answer if flags["json"] else f"Forgot {counted(len(gone), 'job')}.")


def _job(flags: dict[str, Any]) -> "Job":
    from rutloc.api.cluster import Cluster

    return Cluster(flags["cluster"]).job(flags["id"])


def _print(job: "Job", result: "Result", flags: dict[str, Any]) -> None:
    from rutloc.cli.job_views import print_job
    from rutloc_worker.ledger.jobs import read

    print_job(result, read(job._ledger, job.id), flags["json"])


def _confirm(job: "Job", done: str, flags: dict[str, Any]) -> None:
    from rutloc.api.result import FORMAT_VERSION

    answer = json.dumps({"version": FORMAT_VERSION, "job": job.id})
    show(answer if flags["json"] else f"Job {job.id} is {done}.")


def _say_what_is_missing(job: "Job") -> None:
    from rutloc_scheduler.jobs.warnings import missing_processes

    for sentence in missing_processes(job._ledger, job.id):
        say(sentence)
