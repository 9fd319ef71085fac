"""`rutloc solve`: what it prints, and how it exits."""

import json
import math
import re
from pathlib import Path

import pytest

from rutloc.options import GROUPS, declared, flag
from tests.commands import run, solved
from tests.released.surface import output_lines

DOCS = Path(__file__).parents[3] / "docs"
TURIN = ("--example", "turin", "--workers", 0)
TABLE_1_AT_3000 = 76384.4350
"""By enumeration of the paper's appendix. The paper prints a figure within 0.1% of it."""
FILES = ("--costs", "costs.csv", "--zones", "zones.csv", "--workers", 0)


@pytest.fixture
def town(tmp_path, monkeypatch):
    """Three zones and two sites, in the current folder."""
    monkeypatch.chdir(tmp_path)
    Path("costs.csv").write_text("zone,007,B\nx,1,9\ny,8,2\nz,4,5\n")
    Path("zones.csv").write_text("zone,demand\nx,10\ny,20\nz,30\n")


def test_json_holds_the_promised_keys():
    """Standard output is one object, whose parts add up and whose demand is all of Turin's."""
    result = solved(*TURIN)
    assert (result["version"], result["status"], result["tasks"]) == (1, "optimal", 0)
    assert result["total_cost"] == pytest.approx(TABLE_1_AT_3000, abs=1e-4)
    assert result["lower_bound"] <= result["total_cost"] and result["gap"] <= 1e-9
    assert " ".join(result["open_sites"]) == "1 3 4 9 10 11 12 14 15 17 18 20 21 23"
    assert result["fixed_cost"] == 14 * 3000
    assert result["travel_cost"] == pytest.approx(TABLE_1_AT_3000 - 14 * 3000)
    assert sum(result["demand_drawn"].values()) == pytest.approx(34858)
    assert result["nodes"] > 0 and result["seconds"] > 0
    assert {"proposition_8", "bound_41", "capped_bound"} <= set(result["pruned_by"])
    assert result["history"][-1]["total_cost"] == result["total_cost"]


def test_the_summary_names_sites_demand_and_parts(town):
    """Both sites open for 5 each; x and z go to the first, for 10·1 + 30·4, and y for 20·2."""
    outcome = run("solve", *FILES, "--model", "nearest", "--fixed-cost", 5)
    words = " ".join(outcome.stdout.split())
    assert outcome.exit_code == 0 and words.startswith("2 sites serve 60 people")
    assert outcome.stdout.splitlines()[1].startswith("Optimal")
    assert "Total cost 180.00 fixed 10.00 travel 170.00" in words
    assert "007 40 66.7% B 20 33.3%" in words


def test_logit_demand_follows_the_shares(town):
    """The utility unit scales the cost by α, and leaves head counts alone."""
    result = solved(*FILES, "--alpha", 0.5, "--count", 2, "--cost-unit", "utility")
    zones = [(10, 1, 9), (20, 8, 2), (30, 4, 5)]
    first = sum(people / (1 + math.exp(0.5 * (a - b))) for people, a, b in zones)
    cost = -sum(people * math.log(math.exp(-a / 2) + math.exp(-b / 2)) for people, a, b in zones)
    assert result["demand_drawn"] == pytest.approx({"007": first, "B": 60 - first})
    assert result["total_cost"] == pytest.approx(cost)


def test_an_outside_option_allows_the_empty_plan(town):
    """When no site is worth its cost, all 60 people stay home at 3 each."""
    result = solved(*FILES, "--alpha", 1, "--fixed-cost", 1e6, "--outside-cost", 3)
    assert (result["open_sites"], result["outside_demand"]) == ([], 60)
    assert result["total_cost"] == pytest.approx(180)


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (("--node-limit", 2), "node_limit"),
        (("--gap", 0.2), "within_gap"),
        (("--method", "heuristic1"), "heuristic"),
        (("--method", "heuristic2"), "heuristic"),
    ],
)
def test_stopping_early_never_claims_the_optimum(arguments, status):
    """The plan costs no less than the optimum, and any bound is no more."""
    result = solved(*TURIN, *arguments)
    assert result["status"] == status
    assert result["total_cost"] >= TABLE_1_AT_3000 - 1e-4
    if status == "heuristic":
        assert result["lower_bound"] is result["gap"] is None
    else:
        assert result["lower_bound"] <= TABLE_1_AT_3000
        assert result["gap"] == pytest.approx(1 - result["lower_bound"] / result["total_cost"])
    assert "Optimal" not in run("solve", *TURIN, *arguments).stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--alpha 0", "--alpha is '0'. It must be greater than 0"),
        ("--alpha nan", "finite"),
        ("--alpha 0,2", "a number, such as 12.5"),
        ("--alpha 1e-200", "too large to compute with"),
        ("", "needs α"),
        ("--alpha 1 --count 1.5", "--count is '1.5'. It must be a whole number"),
        ("--alpha 1 --gap 5", "less than 1"),
        ("--alpha 1 --gap 1%", "0.01 for 1%"),
        ("--alpha 1 --time-limit 5m", "a number of seconds"),
        ("--alpha 1 --out", "--out needs a path, and is followed by the flag --json"),
        ("--alpha 1 --out=", "--out needs a path, and is followed by an empty one"),
        ("--model logti", "'logit', 'nested', 'nearest' or 'probit'"),
        ("--alpha 1 --require 7", "--require names '7', which is no site"),
        ("--alpha 1 --forbid b", "Did you mean 'B'?"),
        ("--alpha 1 --model nested --dissimilarity 0.5", "nest column"),
        ("--model probit", "needs --sigma"),
        ("--model probit --sigma 1 --correlation 0.5", "nest column"),
        ("--model probit --sigma 1 --draws 100000000", "the limit is"),
        ("--model nearest --method intloc", "for the logit model"),
        ("--model nearest --cost-unit utility", "the utility unit needs α"),
        ("--alpha 1 --cluster redis://127.0.0.1:1", "Give one of the two"),
        ("--alpha 1 --sites absent.csv", "absent.csv"),
        ("--alpha 1 --example rome", "The examples are: turin"),
        ("--alpha 1 costs.csv", "put --costs before it"),
    ],
)
def test_bad_options_exit_2(town, arguments, words):
    """The message names the option and the cure, and standard output stays empty."""
    outcome = run("solve", *FILES, *arguments.split(), "--json")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert words in outcome.stderr


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("costs.csv", "zone,A,B\nx,1,9\ny,8,two\nz,4,5\n", ["costs.csv", "line 3", "two"]),
        ("zones.csv", "zone,demand\nx,10\ny,NaN\nz,30\n", ["zones.csv", "line 3"]),
        ("zones.csv", "zone,demand\nx,10\ny,20\nz,30\nlost,4\n", ["costs.csv", "lost"]),
    ],
)
def test_bad_tables_exit_2(town, name, text, words):
    """The message names the file and the place."""
    Path(name).write_text(text)
    outcome = run("solve", *FILES, "--alpha", 1)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert all(word in outcome.stderr for word in words), outcome.stderr


