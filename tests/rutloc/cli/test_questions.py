"""Today's network and the objectives, as a planner meets them. Values are worked out by hand."""

import json
from pathlib import Path

import pytest

import rutloc
from rutloc.outputs.problem_data import ProblemData
from rutloc.outputs.saving import write_outputs
from rutloc.problem.context import Context
from tests.commands import run, solved
from tests.written import contents, rows

TOWN = [".", "--model", "nearest", "--workers", 0]


@pytest.fixture(autouse=True)
def town(tmp_path, monkeypatch):
    """On a line. Old exists, and Rival is a competitor's. Zone b is as far from East as from it."""
    monkeypatch.chdir(tmp_path)
    Path("zones.csv").write_text("zone,x,y,demand\na,0,0,10\nb,14,0,20\nc,20,0,40\nd,9,0,80\n")
    Path("sites.csv").write_text(
        "site,name,x,y,status\nOld,<b>Mill,3,0,existing\nWest,,0,0,candidate\n"
        "Rival,,10,0,competitor\nEast,Quay,18,0,candidate\n"
    )


def test_a_plan_that_closes_an_existing_site_says_so():
    outcome = run("solve", *TOWN, "--count", 1)
    assert "Open: Quay (East)" in outcome.stdout and "Close: <b>Mill (Old)" in outcome.stdout
    assert "closes the existing site Old" in outcome.stderr and "--close 0" in outcome.stderr
    assert solved(*TOWN, "--count", 1, "--close", 0)["open_sites"] == ["Old"]
    assert solved(*TOWN, "--count", 2, "--close", 0)["open_sites"] == ["Old", "East"]


def test_a_change_is_compared_with_today():
    result = solved(*TOWN, "--add", 1)
    assert (result["added_sites"], result["closed_sites"]) == (["East"], [])
    assert (result["total_cost"], result["today"]["total_cost"], result["warnings"]) == (
        270,
        590,
        [],
    )
    today = json.loads(run("evaluate", *TOWN, "--max-count", 2, "--json").stdout)
    assert (today["open_sites"], today["total_cost"]) == (["Old"], 590)


def test_capture_halves_a_tie_and_shows_no_negative_cost():
    outcome = run("solve", *TOWN, "--objective", "capture", "--count", 1, "--out", "out")
    assert "Demand won" in outcome.stdout and "33.3%" in outcome.stdout
    assert "-50" not in outcome.stdout
    assert "<b>Mill" not in Path("out/report.html").read_text("utf-8")
    assert [row["share_won"] for row in rows(Path("out/zones.csv"))] == ["0", "0.5", "1", "0"]
    rival = rows(Path("out/sites.csv"))[2]
    assert (rival["open"], rival["competitor_demand"], rival["cost_to_add"]) == ("0", "100", "")


def test_a_zone_may_have_an_outside_cost_of_its_own():
    Path("zones.csv").write_text("zone,x,y,demand,outside_cost\na,30,0,10,1\nb,30,0,20,\n")
    assert solved(*TOWN, "--count", 1)["total_cost"] == 10 * 1 + 20 * 12
    assert solved(*TOWN, "--count", 1, "--outside-cost", 2)["total_cost"] == 30 * 2


def test_a_target_out_of_reach_gives_the_most():
    outcome = run("solve", *TOWN, "--objective", "capture", "--target", 0.5)
    assert outcome.exit_code == 3 and "60.00 of 150.00, or 40.00%" in outcome.stderr


@pytest.mark.parametrize(
    ("options", "costs"),
    [
        ("--vary add=0:2", [590, 270, 240]),
        ("--vary close=0:1", [590, 660]),
        ("--vary within=1,2,4 --objective coverage --count 1", [-90, -120, -140]),
        ("--vary target=0.05,0.4 --objective capture", [-50, -60]),
        ("--vary count=0:2 --objective worst", [10, 10, 4]),
    ],
)
def test_sweeps(options, costs):
    found = json.loads(run("sweep", *TOWN, *options.split(), "--json", "--out", "out").stdout)
    assert [point["result"]["total_cost"] for point in found["points"]] == costs


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("solve --objective coverage", "needs --within"),
        ("solve --within 5", "--within is for --objective coverage"),
        ("solve --objective worst --target 0.5", "capture or coverage"),
        ("solve --objective capture --target 50", "0.9 for 90%"),
        ("solve --objective capture --target 0.2 --count 1", "Give only one"),
        ("solve --alpha 2 --decay power", "--decay is for --objective capture"),
        ("solve --objective capture --decay power --alpha 2", "--least-cost"),
        ("solve --objective capture --decay power --model nearest", "for the logit model"),
        ("solve --objective capture --model nested --alpha 1", "not solved under the nested"),
        ("solve --objective capture --alpha 1 --method intloc", "for the cost objective"),
        ("sweep --objective capture --alpha 1 --target 0.2 --vary count=1,2", "Give only one"),
        ("sweep --objective capture --alpha 1 --count 1 --vary target=0.1,0.2", "Give only one"),
        ("solve --alpha 1 --require Rival", "competitor's site Rival"),
        ("evaluate --alpha 1 --open Rival", "competitor's site Rival"),
        ("solve --alpha 1 --ignore-columns status --close 1", "no site is marked as existing"),
        ("evaluate --alpha 1 --ignore-columns status", "no plan to evaluate"),
        ("sweep --objective worst --vary fixed-cost=1,2", "do not count"),
    ],
)
def test_a_mix_that_makes_no_sense_says_why(words, reason):
    outcome = run(*words.split(), ".")
    assert outcome.exit_code == 2 and reason in outcome.stderr


def test_a_proof_holds_for_its_own_question_only():
    problem = rutloc.Problem.read(".", model="nearest", count=1)
    rutloc.solve(problem, proof="proof")
    assert not rutloc.verify(problem.replace(objective="capture"), "proof").valid
    assert "objective" in rutloc.verify(problem.replace(objective="worst"), "proof").message


@pytest.mark.parametrize(
    "options",
    [
        {"alpha": 0.3, "add": 1, "close": 1},
        {"objective": "coverage", "within": 3},
        {"objective": "capture", "model": "probit", "sigma": 2, "draws": 9},
        {"objective": "capture", "alpha": 0.3},
        {"objective": "worst", "count": 1},
    ],
)
def test_what_a_job_stores_gives_the_same_files(options):
    problem = rutloc.Problem.read(".", **{"fixed_cost": 5, **options})
    context = Context.from_bytes(problem.context.to_bytes(problem.instance), problem.instance)
    for outcome in (rutloc.solve(problem), rutloc.evaluate(problem)):
        rutloc.save("here", problem, outcome)
        write_outputs(Path("there"), ProblemData.of_job(problem.instance, context), outcome)
        here, there = contents(Path("here")), contents(Path("there"))
        assert here.keys() == there.keys() and all(
            here[k] == there[k] for k in here if k.suffix == ".csv"
        )
