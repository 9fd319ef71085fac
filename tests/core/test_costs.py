"""Every form of costs answers as a plain table of the same numbers does."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rutloc_core.problem import costs as module
from rutloc_core.problem.costs import Costs, SparseCosts, TooLargeError
from rutloc_core.problem.distances import Distances, stored_costs
from rutloc_core.problem.instance import Instance

SEEDS = st.integers(0, 2**32)


def drawn(seed):
    """Costs in some form, and their table. Points lie on a grid, so there are ties and zeros."""
    random = np.random.default_rng(seed)
    zones, sites = (random.integers(0, 7, (random.integers(1, 15), 2)) * 1.0 for _ in range(2))
    geographic, floored = random.random(2) < 0.4
    if geographic:  # across the date line
        zones, sites = (
            np.column_stack([(p[:, 0] + 357) % 360 - 180, p[:, 1]]) for p in (zones, sites)
        )
    costs = Distances(zones, sites, geographic, random.choice([1, 0.1]), floored)
    table = costs.block()
    if random.random() < 0.7:
        limit = random.choice(table.ravel())
        costs, table = costs.within(limit), np.where(table <= limit, table, np.inf)
    costs = [costs, costs, costs.pairs(), Costs.of(table)][random.integers(4)]
    if random.random() < 0.4:
        shut = random.random(len(sites)) < 0.4
        costs, table = costs.without(shut), np.where(shut, np.inf, table)
    if random.random() < 0.4:
        shift = np.where(random.random(table.shape) < 0.2, np.inf, random.normal(size=table.shape))
        costs, table = costs.map(lambda c, zone, site: c + shift[zone, site]), table + shift
    return costs, table, random


@given(SEEDS)
def test_blocks_parts_and_least_costs(seed):
    costs, table, random = drawn(seed)
    zones, sites = (random.permutation(n)[: random.integers(n + 1)] for n in table.shape)
    plan = random.random(table.shape[1]) < 0.5
    assert np.array_equal(costs.block(), table)
    assert np.array_equal(costs.part(zones, sites).pairs().block(), table[np.ix_(zones, sites)])
    assert np.array_equal(costs.block(np.s_[1::2], plan), table[1::2, plan])
    assert np.array_equal(costs.least(plan), table[:, plan].min(axis=1, initial=np.inf))


@given(SEEDS)
def test_pairs_include_a_cost_equal_to_the_limit(seed):
    costs, table, random = drawn(seed)
    limits = np.array([random.choice(row) for row in table])
    pairs = costs.pairs(limits)
    assert pairs.is_ordered() and np.isfinite(pairs.costs).all()
    assert np.array_equal(pairs.block(), np.where(table <= limits[:, None], table, np.inf))


@given(SEEDS)
def test_each_form_is_stored_whole(seed):
    costs, table, _ = drawn(seed)
    stored = Instance.of("nearest", 1.0, costs, 0.0).to_bytes()
    assert np.array_equal(Instance.from_bytes(stored).costs.block(), table)


def test_work_in_chunks_gives_the_same(monkeypatch):
    monkeypatch.setattr(module, "_CHUNK_PAIRS", 5)
    for seed in range(20):
        costs, table, _ = drawn(seed)
        shifted = costs.pairs().map(lambda c, zone, _: c + zone)
        assert np.array_equal(shifted.block(), table + np.arange(len(table))[:, None])
        assert np.array_equal(costs.pairs().least(), table.min(axis=1))


def test_distances_are_the_known_ones():
    quarter = Distances(np.array([[0.0, 0.0]]), np.array([[0.0, 90.0]]), geographic=True)
    assert quarter.least() == pytest.approx(10007.557)
    floored = Distances(np.zeros((1, 2)), np.array([[3.0, 4.0], [2.0, 2.0]]), floored=True)
    assert floored.block().tolist() == [[5, 2]]


def test_too_many_pairs_are_refused_before_they_are_made():
    points = np.random.default_rng(0).random((20_000, 2))
    for ask in (Distances(points, points).block, Distances(points, points).pairs):
        with pytest.raises(TooLargeError):
            ask()


@pytest.mark.parametrize(
    ("starts", "sites"), [([0, 2], [1, 0]), ([0, 2], [0, 2]), ([0, 3], [0, 1]), ([1, 2], [0, 1])]
)
def test_a_damaged_list_is_not_opened(starts, sites):
    pairs = SparseCosts(np.array(starts), np.array(sites, np.int32), np.ones(2), 2)
    with pytest.raises(ValueError, match="out of order"):
        stored_costs(pairs.arrays(), 2)
