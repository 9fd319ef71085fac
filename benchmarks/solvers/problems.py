"""Make a problem of a case."""

import math
from contextlib import chdir

import numpy as np

import rutloc
from benchmarks.cases import Case
from rutloc.cli.request import Request
from rutloc.cli.solve import command
from rutloc_core.problem.instance import Instance

_HALVINGS = 16


def problem_of(case: Case) -> rutloc.Problem:
    """Read the arguments just as `rutloc solve` does."""
    with chdir(case.folder):
        return Request.of(command.make_context("solve", list(case.arguments)).params).problem


def opening_about(count: int, problem: rutloc.Problem) -> rutloc.Problem:
    """Bisect on the fixed cost until Heuristic 2 opens `count` sites, or nearly."""
    people = float(problem.arrays.demand.sum())
    low, high = 1e-4 * people, 1e4 * people
    for _ in range(_HALVINGS):
        middle = float(f"{math.sqrt(low * high):.3g}")
        problem = problem.replace(fixed_cost=middle)
        opened = len(rutloc.solve(problem, method="heuristic2").open_sites)
        if opened == count:
            break
        low, high = (middle, high) if opened > count else (low, middle)
    return problem


def is_plain(instance: Instance, model: str) -> bool:
    """Whether every pair has a cost, with no outside option and no constraint but a count."""
    rules = instance.constraints
    return bool(
        instance.model == model
        and np.isfinite(instance.costs).all()
        and np.isinf(instance.outside_costs).all()
        and len(rules.rows) == 1
        and not (rules.required | rules.forbidden).any()
    )
