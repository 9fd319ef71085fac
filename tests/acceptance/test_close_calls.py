"""Budgets, thresholds and targets on the boundary agree with enumeration in exact fractions."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rutloc

seeds = given(seed=st.integers(0, 2**32))
some = settings(max_examples=settings().max_examples // 3)
SITES = 8
PLANS = [plan for size in range(SITES + 1) for plan in itertools.combinations(range(SITES), size)]


def pairs(random, zones, near=1.0):
    """Each zone is near two sites, which makes covers that a greedy choice misses."""
    costs = random.integers(40, 50, (zones, SITES)).astype(float)
    for row in costs:
        row[random.choice(SITES, 2, replace=False)] = near
    return costs


def decimals(random, count):
    return [Fraction(int(each), 10) for each in random.integers(1, 99, count)]


def nudged(random, number):
    """The nearest float, or one of its two neighbours."""
    return math.nextafter(float(number), random.choice([0, float(number), math.inf]))


def longest(costs, plan):
    return costs[:, plan].min(axis=1, initial=np.inf).max()


def covered(costs, within, demand, plan):
    return sum(itertools.compress(demand, (costs[:, plan] <= within).any(axis=1)))


def fewest(plans, won, goal):
    """The plans of the fewest sites that win the goal, and of those the ones that win most."""
    ranks = {plan: (len(plan), -won(plan)) for plan in plans if won(plan) >= goal}
    best = min(ranks.values(), default=None)
    return [plan for plan in ranks if ranks[plan] == best]


def assert_optimum(problem, optimal, folder):
    for proof in (None, folder / "proof"):
        result = rutloc.solve(problem, workers=0, proof=proof)
        assert result.status == ("optimal" if optimal else "infeasible")
        assert tuple(int(site) - 1 for site in result.open_sites) in (optimal or [()])
    found = rutloc.verify(problem, proof)
    assert (found.valid, found.claim) == (True, result.status), found.message


@pytest.mark.parametrize("whole", [False, True], ids=["decimals", "huge"])
@some
@seeds
def test_a_budget_that_the_cheapest_cover_just_meets_or_misses(whole, seed, tmp_path_factory):
    random = np.random.default_rng(seed)
    # Around a ring, the two smallest covers share no site, so no local move joins them.
    ring = np.eye(SITES) + np.roll(np.eye(SITES), 1, axis=1)
    costs = np.where(ring, 1.0, random.integers(40, 50, ring.shape))
    base = int(random.choice([3e10, 1e11]))
    build = (
        [base + int(k) for k in random.integers(0, 9, SITES)] if whole else decimals(random, SITES)
    )
    spent = {plan: sum(build[site] for site in plan) for plan in PLANS}
    budget = min(spent[plan] for plan in PLANS if longest(costs, plan) == 1)
    budget -= (1 if whole else Fraction(1, 10**8)) * (seed % 4 == 0)
    problem = rutloc.Problem(
        costs=costs,
        zones=np.ones(SITES),
        sites={"site": list("12345678"), "build_cost": [float(each) for each in build]},
        budget=budget if whole else nudged(random, budget),
        objective="worst",
    )
    allowed, folder = [p for p in PLANS if spent[p] <= budget], tmp_path_factory.mktemp("proofs")
    best = min(longest(costs, plan) for plan in allowed)
    assert_optimum(problem, [p for p in allowed if longest(costs, p) == best < np.inf], folder)
    optimal = fewest(allowed, lambda plan: covered(costs, 1, [1] * SITES, plan), SITES)
    assert_optimum(problem.replace(objective="coverage", within=1, target=1), optimal, folder)


@some
@seeds
def test_costs_a_last_bit_from_the_threshold_and_from_each_other(seed, tmp_path_factory):
    random, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("proofs")
    within = float(sum(decimals(random, 2)))
    costs = np.array([[nudged(random, each) for each in row] for row in pairs(random, 6, within)])
    problem = rutloc.Problem(costs=costs, zones=np.ones(6), objective="worst", count=3)
    radii = {plan: longest(costs, plan) for plan in PLANS if len(plan) == 3}
    assert_optimum(problem, [plan for plan in radii if radii[plan] == min(radii.values())], folder)
    optimal = fewest(PLANS, lambda plan: covered(costs, within, [1] * 6, plan), 3)
    problem = problem.replace(objective="coverage", within=within, target=0.5, count=None)
    assert_optimum(problem, optimal, folder)


@some
@seeds
def test_a_target_that_some_plan_just_meets_or_misses(seed, tmp_path_factory):
    """A last bit is within the allowance, and a hundred millionth is not."""
    random = np.random.default_rng(seed)
    costs, demand = pairs(random, 8), decimals(random, 8)
    size = random.integers(1, 4)
    goal = max(covered(costs, 1, demand, plan) for plan in PLANS if len(plan) == size)
    goal = min(goal * (1 + Fraction(seed % 3 == 0, 10**8)), sum(demand))
    problem = rutloc.Problem(
        costs=costs,
        zones=np.array(demand, float),
        objective="coverage",
        within=1,
        target=min(nudged(random, goal / sum(demand)), 1),
    )
    optimal = fewest(PLANS, lambda plan: covered(costs, 1, demand, plan), goal)
    assert_optimum(problem, optimal, tmp_path_factory.mktemp("proofs"))
    for plan in (optimal[0], optimal[0][1:] or optimal[0]):
        given = rutloc.evaluate(problem, [str(site + 1) for site in plan], workers=0)
        assert given.feasible == (plan in optimal)


@pytest.mark.parametrize(
    "options",
    [
        {"objective": "coverage", "within": 1},
        {"objective": "capture", "model": "nearest", "outside_cost": 2},
        {"objective": "capture", "alpha": 0.1},
    ],
    ids=["coverage", "nearest", "logit"],
)
@settings(max_examples=settings().max_examples // 5)
@seeds
def test_a_target_of_one_spares_no_zone_however_small(options, seed, tmp_path_factory):
    random = np.random.default_rng(seed)
    costs = np.where(pairs(random, 6) == 1, 1, np.inf)
    demand = np.append(2e7, random.choice([0, 1e-3, 1e-20, 1], 5))
    problem = rutloc.Problem(costs=costs, zones=demand, target=1, max_count=2 + seed % 2, **options)
    busy = (demand > 0).tolist()
    allowed = [plan for plan in PLANS if len(plan) <= problem.max_count]
    optimal = fewest(allowed, lambda plan: covered(costs, 1, busy, plan), sum(busy))
    assert_optimum(problem, optimal, tmp_path_factory.mktemp("proofs"))
    site = int(costs[0].argmin())
    assert rutloc.evaluate(problem, [str(site + 1)], workers=0).feasible == ((site,) in optimal)
