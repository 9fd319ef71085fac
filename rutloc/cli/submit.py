"""`rutloc submit`."""

import json
import sys
from pathlib import Path
from typing import Any

import click

from rutloc.cli.exits import exit_code
from rutloc.cli.flags import Sectioned, option_flags, problem_flags
from rutloc.cli.terminal import say, show
from rutloc.options import SearchOptions


@click.command("submit", cls=Sectioned)
@problem_flags
@click.option("--name", metavar="TEXT", help="What `rutloc jobs` calls it (its file's name).")
@click.option("--priority", default=0, metavar="N", help="Higher goes first, from -100 to 100 (0).")
@click.option("--max-workers", type=int, metavar="N", help="The most workers that it may hold.")
@option_flags(SearchOptions, "cluster", "json", "proof")
def command(name: str | None, priority: int, max_workers: int | None, **flags: Any) -> None:
    """Queue a solve on a running cluster, and print the job's id.

    It takes the problem and the limits as `rutloc solve` does. The job goes on without this
    machine: follow it with `rutloc status` or `rutloc wait`, which also fetches any proof.
    """
    from rutloc.api.cluster import Cluster, users_errors
    from rutloc.api.solve import SolveRequest
    from rutloc.cli.command_line import CommandLine
    from rutloc.cli.job_views import FORMAT_VERSION
    from rutloc.cli.summary import print_result
    from rutloc_core.solve.hooks import Hooks
    from rutloc_worker.ledger.jobs import Share

    with users_errors():
        share = Share(priority, max_workers)
    given = CommandLine.of(flags)
    cluster = Cluster(given.options.cluster)
    request = SolveRequest.of(given.problem, given.options).proving(given.output.proof)
    if request.proof is None and (infeasible := request.plainly_infeasible()):
        print_result(infeasible, given.output.json)
        sys.exit(exit_code(infeasible))
    source = flags["problem"] or flags["example"] or flags["zones"] or flags["costs"] or ""
    job = cluster._submit(request, name or Path(source).name, Hooks(note=say), share)
    show(json.dumps({"version": FORMAT_VERSION, "job": job.id}) if given.output.json else job.id)
