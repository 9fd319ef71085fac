"""Tables of trips as people save them, and the folder that `--out` writes."""

import json
import math
import shutil

import numpy as np
import pytest
from click.testing import CliRunner

import rutloc
from rutloc.cli import rutloc as command
from tests.rutloc.calibration.towns import Town

COSTS = "origin,destination,minutes\nn,A,1\nn,D,3\nn,far,\ns,A,4\ns,D,2\ns,far,\n"
ALPHA = math.log(3) / 2
"""Three in four go to the site that is 2 nearer."""


def run(*arguments):
    return CliRunner().invoke(command, ["calibrate", *arguments])


@pytest.fixture
def fit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "times.csv").write_text(COSTS)

    def fit(trips, *more):
        (tmp_path / "seen.csv").write_text(trips)
        return run("--costs", "times.csv", "--trips", "seen.csv", *more)

    return fit


@pytest.mark.parametrize(
    "trips",
    [
        "origin,destination,trips\nn,A,3\nn,D,1\ns,A,1\ns,D,3\ns,far,0\ngone,A,0\n",
        "To;From;Count;Year\nA;n;1,5;2024\nA;n;1,5;2025\nD;n;1;2025\nA;s;1;2025\nD;s;3;2025\n",
        "zone,site\n" + 3 * "n,A\n" + "n,D\ns,A\n" + 3 * "s,D\n",
        "zone,D,far,A\ns,3,,1\nn,1,,3\n",
        ",A,D,Total\nn,3,1,4\ns,1,3,4\nTotal,4,4,8\n",
    ],
)
def test_any_layout_gives_the_same_fit(fit, trips):
    result = fit(trips, "--json")
    assert result.exit_code == 0, result.stderr
    found = json.loads(result.stdout)
    assert (found["version"], found["trips"], found["size_exponent"]) == (1, 8, None)
    assert found["alpha"] == pytest.approx(ALPHA)
    assert found["alpha_error"] == pytest.approx((8 * 4 * 3 / 16) ** -0.5)
    assert found["log_likelihood"] == pytest.approx(6 * math.log(0.75) + 2 * math.log(0.25))
    assert found["observed_mean_trip"] == 2


@pytest.mark.parametrize(
    ("trips", "cause"),
    [
        ("from,to,trips\nn,A,3\nn,D,-1\n", 'line 3, column "trips": "-1" is a negative number'),
        ("zone,A,D\nn,3,1\ns,-2,1\n", 'line 3, column "A": "-2" is a negative number'),
        ("from,to,trips\nn,A,3\nn,D,\n", "line 3"),
        ("from,to,trips\nn,A,3\nw,D,1\n", 'line 3: there are trips from "w"'),
        ("from,to,trips\nn,A,3\nn,d,1\n", 'It has "D" for "d"'),
        ("from,to,trips\nA,n,3\nD,s,1\n", "transposed"),
        ("from,to,trips\nn,A,3\ns,far,1\n", 'line 3: there are trips from "s" to "far", but'),
        ("from,to,age\nn,A,3\ns,D,9\n", "--trips-column"),
        ("from,to,trips\nn,A,0\n", "holds no trips"),
    ],
)
def test_bad_trips_get_a_clear_error(fit, trips, cause):
    result = fit(trips)
    assert result.exit_code == 2
    assert cause in result.stderr.splitlines()[-1]


def test_the_folder_is_a_problem_that_can_move_with_its_inputs(fit, tmp_path, tmp_path_factory):
    for _ in range(2):
        result = fit("zone,A,D\nn,30,10\ns,5,15\n", "--count", "1", "--out", "fit")
        assert result.exit_code == 0, result.stderr
    assert "halves a site's pull" in result.stdout
    assert not (tmp_path / "fit/costs.csv").exists()
    moved = shutil.copytree(tmp_path, tmp_path_factory.mktemp("moved") / "study")
    (tmp_path / "times.csv").unlink()
    problem = rutloc.Problem.read(moved / "fit")
    assert problem.alpha == pytest.approx(ALPHA)
    solved = rutloc.solve(problem, workers=0)
    assert (solved.open_sites, solved.total_cost) == (("A",), pytest.approx(40 * 1 + 20 * 4))


