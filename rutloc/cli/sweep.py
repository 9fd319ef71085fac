"""`rutloc sweep`."""

import sys
from typing import TYPE_CHECKING, Any

import click

from rutloc.cli.exits import INFEASIBLE, OK, OTHER
from rutloc.cli.flags import Sectioned, option_flags, problem_flags
from rutloc.errors import InputError
from rutloc.options import SOLVE_GROUPS, flag, sweepable
from rutloc_core.status import Status

if TYPE_CHECKING:
    from rutloc_core.solve.hooks import Hooks


@click.command("sweep", cls=Sectioned)
@click.option(
    "--vary",
    metavar="NAME=FROM:TO:STEP",
    multiple=True,
    required=True,
    help=f"{', '.join(flag(name)[2:] for name in sweepable())}: over a range, or a list such as"
    " count=3,5,8.",
)
@problem_flags
@option_flags(*SOLVE_GROUPS, "json", "out")
def command(vary: tuple[str, ...], **flags: Any) -> None:
    """Solve for a range of values of one option, and show which sites stay open.

    The problem is stated as for `solve`, and a limit holds for each point. With --out, the report
    plots the trade-off. Ctrl-C stops with the points that are done.

    The exit status is 0 if any point has a plan, 2 for bad input, 3 if all are infeasible, or
    else 1.
    """
    from rutloc.api.sweep import LABELS, checked_values, sweep_of
    from rutloc.cli.command_line import CommandLine
    from rutloc.cli.comparison import print_sweep
    from rutloc.cli.live import LiveLine
    from rutloc.cli.out import OutFolder
    from rutloc.cli.ranges import parse_vary

    if len(vary) > 1:
        raise InputError("--vary is given twice. A sweep varies one option: run one for each.")
    name, values = checked_values(*parse_vary(vary[0]))
    given = CommandLine.of(flags | {name: values[0]})
    problem = given.problem
    out = OutFolder.of(given)
    with LiveLine() as line:

        def hooks_at(value: float) -> "Hooks":
            line.restart(f"{values.index(value) + 1}/{len(values)}  {LABELS[name]} {value:g}  ")
            return line.hooks(problem.context)

        sweep = sweep_of(problem, name, values, given.options, hooks_at, problem.warnings)
    out.deliver(sweep, lambda: print_sweep(sweep, given.output.json))
    hopeless = sweep.complete and all(
        each.result.status == Status.INFEASIBLE for each in sweep.points
    )
    sys.exit(OK if sweep.planned else INFEASIBLE if hopeless else OTHER)
