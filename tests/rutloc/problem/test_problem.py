"""`rutloc.Problem`, `rutloc.solve` and `rutloc.Result`."""

import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rutloc
from rutloc import InputError, Problem
from rutloc.problem.context import Context
from rutloc_core.problem.costs import MOST_DENSE
from rutloc_core.problem.instance import Instance
from rutloc_core.problem.packing import UnreadableError
from rutloc_core.solve.report import Report
from rutloc_core.tree.incumbent import Plan

COSTS = np.array([[1.0, 9.0], [8.0, 2.0], [4.0, 5.0]])
DEMAND = [10, 20, 30]


def town(**options):
    return Problem(**{"costs": COSTS, "zones": {"demand": DEMAND}, "fixed_cost": 5} | options)


def solve(problem, **options):
    return rutloc.solve(problem, workers=0, **options)


def test_the_public_names_exist():
    """Each is imported on first use."""
    assert all(getattr(rutloc, name).__name__ == name for name in rutloc.__all__)


def test_the_manuals_examples_run(tmp_path, monkeypatch):
    """The blocks of docs/python.md run in order, as one session."""
    page = (Path(__file__).parents[3] / "docs" / "python.md").read_text(encoding="utf-8")
    session = {}
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), session)
    assert session["result"].status == "optimal" and session["found"].valid
    assert {each.parent.name for each in tmp_path.glob("*/report.html")} == {"plan", "counts"}


def test_arrays_and_frames_state_the_same_problem():
    """Frames are joined by id, whatever the order of their rows."""
    pairs = [(f"z{i}", j + 1, cost) for (i, j), cost in np.ndenumerate(COSTS)]
    costs = pd.DataFrame(pairs, columns=["from_id", "to_id", "travel_time"])
    zones = pd.DataFrame({"zone": ["z2", "z0", "z1"], "demand": [30, 10, 20]})
    for problem in (town(model="nearest"), town(model="nearest", costs=costs, zones=zones)):
        result = solve(problem)
        assert (result.total_cost, result.demand_drawn) == (180, {"1": 40, "2": 20})


def test_a_problem_is_frozen():
    """Neither assignment nor a later change to the caller's array alters it."""
    costs = COSTS.copy()
    problem = town(costs=costs, model="nearest")
    costs[:] = 0
    with pytest.raises(AttributeError):
        problem.fixed_cost = 0
    assert solve(problem).total_cost == solve(problem.replace(seed=1)).total_cost == 180


def test_replace_changes_a_copy_and_keeps_the_tables(tmp_path):
    """The file is gone by then. None resets an option."""
    path = tmp_path / "zones.csv"
    path.write_text("zone,x,y,demand\na,0,0,2\nb,3,4,1\n")
    problem = Problem(zones=path, model="nearest", fixed_cost=1)
    path.unlink()
    assert solve(problem).total_cost == 2
    single = problem.replace(count=np.int64(1))
    assert solve(single).total_cost == 1 + 5
    assert solve(single.replace(count=None)).total_cost == solve(problem).total_cost == 2
    with pytest.raises(InputError, match="Did you mean 'fixed_cost'"):
        problem.replace(fixedcost=3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"alpha": -1}, "greater than 0"),
        ({"alpha": [1, 2, 3]}, "a column"),
        ({"alpha": 1, "count": True}, "whole number"),
        ({"alpha": 1, "zones": {"demand": [0, 0, 0]}}, "demand"),
        ({"zones": {"demand": DEMAND, "alpha": [1, 2, 3]}, "cost_unit": "utility"}, "single α"),
        ({"sampler": 3}, "callable"),
        ({"sampler": lambda random, draws, sites: [0]}, "shape"),
        ({"sampler": print, "model": "logit"}, "a model of its own"),
        ({"model": "probit", "covariance": np.eye(3)}, "3 rows for 2"),
        ({"model": "probit", "covariance": np.eye(2), "sigma": 1}, "takes the place"),
        ({"alpha": 1, "costs": np.broadcast_to(1.0, (MOST_DENSE, 2)), "zones": None}, "limit"),
    ],
)
def test_bad_input_is_refused_at_once(options, words):
    """Making the problem raises, before any solve."""
    with pytest.raises(InputError, match=words):
        town(**options)


def test_solve_checks_its_options():
    """A misspelt one is not passed over."""
    with pytest.raises(InputError, match="Did you mean 'time_limit'"):
        solve(town(alpha=1), timelimit=3)


def test_a_start_and_a_watcher():
    """Progress arrives as results, whose bounds and costs bracket the optimum."""
    seen = []
    result = solve(Problem.example("turin"), start=[1, 2], watch=seen.append)
    assert seen and {each.status for each in seen} == {"running"}
    assert all(each.total_cost >= result.total_cost for each in seen)
    assert all((each.lower_bound or 0) <= result.total_cost for each in seen)
    assert pickle.loads(pickle.dumps(result)) == result


def test_a_sampler_decides_the_choice():
    """Noise that favours the second site by 10 sends all there: 10·9 + 20·2 + 30·5 - 60·10."""
    problem = town(sampler=lambda random, draws, sites: np.tile([0, 10], (draws, 1)), draws=3)
    result = solve(problem)
    assert (result.model, result.open_sites) == ("sampled", ("2",))
    assert result.total_cost == pytest.approx(5 + 280 - 600)
    assert result.sample.fresh_cost == pytest.approx(result.total_cost)
    assert result.demand_drawn == pytest.approx({"2": 60})


def test_correlated_noise_takes_away_the_benefit_of_choice():
    """With all the noise shared, by nest or by covariance, people go to the nearest site."""
    probit = town(model="probit", sigma=5, draws=50, count=2, sites={"nest": ["n", "n"]})
    by_matrix = probit.replace(sigma=None, covariance=np.full((2, 2), 25))
    for problem in (probit.replace(correlation=1), by_matrix):
        result = solve(problem)
        assert result.demand_drawn == pytest.approx({"1": 40, "2": 20})
        assert abs(result.sample.fresh_cost - 180) < 4 * result.sample.standard_error < 10
    assert solve(probit).sample.fresh_cost < 140


@pytest.mark.parametrize("options", [{}, {"model": "probit", "sigma": 2, "draws": 9, "seed": 4}])
def test_a_result_can_be_made_from_what_a_job_stores(options):
    """Bytes alone give the same demand and fresh cost as the problem itself."""
    problem = town(alpha=0.5, cost_unit="utility", outside_cost=6, **options)
    context = Context.from_bytes(problem.context.to_bytes())
    instance = Instance.from_bytes(problem.instance.to_bytes())
    total = rutloc.evaluate(problem, ["2"]).total_cost
    report = Report("running", Plan(-total, (1,)), bound=-90.0, gap=0.1)
    there = rutloc.Result.of(report, context, instance)
    assert there == rutloc.Result.of(report, problem.context, problem.instance)
    assert (there.total_cost, there.lower_bound, there.open_sites) == (total, 90, ("2",))
    assert there.demand_drawn["2"] + there.outside_demand == pytest.approx(60)
    queued = json.loads(rutloc.Result.of(Report("queued"), context).to_json())
    assert queued["total_cost"] is queued["lower_bound"] is queued["gap"] is None
    with pytest.raises(UnreadableError, match="format 9"):
        Context.from_bytes(b'{"version": 9}')
