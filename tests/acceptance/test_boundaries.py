"""Loads, capacities and budgets on their boundaries, against enumeration in exact decimals.

A limit is a sum of tenths. The solver gets it as typed, as a float sum, or a last bit away, and
must treat all of these alike. Each solve writes a proof, which must verify.
"""

import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.sparse import coo_array
from scipy.special import xlogy

import rutloc

both_models = pytest.mark.parametrize("model", ["logit", "nearest"])
seeds = st.integers(0, 2**32)
NO_BOUND = 10**6


class Town(NamedTuple):
    """Demand, bounds, build costs and the budget are in whole tenths."""

    costs: np.ndarray
    demand: np.ndarray
    fixed: np.ndarray
    least: np.ndarray
    most: np.ndarray
    build: np.ndarray
    budget: int


@pytest.fixture(scope="module", autouse=True)
def lists_stay_lists():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("rutloc_core.models.capacitated.routes._MOST_CELLS", 0)
        yield


def town(seed, zero=False):
    """Each bound is the demand of some zones in reach. With `zero`, most things cost nothing."""
    random = np.random.default_rng(seed)
    zones, sites = random.integers(2, 5), random.integers(2, 5)
    costs = random.choice([0, 0, 0, 8] if zero else [1, 1, 2.5, 7], (zones, sites)).astype(float)
    costs[random.random(costs.shape) < 0.3] = np.inf
    costs[np.arange(zones), random.integers(sites, size=zones)] = 0 if zero else 1
    costs[random.integers(zones, size=sites), np.arange(sites)] = 0 if zero else 1
    demand, build = random.integers(1, 100, zones), random.integers(1, 100, sites)
    some = demand @ (np.isfinite(costs) & (random.random(costs.shape) < 0.8))
    least = some * (random.random(sites) < 0.5)
    most = np.where((random.random(sites) < 0.5) & (some > 0), some, NO_BOUND)
    fixed = random.integers(1, 9, sites) * (0 if zero else 10)
    return Town(costs, demand, fixed, least, most, build, build @ (random.random(sites) < 0.8))


def problem_of(town, seed, model, **options):
    random = np.random.default_rng([seed, 1])

    def blurred(tenths):
        return tenths / 10 + np.spacing(tenths / 10) * random.integers(-2, 3) * (tenths > 0)

    sites = {
        "site": [f"s{j}" for j in range(len(town.fixed))],
        "fixed_cost": town.fixed,
        "build_cost": town.build / 10,
        "min_load": [blurred(each) for each in town.least],
        "capacity": [blurred(each) for each in town.most],
    }
    options |= {"alpha": 0.5} if model == "logit" else {}
    options |= {"model": model, "budget": float(blurred(town.budget)), "capacitated": True}
    costs = town.costs
    with pytest.MonkeyPatch.context() as patch:
        if seed % 3 == 0:  # as if no full table would fit
            patch.setattr("rutloc.readers.data.limits.MOST_DENSE", 0)
            costs = coo_array((costs[listed := np.nonzero(costs < np.inf)], listed), costs.shape)
        problem = rutloc.Problem(costs=costs, zones=town.demand / 10, sites=sites, **options)
    assert problem.arrays.sparse == (seed % 3 == 0)
    return problem


def total_cost(town, plan, model):
    """Whole numbers leave the linear program no close call. Logit's flows then come by scaling."""
    costs, least, most = town.costs[:, plan], town.least[plan], town.most[plan]
    if town.build @ plan > town.budget or not np.isfinite(costs).any(axis=1).all():
        return math.inf
    zones, sites = np.nonzero(np.isfinite(costs))
    loads = 1.0 * (sites == np.arange(plan.sum())[:, None])
    served = 1.0 * (zones == np.arange(len(costs))[:, None])
    rows = (np.vstack([loads, -loads]), np.append(most, -least), served, town.demand)
    found = linprog(costs[zones, sites], *rows)
    if found.status != 0 or model == "nearest":
        return found.fun / 10 + town.fixed @ plan if found.status == 0 else math.inf
    # Scaling would crawl towards a flow that must be 0, so such pairs are left out.
    used = found.x > 0.5
    for pair in np.flatnonzero(~used):
        used[pair] = linprog(-1.0 * (np.arange(len(used)) == pair), *rows).fun < -0.5
    pull, factors = np.zeros_like(costs), np.ones(plan.sum())
    pull[zones[used], sites[used]] = np.exp(-0.5 * costs[zones[used], sites[used]])
    for _ in range(100_000):
        rates = town.demand / (pull @ factors)
        drawn = np.maximum(rates @ pull, 1e-200)
        factors, before = drawn.clip(least, most) / drawn, factors
        if np.abs(factors / before - 1).max() < 1e-11:
            break
    shares = (pull * factors / (pull @ factors)[:, None])[zones, sites]
    trips = shares * costs[zones, sites] + xlogy(shares, shares) / 0.5
    return town.demand[zones] @ trips / 10 + town.fixed @ plan


def proved(problem, folder):
    result = rutloc.solve(problem, workers=0, proof=folder / "proof")
    found = rutloc.verify(problem, folder / "proof")
    assert found.valid, found.message
    assert found.claim == result.status
    return result


