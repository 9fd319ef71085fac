"""A model and an objective, added by the steps of CONTRIBUTING.md, work everywhere."""

import csv
import math
from dataclasses import replace
from pathlib import Path
from typing import Literal

import pytest

import rutloc
from rutloc.options import ProblemOptions, declared, validation
from rutloc.problem.objectives import OBJECTIVES, Objective
from rutloc_core import models
from rutloc_core.capabilities import MODELS, Capabilities
from rutloc_core.models import choice
from tests.questions import best_plans, plans, question, total_cost

WEIBIT = Capabilities(
    solved_as="weibit", meaning="Costs are felt in proportion", options=("alpha",)
)


class Squares(Objective):
    choice = False
    title, verb, aim = "Squared trips", "has squared trips of", "has smaller squared trips"
    meaning = "A long trip counts for more than two of half its length."

    def restate(self, instance, question):
        costs = instance.costs.map(lambda costs, *_: costs**2)
        return replace(instance, costs=costs, outside_costs=instance.outside_costs**2)

    def zone_costs(self, question, expected_costs, shares):
        return expected_costs**2


@pytest.fixture(autouse=True)
def added(monkeypatch):
    """The two modules, the two lines in tables, and the two names among the options."""
    for package, folder in [(models, "models"), (choice, "choice")]:
        path = [*package.__path__, str(Path(__file__).with_name(folder))]
        monkeypatch.setattr(package, "__path__", path)
    monkeypatch.setitem(MODELS, "weibit", WEIBIT)
    monkeypatch.setitem(OBJECTIVES, "squares", Squares())
    for name, value in [("model", "weibit"), ("objective", "squares")]:
        option = declared(ProblemOptions)[name]
        monkeypatch.setattr(option, "type", option.type | Literal[value])
    validation._adapter.cache_clear()
    yield
    validation._adapter.cache_clear()


toys = pytest.mark.parametrize("toy", [("cost", "weibit"), ("squares", "nearest")], ids=str)


def with_rivals(toy):
    """Drawn questions with competitors, and more than one plan that serves everyone."""
    for problem in (question(seed, *toy) for seed in range(999)):
        totals = {total_cost(problem, plan) for plan in plans(problem)} - {math.inf}
        if "competitor" in problem.sites["status"] and len(totals) > 1:
            yield problem


@toys
def test_solve_and_evaluate_agree_with_enumeration(toy):
    for problem in (question(seed, *toy) for seed in range(25)):
        optimal, best = best_plans(problem)
        result = rutloc.solve(problem, workers=0)
        assert result.status == ("optimal" if optimal else "infeasible")
        if optimal:
            assert result.open_sites in optimal and result.total_cost == pytest.approx(best)
            other = max(plans(problem), key=len)
            found = rutloc.evaluate(problem, other, workers=0).total_cost
            assert (math.inf if found is None else found) == pytest.approx(
                total_cost(problem, other)
            )


@toys
def test_the_tables_and_the_report_with_competitors(toy, tmp_path):
    for _, problem in zip(range(4), with_rivals(toy), strict=False):
        result, best = rutloc.solve(problem, workers=0), best_plans(problem)[1]
        assert result.total_cost == pytest.approx(best)
        page = rutloc.save(tmp_path, problem, result).read_text()
        assert OBJECTIVES[toy[0]].title in page and MODELS[toy[1]].meaning in page
        for row in csv.DictReader((tmp_path / "sites.csv").read_text("utf-8-sig").splitlines()):
            if not int(row["competitor"]):
                rise = total_cost(problem, list({*result.open_sites} ^ {row["site"]})) - best
                found = float(row["cost_to_close"] or row["cost_to_add"] or "inf")
                assert found == pytest.approx(rise, abs=1e-6)


@toys
def test_a_sweep(toy):
    problem = next(with_rivals(toy))
    for point in rutloc.sweep(problem, "fixed_cost", [0, 2, 30], workers=0).points:
        best = best_plans(problem.replace(fixed_cost=point.value))[1]
        assert point.result.total_cost == pytest.approx(best)


@pytest.mark.parametrize(
    "lacking", [{"objective": "capture"}, {"capacity": 9}, {"method": "intloc"}, {"proof": "p"}]
)
def test_what_a_model_lacks_is_refused_by_name(lacking):
    problem = question(0, "cost", "weibit")
    with pytest.raises(rutloc.InputError, match="weibit"):
        if lacking.keys() & {"method", "proof"}:
            rutloc.solve(problem, **lacking)
        else:
            problem.replace(**lacking)


def test_an_objective_that_disagrees_with_its_restating_is_an_error(monkeypatch):
    monkeypatch.delattr(Squares, "zone_costs")
    problem = rutloc.Problem(
        costs=[[2.0, 3.0]], zones=[1], objective="squares", count=1, as_is=True
    )
    with pytest.raises(AssertionError, match=r"4\.0, and the objective 2\.0"):
        rutloc.solve(problem, workers=0)
