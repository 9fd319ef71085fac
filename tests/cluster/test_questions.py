"""Today's network and the objectives on a running cluster."""

import numpy as np
import pytest

import rutloc
from rutloc_worker.ledger.encoding import fetch_chunks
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
            if each.context.question.competitors and len([*best_plans(each)[0], ()][0]) > 1
        )
        optimal, best = best_plans(problem)
        if problem.context.question.sequence:
            result = rutloc.solve(problem, cluster=one_rig.url)
        else:
            result = cluster.job(cluster.submit(problem).id).wait(120)
        assert result.status == "optimal" and result.open_sites in optimal
        assert result.total_cost == pytest.approx(best)
        assert result.demand_drawn == pytest.approx(rutloc.solve(problem, workers=0).demand_drawn)


@pytest.mark.parametrize(
    "options, most",
    [
        ({"alpha": 0.3, "add": 2, "close": 1}, 1.15),
        ({"alpha": 0.3, "add": 2, "objective": "capture"}, 1.15),
        ({"within": 9, "count": 3, "objective": "coverage"}, 1.275),
        ({"model": "nearest", "count": 3, "objective": "capture"}, 1.4),
    ],
)
def test_a_job_stores_its_table_once(one_rig, options, most, tmp_path):
    """With today's sites and competitors. A proof keeps the core's table at its full size."""
    costs = np.random.default_rng(0).integers(0, 60, (150, 300)).astype(float)
    status = ["existing"] * 4 + ["competitor"] * 3 + ["candidate"] * 293
    sites = {"site": list(range(300)), "status": status}
    problem = rutloc.Problem(costs=costs, zones=np.ones(150), sites=sites, **options)
    job = rutloc.Cluster(one_rig.url).submit(problem, proof=tmp_path / "proof")
    parts = (fetch_chunks(one_rig.ledger, job.id, part) for part in ("problem", "labels"))
    assert sum(len(chunk) for part in parts for chunk in part) < most * costs.nbytes
    instance, context = job._stored()
    assert instance.to_bytes() == problem.instance.to_bytes()
    assert context.stated(instance).to_bytes() == problem.arrays.to_bytes()


@pytest.mark.parametrize(
    "options",
    [{"objective": "worst", "count": 4}, {"objective": "coverage", "within": 15, "target": 0.9}],
    ids=["worst", "target"],
)
def test_the_proof_of_a_sequence_comes_from_workers(options, tmp_path):
    problem = rutloc.Problem.example("turin", **options)
    result = rutloc.solve(problem, workers=1, proof=tmp_path / "proof")
    found = rutloc.verify(problem, tmp_path / "proof")
    assert result.tasks > 0 and found.steps > 0
    assert (found.valid, found.claim, found.open_sites) == (True, "optimal", result.open_sites)
