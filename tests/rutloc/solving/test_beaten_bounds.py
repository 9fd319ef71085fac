"""A plan that beats a proved bound is an error wherever it turns up. Each test plants a fault."""

from dataclasses import replace

import numpy as np
import pytest

import rutloc
from rutloc.solving import target, worst
from rutloc.solving.steps import Attempt, Bracket
from rutloc_core.problem.scale import Scale
from rutloc_core.solve.certify import BeatenBoundError, certify, measure
from rutloc_core.solve.report import Report
from rutloc_core.status import Status
from rutloc_core.tree.incumbent import Plan

TOWNS = {"costs": np.array([[1.0, 9, 5], [9, 1, 5]]), "zones": np.ones(2)}


@pytest.mark.parametrize("bound", [-10.001, -np.inf])
def test_a_search_whose_plan_beats_its_bound_fails(bound):
    report, scale = Report(Status.RUNNING, Plan(-10.0, (0,)), bound), Scale(10.0, -100.0)
    for ended in (
        certify(report, scale),
        measure(replace(report, status=Status.TIME_LIMIT), scale),
    ):
        assert (ended.status, ended.bound) == (Status.FAILED, np.inf)
        assert "internal error" in ended.message
    assert measure(report, scale).bound == np.inf
    assert certify(replace(report, bound=-10 - 1e-14), scale).status == Status.OPTIMAL


def test_a_plan_at_a_level_that_was_ruled_out():
    with pytest.raises(BeatenBoundError):
        Bracket(2, 4, lambda plan: int(plan.sum())).offer(np.array([True, False]))


@pytest.mark.parametrize("zones", [[], [0, 1]])
def test_shorter_trips_do_not_hide_a_wrong_longest_trip(zones, monkeypatch):
    monkeypatch.setattr(worst._Radius, "_first_plan", lambda _: None)
    monkeypatch.setattr(worst, "cover", lambda steps, *_: Attempt(None, steps.part(zones=zones)))
    with pytest.raises(BeatenBoundError):
        rutloc.solve(
            rutloc.Problem(**TOWNS, objective="worst", max_count=2), start=["3"], workers=0
        )


def test_a_target_whose_bound_is_too_low(monkeypatch):
    monkeypatch.setattr(target._Target, "bound", lambda self: (0.5, None))
    problem = rutloc.Problem(**TOWNS, objective="coverage", within=1, target=0.5)
    with pytest.raises(BeatenBoundError):
        rutloc.solve(problem, workers=0)


@pytest.mark.parametrize(
    "options",
    [
        {"model": "nearest", "fixed_cost": 1},
        {"objective": "coverage", "within": 5, "target": 1},
        {"objective": "coverage", "within": 5, "target": 1, "max_count": 1},
    ],
    ids=str,
)
def test_evaluate_holds_its_plan_against_the_optimum(options, monkeypatch):
    """The search overlooks the best site."""
    problem = rutloc.Problem(**TOWNS | {"costs": np.array([[1.0, 9, 1], [9, 1, 1]])}, **options)
    wrong = rutloc.solve(problem.replace(forbid=["3"]), workers=0)
    monkeypatch.setattr("rutloc.api.solve.SolveRequest.run", lambda *_: wrong)
    with pytest.raises(BeatenBoundError):
        rutloc.evaluate(problem, ["3"], workers=0)
