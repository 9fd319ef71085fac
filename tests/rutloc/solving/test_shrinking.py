"""Shrinking keeps every plan's cost, and the reductions agree with sets compared one by one."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rutloc.solving import shrinking
from rutloc_core.problem.constraints import Constraints
from rutloc_core.problem.costs import Costs
from rutloc_core.problem.distances import Distances
from rutloc_core.problem.instance import Instance
from rutloc_core.problem.subsets import outdone_sites, supersets

seeds = given(seed=st.integers(0, 2**32))


def total(instance, plan):
    busy = instance.demand > 0
    costs = np.column_stack([instance.costs.block(busy, plan), instance.outside_costs[busy]])
    if instance.model == "nearest":
        return instance.demand[busy] @ costs.min(axis=1)
    alpha, pull = instance.alpha[busy], np.append(instance.attractiveness[plan], 1)
    with np.errstate(divide="ignore"):
        return instance.demand[busy] @ (-np.log(np.exp(-alpha[:, None] * costs) @ pull) / alpha)


@pytest.mark.parametrize("model", ["nearest", "logit"])
@seeds
def test_every_plan_keeps_its_cost(model, seed):
    random = np.random.default_rng(seed)
    zones, sites = random.integers(1, 30), random.integers(1, 5)
    costs = Distances(
        random.integers(0, 4, (zones, 2)) * 1.0, random.integers(0, 4, (sites, 2)) * 1.0
    )
    costs = costs.within(random.choice([1, 2, np.inf]))
    state = random.integers(0, 4, sites)
    whole = Instance.of(
        model,
        random.integers(0, 3, zones),
        costs if seed % 2 else costs.pairs(),
        0.0,
        alpha=random.choice([0.5, 2], zones),
        outside_costs=random.choice([0, 1, 3, np.inf][: random.integers(1, 5)], zones),
        attractiveness=random.integers(0, 3, sites) if model == "logit" else 1.0,
        constraints=Constraints.of(sites, required=state == 0, forbidden=state == 1),
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shrinking, "_CHUNK_PAIRS", 16)
        small, unsplit = shrinking.folded(whole), shrinking.shrunk(whole)
    for plan in map(np.array, itertools.product([False, True], repeat=sites)):
        if whole.constraints.allows(plan):
            expected = pytest.approx(total(whole, plan), abs=1e-9)
            assert (total(small, plan), total(unsplit, plan)) == (expected, expected)
    rows = np.column_stack([small.costs.block(), small.outside_costs])[:-1]
    assert model == "logit" or len(np.unique(rows, axis=0)) == len(rows)


def test_zones_with_one_hash_are_not_taken_to_be_alike(monkeypatch):
    monkeypatch.setattr(shrinking, "_mixed", lambda bits: bits * np.uint64(0))
    pairs = Costs.of([[1, 2], [1, 3], [1, np.inf], [1, 2], [1, 2]]).pairs()
    first, kinds = shrinking.alike(pairs, np.array([5.0, 5, 5, 5, 6]))
    assert (first.tolist(), kinds.tolist()) == ([0, 1, 2, 4], [0, 1, 2, 0, 3])


def test_near_sites_stay_unlisted_where_nothing_limits_a_trip():
    points = np.random.default_rng(0).random((300, 2))
    whole = Instance.of("nearest", 1.0, Distances(points, points), 1.0)
    assert shrinking.shrunk(whole) is whole
    today = replace(whole, constraints=Constraints.of(300, required=np.arange(300) < 100))
    assert len(shrinking.shrunk(today).demand) == 201


@seeds
def test_just_the_implied_zones_and_outdone_sites_are_found(seed):
    random = np.random.default_rng(seed)
    reach = random.random(random.integers(1, 12, 2)) < random.random()
    terms = random.integers(0, 2, (random.integers(3), reach.shape[1])) * 1.0
    pairs = Costs.of(np.where(reach, 0.0, np.inf)).pairs()

    def beaten(rows):
        inside = (rows[:, None] <= rows).all(axis=2)
        return np.flatnonzero((inside & (~inside.T | np.tri(len(rows), k=-1, dtype=bool))).any(1))

    assert sorted(supersets(pairs)) == beaten(~reach).tolist()
    found, merits = outdone_sites(pairs, terms), np.vstack([reach, -terms]).T
    assert sorted(found[:, 0]) == beaten(merits).tolist()
    for turn, (site, other) in enumerate(found):
        assert (merits[site] <= merits[other]).all()
        assert other not in found[: turn + 1, 0]
