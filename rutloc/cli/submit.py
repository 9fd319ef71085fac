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
@option_flags(SearchOptions, "cluster", "json", "proof")
def command(name: str | None, **flags: Any) -> None:
    """Queue a solve on a running cluster, and print the job's id.

    It takes the problem and the limits as `rutloc solve` does. The job goes on without this
    machine: follow it with `rutloc status` or `rutloc wait`, which also fetches any proof.
    """
    from rutloc.api.cluster import Cluster
    from rutloc.api.solve import SolveRequest
    from rutloc.cli.job_views import FORMAT_VERSION
    from rutloc.cli.request import Request
    from rutloc.cli.summary import print_result
    from rutloc_scheduler.hooks import Hooks

    request = Request.of(flags)
    cluster = Cluster(request.options.cluster)
    solving = SolveRequest.of(request.problem, request.options).proving(request.output.proof)
    if solving.proof is None and (refusal := solving.refusal()):
        print_result(refusal, request.output.json)
        sys.exit(exit_code(refusal))
    source = flags["problem"] or flags["example"] or flags["zones"] or flags["costs"] or ""
    job = cluster._submit(solving, name or Path(source).name, Hooks(note=say))
    show(json.dumps({"version": FORMAT_VERSION, "job": job.id}) if request.output.json else job.id)
