"""Run the trials given as JSON, and print each one's outcome as JSON."""

import json
import sys
import time
from dataclasses import asdict, replace
from importlib import import_module

import rutloc
from benchmarks.records import BASELINE, OUTCOME_MARK, OWN, Outcome, Trial
from benchmarks.solvers.problems import opening_about, problem_of, tables_of

_MODULES = {OWN: "own", BASELINE: "own", "scip": "scip", "highs": "highs"}


def outcome_of(trial: Trial) -> Outcome:
    solve = import_module(f"benchmarks.solvers.{_MODULES.get(trial.solver, 'ablation')}").solve
    tables, began = tables_of(trial.case), time.perf_counter()
    try:
        problem = problem_of(trial.case, tables)
    except (TypeError, rutloc.InputError) as error:
        # A baseline may be older than an option.
        return Outcome("unsupported" if trial.solver == BASELINE else "failed", message=str(error))
    if trial.case.sites_open is None:
        return replace(solve(problem, trial), all_seconds=time.perf_counter() - began)
    problem = opening_about(trial.case.sites_open, problem)
    return replace(solve(problem, trial), fixed_cost=problem.fixed_cost)


if __name__ == "__main__":
    for text in sys.argv[1:]:
        print(OUTCOME_MARK + json.dumps(asdict(outcome_of(Trial.from_json(text)))), flush=True)
