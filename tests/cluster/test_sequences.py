"""Questions of several solves, each as one job that needs no client."""

import psutil
import pytest

import rutloc
from benchmarks.rig.waiting import until
from rutloc.cli.job_views import row_of
from rutloc_worker.ledger import jobs, leases
from rutloc_worker.ledger.client import QUEUE

WORST = rutloc.Problem.example("turin", objective="worst", count=4)
TARGET = rutloc.Problem.example("turin", objective="coverage", within=15, target=0.9)


def test_they_outlast_a_lost_leader_and_a_cancellation_and_their_proofs_verify(one_rig, tmp_path):
    """With no worker yet, each waits in its first exact step. The values are those enumerated."""
    rig, cluster = one_rig, rutloc.Cluster(one_rig.url)
    rig.lease = "5"
    worst = cluster.submit(WORST, proof=tmp_path / "worst", priority=7)
    target = cluster.submit(TARGET, proof=tmp_path / "target")
    rig.add_scheduler()

    def step_of(job):
        states = map(rig.state, jobs.unfinished(rig.ledger))
        return next((each for each in states if each.name == f"one step of {job.id}"), None)

    step = until(lambda: step_of(worst), 300)
    assert step.share.priority == 7
    psutil.Process(*rig.holders(worst.id)).kill()
    until(lambda: step_of(target), 300)
    stopped = target.cancel()
    assert stopped.status == "cancelled" and stopped.share_won >= 0.9
    assert rig.final_report(step.job).status == "cancelled"

    rig.add_pool(1)
    target.resume()
    for job, problem, name, cost in [
        (worst, WORST, "worst", 24),
        (target, TARGET, "target", -32068),
    ]:
        assert rig.final_report(job.id, 300).status == "optimal"
        result, found = job.wait(), rutloc.verify(problem, tmp_path / name)
        assert (result.total_cost, result.gap, result.tasks > 0) == (cost, 0, True)
        assert (found.valid, found.claim, found.open_sites) == (True, "optimal", result.open_sites)


def test_the_best_plans_and_the_price_of_fairness_are_those_of_a_solve(one_rig, tmp_path):
    one_rig.add_pool(1)
    one_rig.add_scheduler()
    cluster = rutloc.Cluster(one_rig.url)
    ranking = rutloc.Problem.example("turin", count=4, alternatives=3)
    fair = rutloc.Problem.example("turin", count=4, objective="fair", aversion=0.3)
    ranked, fairest = cluster.submit(ranking, proof=tmp_path / "p"), cluster.submit(fair)

    found, expected = ranked.wait(300), rutloc.solve(ranking, workers=0)
    assert (found.status, len(found.alternatives), found.tasks > 0) == ("optimal", 3, True)
    for ours, theirs in zip(found.alternatives, expected.alternatives, strict=True):
        assert (ours.open_sites, ours.total_cost) == (
            theirs.open_sites,
            pytest.approx(theirs.total_cost),
        )
    assert rutloc.verify(ranking, tmp_path / "p").valid

    found, expected = fairest.wait(300), rutloc.solve(fair, workers=0)
    assert found.least_cost_sites == expected.least_cost_sites != found.open_sites
    assert found.least_cost == expected.least_cost
    assert jobs.kept_result(one_rig.ledger, fairest.id) and fairest.status() == found
    row = row_of(one_rig.state(fairest.id), fair.context.question)
    assert row["total_cost"] == pytest.approx(expected.total_cost)


def test_no_worker_gets_a_sequence_and_its_proof_has_no_hole(one_rig, caplog, tmp_path):
    ledger, job = one_rig.ledger, rutloc.Cluster(one_rig.url).submit(WORST, proof=tmp_path / "p")
    assert "a sequence of solves waits for one" in caplog.text
    assert ledger.run("turns", QUEUE, "idle", 60) == []
    assert leases.take(ledger, job.id, "worker", 60) is None
    lease = leases.take(ledger, job.id, "leader", 60, leads=True)
    standing = one_rig.server.command("HGET", f"rutloc:job:{job.id}", "sequence")
    taken = [ledger.run("standing", job.id, lease.token, standing, b"abc", at) for at in (0, 6, 3)]
    assert taken == [1, None, 1]
    leases.release(ledger, job.id, "leader")
    assert job.cancel().total_cost is None
    with pytest.raises(rutloc.ClusterError, match="no proof"):
        job.wait()
