"""What a command line asks for, once its flags are laid over any problem file."""

import os
from dataclasses import dataclass
from typing import Any, Self

from rutloc.api.solve import solve_options
from rutloc.cli.flags import given_options
from rutloc.cli.live import reading_shown
from rutloc.cli.terminal import say
from rutloc.options import SOLVE_GROUPS, OutputOptions, SolveOptions, WorkerOptions, among
from rutloc.problem.file import stated_options
from rutloc.problem.problem import Problem


@dataclass(frozen=True)
class CommandLine:
    problem: Problem
    options: SolveOptions
    output: OutputOptions

    @classmethod
    def of(cls, flags: dict[str, Any]) -> Self:
        """Read the problem, and print its notes and warnings on standard error."""
        stated = stated_options(flags["problem"], flags["example"], given_options(flags))
        solving = among(stated.options, *SOLVE_GROUPS)
        if not among(solving, WorkerOptions):
            solving["cluster"] = os.environ.get("RUTLOC_CLUSTER") or None
        options = solve_options(solving)
        with reading_shown():
            problem = Problem.stated(stated)
        say(*problem.notes, *(f"Warning: {warning}" for warning in problem.warnings))
        return cls(problem, options, OutputOptions(**among(stated.options, OutputOptions)))
