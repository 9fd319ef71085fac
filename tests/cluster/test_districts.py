"""A solve by districts on workers has every guarantee that one by subtrees has."""

import json
import math
from pathlib import Path

import pytest

from benchmarks.rig.waiting import until
from rutloc_core.search.search import Search
from rutloc_core.search.settings import PAPER_RULES, Settings
from rutloc_core.solve.in_process import LocalSolve
from rutloc_core.solve.report import Limits
from rutloc_worker.ledger import encoding, jobs, leases
from rutloc_worker.ledger.client import key
from rutloc_worker.ledger.leases import Outcome
from tests import enumeration
from tests.cluster.jobs import restore
from tests.proofs import checked, framed, header_of
from tests.rings import ring

LAKE = ring(2, sites=12)
BARE = (*PAPER_RULES, "rounding", "annealing", "capped_fixing")
BY_DISTRICTS = Settings(proof=True, without=BARE, district_size=1.0)


def proved(rig, job, report, earlier=()):
    segments = [*earlier, *encoding.fetch_proof(rig.ledger, job)]
    found = checked(framed(header_of(report, LAKE), b"".join(segments)), LAKE)
    assert found.valid, found.message
    return found


def assert_optimal(rig, job, earlier=()):
    report = rig.final_report(job)
    assert report.status == "optimal", report.message
    assert report.plan.value == pytest.approx(enumeration.optimum(LAKE), rel=1e-9)
    assert proved(rig, job, report, earlier).claim == "optimal"


def test_stopped_and_resumed_again_and_again_and_losing_a_worker(one_rig, tmp_path, monkeypatch):
    """Each stop has a true bound, and a proof of it."""
    monkeypatch.setenv("DOOM_FILE", str(doom := tmp_path / "doom"))
    one_rig.add_scheduler()
    one_rig.add_pool(module="tests.cluster.doomed_worker")
    job = one_rig.submit(LAKE, BY_DISTRICTS, Limits(nodes=2))
    for _ in range(30):
        report = one_rig.final_report(job, 240)
        assert report.status == "node_limit"
        assert proved(one_rig, job, report).lower_bound <= -enumeration.optimum(LAKE)
        if done := one_rig.state(job).phase.endswith("solving districts"):
            doom.touch()
        jobs.resume(one_rig.ledger, job, math.inf, math.inf if done else 3)
        if done:
            break
    assert_optimal(one_rig, job)
    assert not doom.exists()


def test_a_solve_moves_to_workers_in_the_middle_of_a_round(one_rig):
    segments = []
    solve = LocalSolve(Search.prepare(LAKE, BY_DISTRICTS), Limits(), keep_proof=segments.append)
    while len(solve.results) < 2:
        solve.step()
    one_rig.add_scheduler()
    one_rig.add_pool()
    assert_optimal(one_rig, one_rig.admit(LAKE, solve), segments)


def test_a_ledger_of_version_2_stopped_in_a_round_resumes(one_rig):
    restore(one_rig, json.loads((Path(__file__).parents[1] / "stored/2/ledger.json").read_text()))
    (job,) = map(bytes.decode, one_rig.server.command("ZRANGE", "rutloc:jobs", 0, -1))
    assert one_rig.state(job).phase == "round 1, solving districts"
    one_rig.add_scheduler()
    one_rig.add_pool()
    jobs.resume(one_rig.ledger, job, math.inf, math.inf)
    assert_optimal(one_rig, job)


def take(rig, job):
    return leases.take(rig.ledger, job, "tester", 60)


def forked(rig):
    """A job whose root has left a tally and two other items."""
    job = rig.submit(LAKE, BY_DISTRICTS)
    parts = [(9.0, b"tally"), (1.0, b"a"), (2.0, b"b")]
    leases.commit(rig.ledger, take(rig, job), Outcome(None, 0.1, parts, tally=True))
    return job


def test_a_tally_waits_for_all_other_work_and_gets_each_finding_once(rig):
    job = forked(rig)
    first, second = take(rig, job), take(rig, job)
    assert take(rig, job) is None and rig.state(job).bound == 9.0
    for _ in range(2):
        leases.commit(rig.ledger, first, Outcome(None, 0.1, finding=b"one"))
    assert take(rig, job) is None
    leases.commit(rig.ledger, second, Outcome(None, 0.1, finding=b"two"))
    assert take(rig, job).findings == [b"one", b"two"]

    leases.release(rig.ledger, job, "tester")
    again = take(rig, job)
    assert (again.data, again.findings) == (b"tally", [b"one", b"two"])
    leases.commit(rig.ledger, again, Outcome(None, 0.1, [(3.0, b"next")], tally=True))
    assert take(rig, job).findings == []


@pytest.mark.parametrize("lost", ["tally", "findings"])
def test_a_lost_key_fails_the_job(one_rig, lost):
    job = forked(one_rig)
    leases.commit(one_rig.ledger, take(one_rig, job), Outcome(None, 0.1, finding=b"one"))
    one_rig.server.command("DEL", key(job, lost))
    one_rig.ledger.run("reclaim", job)
    assert until(lambda: one_rig.state(job)).damaged
