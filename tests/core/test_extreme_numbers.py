"""Numbers far out of line with the rest must not change the answer for the rest."""

import math
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies

import rutloc
from rutloc_core.problem.instance import Instance
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from tests import enumeration
from tests.choices import Chosen
from tests.instances import awkward, city, limited, seeds
from tests.nodes import unseeded
from tests.proofs import checked, prove

HUGE = [1e12, 1e15, 1e20, 1e38]


def town(model, seed):
    whole = city(seed, 14, 0)
    given = (whole.demand, whole.costs.block()[:, :8], 25000)
    return Instance.of(model, *given, alpha=0.3, nests=np.arange(8) % 3, dissimilarity=0.6)


def with_zone(instance, costs):
    longer = instance.with_zones([*range(len(instance.demand)), 0])
    longer.costs.block()[-1] = costs
    return longer


def plans_found(instance):
    """From no incumbent, and with a proof where the model has them."""
    reports = [unseeded(Search.prepare(instance, Settings()))]
    if instance.model != "nested":
        report, proof = prove(instance)
        assert checked(proof, instance).valid
        reports.append(report)
    assert all(report.status == "optimal" for report in reports)
    return [report.plan.mask(len(instance.fixed_costs)) for report in reports]


@pytest.mark.parametrize("huge", HUGE)
@pytest.mark.parametrize("model", ["logit", "nested", "nearest"])
def test_a_zone_at_a_huge_cost_hides_no_gain_of_the_others(model, huge):
    """A constant added to a zone's costs changes no choice."""
    for seed in range(2):
        same = with_zone(town(model, seed), 0.0)
        for plan in plans_found(with_zone(town(model, seed), huge)):
            assert enumeration.value(same, plan) == pytest.approx(enumeration.optimum(same), 1e-9)


@pytest.mark.parametrize("huge", HUGE)
@pytest.mark.parametrize("model", ["logit", "nested", "nearest"])
def test_a_huge_cost_that_a_constraint_forces(model, huge):
    """The zone's one near site is forbidden. The rest is then as exact as float64 allows."""
    base = replace(town(model, 0), constraints=limited(8, forbidden=np.arange(8) == 0))
    instance = with_zone(base, np.where(base.constraints.forbidden, 1.0, huge))
    best = enumeration.optimum(instance)
    for plan in plans_found(instance):
        assert enumeration.value(instance, plan) == pytest.approx(best, 1e-11)


@pytest.mark.parametrize("huge", HUGE)
@pytest.mark.parametrize("model", ["logit", "nested", "nearest"])
def test_a_required_site_at_a_huge_cost_hides_no_gain_of_the_others(model, huge):
    for seed in range(2):
        base = replace(town(model, seed), constraints=limited(8, required=np.arange(8) == 0))
        dear = replace(base, fixed_costs=np.where(np.arange(8) == 0, huge, base.fixed_costs))
        for plan in plans_found(dear):
            assert enumeration.value(base, plan) == pytest.approx(enumeration.optimum(base), 1e-9)


@pytest.mark.parametrize("penalty", [1e9, *HUGE])
@pytest.mark.parametrize("seed", range(4))
def test_maximize_is_exact_beside_a_large_penalty(seed, penalty):
    """A p-median in which the penalty stands for a pair with no route."""
    random = np.random.default_rng(seed)
    costs = np.where(random.random((7, 7)) < 0.4, penalty, random.integers(1, 10, (7, 7)))

    def value(plan):
        return -costs[:, list(plan)].min(axis=1, initial=penalty).sum()

    best = max(value(np.flatnonzero(plan)) for plan in enumeration.plans(7) if plan.sum() == 3)
    found = rutloc.maximize(value, range(7), count=3)
    assert (found.status, found.value) == ("optimal", best)


@pytest.mark.parametrize("model", ["logit", "nearest"])
@settings(max_examples=settings.default.max_examples * 3 // 2)
@given(seeds, strategies.sampled_from([{}, {"nodes": 1}, {"nodes": 3}, {"gap": 0.05}]))
def test_no_honest_proof_is_refused(model, seed, stop):
    """Demand spans twelve orders of magnitude, and some fixed costs are prohibitive."""
    instance, random = awkward(seed, model, seed % 3 > 0), np.random.default_rng(seed)
    demand = instance.demand * 10 ** random.uniform(-3, 9, len(instance.demand))
    fixed = instance.fixed_costs * 10.0 ** random.choice([-30, 0, 4, 8])
    instance = replace(instance, demand=demand, fixed_costs=fixed)
    method = "submodular" if seed % 5 == 0 else "auto"
    proof = prove(instance, seeded=seed % 2, sharp=seed % 7 == 0, method=method, **stop)[1]
    found = checked(proof, instance)
    assert found.valid, found.message
    if found.lower_bound is not None and (best := enumeration.optimum(instance)) > -math.inf:
        assert found.lower_bound <= -best + 1e-4 * enumeration.slack(instance, best)


def test_a_proof_of_a_problem_that_holds_the_largest_float():
    rules = limited(2, build_costs=np.array([sys.float_info.max, 1]), budget=5)
    instance = Instance.of("logit", 1, [[1, 2], [1, 2]], 0, constraints=rules)
    found = checked(prove(instance)[1], instance)
    assert found.valid and found.open_sites == ("1",)


@pytest.mark.parametrize("dissimilarity", [1e-9, 1e-18, 1e-300])
def test_nested_shares_at_a_tiny_dissimilarity(dissimilarity):
    """A nest is then its best site, and equal sites halve the nest's share."""
    given = {"nests": [0, 1, 1], "dissimilarity": dissimilarity}
    model = Chosen(Instance.of("nested", 1, [[1, 3, 3], [3, 1, 2]], 0, **given))
    near = 1 / (1 + math.exp(-2))
    expected = [[near, (1 - near) / 2, (1 - near) / 2], [1 - near, near, 0]]
    np.testing.assert_allclose(model.shares(np.ones(3, bool)), expected, atol=1e-8)
