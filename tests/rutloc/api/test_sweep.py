import json
import signal

import numpy as np
import pytest

import rutloc
from rutloc.api.solve import SolveRequest
from rutloc.api.table1 import PRINTED
from rutloc.cli.ranges import parse_vary
from tests import enumeration
from tests.commands import run
from tests.written import Page, rows

TURIN = ("sweep", "--example", "turin", "--vary")


def test_turin_gives_the_papers_table_1(tmp_path):
    """To the 0.1% that the printed data allow."""
    outcome = run(*TURIN, "fixed-cost=500:5000:500", "--json", "--out", tmp_path)
    answer, table = json.loads(outcome.stdout), rows(tmp_path / "sweep.csv")
    assert outcome.exit_code == 0 and answer["complete"]
    assert {row["status"] for row in table} == {"optimal"}
    assert {int(row["value"]): float(row["total_cost"]) for row in table} == pytest.approx(
        {charge: row.exact for charge, row in PRINTED.items()}, rel=1e-3
    )
    plans = [set(point["result"]["open_sites"]) for point in answer["points"]]
    sites = rows(tmp_path / "sites.csv")
    assert set(answer["always_open"]) == set.intersection(*plans) != set()
    assert [row["site"] for row in sites if row["always_open"] == "1"] == answer["always_open"]
    assert {row["site"] for row in sites if row["open_at_3000"] == "1"} == plans[5]
    page = Page(tmp_path)
    assert f"Open in every plan: {' '.join(answer['always_open'])} " in page.text
    assert [tag for tag, _ in page.elements].count("circle") == 20


@pytest.mark.parametrize("model", ["logit", "nearest"])
@pytest.mark.parametrize(
    ("vary", "values"),
    [("count", [7, 1, 0, 4, 8]), ("budget", [20, 0, 9, 4]), ("fixed_cost", [0, 900, 90])],
)
def test_each_point_is_the_enumerated_optimum(vary, values, model):
    """Also where the last plan breaks the next point's constraint, or there was none."""
    random = np.random.default_rng(3)
    costs = np.where(random.random((9, 7)) < 0.3, np.inf, random.uniform(1, 30, (9, 7)))
    sites = {"build_cost": random.integers(1, 7, 7)}
    problem = rutloc.Problem(
        costs=costs, zones=np.full(9, 20), sites=sites, model=model, alpha=0.2, fixed_cost=50
    )
    found = [point.result.total_cost for point in rutloc.sweep(problem, vary, values).points]
    best = [-enumeration.optimum(problem.replace(**{vary: each}).instance) for each in values]
    assert [np.inf if cost is None else cost for cost in found] == pytest.approx(best)


@pytest.fixture
def spy(monkeypatch):
    """Records each solve's starts. Ctrl-C is pressed `presses` times as the third solve ends."""

    def watch(presses):
        starts, real = [], SolveRequest.run

        def run_order(order, hooks, given):
            starts.append(list(given))
            result = real(order, hooks, given)
            for _ in range(presses * (len(starts) == 3)):
                signal.raise_signal(signal.SIGINT)
            return result

        monkeypatch.setattr(SolveRequest, "run", run_order)
        return starts

    return watch


def test_each_solve_starts_from_the_last_plan(spy):
    starts = spy(0)
    points = rutloc.sweep(rutloc.Problem.example("turin"), "count", [2, 99, 3]).points
    assert starts == [[], [points[0].result.open_sites], [points[0].result.open_sites]]


@pytest.mark.parametrize(("presses", "kept"), [(1, 3), (2, 2)])
def test_ctrl_c_keeps_what_is_done(presses, kept, spy, tmp_path):
    spy(presses)
    outcome = run(*TURIN, "count=1:6", "--out", tmp_path)
    assert outcome.exit_code == 0 and f"with {kept} of 6 done" in outcome.stdout
    assert len(rows(tmp_path / "sweep.csv")) == kept
    assert not json.loads((tmp_path / "result.json").read_text())["complete"]


def test_a_lost_cluster_keeps_what_is_done(monkeypatch):
    real = SolveRequest.run

    def run_order(order, hooks, starts):
        if starts:
            raise rutloc.ClusterError("The server is gone.")
        return real(order, hooks, starts)

    monkeypatch.setattr(SolveRequest, "run", run_order)
    text = run(*TURIN, "count=1:4").stdout
    assert "At 2: The server is gone." in text and "with 1 of 4 done" in text


def test_infeasible_points_are_explained(tmp_path):
    outcome = run(*TURIN, "count=1:3", "--require", "1,2", "--out", tmp_path)
    assert outcome.exit_code == 0
    assert "At 1: Requiring sites 1, 2" in outcome.stdout and "every plan: 1, 2" in outcome.stdout
    assert "No plan is feasible. Requiring sites 1, 2" in Page(tmp_path).text
    assert run(*TURIN, "count=24,25", "--out", tmp_path).exit_code == 3


def test_the_varied_option_need_not_be_given_too(tmp_path):
    (tmp_path / "zones.csv").write_text("zone,demand,x,y\na,10,0,0\nb,20,5,0\n")
    outcome = run("sweep", tmp_path, "--count", 1, "--vary", "alpha=0.5,50")
    assert outcome.exit_code == 0 and outcome.stderr.count("all but certain") == 1


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("alpha=0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("budget=10:0:4", [10, 6, 2]),
        ("budget=10:0:-5", [10, 5, 0]),
        ("count=2:4", [2, 3, 4]),
        ("count=3:3", [3]),
        ("fixed-cost=1e3, 5", [1000, 5]),
    ],
)
def test_ranges(text, values):
    assert list(parse_vary(text)[1]) == values


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["fixed-cost"], "gives no values"),
        (["fixedcost=1,2"], "Did you mean 'fixed-cost'?"),
        (["alpha=0:1:0.5"], "greater than 0"),
        (["alpha=1:2"], "one step"),
        (["alpha=1:2:0"], "step is 0"),
        (["budget=1:inf:1"], "not a number"),
        (["count=1:2:0.5"], "a whole number"),
        (["fixed-cost=0:1e15:1"], "at most 200 points"),
        (["fixed-cost=1,1e200"], "too large"),
        (["count=1,2", "--vary", "alpha=1,2"], "one option"),
        (["alpha=1,2", "--model", "nearest", "--cost-unit", "travel"], "no α to vary"),
    ],
)
def test_bad_sweeps_are_refused_before_any_solve(arguments, words, spy):
    starts, outcome = spy(0), run(*TURIN, *arguments)
    assert outcome.exit_code == 2 and words in outcome.stderr and not starts


def test_mean_trips_line_up(tmp_path):
    """One site serves the two zones at 4 and 21, and two sites at 4 and 5."""
    (tmp_path / "costs.csv").write_text("zone,A,B\nx,4,30\ny,21,5\n")
    (tmp_path / "zones.csv").write_text("zone,demand\nx,1\ny,1\n")
    outcome = run("sweep", tmp_path, "--model", "nearest", "--vary", "count=1,2")
    assert [line.split()[5] for line in outcome.stdout.splitlines()[3:5]] == ["12.50", "4.50"]
