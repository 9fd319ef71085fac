"""`rutloc evaluate`."""

import sys
from typing import Any

import click

from rutloc.cli.exits import INFEASIBLE, OK
from rutloc.cli.flags import Sectioned, option_flags, problem_flags
from rutloc.options import SOLVE_GROUPS


@click.command("evaluate", cls=Sectioned)
@click.option(
    "--open",
    "open_sites",
    metavar="A,B",
    multiple=True,
    help="The plan's sites (the existing ones).",
)
@problem_flags
@option_flags(*SOLVE_GROUPS, "json", "out")
def command(open_sites: tuple[str, ...], **flags: Any) -> None:
    """Evaluate a given plan, such as today's network, beside the optimum.

    The problem is stated as for `solve`. A plan that breaks a constraint is still evaluated.

    The exit status is 0 if the plan has a cost, 2 for bad input, 3 if the plan leaves demand
    unserved or cannot keep to the capacities, or else 1.
    """
    from rutloc.api.evaluate import evaluation_of
    from rutloc.api.solve import SolveRequest
    from rutloc.cli.command_line import CommandLine
    from rutloc.cli.comparison import print_evaluation
    from rutloc.cli.live import LiveLine
    from rutloc.cli.out import OutFolder

    given = CommandLine.of(flags)
    problem = given.problem
    out = OutFolder.of(given)
    request = SolveRequest.of(problem, given.options)
    with LiveLine() as line:
        evaluation = evaluation_of(request, open_sites or None, line.hooks(problem.context))
    out.deliver(evaluation, lambda: print_evaluation(evaluation, problem, given.output.json))
    sys.exit(INFEASIBLE if evaluation.total_cost is None else OK)
