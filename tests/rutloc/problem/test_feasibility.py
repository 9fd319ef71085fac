"""An infeasible problem says what clashes."""

import numpy as np
import pytest
from hypothesis import given, settings

import rutloc
from rutloc.problem.feasibility import find_conflict
from tests.enumeration import optimum
from tests.instances import awkward, seeds

X = np.inf
APART = [[1, X, X], [X, 1, X], [X, X, 1]]
RING = [[1, 1, X], [X, 1, 1], [1, X, 1]]
"""Any two zones share a site, but no site serves all three."""


@pytest.mark.parametrize(
    ("costs", "constraints", "words"),
    [
        (RING, {"require": "A,B", "forbid": "B"}, "Both required and forbidden: site B."),
        (RING, {"count": 4}, "than the 3 that there are."),
        (RING, {"min_count": 3, "forbid": "C"}, "the 2 that there are, after forbidding site C"),
        (RING, {"count": 3, "max_count": 2}, "at least 3 sites, and at most 2"),
        (RING, {"require": "A,B", "count": 1}, "sites A, B opens 2, but the count is at most 1"),
        (RING, {"require": "C", "budget": 25}, "site C costs 30, but the budget is 25"),
        (RING, {"require": "C", "count": 2, "budget": 35}, "site C, costs 40, but the budget"),
        ([[1, 1, 1], [X, X, X], [X, X, X]], {}, "No site is within reach of zones y, z."),
        (RING, {"forbid": "B,C"}, "within reach of zone y is forbidden: sites B, C."),
        (RING, {"budget": 15}, "budget of 15 pays for no site within reach of zone y."),
        (RING, {"require": "A", "count": 1}, "no site for zone y, beside the required site A"),
        (APART, {"max_count": 2}, "zones x, y, z, so they need 3 sites. But the count is at most"),
        (APART, {"budget": 50}, "costs at least 60, but the budget is 50"),
        (RING, {"count": 1}, "every zone under a count of at most 1. Relax that"),
        (RING, {"max_count": 2, "budget": 29}, "a count of at most 2 and a budget of 29."),
    ],
)
def test_the_message_names_the_clash(costs, constraints, words):
    """The last two show only in the search."""
    problem = rutloc.Problem(
        costs=np.array(costs, float),
        zones={"zone": ["x", "y", "z"], "demand": [1, 1, 1]},
        sites={"site": ["A", "B", "C"], "build_cost": [10, 20, 30]},
        alpha=1,
        **constraints,
    )
    result = rutloc.solve(problem, workers=0)
    assert (result.status, result.total_cost, result.open_sites) == ("infeasible", None, ())
    assert words in result.message


@settings(max_examples=3 * settings().max_examples)
@given(seeds)
def test_no_feasible_problem_is_refused(seed):
    """Whatever the checks before the search refuse, enumeration finds no plan for."""
    instance = awkward(seed, constrained=True, most_sites=6, rows=False)
    instance.costs.block()[np.random.default_rng(seed).random(instance.costs.shape) < 0.4] = np.inf
    ids = list("abcdefghijklmnop")
    assert find_conflict(instance, ids, ids) is None or optimum(instance) == -np.inf
