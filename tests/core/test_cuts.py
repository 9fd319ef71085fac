"""Rounding cuts against enumeration, on problems whose linear relaxation is full of odd cycles."""

import itertools

import numpy as np
import pytest
from hypothesis import given

from rutloc.checker.cuts import with_cuts
from rutloc.checker.lists import ListedTravel
from rutloc.checker.reading import InvalidProofError
from rutloc.solving.shrinking import shrunk
from rutloc_core.bounds.sparse import plans as sparse_plans
from rutloc_core.bounds.sparse.cuts import opening
from rutloc_core.models.protocol import never
from rutloc_core.problem.costs import Costs
from rutloc_core.problem.distances import Distances
from rutloc_core.problem.instance import Instance
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from rutloc_core.tree.node import Node
from tests import enumeration
from tests.instances import limited, seeds
from tests.nodes import claims
from tests.proofs import apart, checked, prove

SITES = 11
PLANS = np.array(list(itertools.product([False, True], repeat=SITES)))


def tangle(seed):
    """Each zone is near two or three sites. Half of these problems have whole numbers, and tie."""
    random, zones = np.random.default_rng(seed), 26
    costs = np.where(random.random((zones, SITES)) < 0.2, random.uniform(8, 12), np.inf)
    for row in costs:
        near = random.permutation(SITES)[: random.integers(2, 4)]
        row[near] = random.uniform(0, 2, len(near))
    demand, fixed = random.uniform(1, 2, zones), random.uniform(8, 16, SITES)
    if random.random() < 0.5:
        costs, demand, fixed = np.round(costs), np.round(demand), np.round(fixed / 4) * 4
    rules = [{}, {"min_count": 5, "max_count": 5}, {"build_costs": fixed, "budget": 60.0}][seed % 3]
    outside = random.choice([np.inf, 14, 9])
    given = {"outside_costs": outside, "constraints": limited(SITES, **rules)}
    return Instance.of("nearest", demand, Costs.of(costs).pairs(), fixed, **given)


def values_of(instance):
    trips = np.where(PLANS[:, None], instance.costs.block(), np.inf).min(axis=2)
    return (
        -np.minimum(trips, instance.outside_costs) @ instance.demand - PLANS @ instance.fixed_costs
    )


def feasible(instance):
    sums = [(PLANS @ row.coefficients, row) for row in instance.constraints.rows]
    return np.all([(row.low <= total) & (total <= row.high) for total, row in sums], axis=0)


@pytest.mark.parametrize("seed", range(0, 36, 12))
def test_cuts_lower_the_bound_and_cut_off_no_plan(seed, monkeypatch):
    """With no incumbent, so that nothing hides a bound that is too low."""
    monkeypatch.setattr(sparse_plans.Rounder, "consider", lambda *_: None)
    lowered = 0
    for instance in map(tangle, range(seed, seed + 12)):
        search, root = Search.prepare(instance, Settings()), Node.root(instance.constraints)
        before, after = (
            search.bound.relax(root, search.model.scale.worst, never) for _ in range(2)
        )
        allowed = feasible(instance)
        assert (values_of(instance)[allowed] <= claims(after, PLANS[allowed]) + 1e-10).all()
        lowered += bool(search.bound.multipliers().cuts and after.bound < before.bound - 0.1)
    assert lowered >= 3


@given(seeds)
def test_the_optimum_is_found_and_its_proof_verifies(seed):
    instance = tangle(seed)
    report, proof = prove(shrunk(instance, table=False), seeded=False)
    best = values_of(instance)[feasible(instance)].max(initial=-np.inf)
    assert report.status == ("optimal" if best > -np.inf else "infeasible")
    assert best == -np.inf or report.plan.value == pytest.approx(best, rel=1e-9)
    assert checked(proof, instance).valid


def test_a_p_median_on_coordinates_is_proved_by_cuts():
    points = np.random.default_rng(4).integers(0, 3000, (400, 2)) * 1.0
    costs, rules = Distances(points, points, floored=True), limited(400, 90, 90)
    instance = Instance.of("nearest", 1.0, costs, 0.0, constraints=rules)
    report, proof = prove(shrunk(instance, table=False))
    dense = prove(Instance.of("nearest", 1.0, costs.block(), 0.0, constraints=rules))[0]
    assert (report.status, report.plan.value) == ("optimal", dense.plan.value)
    assert checked(proof, instance).valid
    assert "capped_cuts" in {step.rule for step in apart(proof, instance)[1]}


def test_the_count_is_met_among_hundreds_of_tied_sites(monkeypatch):
    """On a grid, each point that is not a site is one step from a site at best."""
    monkeypatch.setattr(opening, "_NEAR_COUNT", 2)
    points = 10.0 * np.indices((20, 20)).reshape(2, -1).T
    costs, rules = Distances(points, points, floored=True), limited(400, 130, 130)
    instance = Instance.of("nearest", 1.0, costs, 0.0, constraints=rules)
    search, root = Search.prepare(instance, Settings()), Node.root(rules)
    found = [search.bound.relax(root, search.model.scale.worst, never) for _ in range(2)][-1]
    assert found.bound == pytest.approx(-2700, abs=0.999)
    assert (found.plan.sum(), search.model.value(found.plan)) == (130, -2700)


def any_cuts(random, zones):
    """A step's numbers, for cuts of two ranks that no solver chose."""
    count = random.integers(1, 6)
    ranks = np.sort(random.integers(1, 3, count))
    first = np.count_nonzero(ranks == 1)
    sizes = random.integers(0, 5, count), random.integers(0, 3, count) * (ranks > 1) * (first > 0)
    bounded = 1 * (random.random(count) < 0.15)
    return np.concatenate(
        [
            -random.uniform(0, 12, zones),
            [count],
            random.uniform(0, 40, count),
            ranks,
            *sizes,
            bounded,
            random.integers(zones, size=sizes[0].sum()),
            -random.integers(0, 12, sizes[0].sum()),
            random.integers(max(first, 1), size=sizes[1].sum()),
            random.integers(SITES, size=bounded.sum()),
        ]
    )


@given(seeds)
def test_the_checker_gets_a_true_bound_from_any_cuts(seed):
    """Or it refuses them, as it does most of the steps in which one number is changed."""
    instance, random = tangle(seed), np.random.default_rng(seed)
    model, values, passed = ListedTravel(instance), values_of(instance), 0
    for turn in range(6):
        numbers, opened = any_cuts(random, len(instance.demand)), random.random(SITES) < 0.2
        if turn % 2:
            numbers[random.integers(len(numbers))] = random.choice([-1, 0, 0.5, 1, 3, 1e18])
        free, inside = np.flatnonzero(~opened), PLANS[:, opened].all(axis=1)
        try:
            constant, gains = with_cuts(model, opened, free, numbers)
        except InvalidProofError:
            continue
        passed += 1
        bounds = constant + PLANS[:, free] @ (gains - instance.fixed_costs[free])
        assert (values <= bounds + 1e-4 * enumeration.slack(instance, 1.0))[inside].all()
    assert passed
