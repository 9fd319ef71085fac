"""What people are told of a plan. Each figure is worked out by hand from a few zones."""

from dataclasses import replace

import numpy as np
import pytest

import rutloc
from rutloc.cli.comparison import print_sweep
from rutloc.cli.summary import print_result
from rutloc.outputs.conclusions import gap_of
from tests.written import Page, rows

INF = np.inf


def town(costs, demand, existing, zones=(), sites=(), **options):
    """The sites are A, B and so on, and the first few exist."""
    ids = list("ABCD"[: len(costs[0])])
    return rutloc.Problem(
        costs=np.array(costs, float),
        zones={"zone": range(len(demand)), "demand": demand, **dict(zones)},
        sites={"site": ids, "existing": [k < existing for k in range(len(ids))], **dict(sites)},
        unit="minutes",
        **options,
    )


@pytest.fixture
def told(capsys, tmp_path):
    """The summary and the report of a solve, or of a sweep."""

    def tell(problem, *swept):
        outcome = rutloc.sweep(problem, *swept) if swept else rutloc.solve(problem)
        (print_sweep if swept else print_result)(outcome, False)
        rutloc.save(tmp_path, problem, outcome)
        printed, page = capsys.readouterr().out, Page(tmp_path).text
        assert page.startswith(printed.splitlines()[0])
        return " ".join(printed.split()), page

    return tell


HILLS = [[5, 70, 90], [8, 70, 90], [70, 55, 90], [90, 90, 50]], [1000, 900, 30, 20], 1
GROUPS = {"area": ["town", "town", "hills", "hills"]}


def test_coverage_leads_with_its_threshold_and_shows_no_other(told):
    problem = town(*HILLS, GROUPS, objective="coverage", within=60, add=1, group_by="area")
    for text in told(problem):
        assert text.startswith(
            "1 more site brings 30 more people within 60 minutes, from 97.4% to 99.0%."
        )
        assert 'goes from 0.0% to 60.0% for "hills"' in text
        assert "Have a site within" not in text and "From competitors" not in text


def test_each_group_has_its_longest_trip(told, tmp_path):
    for text in told(town(*HILLS, GROUPS, objective="worst", add=1, group_by="area")):
        assert text.startswith("1 more site shortens the longest trip from 90 to 70 minutes.")
        assert 'is 70 minutes (today 90) for "hills"' in text
    assert [row["objective_value"] for row in rows(tmp_path / "groups.csv")] == ["70", "8"]


def test_a_fair_plan_is_told_by_its_worst_off_tenth(told):
    problem = town([[2, 9], [30, 10]], [90, 10], 1, model="nearest", objective="fair", add=1)
    assert told(problem)[0].startswith(
        "1 more site shortens the worst-off tenth's mean trip from 30 to 10 minutes."
    )


EVEN = [[4, 5, 6, 7], [7, 6, 5, 4]], [100, 100]


def test_a_negative_total_is_told_as_a_gain_and_its_gap_as_an_amount(told):
    problem = town(*EVEN, 3, alpha=0.15, add=1)
    for text in told(problem):
        assert "from 5.40 to 5.31 minutes, and gains 392 person-minutes" in text[:110]
        assert text.index("in choice of sites +37") < text.index("767")
    result = rutloc.solve(problem)
    unproved = replace(result, lower_bound=result.total_cost - 12.31, gap=12.31 / 767)
    assert gap_of(unproved) == "12.4 person-minutes"


def test_a_closure_is_a_loss_in_every_part_and_never_widens_access(told):
    """The far site draws some who then travel less without it."""
    printed, page = told(town([[2, 12]], [100], 2, alpha=0.1, close=1))
    assert "shortens the mean trip from 4.69 to 2 minutes, but loses 313 person-minutes" in printed
    assert "in travelling +269 in choice of sites −582" in page
    assert "Have a site within 2 minutes 100.0% 100.0%" in printed


def test_a_network_that_overflows_is_compared_by_the_nearest_site(told):
    places = {"capacity": [100, 200, 60], "x": [1, 21, -10], "y": [4, 4, 9]}
    costs, points = [[5, 20, 15], [20, 5, 25]], {"x": [0, 20], "y": [0, 0]}
    problem = town(costs, [300, 50], 2, points, places, model="nearest", add=1, capacitated=True)
    for text in told(problem):
        assert text.startswith("1 more site makes room for the 50 people who have no place")
        assert "Mean way to the nearest site, in minutes 5" in text and "longer" not in text


