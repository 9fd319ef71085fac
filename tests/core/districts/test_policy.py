"""The default method turns to districts by itself, and only where they pay."""

from dataclasses import replace

import numpy as np
import pytest

from rutloc_core.districts import policy
from rutloc_core.districts.items import TreeTrial
from rutloc_core.problem.instance import Instance
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from rutloc_core.solve.in_process import LocalSolve
from rutloc_core.solve.report import Limits
from rutloc_core.tree.subtree import Subtree
from tests.instances import city, limited


def watched(instance, **settings):
    reports = []
    search = Search.prepare(instance, Settings(**settings))
    return LocalSolve(search, Limits(nodes=3000)).run(reports.append), reports


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(policy, "_SMOOTH_PATIENCE", 1e-9)
    monkeypatch.setattr(policy, "_FIRST_NODES", 1)


def test_a_local_problem_is_proved_by_districts_and_its_bound_never_rises(impatient):
    instance = city(3, 70, 12000, alpha=0.3)
    report, reports = watched(instance)
    assert any(each.phase.startswith("round 1, solving districts, 1 of") for each in reports)
    bounds = [each.bound for each in [*reports, report]]
    assert bounds == sorted(bounds, reverse=True)
    by_the_tree = watched(instance, without=("districts",))[0]
    assert report.status == by_the_tree.status == "optimal"
    assert report.plan.value == pytest.approx(by_the_tree.plan.value, rel=1e-9)


def test_few_open_sites_are_left_to_the_tree(impatient):
    assert not any(each.phase for each in watched(city(3, 70, 200000))[1])


def test_choice_that_is_not_local_is_left_to_the_tree(impatient):
    costs = np.random.default_rng(0).uniform(0, 30, (60, 30))
    instance = Instance.of("logit", 1.0, costs, 0.0, alpha=0.2, constraints=limited(30, 14, 14))
    report, reports = watched(instance)
    assert report.nodes > 1 and not any(each.phase for each in reports)


@pytest.mark.parametrize(
    ("early", "late", "converging"), [(0.5, 0.3, True), (0.74, 0.45, True), (0.83, 0.72, False)]
)
@pytest.mark.parametrize("seconds", [0.1, 100.0])
def test_a_tree_is_judged_by_the_fall_of_its_bound(early, late, converging, seconds):
    """The shares of the root's gap left after 25 and 100 nodes. A slow machine changes nothing."""
    trial = TreeTrial(tree=Subtree.root(limited(3)), patience=2.5, seconds=seconds)
    marks = np.array([[1, 1.0], [25, early], [100, late]])
    assert policy.is_converging(replace(trial, marks=marks), 0.0) is converging


@pytest.mark.parametrize(
    ("crossing", "late", "pays"),
    [(0.25, 0.3, True), (0.31, 0.3, False), (0.31, 0.9, True), (0.7, 0.9, False)],
)
def test_more_crossing_needs_a_worse_tree(crossing, late, pays):
    marks = np.array([[1, 1.0], [25, (1 + late) / 2], [100, late]])
    trial = TreeTrial(tree=Subtree.root(limited(3)), patience=2.5, marks=marks)
    assert policy.districts_pay(trial, 0.0, crossing) is pays
