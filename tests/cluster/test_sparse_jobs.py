"""Jobs whose costs are a list of pairs, or are computed from coordinates."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rutloc
from benchmarks.rig.trees import UNPRUNED, town
from rutloc.readers.data import limits
from rutloc_core.bounds.sparse import bound
from rutloc_core.problem import distances
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from rutloc_core.solve.in_process import LocalSolve
from rutloc_core.solve.report import Limits
from rutloc_worker.ledger import leases
from rutloc_worker.ledger.errors import RequestError
from rutloc_worker.ledger.jobs import Share
from rutloc_worker.ledger.leases import Outcome
from tests import enumeration
from tests.cluster import jobs
from tests.cluster.test_large_jobs import placed


def test_workers_solve_each_form_from_no_incumbent_and_resume_a_stored_job(one_rig):
    """The stored ledger has a list of pairs stopped after six nodes, and a cancelled sequence."""
    jobs.restore(
        one_rig, json.loads((Path(__file__).parents[1] / "stored/3/ledger.json").read_text())
    )
    stored, sequence = rutloc.Cluster(one_rig.url).jobs()
    assert (sequence.status().objective, one_rig.state(sequence.id).share) == ("worst", Share(2, 3))
    one_rig.add_pool(1)
    one_rig.add_scheduler()
    stored.resume()
    best = one_rig.final_report(stored.id, 300).plan.value
    assert best == pytest.approx(enumeration.optimum(placed("table")))
    for form in ("pairs", "points"):
        for model in ("nearest", "logit", "capture"):
            report = one_rig.final_report(one_rig.submit(placed(form, model), Settings()), 300)
            assert report.status == "optimal", report.message
            assert report.plan.value == pytest.approx(enumeration.optimum(placed("table", model)))


def test_a_submitted_job_gives_the_tables_of_a_dense_solve(one_rig, monkeypatch, tmp_path):
    random = np.random.default_rng(1)
    zones, sites = (dict(zip("xy", 40 * random.random((2, n)), strict=True)) for n in (80, 12))
    given = {"zones": zones | {"demand": np.ones(80)}, "sites": sites, "count": 4}
    given |= {"alpha": 0.3, "max_cost": 30}
    expected = rutloc.solve(rutloc.Problem(**given), workers=0)
    monkeypatch.setattr("rutloc.problem.holding._is_modest", lambda _: False)
    monkeypatch.setattr(limits, "MOST_DENSE", 0)
    one_rig.add_pool(1)
    job = rutloc.Cluster(one_rig.url).submit(rutloc.Problem(**given))
    assert job._problem()[0].sparse
    done = jobs.rutloc(one_rig, "wait", job.id, "--json", "--out", tmp_path / "out")
    result = json.loads(done.stdout)
    assert (result["status"], tuple(result["open_sites"])) == ("optimal", expected.open_sites)
    assert result["total_cost"] == pytest.approx(expected.total_cost)
    assert len((tmp_path / "out" / "zones.csv").read_text().splitlines()) == 81


def test_changed_distances_that_cannot_be_listed_are_refused(one_rig, monkeypatch):
    instance = placed("points")
    solve = LocalSolve(Search.prepare(instance, UNPRUNED), Limits())
    changed = replace(instance, costs=instance.costs.map(lambda costs, *_: costs + 1))
    monkeypatch.setattr(distances, "MOST_PAIRS", 10)
    with pytest.raises(RequestError, match=r"too large to store.*--max-cost"):
        one_rig.admit(changed, solve)


def test_an_unfinished_root_does_not_move_to_workers(monkeypatch):
    monkeypatch.setattr(bound, "_CALL_WORK", 1)
    solve = LocalSolve(Search.prepare(placed("pairs", "logit"), Settings()), Limits(nodes=1))
    assert solve.run().status == "node_limit"
    assert solve.open[0].nodes[0].key == 0 and not solve.may_move
    solve = LocalSolve(Search.prepare(town(1, 9), UNPRUNED), Limits(nodes=1))
    assert solve.run().status == "node_limit" and solve.may_move


def test_a_worker_keeps_a_job_only_until_another_has_had_less_time(one_rig):
    ledger, first = one_rig.ledger, one_rig.submit(town(1, 5), UNPRUNED)
    lease = leases.take(ledger, first, "tester", 60, in_turn=True)
    second = one_rig.submit(town(1, 5), UNPRUNED)
    leases.commit(ledger, lease, Outcome(None, 3.0, [(0.0, lease.data)]))
    assert leases.take(ledger, first, "tester", 60, in_turn=True) is None
    assert leases.take(ledger, second, "another", 60, in_turn=True)
    assert leases.take(ledger, first, "tester", 60, in_turn=True)
