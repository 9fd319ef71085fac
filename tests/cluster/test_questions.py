"""Today's network and the objectives on a running cluster."""

import pytest

import rutloc
from tests.questions import best_plans, question


def test_jobs_and_sequences_agree_with_enumeration(one_rig):
    one_rig.add_pool(1)
    one_rig.add_scheduler()
    cluster = rutloc.Cluster(one_rig.url)
    kinds = [("cost", "logit"), ("capture", "probit"), ("coverage",), ("coverage", "nearest", True)]
    for kind in kinds:
        problems = (question(seed, *kind) for seed in range(99))
        problem = next(
            each
            for each in problems
            if each.labels.question.competitors and len([*best_plans(each)[0], ()][0]) > 1
        )
        optimal, best = best_plans(problem)
        if problem.labels.question.sequence:
            result = rutloc.solve(problem, cluster=one_rig.url)
        else:
            result = cluster.job(cluster.submit(problem).id).wait(120)
        assert result.status == "optimal" and result.open_sites in optimal
        assert result.total_cost == pytest.approx(best)
        assert result.demand_drawn == pytest.approx(rutloc.solve(problem, workers=0).demand_drawn)
