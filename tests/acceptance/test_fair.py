"""The fair objective agrees with enumeration, by the definition of the equivalent trip."""

import json
import math

import numpy as np
import pytest
from hypothesis import settings

import rutloc
from rutloc.analysis.figures import PlanFigures
from rutloc_core.problem import costs as forms
from tests.acceptance.test_alternatives import assert_ranks
from tests.proofs import checked, prove
from tests.wards import IDS, assert_best, near, ranked, ruled, town

ROUNDS = max(settings().max_examples // 100, 1)
MODELS = [("nearest", None), ("logit", 0.4), ("logit", 0.15), ("logit", 30)]


def equivalent_trip(problem, plan):
    opened = np.isin(IDS, plan) | (np.array(problem.sites["status"]) == "competitor")
    outside = np.full((14, 1), problem.outside_cost or np.inf)
    costs = np.hstack([problem.costs[:, opened], outside])
    trips = costs.min(axis=1)
    if problem.alpha:
        pull = np.append(problem.sites["attractiveness"][opened], 1)
        trips = -np.logaddexp.reduce(np.log(pull) - problem.alpha * costs, axis=1) / problem.alpha
    mean = np.average(np.exp(problem.aversion * trips), weights=problem.zones)
    return math.log(mean) / problem.aversion


def fair(seed, model, alpha, **options):
    given = {"alpha": alpha, "aversion": [0.05, 0.5, 2.5][seed % 3]}
    return town(seed, "fair", model, outside_cost=9 if seed % 4 == 0 else None, **given, **options)


@pytest.mark.parametrize(("model", "alpha"), MODELS)
def test_the_optimum_and_its_figures(model, alpha, tmp_path):
    differs = 0
    for seed in range(12 * ROUNDS):
        problem = fair(seed, model, alpha)
        problem = ruled(problem, "all") if seed % 5 == 4 else problem
        costs = ranked(problem, equivalent_trip)
        result = assert_best(problem, costs, tmp_path / "proof" if seed % 2 else None)
        if not costs:
            continue
        plan, best = set(result.open_sites), result.total_cost
        assert result.lower_bound == near(best)
        cheapest = ranked(problem.replace(objective="cost", aversion=None, fixed_cost=0))
        assert cheapest[result.least_cost_sites] == near(min(cheapest.values()))
        assert result.least_cost.total_cost == near(costs[result.least_cost_sites])
        differs += result.least_cost.total_cost > best + 1e-6
        figures = PlanFigures.of(problem.arrays, problem.context, plan)
        for site, change in zip(IDS[3:], figures.margins.cost[3:], strict=True):
            true = equivalent_trip(problem, list(plan ^ {site})) - best
            assert (
                change == pytest.approx(true, abs=1e-6) if true < math.inf else math.isnan(change)
            )
        built = plan - set(result.added_sites)
        for site, gain in zip(result.build_order, result.build_gains, strict=True):
            before, built = equivalent_trip(problem, list(built)), built | {site}
            true = before - equivalent_trip(problem, list(built))
            assert gain == (near(true) if before < math.inf else None)
    assert differs >= 2


@pytest.mark.parametrize(("model", "alpha"), MODELS)
@pytest.mark.parametrize("how", [{}, {"method": "submodular"}, {"without": ("rounding",)}], ids=str)
def test_from_no_incumbent(model, alpha, how):
    for seed in range(4 * ROUNDS):
        problem = fair(seed, model, alpha)
        report, proof = prove(problem.instance, seeded=False, **how)
        assert checked(proof, problem.instance).valid
        if costs := ranked(problem, equivalent_trip):
            assert costs[tuple(IDS[j] for j in report.plan.sites)] == near(min(costs.values()))


@pytest.mark.parametrize(("model", "alpha"), MODELS[:2])
def test_the_fairest_plans_in_order(model, alpha, tmp_path):
    problem = fair(1, model, alpha, alternatives=3)
    assert_ranks(problem, ranked(problem, equivalent_trip), tmp_path / "proof")


def test_on_a_worker(tmp_path):
    problem = fair(1, "logit", 0.4)
    assert_best(problem, ranked(problem, equivalent_trip), tmp_path / "proof", workers=1)


def test_without_a_full_table(monkeypatch, tmp_path):
    monkeypatch.setattr(forms, "MOST_DENSE", 100)
    problem = fair(1, "nearest", None)
    monkeypatch.setattr("rutloc.readers.data.limits.MOST_DENSE", 100)
    problem = problem.replace(
        costs=None, zones={"x": np.arange(14) + 997, "y": [1002] * 14, "demand": problem.zones}
    )
    assert problem.arrays.sparse
    result = rutloc.solve(problem, workers=0, proof=tmp_path / "proof")
    assert rutloc.verify(problem, tmp_path / "proof").valid
    with pytest.raises(rutloc.InputError, match="fair needs a full table"):
        problem.replace(model="logit", alpha=0.4)
    monkeypatch.undo()
    table = fair(1, "nearest", None).replace(costs=problem.arrays.costs.block())
    assert result.total_cost == near(min(ranked(table, equivalent_trip).values()))


@pytest.mark.parametrize(("model", "alpha"), MODELS[:2])
def test_a_proof_holds_only_for_its_own_total_and_aversion(model, alpha, tmp_path):
    rutloc.solve(problem := fair(1, model, alpha), workers=0, proof=(path := tmp_path / "proof"))
    assert not rutloc.verify(problem.replace(aversion=0.51), path).valid
    first, header, rest = path.read_bytes().split(b"\n", 2)
    for total in (json.loads(header)["total_cost"] - 1e-5, 1e9):
        forged = json.loads(header) | {"total_cost": total}
        path.write_bytes(b"\n".join([first, json.dumps(forged).encode(), rest]))
        assert not rutloc.verify(problem, path).valid


def village(**options):
    """Nine people live by one new site, and one person lives far out."""
    sites = {"site": ["old", "near", "far"], "existing": [1, 0, 0]}
    given = {"costs": np.array([[2.0, 0, 9], [12, 12, 1]]), "zones": [9, 1], "sites": sites}
    return rutloc.Problem(**given | {"model": "nearest", "objective": "fair", "add": 1} | options)


def test_what_fairness_costs_at_todays_aversion():
    result = rutloc.solve(village(), workers=0)
    assert result.aversion == near((9 * 2 + 12) / (9 * 4 + 144))
    assert (result.added_sites, result.least_cost_sites) == (("far",), ("old", "near"))
    assert (result.overview.mean_trip, result.overview.worst_tenth) == near((1.9, 2))
    assert (result.least_cost.mean_trip, result.least_cost.worst_tenth) == near((1.2, 12))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "probit", "sigma": 1}, "fair is not solved under the probit"),
        ({"capacity": 9}, "--objective fair"),
        ({"objective": "cost", "aversion": 1}, "--aversion is for --objective fair"),
        ({"sites": {"site": [*"abc"]}}, "Give --aversion"),
        ({"model": "logit", "alpha": 0.001}, "times every α"),
        ({"aversion": 500}, "Lower --aversion"),
    ],
)
def test_what_cannot_be_solved_is_refused(options, words):
    with pytest.raises(rutloc.InputError, match=words):
        rutloc.solve(village(**options), workers=0)
