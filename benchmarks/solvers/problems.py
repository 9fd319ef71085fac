"""Make a problem of a case, through the public API alone, so that any commit can."""

import math
from collections.abc import Sequence
from contextlib import chdir
from typing import Any

import rutloc
from benchmarks.cases import Case
from benchmarks.solvers.layouts import READERS

_HALVINGS = 16


def tables_of(case: Case) -> dict[str, Any]:
    """Those that must be converted or drawn first."""
    if not case.tables:
        return {}
    with chdir(case.folder):
        return READERS[case.tables[0]](*case.tables[1:])


def problem_of(case: Case, tables: dict[str, Any] | None = None) -> rutloc.Problem:
    options = options_of(case.arguments) | (tables or tables_of(case))
    with chdir(case.folder):
        if "example" in options:
            return rutloc.Problem.example(options.pop("example"), **options)
        if "file" in options:
            return rutloc.Problem.read(options.pop("file"), **options)
        return rutloc.Problem(**options)


def options_of(arguments: Sequence[str]) -> dict[str, Any]:
    """A command line's flags as keywords. A file comes first; a flag with no value is true."""
    options: dict[str, Any] = {}
    name = "file"
    for word in arguments:
        if word.startswith("--"):
            flag, _, value = word[2:].partition("=")
            name = flag.replace("-", "_")
            options[name] = value or True
        else:
            options[name] = word
    return options


def opening_about(count: int, problem: rutloc.Problem) -> rutloc.Problem:
    """Bisect on the fixed cost until Heuristic 2 opens `count` sites, or nearly."""
    people = 1500.0 * len(problem.zone_ids)  # a generated city's
    low, high = 1e-4 * people, 1e4 * people
    for _ in range(_HALVINGS):
        middle = float(f"{math.sqrt(low * high):.3g}")
        problem = problem.replace(fixed_cost=middle)
        opened = len(rutloc.solve(problem, method="heuristic2").open_sites)
        if opened == count:
            break
        low, high = (middle, high) if opened > count else (low, middle)
    return problem
