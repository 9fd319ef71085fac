"""Jobs with a million costs: what is sent, what is shared, and what is evaluated."""

import math
from dataclasses import replace

import numpy as np
import psutil
import pytest

import rutloc
from benchmarks.rig.trees import UNPRUNED, town
from benchmarks.rig.waiting import until
from rutloc_core.problem.constraints import Constraints, Row
from rutloc_core.problem.distances import Distances
from rutloc_core.problem.instance import Instance
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from rutloc_core.solve.in_process import LocalSolve
from rutloc_core.solve.report import JobInfo, Limits
from rutloc_core.tree.incumbent import Plan
from rutloc_scheduler.jobs.admission import admit, unstarted
from rutloc_scheduler.jobs.loop import Scheduler
from rutloc_worker.ledger import encoding, jobs, leases, problems
from rutloc_worker.ledger.client import key
from rutloc_worker.ledger.leases import Activity, Outcome
from rutloc_worker.task import search_cache as searches
from rutloc_worker.task.search_cache import SearchCache
from rutloc_worker.task.shared_tables import TableFiles
from tests import enumeration
from tests.instances import awkward
from tests.rings import ring

MODELS = ["logit", "nested", "nearest", "capture"]
FORMS = ["pairs", "points"]


def large(seed=0):
    random = np.random.default_rng(seed)
    zones, sites = 40 * random.random((25_000, 2)), 40 * random.random((40, 2))
    costs = np.linalg.norm(zones[:, None] - sites, axis=2)
    return Instance.of("logit", random.integers(1, 9, len(zones)), costs, 9000, alpha=0.3)


def placed(form, model="nearest"):
    """Nine sites with costs in that form. Some pairs are out of reach."""
    random = np.random.default_rng(5)
    costs = Distances(40 * random.random((30, 2)), 40 * random.random((9, 2)), limit=25.0)
    costs = {"points": costs, "pairs": costs.pairs(), "table": costs.block()}[form]
    rules, fixed = Constraints.of(9, Row.count(9, 2, 4)), 5 if model == "capture" else 100
    demand = random.integers(1, 9, 30)
    return Instance.of(model, demand, costs, fixed, alpha=0.3, outside_costs=30, constraints=rules)


def sent(rig):
    return rig.server.info()["total_net_output_bytes"]


@pytest.mark.parametrize("model", MODELS + FORMS)
def test_problem_travels_in_pieces_unchanged(one_rig, monkeypatch, model):
    """Chunks end in the middle of the header, of rows and of numbers."""
    monkeypatch.setattr(encoding, "CHUNK_BYTES", 101)
    monkeypatch.setattr(problems, "_BLOCK_COSTS", 11)
    instance = (
        placed(model) if model in FORMS else replace(awkward(3, constrained=True), model=model)
    )
    assert b"".join(problems.pieces_of(instance)) == instance.to_bytes()
    job = one_rig.submit(instance, UNPRUNED)
    assert problems.fetch(one_rig.ledger, job).to_bytes() == instance.to_bytes()