def test_a_group_that_gets_its_first_site_does_not_lose(told, tmp_path):
    costs, areas = [[6, INF], [11, INF], [INF, 14]], {"area": ["town", "rural", "rural"]}
    for text in told(
        town(costs, [120, 150, 260], 1, areas, model="nearest", group_by="area", add=1)
    ):
        assert text.startswith("1 more site brings a site within reach of 260 more people")
        assert 'stays the same for "rural"' in text and "longer" not in text
    rural = rows(tmp_path / "groups.csv")[0]
    assert (rural["newly_reached"], rural["same_people_trip"], rural["gain"]) == ("260", "11", "0")
    assert float(rural["mean_trip_change"]) == pytest.approx(3 * 260 / 410)


def test_a_least_load_is_named_and_empty_columns_are_not(told):
    bounds = {"sites": {"min_load": [0, 400]}, "capacitated": True}
    printed, page = told(
        town([[1, 20], [15, 2]], [900, 100], 0, model="nearest", count=2, **bounds)
    )
    assert "Held at a least load" in printed and "B at 400" in printed
    assert 'sends 300 people who would go elsewhere, most from zone "0"' in page
    assert "400held at its least load" in page
    assert not any(word in printed for word in ("Capacity", "One more place"))


def test_a_sweep_of_add_is_about_the_new_sites(told):
    costs = [[1, 40, 40, 40], [40, 1, 40, 40], [40, 1, 1, 40], [40, 40, 1, 1], [40, 40, 40, 1]]
    problem = town(costs, [50, 20, 30, 30, 20], 1, objective="coverage", within=10, add=0)
    for text in told(problem, "add", [0, 1, 2]):
        assert "within 10 minutes goes from 33.3% to 100.0%." in text[:130]
        assert all(words in text for words in ("as today", "opens C ", "opens B, D"))
        assert not any(words in text for words in ("opens A", "closes", "in every plan"))


def test_new_sites_are_named_and_numbered_in_the_order_of_building(told, tmp_path):
    """B draws most in the end, and C saves most."""
    names = {"name": ["Old", "Busy", "Far"], "x": [0, 1, 50], "y": [0, 0, 0]}
    costs, points = [[2, 1, 50], [50, 49, 1]], {"x": [1, 50], "y": [1, 1]}
    for text in told(town(costs, [100, 10], 1, points, names, model="nearest", add=2)):
        ordered = text[text.index("order") :]
        assert ordered.index("Far (C)") < ordered.index("Busy (B)")
    assert [each["data-label"] for each in Page(tmp_path).having("tag")] == ["1", "2"]


def test_those_who_find_no_place_are_told_from_those_too_far_away(told):
    """B has 30 places for the 50 people near it, and the last zone is near no site."""
    costs, options = [[1, 9], [9, 1], [9, 9]], {"objective": "coverage", "within": 5, "add": 1}
    sites = {"capacity": [10, 30], "x": [0, 1], "y": [0, 0]}
    zones = {"x": [0, 1, 2], "y": [1, 1, 1]}
    summary, page = told(town(costs, [10, 50, 40], 1, zones, sites, capacitated=True, **options))
    assert "1 more site gives 30 more people a place within 5 minutes, from 10.0% to 40.0%." in page
    assert "no place 90.00 60.00 no site is that near 90.00 40.00" in summary
    assert "the sites that near are full 0.00 20.00" in summary
    assert "newly (30 people)" in page and "yes (40 people)" in page
    assert "extra cost" not in page and "Everyone goes to the nearest" not in page


def test_the_rules_that_keep_a_better_site_out_are_named_with_their_units(told):
    """D would gain most, but is 300 metres from A."""
    sites = {"ward": list("NNSS"), "x": [5e5, 502e3, 504e3, 500.3e3], "y": [5e6] * 4}
    options = {"model": "nearest", "add": 2, "quota": "ward=1:", "crs": "EPSG:32632"}
    zones = {"x": [5e5, 501e3], "y": [5001e3] * 2}
    costs = [[9, 7, 9, 1], [9, 9, 8, 1]]
    _, page = told(town(costs, [10, 10], 1, zones, sites, clearance=500, **options))
    assert "Quotas on new sites: at least 1 each for ward N, S." in page
    assert "Least distance to an existing site: 500 metres, in a straight line." in page
    assert "+130too near an existing site" in page and "0.5 km" in page


@pytest.mark.parametrize(
    ("cost", "words"), [(4, "Another plan is just as good."), (6, "worse by 20 person-minutes.")]
)
def test_the_runner_up_is_told_beside_the_plan(told, cost, words):
    _, page = told(town([[9, 4, cost]], [10], 1, model="nearest", add=1, alternatives=2))
    assert page.index(words) < page.index("Before and after")
