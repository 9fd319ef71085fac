"""The search inside Celery tasks: its rules, its incumbent, its limits and its turns."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.rig.rig import Rig
from benchmarks.rig.trees import UNPRUNED, town
from benchmarks.rig.waiting import until
from rutloc_core.search.search import Search
from rutloc_core.search.settings import PAPER_RULES, Settings
from rutloc_core.solve.in_process import LocalSolve
from rutloc_core.solve.report import JobInfo, Limits
from rutloc_core.solve.seeding import starts_for
from rutloc_core.tree.node import CLOSED, OPEN, Node
from rutloc_core.tree.subtree import Subtree
from rutloc_scheduler.jobs import admission
from rutloc_worker.ledger import jobs
from rutloc_worker.ledger.client import key
from tests import enumeration
from tests.cluster.jobs import COUNTED, ENDLESS, PATIENT, assert_exact
from tests.core.test_explore import assert_optimal
from tests.instances import awkward


@pytest.fixture(scope="module")
def working(tmp_path_factory):
    with Rig("embedded", tmp_path_factory.mktemp("rig")) as rig:
        rig.lease = ""
        rig.add_scheduler()
        rig.add_pool()
        yield rig


def only(rule):
    return Settings("submodular", without=tuple(set(PAPER_RULES) - {rule}))


@pytest.mark.parametrize("rule", PAPER_RULES)
def test_each_rule_prunes_inside_a_task(working, rule):
    """With that rule alone, and the whole tree on workers, it prunes and keeps the optimum."""
    instance = town(5, 9)
    solve = LocalSolve(Search.prepare(instance, only(rule)), Limits())
    solve.seed()
    report = working.final_report(working.admit(instance, solve))
    assert report.tasks >= 1
    assert set(report.pruned_by) - {"constraints"} == {rule}
    assert report.nodes < 2**10 - 1
    assert_optimal(instance, report)


def test_awkward_problems_agree_with_enumeration(working):
    """Ties, constraints and infeasible problems, all queued at once and from no incumbent."""
    instances = [awkward(seed, constrained=seed % 2 == 0, most_sites=7) for seed in range(40)]
    submitted = [working.submit(instance, Settings()) for instance in instances]
    for instance, job in zip(instances, submitted, strict=True):
        assert_optimal(instance, working.final_report(job))


def test_better_incumbent_reaches_a_worker_in_mid_task(one_rig):
    """One worker is deep in 2^59 poor plans. Only the other's plan lets (41) close them."""
    rig = one_rig
    rig.lease = ""
    instance = replace(ENDLESS, fixed_costs=np.array([1e9, *ENDLESS.fixed_costs[1:]]))
    solve = LocalSolve(Search.prepare(instance, only("bound_41")), Limits())
    poor, good = Node.root(instance.constraints), Node.root(instance.constraints)
    poor.state[0] = OPEN
    good.state[:], good.state[1], good.bound = CLOSED, OPEN, 0.0
    solve.open = [Subtree((poor,)), Subtree((good,))]
    rig.add_scheduler()
    rig.add_pool(1, PATIENT)
    job = rig.admit(instance, solve)
    assert 0 in until(lambda: rig.state(job).plan).sites
    rig.add_pool(1, PATIENT)
    report = rig.final_report(job, 60)
    assert (report.status, report.plan.sites, report.tasks) == ("optimal", (1,), 2)


def test_small_job_passes_an_endless_one(working):
    """And once cancelled, the endless one has a plan, and no lease out."""
    endless = working.submit(ENDLESS, UNPRUNED)
    until(lambda: working.state(endless).leased == 2)
    assert working.final_report(working.submit(town(6, 10), UNPRUNED), 30).status == "optimal"
    assert working.state(endless).running
    jobs.halt(working.ledger, endless, "cancelled")
    report = working.final_report(endless)
    assert (report.status, working.state(endless).leased) == ("cancelled", 0)
    assert report.plan


def test_node_limits_are_exact_and_resume(working):
    """Stopped twice and resumed twice, the search still visits each node once."""
    job = working.submit(COUNTED, UNPRUNED, Limits(nodes=1000))
    report = working.final_report(job)
    assert (report.status, report.nodes) == ("node_limit", 1000)
    jobs.resume(working.ledger, job, math.inf, 777)
    assert working.final_report(job).nodes == 1777
    jobs.resume(working.ledger, job, math.inf, math.inf)
    assert_exact(working.final_report(job))


@pytest.mark.parametrize(
    ("gap", "limits", "status"),
    [(0, Limits(nodes=10), "node_limit"), (0.2, Limits(), "within_gap")],
)
def test_bound_is_true_when_stopped_early(working, gap, limits, status):
    """What a gap pruned stays in the bound."""
    instance = town(7, 11, 60_000)
    report = working.final_report(working.submit(instance, Settings("submodular", gap), limits))
    assert report.status == status
    assert math.inf > report.bound > enumeration.optimum(instance)


def test_time_limit_stops_a_job(working):
    """Its clock has then passed the limit, and it keeps its subtrees."""
    job = working.submit(ENDLESS, UNPRUNED, Limits(seconds=0.5))
    report = working.final_report(job)
    assert (report.status, report.seconds >= 0.5) == ("time_limit", True)
    assert working.state(job).pending > 0
    assert report.history[-1][0] == pytest.approx(report.seconds)


def test_large_jobs_starts_run_on_workers(working):
    """Before any node, a job that no client seeded has the plan of an in-process solve."""
    settings, limits = Settings("submodular"), Limits(nodes=0)
    contents = admission.unstarted(settings, limits, [])
    assert len(contents.items) == 1 + starts_for(search := Search.prepare(ENDLESS, settings))
    job = admission.admit(working.ledger, ENDLESS, contents, JobInfo())
    assert working.final_report(job).plan == LocalSolve(search, limits).run().plan
    assert working.server.command("SCARD", key(job, "maxima")) >= 1


def test_large_jobs_root_follows_its_first_task(working):
    """No further start comes before it, and until then the job claims no bound."""
    limits = Limits(nodes=1)
    contents = admission.unstarted(Settings(), limits, [[3, 5]])
    assert [bound for bound, _ in contents.items.values()] == [math.inf]
    there = working.final_report(admission.admit(working.ledger, ENDLESS, contents, JobInfo()))
    here = LocalSolve(Search.prepare(ENDLESS, Settings()), limits).run(guesses=[[3, 5]])
    assert (there.status, there.nodes) == ("node_limit", 1)
    assert there.bound == pytest.approx(here.bound, rel=1e-3)
