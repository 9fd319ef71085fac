"""Mixes of objective, model, today's network and constraints agree with enumeration."""

import csv
import math
import re
import shlex
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rutloc
from rutloc.analysis.figures import PlanFigures
from rutloc.cli.comparison import print_evaluation
from rutloc.cli.summary import print_result
from rutloc_core.search.explore import Slice, explore
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from rutloc_core.tree.incumbent import Incumbent
from rutloc_core.tree.subtree import Subtree
from tests.commands import solved
from tests.questions import CONSTRAINTS, best_plans, deciding, plans, question, total_cost

ONE_SOLVE = [
    *(("cost", model) for model in ("logit", "nested", "nearest", "probit")),
    *(("capture", model) for model in ("logit", "huff", "nearest", "probit")),
    ("coverage", "nearest"),
]
SEQUENCES = [
    ("worst", "nearest", False),
    ("coverage", "nearest", True),
    *(("capture", model, True) for model in ("logit", "nearest", "probit")),
]
ALL = [*((*each, False) for each in ONE_SOLVE), *SEQUENCES]
seeds = given(seed=st.integers(0, 2**32))
a_few = settings(max_examples=settings().max_examples // 8)


def near(value):
    return pytest.approx(value, rel=1e-8, abs=1e-8)


def assert_proves(problem, proof, result):
    found = rutloc.verify(problem, proof)
    assert found.valid, found.message
    assert found.claim == (result.status if result.status in ("optimal", "infeasible") else "bound")
    assert found.open_sites == result.open_sites
    assert found.total_cost == (None if result.total_cost is None else near(result.total_cost))


@pytest.mark.parametrize("kind", [("cost", "logit"), *SEQUENCES[:2]], ids=str)
def test_each_constraint_decides_a_fair_share_of_the_optima(kind, tmp_path):
    """Each of these questions is solved and proved too."""
    decided = Counter()
    for seed in range(48):
        problem = question(seed, *kind)
        decided.update(deciding(problem))
        optimal = best_plans(problem)[0]
        result = rutloc.solve(problem, workers=0, proof=tmp_path / "proof")
        assert result.status == ("optimal" if optimal else "infeasible")
        assert result.open_sites in (optimal or [()])
        assert_proves(problem, tmp_path / "proof", result)
    assert all(decided[name] >= 48 / 12 for name in CONSTRAINTS), decided


@pytest.mark.parametrize("kind", ALL, ids=str)
@a_few
@seeds
def test_the_optimum_and_its_figures(kind, seed):
    problem = question(seed, *kind)
    optimal, best = best_plans(problem)
    result = rutloc.solve(problem, workers=0, method="auto" if seed % 4 else "submodular")
    if not optimal:
        assert result.status == "infeasible" and result.message
        return
    assert result.status == "optimal" and result.open_sites in optimal
    assert (result.total_cost, result.lower_bound, result.gap) == near((best, best, 0))
    figures = PlanFigures.of(problem.arrays, problem.context, result.open_sites)
    assert figures.total_cost == near(best)
    if problem.objective == "capture":
        assert sum(result.demand_drawn.values()) == near(result.demand_won)
    for site, change in zip(problem.site_ids, figures.margins.cost, strict=True):
        if site not in np.array(problem.site_ids)[figures.competitors]:
            true = total_cost(problem, list(set(result.open_sites) ^ {site})) - best
            assert change == near(true) if true < math.inf else math.isnan(change)


@pytest.mark.parametrize("kind", ONE_SOLVE, ids=str)
@settings(max_examples=settings().max_examples // 20)
@seeds
def test_from_no_incumbent_and_with_a_proof(kind, seed, tmp_path_factory):
    problem = question(seed, *kind)
    best, instance = best_plans(problem)[1], problem.instance
    search, root = Search.prepare(instance, Settings()), Subtree.root(instance.constraints)
    plan = explore(search, root, Incumbent(), Slice()).best
    assert (-plan.value - search.model.scale.constant if plan else math.inf) == near(best)
    if kind[1] != "nested":
        proof = tmp_path_factory.mktemp("proofs") / "proof"
        result = rutloc.solve(problem, workers=0, proof=proof)
        found = rutloc.verify(problem, proof)
        assert found.valid and found.open_sites == result.open_sites
        assert found.total_cost == (near(best) if plan else None)


@pytest.mark.parametrize("kind", [("coverage",), *SEQUENCES[:2]], ids=str)
@a_few
@seeds
def test_of_equal_plans_the_one_with_the_shortest_trips(kind, seed):
    problem = question(seed, *kind).replace(unreachable_cost=9, outside_cost=None)
    problem = problem.replace(costs=problem.arrays.costs.block(), unreachable_cost=None)
    if optimal := best_plans(problem)[0]:
        trips = problem.replace(objective="cost", within=None, target=None, fixed_cost=0)
        shortest = min(total_cost(trips, plan) for plan in optimal)
        assert total_cost(trips, rutloc.solve(problem, workers=0).open_sites) == near(shortest)


@pytest.mark.parametrize("kind", SEQUENCES, ids=str)
@settings(max_examples=settings().max_examples // 20)
@seeds
def test_a_sequence_that_stops_early_claims_only_what_is_true(kind, seed, tmp_path_factory):
    problem, proof = question(seed, *kind), tmp_path_factory.mktemp("proofs") / "proof"
    optimal, best = best_plans(problem)
    limits = [{"node_limit": 1}, {"time_limit": 0}, {"gap": 0.4}, {"method": "heuristic2"}]
    for limit in limits:
        result = rutloc.solve(
            problem, workers=0, proof=None if "method" in limit else proof, **limit
        )
        if "method" not in limit:
            assert_proves(problem, proof, result)
        assert result.nodes <= limit.get("node_limit", math.inf)
        assert result.status != "infeasible" or not optimal
        assert result.status != "optimal" or result.open_sites in optimal
        assert result.lower_bound is None or result.lower_bound <= best + 1e-8
        if result.total_cost is not None:
            assert result.open_sites in plans(problem)
            assert result.total_cost == near(total_cost(problem, result.open_sites))
            assert result.share_won is None or result.share_won >= problem.target - 1e-9


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", ALL, ids=str)
@settings(max_examples=max(settings().max_examples // 100, 1))
@seeds
def test_every_outcome_gives_a_clean_page_and_summary(kind, seed, tmp_path_factory):
    problem = question(seed, *kind)
    given = rutloc.evaluate(problem, ["s0"], workers=0)
    for outcome in (given, given.optimum):
        page = rutloc.save(tmp_path_factory.mktemp("out"), problem, outcome).read_text("utf-8")
        assert not re.search(r"\b(nan|inf|None)\b", page + outcome._repr_html_())
    print_result(given.optimum, as_json=False)
    print_evaluation(given, problem, as_json=False)


TOWN = ["add", "close", "relocate", "relocate-nearest", "beside-rivals", "worst"]
TOWN += [f"capture{each}" for each in ("", "-add", "-profit", "-huff", "-nearest", "-target")]
TOWN += ["coverage", "coverage-target"]
KNOWN = [
    *(("questions.csv", name) for name in TOWN),
    *(("networks.csv", f"belo-horizonte-{name}") for name in ("add-5", "close-10")),
]


@pytest.mark.parametrize(("table", "name"), KNOWN)
def test_a_known_question(cases, monkeypatch, table, name):
    monkeypatch.chdir(cases)
    with (cases / table).open(encoding="utf-8") as file:
        (case,) = (row for row in csv.DictReader(file) if row["name"] == name)
    result = solved(*shlex.split(case["arguments"]), "--workers", 0, "--time-limit", 120)
    assert result["status"] == "optimal"
    assert result["total_cost"] == pytest.approx(float(case["total_cost"]), rel=1e-9, abs=1e-4)
