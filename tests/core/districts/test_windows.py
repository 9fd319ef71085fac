"""Windows of districts: their borders, their plans, and a map with many of them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from rutloc.checker.shrinking import shrunk
from rutloc_core.districts.grouping import grouped
from rutloc_core.districts.items import (
    MEASURING,
    RELAXING,
    SHARING,
    SOLVING,
    Aggregation,
    CostSharing,
    PlanWindow,
    Relaxing,
    TreeTrial,
)
from rutloc_core.districts.measuring import measured
from rutloc_core.districts.plans import Change, merge
from rutloc_core.districts.policy import first_work
from rutloc_core.districts.records import Record
from rutloc_core.districts.rounds import Round
from rutloc_core.districts.schedule import before_trees
from rutloc_core.districts.windows import site_totals
from rutloc_core.models.protocol import never
from rutloc_core.problem.costs import Costs
from rutloc_core.problem.instance import Instance
from rutloc_core.search.explore import Slice
from rutloc_core.search.search import Search
from rutloc_core.search.settings import PAPER_RULES, Settings
from rutloc_core.search.visit import Visitor
from rutloc_core.solve.advance import advance
from rutloc_core.solve.in_process import LocalSolve
from rutloc_core.solve.report import Limits
from rutloc_core.tree.incumbent import Incumbent
from rutloc_core.tree.node import Node
from rutloc_core.tree.subtree import Subtree
from tests import enumeration
from tests.instances import city, limited
from tests.proofs import checked, framed, header_of, prove
from tests.rings import ring


def villages(count, demand=10.0, rules=None, reach=np.inf):
    """Villages of three houses, far apart on a line. The middle house is each one's best site."""
    houses = (100 * np.arange(count)[:, None] + np.arange(3)).ravel()
    costs = np.abs(houses[:, None] - houses) * 1.0
    costs[costs > reach] = np.inf
    return Instance.of("logit", demand, costs, 8.0, alpha=2.0, constraints=rules)


def change(dropped, added, gain):
    return Change(np.array(dropped, int), np.array(added, int), gain)


