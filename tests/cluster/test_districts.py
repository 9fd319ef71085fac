"""A solve by districts on workers has every guarantee that one by subtrees has."""

import json
import math
import re
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.rig import faults, gates
from benchmarks.rig.waiting import until
from rutloc.checker.shrinking import shrunk
from rutloc_core.districts import items
from rutloc_core.search.search import Search
from rutloc_core.search.settings import PAPER_RULES, Settings
from rutloc_core.solve.in_process import LocalSolve
from rutloc_core.solve.report import Limits
from rutloc_worker.ledger import jobs, leases, proofs
from rutloc_worker.ledger.client import key
from rutloc_worker.ledger.leases import Outcome
from tests import enumeration
from tests.cluster.jobs import restore
from tests.proofs import checked, framed, header_of
from tests.rings import ring

LAKE = ring(2, sites=12)
LISTED = shrunk(replace(LAKE, costs=LAKE.costs.pairs()))  # as `verify` would
BARE = (*PAPER_RULES, "rounding", "annealing", "capped_fixing")
BY_DISTRICTS = Settings(proof=True, without=BARE, district_size=1.0)
BY_WINDOWS = replace(BY_DISTRICTS, without=tuple(set(BARE) - {"annealing"}), window_size=2)


def proved(rig, job, report, earlier=(), instance=LAKE):
    segments = [*earlier, *proofs.fetch_proof(rig.ledger, job)]
    found = checked(framed(header_of(report, instance), b"".join(segments)), instance)
    assert found.valid, found.message
    return found


def assert_optimal(rig, job, earlier=(), instance=LAKE):
    report = rig.final_report(job)
    assert report.status == "optimal", report.message
    assert report.plan.value == pytest.approx(enumeration.optimum(LAKE), rel=1e-9)
    assert proved(rig, job, report, earlier, instance).claim == "optimal"


def test_stopped_and_resumed_again_and_again(one_rig):
    """Each stop has a true bound, and a proof of it."""
    one_rig.add_scheduler()
    one_rig.add_pool()
    job = one_rig.submit(LAKE, BY_DISTRICTS, Limits(nodes=2))
    for _ in range(30):
        report = one_rig.final_report(job, 240)
        assert report.status == "node_limit"
        assert proved(one_rig, job, report).lower_bound <= -enumeration.optimum(LAKE)
        done = "solving districts" in one_rig.state(job).phase
        jobs.resume(one_rig.ledger, job, math.inf, math.inf if done else 3)
        if done:
            break
    assert_optimal(one_rig, job)


@pytest.mark.parametrize("fault", ["kill", "cancel", "restart"])
def test_a_fault_in_every_phase_loses_nothing(one_rig, fault):
    """A restart goes back to where the last fault fell, so that stages are done a second time."""
    rig, met = one_rig, []
    rig.workers = gates.WORKERS
    rig.add_scheduler()
    rig.add_pool(1)
    for kind in gates.KINDS:
        gates.close(rig, kind)
    job = rig.submit(LISTED, BY_WINDOWS)
    kept = rig.server.written()
    for _ in gates.KINDS:
        with gates.held(rig, job) as kind:
            met.append(kind)
            phase = getattr(items, kind).phase
            shown = until(lambda phase=phase: phase in (now := rig.state(job).phase) and now)
            counted = kind not in ("PlanWindow", "Aggregation")
            assert bool(re.search(r", \d+ of \d+$", shown)) == counted
            if fault == "restart":
                rig.server.kill(keep=kept)
                rig.server.start()
                kept = rig.server.written()
            else:
                (faults.kill_a_worker if fault == "kill" else faults.cancel_and_resume)(rig, job)
    assert sorted(met) == sorted(gates.KINDS)
    assert_optimal(rig, job, instance=LISTED)


def test_a_solve_moves_to_workers_in_the_middle_of_a_round(one_rig):
    segments = []
    solve = LocalSolve(Search.prepare(LAKE, BY_DISTRICTS), Limits(), keep_proof=segments.append)
    while len(solve.results) < 2:
        solve.step()
    job = one_rig.admit(LAKE, solve)
    assert re.fullmatch(r"round 1, [a-z ]+, \d+ of \d+", one_rig.state(job).phase)
    one_rig.add_scheduler()
    one_rig.add_pool()
    assert_optimal(one_rig, job, segments)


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
