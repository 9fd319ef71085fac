"""The solver's proofs verify, and what they prove is true against enumeration."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies

from rutloc_core.problem.costs import Costs
from rutloc_core.problem.instance import Instance
from rutloc_core.search.settings import PAPER_RULES
from tests import enumeration
from tests.instances import awkward, city, limited, seeds
from tests.proofs import apart, checked, prove

each_model = pytest.mark.parametrize("model", ["logit", "nearest", "nested"])
searches = strategies.sampled_from(
    [
        {},
        {"sharp": True},
        {"method": "submodular"},
        {"without": PAPER_RULES},
        {"without": (*PAPER_RULES, "rounding"), "sharp": True},
    ]
)


@each_model
@given(seeds, strategies.booleans(), strategies.booleans(), searches)
def test_a_complete_search_proves_the_optimum(model, seed, constrained, seeded, search):
    """Or infeasibility. Twins, gaps, huge fixed costs and α from 0.001 to 100 are among them."""
    instance = awkward(seed, model, constrained)
    found = checked(prove(instance, seeded=seeded, **search)[1], instance)
    assert found.valid, found.message
    best = enumeration.optimum(instance)
    assert found.claim == ("optimal" if best > -math.inf else "infeasible")
    if best > -math.inf:
        assert found.lower_bound <= -best + 1e-4 * enumeration.slack(instance, best)
        assert found.total_cost == pytest.approx(-best, abs=enumeration.slack(instance, best))


@each_model
@given(seeds, strategies.booleans(), searches, strategies.sampled_from([0, 1, 2, 5, 0.01, 0.3]))
def test_a_search_cut_short_proves_its_lower_bound(model, seed, constrained, search, limit):
    """A whole limit counts nodes, and another is a gap. The checker's bound is the solver's."""
    instance = awkward(seed, model, constrained)
    stop = {"nodes" if isinstance(limit, int) else "gap": limit}
    report, proof = prove(instance, seeded=seed % 2, **stop, **search)
    found = checked(proof, instance)
    assert found.valid, found.message
    if math.isfinite(report.bound):
        best = enumeration.optimum(instance)
        assert found.lower_bound <= -best + 1e-4 * enumeration.slack(instance, best)
        assert found.lower_bound >= -report.bound - enumeration.slack(instance, report.bound)


@pytest.mark.parametrize(
    ("model", "alpha"), [("logit", 0.2), ("logit", 2), ("logit", 500), ("nearest", 1)]
)
@pytest.mark.parametrize(
    "limits", [{}, {"min_count": 9, "max_count": 9}, {"min_count": 14}, {"budget": 11.3}], ids=str
)
def test_cities_with_deep_trees(model, alpha, limits):
    """Too large to enumerate, but with regions inside regions, under prices."""
    instance = city(3, 45, 3e4, model, alpha)
    build = np.random.default_rng(0).uniform(1, 2, 45)
    rules = limited(45, build_costs=build, **limits)
    instance = replace(instance, constraints=rules)
    report, proof = prove(instance, nodes=400, seeded=False, sharp=alpha > 1)
    found = checked(proof, instance)
    assert found.valid, found.message
    assert found.lower_bound == pytest.approx(-report.bound, rel=1e-9)


def test_a_segment_of_many_blocks(monkeypatch):
    """The writer starts a new block wherever one is full, even between two steps of a node."""
    instance = city(0, 40, 3e4)
    whole = apart(prove(instance)[1], instance)[1]
    monkeypatch.setattr("rutloc_core.search.trace._BLOCK_BYTES", 100)
    found = checked(prove(instance)[1], instance)
    assert found.valid and found.steps > len(whole) / 2 > 5


def test_last_bits_of_the_data_do_not_matter():
    """Another machine may round a computed distance the other way."""
    instance = city(0, 40, 3e4)
    noise = np.random.default_rng(0).integers(-2, 3, instance.costs.shape) * 2.0**-52
    elsewhere = replace(instance, costs=Costs.of(instance.costs.block() * (1 + noise)))
    assert (elsewhere.costs.block() != instance.costs.block()).any()
    assert checked(prove(instance)[1], elsewhere).valid


def test_nodes_far_from_their_target_keep_few_digits():
    """All four bytes of each multiplier would compress to about 2.6."""
    random = np.random.default_rng(0)
    costs, fixed = random.integers(1000, 2001, (200, 200)), random.integers(1000, 2001, 200)
    instance = Instance.of("nearest", np.ones(200), costs, fixed)
    report, proof = prove(instance, nodes=200)
    assert checked(proof, instance).valid
    assert len(proof) < 2 * 200 * report.nodes
