"""The interchange, its annealing and recombination for `nearest`, against enumeration."""

from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given, settings, strategies

from rutloc_core.heuristics.interchange import Interchange
from rutloc_core.heuristics.protocol import Hint
from rutloc_core.heuristics.recombination import recombined
from rutloc_core.heuristics.rounding import rounded
from rutloc_core.models import build_model
from rutloc_core.models.protocol import feasible_value, never
from rutloc_core.problem.instance import Instance
from rutloc_core.tree.node import OPEN, Node
from tests import enumeration
from tests.instances import awkward, city, limited, seeds
from tests.nodes import plans_of, random_node


@settings(max_examples=25)
@given(seed=seeds, constrained=strategies.booleans())
def test_a_plan_stays_feasible_and_gets_no_worse(seed, constrained):
    instance = awkward(seed, "nearest", constrained).without_idle_zones()
    model, rules = build_model(instance), instance.constraints
    plans, values = plans_of(instance, Node.root(rules))
    assume((values > -np.inf).any())
    plan, other = np.random.default_rng(seed).choice(plans[values > -np.inf], 2)
    least = model.value(plan) - enumeration.slack(instance, model.value(plan))
    found = Interchange(model, rules).anneal(-np.inf, seed, never, plan)
    assert found is None or feasible_value(model, rules, found.mask(len(plan))) >= least
    mixed = recombined(plan, other, model.choices, model.fixed_costs, rules.inequalities)
    assert feasible_value(model, rules, mixed) >= least


@pytest.mark.parametrize("seed", range(3))
def test_annealing_reaches_the_optimum_of_a_small_map(seed):
    whole = city(seed, 60, 0, "nearest")
    rules = limited(12, min_count=4, max_count=4)
    instance = Instance.of(
        "nearest", whole.demand, whole.costs.block()[:, :12], 0, constraints=rules
    )
    model = build_model(instance)
    start, best = np.arange(12) < 4, enumeration.optimum(instance)
    found = Interchange(model, rules).anneal(model.value(start), seed, never, start)
    assert found.value == pytest.approx(best)


@pytest.mark.parametrize("seed", range(5))
def test_no_swap_improves_what_the_interchange_leaves_in_a_long_search(seed):
    instance, start = city(seed, 30, 0, "nearest"), 1.0 * (np.arange(30) < 3)
    model, rules = build_model(instance), limited(30, min_count=3, max_count=3)
    finder, hint = Interchange(model, rules), Hint(Node.root(rules).state, start, -np.inf)
    for _ in range(40):  # the first descents try only the likeliest sites
        found = finder.improve(hint._replace(at_root=True), never)
    for out, added in product(found.sites, range(30)):
        swapped = np.isin(range(30), [*(set(found.sites) - {out}), added])
        assert model.value(swapped) <= found.value + 1e-9 * abs(found.value)


def test_annealing_leaves_a_plan_at_which_the_interchange_stops():
    """On this grid of nine blocks, the interchange can miss the nine centres."""
    points = np.indices((9, 9)).reshape(2, -1)
    costs = np.hypot(*(points[:, :, None] - points[:, None]))
    model, rules = build_model(Instance.of("nearest", 1, costs, 0)), limited(81, 9, 9)
    finder, best = Interchange(model, rules), -9 * (4 + 4 * 2**0.5)
    starts = [1.0 * (np.random.default_rng(seed).permutation(81) < 9) for seed in range(30)]
    plans = [
        finder.improve(Hint(Node.root(rules).state, x, -np.inf, at_root=True), never)
        for x in starts
    ]
    stuck = min(plans, key=lambda plan: plan.value)
    assert stuck.value < best - 1e-6
    assert finder.anneal(stuck.value, 0, never, stuck.mask(81)).value == pytest.approx(best)


@given(seed=seeds)
def test_rounding_keeps_a_whole_feasible_plan_and_any_open_site(seed):
    instance = awkward(seed, "nearest", True)
    node = random_node(instance, seed)
    for plan in plans_of(instance, node)[0][:5]:
        if all(
            (row.coefficients >= 0).all() for row in instance.constraints.rows
        ) and instance.constraints.allows(plan):
            assert (rounded(instance.constraints, node.state, 1.0 * plan) == plan).all()
    x = np.random.default_rng(seed).random(len(node.state))
    assert rounded(instance.constraints, node.state, x)[node.state == OPEN].all()


def test_each_plan_gives_the_town_that_it_serves_better():
    """Two towns of three houses in a row. The middle house is the best site in each."""
    houses = np.array([0, 1, 2, 100, 101, 102])
    rules = limited(6, min_count=2, max_count=2)
    model = build_model(Instance.of("nearest", 1, abs(houses[:, None] - houses), 0))
    plans = np.isin(houses, (1, 100)), np.isin(houses, (0, 101))
    plan = recombined(*plans, model.choices, 0.0, rules.inequalities)
    assert houses[plan].tolist() == [1, 101]
