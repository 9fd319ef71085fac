"""The local searches for covering, and the merging of zones from coordinates."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings

from rutloc_core.heuristics.covering import companion
from rutloc_core.heuristics.covering.annealing import Annealing
from rutloc_core.heuristics.covering.weighting import Weighting
from rutloc_core.models.protocol import never
from rutloc_core.problem.constraints import Constraints, Row
from rutloc_core.problem.costs import Costs
from rutloc_core.problem.distances import Distances
from rutloc_core.problem.instance import Instance
from rutloc_core.problem.kinds import same_reach
from tests.instances import seeds

a_few = settings(max_examples=settings().max_examples // 4)


def drawn(seed):
    random = np.random.default_rng(seed)
    reach = random.random((30, 10)) < 0.2
    reach[np.arange(30), random.integers(10, size=30)] = True
    return random, reach, Costs.of(np.where(reach, -1.0, np.inf)).pairs()


def most_covered(reach, weights, count):
    plans = itertools.combinations(range(reach.shape[1]), count)
    return max(weights @ reach[:, list(plan)].any(axis=1) for plan in plans)


@a_few
@given(seed=seeds)
def test_weighting_finds_the_smallest_cover_and_no_smaller(seed):
    random, reach, pairs = drawn(seed)
    fewest = next(k for k in range(1, 11) if most_covered(reach, np.ones(30), k) == 30)
    search = Weighting(pairs, random.random(10) < 0.5, fewest, seed)
    assert search.run(1e6, never)
    assert search.plan.sum() == fewest and reach[:, search.plan].any(axis=1).all()
    short = Weighting(pairs, search.plan, fewest - 1, seed)
    assert not short.run(1e4, never)
    assert reach[:, short.completed()].any(axis=1).all()


@a_few
@given(seed=seeds)
def test_taking_parts_of_another_plan_is_no_worse_than_either(seed):
    random, reach, pairs = drawn(seed)
    weights = random.integers(1, 9, 30) * 1.0
    annealing, other = Annealing(pairs, weights, 4, seed), random.integers(10, size=4)
    values = [weights @ reach[:, plan].any(axis=1) for plan in (annealing.best, other)]
    annealing.learn(other)
    assert len(annealing.best) == 4
    assert weights @ reach[:, annealing.best].any(axis=1) >= max(values)


@pytest.mark.parametrize("seed", range(5))
def test_the_companion_covers_most_beside_required_and_forbidden_sites(seed, monkeypatch):
    random, reach, pairs = drawn(seed)
    weights, sites = random.integers(1, 9, 30) * 1.0, np.arange(10)
    rules = Constraints.of(10, Row.count(10, 3, 3), required=sites == 0, forbidden=sites == 1)
    instance = Instance.of("nearest", weights, pairs, 0.0, outside_costs=0.0, constraints=rules)
    runs = companion.Companion(instance, seed)._runs
    *_, plan = itertools.islice((each for each in runs if each is not None), 3)
    left = ~reach[:, 0]
    assert rules.allows(plan)
    assert weights @ (left & reach[:, plan].any(axis=1)) == most_covered(
        reach[:, 2:], weights * left, 2
    )
    distances = Instance.of(
        "nearest", 1, random.random((30, 10)), 0, outside_costs=1, constraints=rules
    )
    assert companion.Companion(distances, seed)._runs is None


@a_few
@given(seed=seeds)
def test_zones_of_one_kind_reach_the_same_sites(seed):
    """On a grid, many sites are at the very limit."""
    random = np.random.default_rng(seed)
    zones, sites = (random.integers(0, 9, (count, 2)) * 0.1 for count in (600, 1 + seed % 140))
    costs = Distances(
        zones, sites, seed % 2 == 0, 10.0, seed % 3 == 0, shut=random.random(len(sites)) < 0.2
    )
    costs, tags = (
        costs.within(random.choice(costs.part(np.s_[:9]).block().ravel())),
        random.integers(0, 2, 600) * 1.0,
    )
    first, kinds = same_reach(costs, tags)
    rows = np.column_stack([np.isfinite(costs.block()), tags])
    assert (rows[first][kinds] == rows).all()
    assert (np.unique(kinds, return_index=True)[1] == first).all()


def test_zones_clear_of_the_limit_are_merged():
    points = np.random.default_rng(0).random((2000, 2))
    costs = Distances(points, points[:70], limit=0.3)
    kinds = np.unique(np.isfinite(costs.block()), axis=0)
    assert len(same_reach(costs, np.zeros(2000))[0]) == len(kinds) < 2000
