"""Run the trial given as JSON, and print its outcome as JSON."""

import json
import sys
from dataclasses import asdict, replace
from importlib import import_module

from benchmarks.ratios import PEER_NAMES
from benchmarks.records import Outcome, Trial
from benchmarks.solvers.problems import opening_about, problem_of


def outcome_of(trial: Trial) -> Outcome:
    module = trial.solver if trial.solver in PEER_NAMES else "own"
    solve = import_module(f"benchmarks.solvers.{module}").solve
    problem = problem_of(trial.case)
    if trial.case.sites_open is None:
        return solve(problem, trial)
    problem = opening_about(trial.case.sites_open, problem)
    return replace(solve(problem, trial), fixed_cost=problem.fixed_cost)


if __name__ == "__main__":
    print(json.dumps(asdict(outcome_of(Trial.from_json(sys.argv[1])))))
