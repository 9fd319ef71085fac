"""Capacities and least loads, as a planner meets them."""

import csv
import json
import math
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rutloc
from tests import loads
from tests.commands import run, solved
from tests.questions import plans, question
from tests.written import rows

TOWN = [".", "--model", "nearest", "--workers", 0]
KNOWN = ["", "-count", "-outside", "-nearest", "-least", "-least-nearest"]


@pytest.fixture
def town(tmp_path, monkeypatch):
    """On a line. All 100 people are nearest to Near, which exists and holds 60."""
    monkeypatch.chdir(tmp_path)
    Path("zones.csv").write_text("zone,x,y,demand\na,0,0,70\nb,3,0,30\n")
    Path("sites.csv").write_text("site,x,y,capacity,existing\nNear,1,0,60,1\nFar,6,0,,0\n")


@pytest.mark.parametrize("name", KNOWN)
def test_a_known_question_and_its_proof(cases, monkeypatch, tmp_path, name):
    monkeypatch.chdir(cases)
    with (cases / "questions.csv").open(encoding="utf-8") as file:
        (case,) = (row for row in csv.DictReader(file) if row["name"] == f"capacity{name}")
    words, proof = shlex.split(case["arguments"]), tmp_path / "proof"
    result = solved(*words, "--workers", 0, "--proof", proof, "--out", tmp_path / "out")
    assert result["status"] == "optimal"
    assert result["total_cost"] == pytest.approx(float(case["total_cost"]), rel=1e-9, abs=1e-4)
    assert run("verify", proof, *words).exit_code == 0
    for row in (row for row in rows(tmp_path / "out" / "sites.csv") if row["open"] == "1"):
        least, load, most = (float(row[each]) for each in ("min_load", "demand_drawn", "capacity"))
        assert least - 1e-6 <= load <= most + 1e-6


@pytest.mark.parametrize("model", ["logit", "nearest"])
@settings(max_examples=settings().max_examples // 8)
@given(seed=st.integers(0, 2**32), capacity=st.integers(0, 9), least=st.sampled_from([0, 0, 1, 2]))
def test_mixes_with_todays_network_agree_with_enumeration(model, seed, capacity, least):
    """Each plan is priced by SciPy, with the competitors as open sites that have no bounds."""
    free = question(seed, "cost", model)
    problem, theirs = free.replace(capacity=capacity, min_load=least), free.sites["status"]
    theirs = np.array(theirs) == "competitor"
    bounds = np.where(theirs, np.inf, capacity), np.where(theirs, 0.0, least)
    market = replace(free.arrays, capacities=bounds[0], min_loads=bounds[1])
    values = (loads.value(market, np.isin(free.site_ids, plan) | theirs) for plan in plans(free))
    best, result = -max(values, default=-math.inf), rutloc.solve(problem, workers=0)
    if best == math.inf:
        assert result.status == "infeasible" and result.message
        return
    assert result.status == "optimal"
    assert [result.total_cost, result.overview.total_cost] == pytest.approx([best] * 2, abs=1e-4)
    assert all(least - 1e-6 <= load <= capacity + 1e-6 for load in result.demand_drawn.values())


def test_an_or_library_file_brings_its_capacities_and_demands(cases):
    """Beasley's published value."""
    result = solved(cases / "public" / "orlib" / "cap41.txt", "--capacitated", "--workers", 0)
    assert result["total_cost"] == pytest.approx(1040444.375)
    assert max(result["demand_drawn"].values()) == pytest.approx(5000)


@pytest.mark.parametrize("unit", [[], ["--cost-unit", "utility", "--alpha", 0.5]])
def test_a_full_site_has_a_price(town, unit):
    """Far takes all of b, and 10 of a, each of whom would save 5 at Near."""
    result = solved(*TOWN, *unit, "--capacitated", "--out", "out")
    assert result["total_cost"] == pytest.approx((60 + 10 * 6 + 30 * 3) * (0.5 if unit else 1))
    assert result["demand_drawn"] == pytest.approx({"Near": 60, "Far": 40})
    assert result["site_prices"] == pytest.approx({"Near": 5, "Far": 0})
    assert (result["full_sites"], result["capacities"]) == (["Near"], {"Near": 60})
    near, far = rows(Path("out/sites.csv"))
    assert float(near["cost_to_close"]) == pytest.approx(300 * (0.5 if unit else 1))
    assert (far["cost_to_close"], far["change_barred_by"]) == ("", "loads")
    assert "Full: Near." in run("solve", *TOWN, *unit, "--capacitated").stdout


def test_a_logit_price_beside_a_competitor():
    """Two like sites would share evenly. To draw a quarter, ours must seem ln 3 / α further."""
    sites = {"site": ["ours", "theirs"], "competitor": [False, True]}
    problem = rutloc.Problem(costs=[[2, 2]], zones=[100], sites=sites, alpha=0.5, capacity=25)
    result = rutloc.solve(problem, workers=0)
    assert result.site_prices == pytest.approx({"ours": 2 * math.log(3)})
    assert result.competitor_demand == pytest.approx(75)


def test_without_the_options_a_plan_that_overfills_draws_a_warning(town):
    result = solved(*TOWN)
    assert result["total_cost"] == 130 and result["site_prices"] == {}
    assert "overfills site Near, by 40" in result["warnings"][0]
    assert solved(*TOWN, "--capacity", 1000)["total_cost"] == 130


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--capacity 45", "10 places are missing for all zones"),
        ("--capacity 70 --count 1", "30 places are missing"),
        ("--min-load 55 --count 2", "come to 110 or more"),
        ("--min-load 65 --require Near", "least load above the capacity"),
    ],
)
def test_an_infeasible_problem_says_what_is_missing(town, options, reason):
    outcome = run("solve", *TOWN, *options.split())
    assert outcome.exit_code == 3 and reason in outcome.stderr


def test_the_zones_that_lack_places_are_named():
    costs = {"zone": ["a", "b", "b"], "site": ["A", "A", "B"], "cost": [1, 2, 3]}
    zones = {"zone": ["a", "b"], "demand": [70, 5]}
    problem = rutloc.Problem(costs=costs, zones=zones, model="nearest", capacity=50, as_is=True)
    assert "20 places are missing for zone a, with only site A" in rutloc.solve(problem).message


def test_todays_network_is_priced_under_the_bounds(town):
    outcome = run("evaluate", *TOWN, "--capacitated", "--out", "out")
    assert outcome.exit_code == 3 and "40 places are missing" in outcome.stdout
    priced = run("evaluate", *TOWN, "--capacitated", "--outside-cost", 9, "--json").stdout
    assert json.loads(priced)["total_cost"] == pytest.approx(60 + 40 * 9)


def test_a_sweep_of_capacity(town):
    swept = json.loads(run("sweep", *TOWN, "--vary", "capacity=40,70,100", "--json").stdout)
    assert [each["result"]["total_cost"] for each in swept["points"]] == pytest.approx(
        [None, 160, 130]
    )


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--capacity 70 --objective worst", "for the cost objective"),
        ("--capacity 70 --model probit --sigma 1", "This is the probit model"),
        ("--capacitated --alpha 1 --ignore-columns capacity", "finds no capacity"),
        ("--capacity 70 --alpha 1 --method intloc", "cannot solve with capacities"),
        ("--min-load 7 --alpha 1 --method submodular", "cannot solve with least loads"),
        ("--capacity 70 --alpha 1 --method submodular --proof p", "only --method auto"),
    ],
)
def test_what_is_not_solved_is_refused(town, options, reason):
    outcome = run("solve", ".", *options.split())
    assert outcome.exit_code == 2 and reason in outcome.stderr