def test_the_options_on_ids_apply_to_trips_too(fit):
    result = fit(
        "from,to,trips\nN,a,3\nN,d,1\ns,A,50\n",
        "--match-ids",
        "loose",
        "--ignore-zones",
        "s",
        "--json",
    )
    assert json.loads(result.stdout)["alpha"] == pytest.approx(ALPHA), result.stderr


def test_no_input_is_replaced(fit, tmp_path):
    (tmp_path / "problem.toml").write_text("# mine")
    result = fit("zone,A,D\nn,3,1\ns,1,3\n", "--out", ".")
    assert result.exit_code == 2
    assert (tmp_path / "problem.toml").read_text() == "# mine"


@pytest.mark.parametrize("first", ["plain", "=1+1", "<script>x</script>"])
def test_tables_in_memory_are_written_whole(tmp_path, first):
    """Every id and column comes back, and the page keeps ids as text."""
    town = Town.of(1)
    town.costs[0, 1] = np.inf
    columns = {
        "site": [first, "007", "c", "d", "e"],
        "name": ["Ash", "Élm", "Fir", "Oak", "Yew"],
        "fixed_cost": [1, 2, 3, 4, 5],
        "existing": [1, 1, 1, 1, 0],
        "competitor": [0, 0, 0, 0, 1],
        "capacity": [900, None, 700, 800, None],
    }
    given = rutloc.Problem(**town.tables(**columns), alpha=9, outside_cost=30, require=["c"])
    found = rutloc.calibrate(given, trips=town.expected(0.3, town.sizes), size_column="area")
    assert "<script>x" not in found.save(tmp_path).read_text()
    for problem in (rutloc.Problem.read(tmp_path), found.to_problem()):
        assert (problem.alpha, problem.outside_cost) == (pytest.approx(0.3), 30)
        assert (problem.require, problem.site_ids) == (("c",), given.site_ids)
        assert problem.tables.site_names == given.tables.site_names
        assert problem.tables.attractiveness == pytest.approx(town.sizes)
        assert problem.tables.costs.block() == pytest.approx(town.costs)
        for name in ("demand", "fixed_costs", "existing", "competitor", "capacities"):
            assert getattr(problem.tables, name) == pytest.approx(getattr(given.tables, name))


def test_huffs_model_is_written_as_a_question_of_capture(tmp_path):
    """With the pull of cost^−2, the fitted problem wins just what was observed at our site."""
    town = Town.of(2)
    pulls = town.sizes / town.costs**2
    trips = town.demand[:, None] * pulls / pulls.sum(axis=1)[:, None]
    tables = town.tables(status=["existing", *4 * ["competitor"]])
    for observed in ({"trips": trips, "size_column": "area"}, {"load_column": "users", "alpha": 2}):
        tables["sites"]["users"] = trips.sum(axis=0)
        rutloc.calibrate(**tables, decay="power", **observed).save(tmp_path)
        solved = rutloc.solve(rutloc.Problem.read(tmp_path), workers=0)
        assert solved.demand_won == pytest.approx(trips[:, 0].sum())


def test_trips_are_named_and_left_out_as_costs_are(fit):
    trips = "no,home,attends\n" + 3 * "1,n,A\n" + "2,n,D\n3,n,Elsewhere\n"
    named = ("--zone-column", "home", "--site-column", "attends", "--ignore-columns", "no")
    for left_out in ("unmatched", "Elsewhere"):
        result = fit(trips, *named, "--ignore-sites", left_out, "--json")
        assert json.loads(result.stdout)["alpha"] == pytest.approx(ALPHA), result.stderr


def test_costs_for_the_chosen_pairs_alone_draw_a_warning():
    flows = {"from": list("aabbcc"), "to": list("xyyzzx"), "time": [1, 3] * 3, "trips": [3, 1] * 3}
    assert "nobody chose" in rutloc.calibrate(costs=flows, trips_column="trips").warnings[1]


def test_required_sites_are_open_beside_competitors_alone(tmp_path):
    """And the folder has the sites of a further table."""
    town = Town.of(1, sites=3)
    tables = {"costs": town.costs, "zones": town.demand, "competitors": {"site": ["r"]}}
    found = rutloc.calibrate(
        **tables, sites={"site": ["a", "b"], "required": [1, 1]}, trips=town.expected(0.3)
    )
    assert found.alpha == pytest.approx(0.3)
    found.save(tmp_path)
    assert rutloc.Problem.read(tmp_path).tables.competitor.tolist() == [0, 0, 1]
