"""`rutloc solve`."""

import sys
from typing import Any

import click

from rutloc.cli.exits import exit_code
from rutloc.cli.flags import Sectioned, option_flags, problem_flags
from rutloc.errors import InputError
from rutloc.options import SOLVE_GROUPS


@click.command("solve", cls=Sectioned)
@problem_flags
@option_flags(*SOLVE_GROUPS, "json", "out", "proof")
def command(**flags: Any) -> None:
    """Find the best plan, and prove it optimal.

    PROBLEM is a problem file (.toml), a folder of tables, or an OR-Library, UflLib or TSPLIB file.
    Flags override it, or take its place. Ctrl-C stops with the best plan so far and a true bound.

    The exit status is 0 with a plan, 2 for bad input, 3 for an infeasible problem, or else 1.
    """
    from rutloc.api.solve import SolveRequest
    from rutloc.cli.command_line import CommandLine
    from rutloc.cli.live import LiveLine
    from rutloc.cli.out import OutFolder
    from rutloc.cli.summary import print_result

    given = CommandLine.of(flags)
    out = OutFolder.of(given)
    request = SolveRequest.of(given.problem, given.options).proving(given.output.proof)
    with LiveLine() as line:
        result = request.run(line.hooks(given.problem.context))
    out.deliver(result, lambda: print_result(result, given.output.json))
    if given.problem.strict and result.warnings:
        raise InputError("with --strict, the warning about the plan is an error.")
    sys.exit(exit_code(result))
