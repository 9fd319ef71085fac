"""rutloc, through the public API alone: this checkout's, or the baseline's.

As a script, it fills the cache of kernels.
"""

import rutloc
from benchmarks.records import Outcome, Trial

_SAME_COST = 1e-10


def solve(problem: rutloc.Problem, trial: Trial) -> Outcome:
    return outcome_of(rutloc.solve(problem, time_limit=trial.limit, workers=trial.workers))


def outcome_of(result: rutloc.Result) -> Outcome:
    plans = [(at.seconds, at.total_cost) for at in result.history if at.total_cost is not None]
    final = result.total_cost or 0.0
    as_good = (seconds for seconds, cost in plans if cost <= final + _SAME_COST * abs(final))
    return Outcome(
        str(result.status),
        result.seconds,
        result.total_cost,
        result.lower_bound,
        result.nodes,
        sites_open=len(result.open_sites),
        first_plan=plans[0][0] if plans else None,
        final_plan=next(as_good, None),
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
