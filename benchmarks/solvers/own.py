"""rutloc, whole or with parts left out. As a script, it fills the cache of kernels."""

from dataclasses import replace
from typing import Any

import rutloc
from benchmarks.records import Outcome, Trial
from rutloc.api.solve import SolveRequest, solve_options
from rutloc_scheduler.dispatch import Hooks

_VARIANTS: dict[str, dict[str, Any]] = {
    "rutloc": {},
    "paper's rules": {"method": "submodular"},
    "capped bound": {"without": ("regions",)},
    "regions": {},
}


def solve(problem: rutloc.Problem, trial: Trial) -> Outcome:
    request = SolveRequest.of(
        problem, solve_options({"time_limit": trial.limit, "workers": trial.workers})
    )
    request = replace(request, settings=replace(request.settings, **_VARIANTS[trial.solver]))
    result = request.run(Hooks())
    with_plan = (moment.seconds for moment in result.history if moment.total_cost is not None)
    return Outcome(
        result.status,
        result.seconds,
        result.total_cost,
        result.lower_bound,
        result.nodes,
        sites_open=len(result.open_sites),
        first_plan=next(with_plan, None),
        message=result.message,
    )


def _compile_kernels() -> None:
    turin = rutloc.Problem.example("turin", cost_unit="travel")
    nests = {"site": turin.site_ids, "nest": [str(len(site)) for site in turin.site_ids]}
    for problem in (
        turin,
        turin.replace(alpha=50),
        turin.replace(model="nearest"),
        turin.replace(model="nested", sites=nests, dissimilarity=0.5),
    ):
        rutloc.solve(problem, node_limit=5, workers=0)


if __name__ == "__main__":
    _compile_kernels()
