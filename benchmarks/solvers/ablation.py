"""rutloc with parts left out, which takes settings that are not public."""

from dataclasses import replace
from typing import Any

import rutloc
from benchmarks.records import Outcome, Trial
from benchmarks.solvers.own import outcome_of
from rutloc.api.solve import SolveRequest, solve_options
from rutloc_core.solve.hooks import Hooks

_VARIANTS: dict[str, dict[str, Any]] = {
    "paper's rules": {"method": "submodular"},
    "capped bound": {"without": ("regions",)},
    "regions": {},
}


def solve(problem: rutloc.Problem, trial: Trial) -> Outcome:
    request = SolveRequest.of(
        problem, solve_options({"time_limit": trial.limit, "workers": trial.workers})
    )
    request = replace(request, settings=replace(request.settings, **_VARIANTS[trial.solver]))
    return outcome_of(request.run(Hooks()))