def test_a_zone_that_reaches_no_site_exits_3(town):
    """It is named, in JSON too, and either of two options serves it."""
    Path("costs.csv").write_text("zone,A,B\nx,1,9\ny,,\nz,4,5\n")
    arguments = (*FILES, "--model", "nearest")
    outcome = run("solve", *arguments, "--json")
    result = json.loads(outcome.stdout)
    assert (outcome.exit_code, result["status"], result["open_sites"]) == (3, "infeasible", [])
    assert result["total_cost"] is result["lower_bound"] is result["gap"] is None
    assert "zone y" in outcome.stderr and "zone y" in result["message"]
    for cure in ("--unreachable-cost", "--outside-cost"):
        assert solved(*arguments, cure, 50)["total_cost"] == 10 + 20 * 50 + 120


def test_constraints_come_from_columns_and_flags_together(town):
    """A site that the table requires cannot be forbidden by a flag."""
    Path("sites.csv").write_text("site,fixed_cost,required\n007,1000,1\nB,0,0\n")
    arguments = (*FILES, "--sites", "sites.csv", "--model", "nearest")
    assert solved(*arguments)["open_sites"] == ["007", "B"]
    assert solved(*arguments, "--forbid", "B")["open_sites"] == ["007"]
    assert run("solve", *arguments, "--forbid", "007").exit_code == 3


def test_ids_stay_text_on_a_terminal(town):
    """An escape sequence in an id is spelt out, and an id with a comma can be required."""
    Path("costs.csv").write_text('zone,"a\x1b[2Jb","B, C"\nx,1,9\ny,8,2\nz,4,5\n')
    arguments = (*FILES, "--model", "nearest", "--fixed-cost", 999, "--require", "B, C")
    outcome = run("solve", *arguments, "--min-count", 2)
    assert "a\\x1b[2Jb" in outcome.stdout and "\x1b" not in outcome.stdout + outcome.stderr
    assert solved(*arguments)["open_sites"] == ["B, C"]


def test_a_sampled_result_says_so(town):
    """The summary claims the sample only, and prices the plan afresh."""
    outcome = run("solve", *FILES, "--model", "probit", "--sigma", 2, "--draws", 20, "--count", 1)
    assert outcome.stdout.splitlines()[1].startswith("Optimal for this sample")
    assert re.search(r"fresh draws the plan costs .* standard error", outcome.stdout)


def test_every_flag_is_documented():
    manual = (DOCS / "cli.md").read_text("utf-8")
    flags = [flag(name) for name, each in declared(*GROUPS).items() if each.metadata["metavar"]]
    assert [each for each in flags if f"`{each}" not in manual] == []


@pytest.mark.parametrize("question", ["solve", "probit", "add", "capture", "capacities"])
def test_every_key_is_documented(question):
    """A nested key is in its parent's row of the table, or in the section that the row links to."""
    table = (DOCS / "cli.md").read_text("utf-8").partition("\n## JSON\n")[2].partition("\n#")[0]
    described = {}
    for keys, text in re.findall(r"^\| (`.*?) \| (.*)", table, re.MULTILINE):
        linked = [_section(*link) for link in re.findall(r"\((\w+\.md)#([\w-]+)\)", text)]
        described |= dict.fromkeys(re.findall(r"`(\w+)`", keys), _named(" ".join([text, *linked])))
    paths = [line.split()[2].split(".") for line in output_lines([question]) if line[:4] == "json"]
    assert any(len(path) > 1 for path in paths)
    assert {top for top, *_ in paths} <= set(described)
    assert [(top, key) for top, *keys in paths for key in {*keys} - {"*", *described[top]}] == []


def _section(page, anchor):
    parts = re.split(r"^#+ (.*)", (DOCS / page).read_text("utf-8"), flags=re.MULTILINE)
    slugs = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in parts[1::2]]
    return parts[2::2][slugs.index(anchor)]


def _named(text):
    return set(re.findall(r"`(\w+)`", text))


def test_a_misspelt_command_draws_a_suggestion():
    """Commands are loaded only when named, so click has none to offer by itself."""
    outcome = run("slove")
    assert outcome.exit_code == 2 and "Did you mean 'solve'?" in outcome.stderr
