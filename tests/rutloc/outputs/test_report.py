import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import rutloc
from rutloc.analysis.figures import PlanFigures
from rutloc_core.formatting import figure, percent
from tests.instances import awkward, seeds
from tests.written import Page


@pytest.fixture(scope="module")
def turin():
    problem = rutloc.Problem.example("turin")
    return problem, rutloc.solve(problem)


def test_it_leads_with_the_plan_and_needs_nothing_else(turin, tmp_path):
    rutloc.save(tmp_path, *turin)
    page = Page(tmp_path)
    assert "Siting plan 14 sites serve 34,858 people, with a mean trip of " in page.text[:200]
    assert "Proved best." in page.text[:220]
    assert "Open 14 of 23 sites 1 3 4 9 10 11 12 14 15 17 18 20 21 23 " in page.text[:400]
    assert "76,384" in page.text and "Who goes where" in page.text
    links = [each[k] for _, each in page.elements for k in ("src", "href") if k in each]
    assert links == ["data:,"]
    assert not re.search(r"https?:|url\(|@import", (tmp_path / "report.html").read_text("utf-8"))


@pytest.mark.parametrize(
    "status",
    ["within_gap", "time_limit", "node_limit", "cancelled", "heuristic", "failed", "running"],
)
def test_only_a_finished_search_is_called_proved(status, turin, tmp_path):
    problem, result = turin
    rutloc.save(tmp_path, problem, replace(result, status=status, gap=0.01231))
    text = Page(tmp_path).text
    assert "Not proved best." in text and "at most 1.24%" in text and "Proved best" not in text
    rutloc.save(tmp_path, problem, replace(result, status=status, total_cost=None, open_sites=()))
    assert "No plan was found, though one may exist." in Page(tmp_path).text


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"model": "probit", "sigma": 3, "draws": 5}, {}, "Proved best: exact for the sample."),
        ({"require": [1, 2], "count": 1}, {}, "No plan meets the requirements. Requiring sites 1"),
        ({}, {"method": "heuristic2"}, "How much a better plan might save is not known."),
        ({}, {"node_limit": 2}, "the floor stands at"),
        ({"outside_cost": -50}, {}, "Open none of 23 sites"),
        ({"alpha": 1e-4, "count": 1}, {}, "Check the input."),
    ],
)
def test_real_outcomes_in_plain_words(changes, options, words, turin, tmp_path):
    problem = turin[0].replace(**changes)
    rutloc.save(tmp_path, problem, rutloc.solve(problem, **options))
    assert words in Page(tmp_path).text


@settings(max_examples=40)
@given(seed=seeds)
def test_awkward_problems_give_clean_pages(seed, tmp_path_factory):
    """Empty plans, idle and unserved zones, single points: no crash, and no NaN in a drawing."""
    instance, random = awkward(seed), np.random.default_rng(seed)
    zones, sites = (
        dict(zip("xy", random.integers(0, 1 + seed % 3, (2, count)), strict=True)) if placed else {}
        for count, placed in zip(instance.costs.shape, random.random(2) < 0.7, strict=True)
    )
    zones["demand"] = instance.demand + (not instance.demand.any())
    outside = instance.outside_costs[0]
    problem = rutloc.Problem(
        costs=instance.costs.block(),
        zones=zones,
        sites=sites | {"fixed_cost": instance.fixed_costs},
        alpha=instance.alpha[0],
        outside_cost=outside if np.isfinite(outside) else None,
    )
    evaluation = rutloc.evaluate(problem, [s for s in problem.site_ids if random.random() < 0.3])
    folder = tmp_path_factory.mktemp("out")
    for outcome in (evaluation, evaluation.optimum, rutloc.sweep(problem, "count", [0, 1, 2])):
        page = rutloc.save(folder, problem, outcome).read_text("utf-8")
        assert not re.search(r"(?<![a-z])(nan|inf|None)(?![a-z])", page)


def test_trips_are_weighted_by_demand():
    costs, demand = np.array([[2.0], [10.0], [30.0]]), np.array([60, 35, 5])
    problem = rutloc.Problem(costs=costs, zones=demand, model="nearest")
    plan = PlanFigures.of(problem.arrays, problem.context, ["1"])
    assert plan.mean_trip == pytest.approx(6.2)
    assert plan.trips.quantiles([0.5, 0.9, 0.99]) == [2, 10, 30]


def test_rounding_does_not_mislead():
    assert [figure(each) for each in (0, 20, 20.04, 99.99, 1234.5, -0.012345)] == (
        ["0", "20", "20.0", "100", "1,234", "−0.0123"]
    )
    assert (percent(0.9999), percent(1e-5), percent(1)) == ("over 99.9%", "under 0.1%", "100.0%")
