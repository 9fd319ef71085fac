"""Each choice with a known answer gives it in `evaluate` and `sweep` too, and on lists of pairs."""

import csv
import shlex

import pytest

import rutloc
from benchmarks.solvers.problems import options_of

NAMES = ["quota-new", "spacing", "clearance", "fair-nearest", "fair-logit"]
NAMES += ["coverage-capacity", "alternatives"]


@pytest.fixture(params=NAMES)
def case(cases, monkeypatch, request):
    """Its options, its plan and its total."""
    monkeypatch.chdir(cases)
    with (cases / "choices.csv").open(encoding="utf-8") as file:
        (row,) = (each for each in csv.DictReader(file) if each["name"] == request.param)
    total = pytest.approx(float(row["total_cost"]), abs=1e-4)
    return options_of(shlex.split(row["arguments"])), row["open_sites"].split(), total


def test_evaluate_and_sweep(case):
    options, plan, total = case
    problem, varied = rutloc.Problem(**options), "add" if "add" in options else "count"
    evaluated = rutloc.evaluate(problem, plan, workers=0)
    assert [evaluated.total_cost, evaluated.optimum.total_cost] == [total, total]
    swept = rutloc.sweep(problem, varied, [int(options[varied]) + k for k in (1, 0)], workers=0)
    assert [
        each.result.total_cost for each in swept.points if each.value == int(options[varied])
    ] == [total]


def test_on_lists_with_a_proof(case, monkeypatch, tmp_path):
    options, _, total = case
    monkeypatch.setattr("rutloc.readers.data.limits.MOST_DENSE", 0)
    monkeypatch.setattr("rutloc.problem.aversion.check_table", lambda *_: None)  # it makes its own
    monkeypatch.setattr("rutloc.problem.holding._is_modest", lambda _: False)
    problem = rutloc.Problem(**options)
    result = rutloc.solve(problem, workers=0, proof=tmp_path / "proof")
    assert (problem.arrays.sparse, result.status, result.total_cost) == (True, "optimal", total)
    assert rutloc.verify(problem, tmp_path / "proof").valid