@pytest.mark.parametrize("kind", [*MODELS, *FORMS, "capacities"])
def test_saved_search_solves_as_a_built_one_does(kind):
    """Two that map one file do not see each other's scratch space."""
    instance = ring(1, kind if kind in ("nearest", "capture") else "logit")
    if kind in FORMS:
        instance = placed(kind)
    if kind == "nested":
        instance = replace(instance, model=kind, nests=np.arange(9) // 3, dissimilarity=0.6)
    if kind == "capacities":
        instance = replace(instance, capacities=np.full(9, instance.demand.sum() / 3.5))
    with TableFiles.temporary() as files:
        files.save("job", built := Search.prepare(instance, Settings()))
        solves = [LocalSolve(each, Limits()) for each in (files.open("job"), files.open("job"))]
    for solve in solves:
        solve.seed()
    expected = LocalSolve(built, Limits()).run()
    for report in (solve.run() for solve in solves):
        assert (report.status, report.plan.sites) == ("optimal", expected.plan.sites)
        assert report.plan.value == pytest.approx(expected.plan.value, rel=1e-9)


@pytest.mark.parametrize("model", MODELS + FORMS)
def test_plan_is_evaluated_from_its_sites_alone(one_rig, monkeypatch, model):
    """To the enumerated value. One that claims more, or breaks a constraint, fails its job."""
    monkeypatch.setattr(problems, "is_large", lambda *_: True)
    monkeypatch.setattr(problems, "fetch", lambda *_: pytest.fail("the whole table was kept"))
    nests, rules = np.arange(7) % 3, Constraints.of(7, Row.count(7, 2, 4))
    instance = replace(town(4, 7), model=model, nests=nests, dissimilarity=0.5, constraints=rules)
    instance = replace(instance, outside_costs=np.full(7, 30.0))
    instance = placed(model) if model in FORMS else instance
    best = LocalSolve(Search.prepare(instance, UNPRUNED), Limits()).run().plan
    assert best.value == pytest.approx(enumeration.optimum(instance), rel=1e-12)
    for plan, status in [
        (best, "optimal"),
        (Plan(best.value + 1, best.sites), "failed"),
        (Plan(-1e12, (0,)), "failed"),
        (Plan(-1e12, (0, 99)), "failed"),
    ]:
        job = one_rig.submit(instance, UNPRUNED)
        lease = leases.take(one_rig.ledger, job, "tester", 60)
        leases.commit(one_rig.ledger, lease, Outcome(plan, 0.1, pruned_bound=best.value))
        report = Scheduler(one_rig.ledger).update(job)
        assert report.status == status
        assert status == "failed" or report.plan.value == pytest.approx(best.value, rel=1e-12)


def test_jobs_that_take_turns_are_downloaded_once_for_each_pool(one_rig, monkeypatch):
    """Even if a process can keep only one ready. The server holds eight bytes for each cost."""
    rig, instance = one_rig, large()
    monkeypatch.setattr(searches, "_MOST_JOBS", 1)
    three = [rig.submit(instance, UNPRUNED) for _ in range(3)]
    size, before = len(instance.to_bytes()), sent(rig)
    with TableFiles.temporary() as files:
        for cache in (SearchCache(rig.ledger, files) for _ in range(2)):
            assert all(cache.get(job, lambda: False).shared for job in three * 2)
    assert 3 * size < sent(rig) - before < 3.5 * size
    assert (
        rig.server.command("MEMORY", "USAGE", key(three[0], "problem"), "SAMPLES", 0) < 1.05 * size
    )


def test_workers_share_a_job_and_status_does_not_fetch_it(one_rig, tmp_path):
    """The client builds no model. The files go with the job, and the folder with the pool."""
    rig, instance = one_rig, large()
    rig.lease = ""
    pool = rig.add_pool()
    problem = rutloc.Problem(
        costs=instance.costs.block(), zones={"demand": instance.demand}, alpha=0.3, fixed_cost=9000
    )
    job = rutloc.Cluster(rig.url).submit(problem, method="submodular")

    def mapped(worker):
        return {each.path for each in psutil.Process(worker).memory_maps() if job.id in each.path}

    until(lambda: all(map(mapped, rig.workers_of(pool))) and rig.state(job.id).nodes)
    assert len(set.union(*map(mapped, rig.workers_of(pool)))) == 1
    cancelled, before = job.cancel(), sent(rig)
    assert cancelled.demand_drawn and cancelled.lower_bound < cancelled.total_cost
    assert job.status() == cancelled
    assert sent(rig) - before < instance.costs.block().nbytes / 8
    until(lambda: not list(tmp_path.glob("rutloc-tables-*/*.search")))
    pool.terminate()
    assert (pool.wait(30), list(tmp_path.glob("rutloc-tables-*"))) == (0, [])
    job.resume()
    assert jobs.kept_result(rig.ledger, job.id) is None


def test_the_first_status_of_an_ended_job_has_its_figures_without_a_download(one_rig, monkeypatch):
    rig, instance = one_rig, large()
    zones = {"demand": instance.demand}
    problem = rutloc.Problem(costs=instance.costs.block(), zones=zones, alpha=0.3, fixed_cost=9000)
    job = rutloc.Cluster(rig.url).submit(problem)
    expected = rutloc.evaluate(problem, [problem.site_ids[j] for j in (3, 5)])
    plan, lease = Plan(-expected.total_cost, (3, 5)), leases.take(rig.ledger, job.id, "tester", 60)
    leases.commit(rig.ledger, lease, Outcome(plan, 0.1, pruned_bound=0.99 * plan.value))
    rig.add_scheduler()
    report = rig.final_report(job.id, 240)
    monkeypatch.setattr(problems, "fetch", lambda *_: pytest.fail("the table was downloaded"))
    result = job.status()
    assert (result.status, len(result.history)) == ("within_gap", len(report.history))
    assert result.demand_drawn == pytest.approx(expected.demand_drawn)


def test_an_idle_pool_fetches_a_long_job_before_it_has_work_there(one_rig, tmp_path):
    rig = one_rig
    rig.add_pool(1)
    contents = unstarted(Settings(), Limits(), [])
    contents.fields["unseeded"], contents.seconds = 1, lambda: 60.0
    contents.items = {"0": (0.0, b"held back")}
    job = admit(rig.ledger, large(), contents, JobInfo())
    until(lambda: list(tmp_path.glob(f"rutloc-tables-*/{job}.search")))
    assert not rig.state(job).running


def test_clock_waits_for_the_first_worker_and_a_halt_for_one_that_heard_it(one_rig):
    rig = one_rig
    job = rig.submit(town(1, 5), UNPRUNED)
    lease = leases.take(rig.ledger, job, "tester", 600)
    leases.renew(rig.ledger, lease, None, Activity(paused=True))
    assert lease.starts_clock and rig.state(job).seconds == rig.state(job).seconds
    leases.renew(rig.ledger, lease, None)
    assert rig.state(job).seconds < rig.state(job).seconds
    jobs.halt(rig.ledger, job, "cancelled")
    assert leases.renew(rig.ledger, lease, None).halted
    rig.server.command("HINCRBYFLOAT", key(job), "halted", -1)
    rig.ledger.run("reclaim", job)
    assert leases.commit(rig.ledger, lease, Outcome(None, 0.1, [(-5.0, b"part")]))
    assert rig.state(job).bound == -5.0 < math.inf
