import json

import numpy as np
import pytest

import rutloc
from tests import enumeration
from tests.commands import run
from tests.written import Page, rows

TURIN = ("evaluate", "--example", "turin")


def test_a_plan_is_priced_by_the_definition(tmp_path):
    outcome = run(*TURIN, "--open", "9,1", "--open", "4", "--json", "--out", tmp_path)
    answer, turin = json.loads(outcome.stdout), rutloc.Problem.example("turin")
    cost = -enumeration.value(turin.instance, np.isin(turin.site_ids, ["1", "4", "9"]))
    assert outcome.exit_code == 0 and answer["feasible"]
    assert answer["open_sites"] == ["1", "4", "9"]
    assert answer["total_cost"] == pytest.approx(cost)
    assert answer["excess"] == pytest.approx(cost - 76384.435)
    assert sum(answer["demand_drawn"].values()) == pytest.approx(34858)
    assert json.loads((tmp_path / "result.json").read_text()) == answer
    sites = rows(tmp_path / "sites.csv")
    assert [row["site"] for row in sites if row["open"] == "1"] == answer["open_sites"]
    best = [row["site"] for row in sites if row["optimum_open"] == "1"]
    assert best == answer["optimum"]["open_sites"]
    assert f"costs {cost - 76384.435:,.0f}" in Page(tmp_path).text


def test_the_optimum_is_called_optimal_only_once_proved():
    best = "1,3,4,9,10,11,12,14,15,17,18,20,21,23"
    assert "This plan is optimal." in run(*TURIN, "--open", best).stdout
    text = run(*TURIN, "--open", best, "--node-limit", 1).stdout
    assert "the same as the best plan found" in text and "not proved" in text


@pytest.mark.parametrize(
    ("constraint", "words"),
    [
        (["--require", "3,4"], "It lacks the required sites 3, 4."),
        (["--forbid", "2"], "It opens the forbidden site 2."),
        (["--count", 3], "It opens 2 sites, and the count must be at least 3."),
        (["--max-count", 1], "It opens 2 sites, and the count must be at most 1."),
        (["--budget", 3000], "It spends 6,000, and the budget is 3,000."),
        (["--budget", 1], "No plan meets the requirements."),
    ],
)
def test_a_plan_that_breaks_a_constraint_is_priced_and_explained(constraint, words):
    outcome = run(*TURIN, "--open", "1,2", *constraint)
    assert outcome.exit_code == 0
    assert "breaks a constraint" in outcome.stdout and words in outcome.stdout
    assert "6,000.00" in outcome.stdout


def test_unserved_zones_are_named(tmp_path):
    """The idle zone c reaches no site either, and is no fault."""
    costs = tmp_path / "costs.csv"
    costs.write_text("zone,site,cost,demand\na,S,4,30\na,T,6,30\nb,T,2,10\nc,T,1,0\n")
    arguments = ("evaluate", "--costs", costs, "--model", "nearest", "--open", "S")
    outcome = run(*arguments, "--json", "--out", tmp_path / "out")
    answer = json.loads(outcome.stdout)
    assert outcome.exit_code == 3
    assert (answer["total_cost"], answer["excess"], answer["unserved_zones"]) == (None, None, ["b"])
    assert answer["demand_drawn"] == {"S": 30} and answer["mean_trip"] == 4
    assert [row["served"] for row in rows(tmp_path / "out" / "zones.csv")] == ["1", "0", "0"]
    for text in (run(*arguments).stdout, Page(tmp_path / "out").text):
        assert "zone b: a demand of 10, or 25.0% of all" in text
    assert json.loads(run(*arguments, "--outside-cost", 50, "--json").stdout)["total_cost"] == 620


def test_an_unknown_site_is_bad_input():
    outcome = run(*TURIN, "--open", "1,99")
    assert outcome.exit_code == 2 and "--open names '99'" in outcome.stderr