def test_groups_are_cut_across_weak_links():
    towns = np.random.default_rng(0).permutation(np.arange(30) // 5)
    links = np.where(towns[:, None] == towns, 1.0, 0.02)
    groups = grouped(csr_array(links), np.ones(30), 6, np.random.default_rng(1))
    assert ((groups[:, None] == groups) == (towns[:, None] == towns)).all()


def test_changes_far_apart_add_up_and_a_false_one_is_left_out():
    search = Search.prepare(villages(4), Settings())
    incumbent = Incumbent(search.plan_of([0, 3, 6, 10]))
    good = [change([j], [j + 1], 10.0) for j in (0, 3, 6)]
    merge(search, incumbent, [*good, change([10], [9], 10.0), change([2], [5], 9.0)])
    assert incumbent.plan.sites == (1, 4, 7, 10)


def test_under_a_fixed_count_one_site_more_is_paired_with_one_fewer():
    demand = np.repeat([1.0, 10.0, 100.0], 3)
    search = Search.prepare(villages(3, demand, limited(9, 4, 4)), Settings())
    incumbent = Incumbent(search.plan_of([0, 1, 4, 7]))
    merge(search, incumbent, [change([0], [], -1.0), change([], [8], 50.0)])
    assert incumbent.plan.sites == (1, 4, 7, 8)


def test_windows_mend_a_bad_plan_and_each_reads_only_its_own_zones():
    search = Search.prepare(villages(12, reach=50), Settings(window_size=3))
    solve, root = LocalSolve(search, Limits()), Subtree.root(search.constraints)
    solve.incumbent.offer(search.plan_of(range(0, 36, 3)))
    search.bound.relax(root.nodes[0], search.model.scale.worst, never)
    root.nodes[0].bound = 0.0
    trial = TreeTrial(tree=root, size=1.0, cap=99, patience=0, marks=np.array([[1, 0.0]]))
    solve.open, kinds = (
        Round(Visitor(search, solve.incumbent, never), Slice()).restart(trial),
        set(),
    )
    while solve.open[0].stage != SOLVING:
        if isinstance(work := solve.open[-1], PlanWindow | CostSharing):
            kinds.add(type(work))
            assert len(work.zones) < 18
        solve.step()
    assert kinds == {PlanWindow, CostSharing}
    assert solve.incumbent.value == pytest.approx(12 * enumeration.optimum(villages(1)))


@pytest.mark.parametrize("model", ["logit", "nearest", "capture"])
def test_the_districts_credits_add_up_to_those_of_the_root(model):
    """No site is open yet and nobody may stay at home, so a zone's base is empty."""
    instance = ring(3, model, sites=12)
    search = Search.prepare(instance, Settings())
    root, everything = Node.root(search.constraints), np.ones(12, bool)
    reduced = search.bound.relax(root, search.model.scale.worst, never).reduced
    found, credits = search.bound.multipliers(), np.zeros(12)
    for zones in np.array_split(np.arange(len(found.zones)), 3):
        record = Record(0, zones, found.zones[zones])
        own = measured(search, root.state, everything, record, found.kind)
        credits[own.sites] += own.credits
    assert credits == pytest.approx(reduced + site_totals(search, found.inequalities), rel=1e-6)


@pytest.mark.parametrize("count", [None, 20])
def test_windows_close_most_of_what_the_roots_first_steps_leave(count):
    whole = replace(city(2, 120, 9000, alpha=0.5), constraints=limited(120, count or 0, count))
    least = LocalSolve(Search.prepare(whole, Settings()), Limits(nodes=1)).run().bound
    listed = replace(whole, costs=whole.costs.pairs())
    solve = LocalSolve(Search.prepare(listed, Settings(district_size=2.0, window_size=2)), Limits())
    bounds, windows = [], []
    while getattr(solve.open[0], "stage", RELAXING) == RELAXING:
        solve.step()
        bounds.append(solve.report().bound)
        windows += [work for work in solve.open if isinstance(work, Relaxing)]
    assert windows and all(len(each.zones) < 120 for each in windows)
    assert abs(bounds[-1] - least) < 0.2 * (bounds[0] - least)


@pytest.mark.parametrize("model", ["logit", "nearest", "capture"])
def test_a_proof_by_windows_on_lists_of_pairs_verifies(model):
    whole = ring(4, model, sites=10)
    instance = shrunk(replace(whole, costs=whole.costs.pairs()))  # as `verify` would
    whole = replace(instance, costs=Costs.of(instance.costs.block()))
    report, proof = prove(instance, district_size=1.0, window_size=2, without=("capped_fixing",))
    assert report.plan.value == pytest.approx(enumeration.optimum(whole))
    verdict = checked(proof, instance)
    assert (verdict.valid, verdict.claim) == (True, "optimal"), verdict.message


def test_with_little_time_left_a_round_goes_on_from_the_last_one_and_stays_true():
    instance = ring(1, sites=14)
    bare = (*PAPER_RULES, "rounding", "annealing", "capped_fixing")
    search = Search.prepare(instance, Settings(district_size=1.0, window_size=2, without=bare))
    todo, found, stages = [first_work(search)], [], []
    while todo and len(stages) < 7:
        if is_last := isinstance(work := todo.pop(), Aggregation):
            stages.append((work.round, work.stage))
            assert work.bound >= enumeration.optimum(instance) - 1e-6
        allowance = Slice(time_left=1e-9 if is_last else np.inf)
        done = advance(search, work, Incumbent(), allowance, found)
        found = [] if is_last else [*found, done.result] if done.result else found
        todo += done.unexplored
    assert (2, SHARING) in stages and (2, MEASURING) not in stages


def test_annealing_leaves_the_trees_their_time():
    search = Search.prepare(villages(3), Settings())
    item = Aggregation(tree=Subtree.root(search.constraints), round=2, total=1, seconds=8.0)
    everything, none = np.arange(9), np.zeros(0, bool)
    given = {"zones": everything, "sites": everything, "owners": 0 * everything, "wanted": none}
    window = PlanWindow(**item.common(), **given, runs=1, worth=1.0)
    for planned, left, works in [(np.inf, np.inf, 1), (100, 90, 1), (100, 60, 0), (9, 7.9, 0)]:
        (timed,) = before_trees([window], item, Slice(time_left=planned))
        incumbent = Incumbent(search.plan_of([0, 3, 6]))
        advance(search, timed, incumbent, Slice(time_left=left))
        assert (incumbent.plan.sites != (0, 3, 6)) == works


@pytest.mark.parametrize("stage", [MEASURING, SHARING, SOLVING])
def test_a_round_ends_once_a_better_plan_meets_the_gap(stage):
    instance, proof = ring(1, sites=14), []
    bare = (*PAPER_RULES, "rounding", "annealing", "capped_fixing")
    best = LocalSolve(Search.prepare(instance, Settings()), Limits()).run().plan
    given = Settings(gap=100.0, proof=True, district_size=1.0, window_size=2, without=bare)
    solve = LocalSolve(Search.prepare(instance, given), Limits(), keep_proof=proof.append)
    while getattr(solve.open[0], "stage", "") != stage:
        solve.step()
    solve.incumbent.offer(best)
    nodes, report = solve.counts.nodes, solve.work(None)
    assert (report.status, report.nodes, solve.results) == ("within_gap", nodes, [])
    assert checked(framed(header_of(report, instance), b"".join(proof)), instance).valid
