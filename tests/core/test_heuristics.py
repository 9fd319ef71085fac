"""Heuristics 1 and 2 and both kinds of local maximum, against their definitions."""

import itertools

import numpy as np
import pytest
from hypothesis import assume, given, strategies

from rutloc_core.models import build_model
from rutloc_core.paper import heuristics
from tests import enumeration
from tests.instances import awkward, city, limited, seeds

MODELS = strategies.sampled_from(["logit", "nearest", "nested"])


def best_gain(instance, plan, swaps):
    """The most that one site added or dropped gains; or with `swaps`, also one exchanged."""
    sites = np.eye(len(plan), dtype=bool)
    moves = [*sites, *(a | b for a in sites[plan] for b in sites[~plan] if swaps)]
    best = max(enumeration.value(instance, plan ^ move) for move in moves)
    return best - enumeration.value(instance, plan)


@given(seed=seeds, model=MODELS)
def test_each_heuristic_climbs_to_its_kind_of_maximum(seed, model):
    """From a random start that serves every zone, among twins and ties."""
    instance = awkward(seed, model).without_idle_zones()
    start = np.random.default_rng(seed).random(len(instance.fixed_costs)) < 0.6
    assume(enumeration.value(instance, start) > -np.inf)
    given = (build_model(instance), instance.constraints, start)
    weak, strong = heuristics.heuristic_1(*given), heuristics.heuristic_2(*given)
    values = [enumeration.value(instance, plan) for plan in (start, weak, strong)]
    slack = enumeration.slack(instance, values[1])
    assert values[0] - slack <= values[1] <= values[2] + slack
    assert best_gain(instance, weak, swaps=False) <= slack
    assert best_gain(instance, strong, swaps=True) <= slack


@pytest.mark.parametrize("seed", range(3))
def test_maxima_are_told_from_other_plans(seed):
    """On every plan of a small city."""
    instance = city(seed, 8, 25000)
    model, kinds = build_model(instance), set()
    for plan in itertools.islice(enumeration.plans(8), 1, None):
        kind = heuristics.is_weak_maximum(model, plan)
        assert kind == (best_gain(instance, plan, swaps=False) <= 0)
        kinds.add(kind)
    assert kinds == {False, True}


@given(seed=seeds, model=MODELS)
def test_starts_give_feasible_plans_however_they_are_shared_out(seed, model):
    """A start depends on its number alone, and its plan is priced truly."""
    instance = awkward(seed, model, constrained=True).without_idle_zones()
    given = (build_model(instance), instance.constraints)
    together = list(heuristics.multi_start(*given, range(4), seed))
    apart = [plan for n in range(4) for plan in heuristics.multi_start(*given, [n], seed)]
    assert together == apart
    for plan in together:
        mask = plan.mask(len(instance.fixed_costs))
        assert enumeration.is_allowed(instance, mask)
        value = enumeration.value(instance, mask)
        assert plan.value == pytest.approx(value, abs=enumeration.slack(instance, value), rel=0)


def test_a_stopped_ascent_still_meets_the_count():
    """So that the shortest time limit leaves a plan."""
    instance = city(0, 40, 0)
    rules = limited(40, min_count=15, max_count=15)
    plan = heuristics.heuristic_1(build_model(instance), rules, np.zeros(40, bool), lambda: True)
    assert plan.sum() == 15
