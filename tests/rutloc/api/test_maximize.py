"""`rutloc.maximize` against enumeration, and what it refuses."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, strategies

import rutloc
from rutloc.problem.constraints import budget_of
from tests import enumeration
from tests.instances import awkward, seeds


def cut(seed, size):
    """The weight of a graph's cut: submodular, but neither monotone nor from a choice model."""
    weights = np.random.default_rng(seed).integers(0, 4, (size, size))

    def weight(chosen):
        inside = np.isin(np.arange(size), list(chosen))
        return weights[inside][:, ~inside].sum()

    return weight


@given(
    seed=seeds,
    constrained=strategies.booleans(),
    model=strategies.sampled_from(["logit", "nearest"]),
)
def test_choice_models_given_as_functions(seed, constrained, model):
    """These are -inf wherever a zone is unserved, and have twins and prohibitive costs."""
    instance = awkward(seed, model, constrained, most_sites=6, rows=False)
    sites, rules = np.arange(len(instance.nests)), instance.constraints
    found = rutloc.maximize(
        lambda chosen: enumeration.value(instance, np.isin(sites, list(chosen))),
        sites,
        require=sites[rules.required],
        forbid=sites[rules.forbidden],
        min_count=rules.min_count,
        max_count=rules.max_count,
        budget=min(budget_of(rules).high, 100),
        build_costs=dict(enumerate(budget_of(rules).coefficients)),
    )
    best = enumeration.optimum(instance)
    if best == -math.inf:
        assert (found.status, found.value, found.upper_bound) == ("infeasible", None, None)
    else:
        assert found.status == "optimal"
        assert enumeration.is_allowed(instance, np.isin(sites, found.chosen))
        assert found.value == pytest.approx(best, abs=enumeration.slack(instance, best), rel=0)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("unit", [1e-30, 1, 1e30])
def test_largest_cut(seed, unit):
    """The search is exact at any scale, and the heuristics never claim to be."""
    weight = cut(seed, 9)
    subsets = (each for size in range(10) for each in itertools.combinations(range(9), size))
    best = unit * max(map(weight, subsets))
    exact, first, second = (
        rutloc.maximize(lambda chosen: unit * weight(chosen), range(9), method=method)
        for method in ("auto", "heuristic1", "heuristic2")
    )
    assert (exact.status, exact.value, unit * weight(exact.chosen)) == ("optimal", best, best)
    assert (first.status, first.upper_bound, second.status) == ("heuristic", None, "heuristic")
    assert first.value <= second.value <= best


def test_limits_leave_a_true_bound():
    """A node limit and a time limit each stop the search, and say so."""
    weight = cut(0, 12)
    best = rutloc.maximize(weight, range(12)).value
    stopped = rutloc.maximize(weight, range(12), node_limit=3)
    assert (stopped.status, stopped.nodes) == ("node_limit", 3)
    assert stopped.value <= best < stopped.upper_bound
    assert rutloc.maximize(cut(0, 60), range(60), time_limit=0.2).status == "time_limit"


@pytest.mark.parametrize("size", [3, 40])
def test_growing_gains_are_refused_with_the_counterexample(size):
    """In full for few items, and by the spot check for many."""
    with pytest.raises(rutloc.InputError, match=r"not submodular: adding \d+ to \{.*\} gains"):
        rutloc.maximize(lambda chosen: len(chosen) ** 2, range(size))


def test_one_pair_of_complements_is_found():
    """The message quotes the user's own items."""
    with pytest.raises(rutloc.InputError, match=r"'[ab]' to \{\} gains 0.0, .* \{'[ab]'\} gains 1"):
        rutloc.maximize(lambda chosen: {"a", "b"} <= chosen, "abcdefgh")


@pytest.mark.parametrize(
    ("function", "items", "options", "words"),
    [
        (lambda chosen: math.nan, "ab", {}, r"returned nan for \{\}"),
        (lambda chosen: math.inf, "ab", {}, "returned inf"),
        (lambda chosen: None, "ab", {}, "returned None"),
        (lambda chosen: -math.inf if len(chosen) > 2 else 0, range(30), {}, "max_count"),
        ("ab", len, {}, "first argument"),
        (len, 5, {}, r"range\(5\)"),
        (len, [[1], [2]], {}, "hashable"),
        (len, [], {}, "0 items"),
        (len, itertools.count(), {}, "10,000"),
        (len, "aba", {}, "'a' is listed twice"),
        (len, "ab", {"require": "c"}, "'c', which is not an item"),
        (len, "ab", {"budget": 3}, "build_costs"),
        (len, "ab", {"budget": 3, "build_costs": {"a": 1}}, "None for 'b'"),
        (len, "ab", {"workers": 2}, "no option 'workers'"),
        (len, "ab", {"method": "intloc"}, "logit"),
        (len, "ab", {"count": -1}, "count is -1"),
    ],
)
def test_bad_input_is_refused(function, items, options, words):
    """Each message names the cause."""
    with pytest.raises(rutloc.InputError, match=words):
        rutloc.maximize(function, items, **options)


def test_errors_of_the_function_are_its_own():
    """They reach the caller unchanged, with their traceback."""
    with pytest.raises(ZeroDivisionError):
        rutloc.maximize(lambda chosen: 1 / len(chosen), "ab")
