"""Annealing and recombination for `nearest`, against enumeration."""

import numpy as np
import pytest
from hypothesis import assume, given, settings, strategies

from rutloc_core.bounds.subgradient.annealing import improved
from rutloc_core.bounds.subgradient.recombination import recombined
from rutloc_core.models import build_model
from rutloc_core.models.protocol import feasible_value, never
from rutloc_core.problem.instance import Instance
from rutloc_core.tree.node import Node
from tests import enumeration
from tests.instances import awkward, city, limited, seeds
from tests.nodes import plans_of


@settings(max_examples=25)
@given(seed=seeds, constrained=strategies.booleans())
def test_a_plan_stays_feasible_and_gets_no_worse(seed, constrained):
    instance = awkward(seed, "nearest", constrained).without_idle_zones()
    model, rules = build_model(instance), instance.constraints
    plans, values = plans_of(instance, Node.root(rules))
    assume((values > -np.inf).any())
    plan, other = np.random.default_rng(seed).choice(plans[values > -np.inf], 2)
    least = model.value(plan) - enumeration.slack(instance, model.value(plan))
    assert feasible_value(model, rules, improved(model, rules, plan, seed, never)) >= least
    assert feasible_value(model, rules, recombined(model, rules, plan, other)) >= least


@pytest.mark.parametrize("seed", range(3))
def test_annealing_reaches_the_optimum_of_a_small_map(seed):
    whole = city(seed, 60, 0, "nearest")
    rules = limited(12, min_count=4, max_count=4)
    instance = Instance.of(
        "nearest", whole.demand, whole.costs.block()[:, :12], 0, constraints=rules
    )
    model = build_model(instance)
    plan = improved(model, rules, np.arange(12) < 4, seed, never)
    assert model.value(plan) == pytest.approx(enumeration.optimum(instance))


def test_each_plan_gives_the_town_that_it_serves_better():
    """Two towns of three houses in a row. The middle house is the best site in each."""
    houses = np.array([0, 1, 2, 100, 101, 102])
    rules = limited(6, min_count=2, max_count=2)
    model = build_model(Instance.of("nearest", 1, abs(houses[:, None] - houses), 0))
    plan = recombined(model, rules, np.isin(houses, (1, 100)), np.isin(houses, (0, 101)))
    assert houses[plan].tolist() == [1, 101]