def assert_agrees_with_enumeration(town, seed, model, folder):
    plans = itertools.product([False, True], repeat=len(town.fixed))
    best = min(total_cost(town, np.array(plan), model) for plan in plans)
    problem = problem_of(town, seed, model)
    for result in (proved(problem, folder), rutloc.solve(problem, workers=0)):
        assert result.status == ("optimal" if best < math.inf else "infeasible")
        assert best == math.inf or result.total_cost == pytest.approx(best, abs=1e-6)


@both_models
@settings(max_examples=settings().max_examples // 2)
@given(seed=seeds, zero=st.booleans())
def test_limits_that_are_sums_of_decimals(tmp_path_factory, model, seed, zero):
    assert_agrees_with_enumeration(town(seed, zero), seed, model, tmp_path_factory.getbasetemp())


@both_models
@settings(max_examples=settings().max_examples // 2)
@given(seed=seeds, miss=st.sampled_from([1e-14, 1e-13, 5e-13, 2e-12, 5e-12, 1e-10]))
def test_the_search_finds_every_plan_that_evaluate_accepts(tmp_path_factory, model, seed, miss):
    """Near the end of the slack either verdict on a plan is right, but all must give the same."""
    drawn = town(seed)
    astray = miss * drawn.demand.sum()
    least = np.where((drawn.least > 0) & (drawn.most == NO_BOUND), drawn.least + astray, 0)
    problem = problem_of(drawn._replace(least=least, most=drawn.most - astray), seed, model)
    ids, best = problem.site_ids, math.inf
    for plan in (plan for k in range(len(ids)) for plan in itertools.combinations(ids, k + 1)):
        priced = rutloc.evaluate(problem, list(plan))
        best = min(best, priced.total_cost) if priced.feasible else best
    result = proved(problem, tmp_path_factory.getbasetemp())
    assert result.status == ("optimal" if best < math.inf else "infeasible")
    assert best == math.inf or result.total_cost == pytest.approx(best, abs=1e-6)


@both_models
@given(seed=seeds, power=st.sampled_from([3, 5, 6, 7, 9, 12, 20]), by_capacity=st.booleans())
def test_a_huge_cost_that_the_bounds_force(tmp_path_factory, model, seed, power, by_capacity):
    """One zone, a near site and a far one. The bounds settle both flows."""
    random = np.random.default_rng(seed)
    flows, costs = (
        random.integers(10, 1000, 2) / 10,
        np.array([3, random.uniform(1, 9) * 10**power]),
    )
    bounds = {"capacity": [flows[0], 1e9]} if by_capacity else {"min_load": [0, flows[1]]}
    alpha = random.choice([0.1, 1, 30])
    problem = rutloc.Problem(
        costs=costs[None],
        zones=np.array([float(sum(Fraction(str(each)) for each in flows))]),
        sites={"site": ["near", "far"], **bounds},
        capacitated=True,
        count=2,
        **({"alpha": alpha} if model == "logit" else {"model": model}),
    )
    result = proved(problem, tmp_path_factory.getbasetemp())
    right = flows @ (costs + (model == "logit") * np.log(flows / flows.sum()) / alpha)
    assert result.status == "optimal" and result.total_cost == pytest.approx(right, rel=1e-9)
    assert list(result.demand_drawn.values()) == pytest.approx(flows, rel=1e-9)


@both_models
def test_a_proof_claims_no_more_than_its_digits_show(tmp_path, model):
    """One person in a million pays a billion, so a last bit of the capacity is worth 0.1."""
    choice = {"alpha": 1} if model == "logit" else {"model": model}
    problem = rutloc.Problem(costs=[[1]], zones=[1e6], capacity=999_999, outside_cost=1e9, **choice)
    result = rutloc.solve(problem, workers=0, proof=tmp_path / "proof")
    found = rutloc.verify(problem, tmp_path / "proof")
    assert found.valid and result.status == "within_gap" and result.gap < 1e-6
    assert rutloc.solve(problem, workers=0).status == "optimal"


@pytest.mark.parametrize(
    ("costs", "demand", "options"),
    [
        ([[0, 0]], [100], {"min_load": 100, "outside_cost": 5, "count": 1}),
        ([[0, 0], [np.inf, 0]], [100, 100], {"capacity": 100}),
    ],
)
def test_bounds_that_leave_an_alternative_nobody(tmp_path, costs, demand, options):
    """Logit's best price is then infinite, and the total is small beside it."""
    given = {"costs": np.array(costs), "zones": np.array(demand), "alpha": 0.2, "fixed_cost": 1}
    result = proved(rutloc.Problem(**given, **options), tmp_path)
    assert result.status == "optimal" and result.total_cost == pytest.approx(len(demand))


def test_many_equal_zones_fill_a_site_exactly():
    """A running sum of 0.1 drifts from the truth by more than the slack."""
    costs = np.tile([1, np.inf], (100_001, 1))
    costs[-1] = np.inf, 1
    given = {"costs": costs, "zones": np.full(len(costs), 0.1), "model": "nearest"}
    result = rutloc.solve(rutloc.Problem(**given, capacity=10_000), workers=0)
    assert result.status == "optimal" and result.total_cost == pytest.approx(10_000.1)
