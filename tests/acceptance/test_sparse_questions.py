"""Without a full table of costs, every question gets the answer of the table and of enumeration."""

import itertools
import math
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse

import rutloc
from rutloc.readers.data import limits
from rutloc.solving import separation, shrinking, worst
from rutloc_core.problem import costs as forms
from tests.instances import seeds
from tests.questions import best_plans, question

KINDS = [
    *((objective, model) for objective in ("cost", "capture") for model in ("logit", "nearest")),
    ("coverage", "nearest"),
    ("worst", "nearest"),
    ("coverage", "nearest", True),
    *(("capture", model, True) for model in ("logit", "nearest")),
]
a_few = settings(max_examples=settings().max_examples // 8)


def near(value):
    return pytest.approx(value, rel=1e-8, abs=1e-8)


def solved_without_table(problem, most_dense, **changes):
    """What shrinks to `most_dense` cells or fewer is still handed to the dense kernels."""
    with mock.patch.object(limits, "MOST_DENSE", 0):
        problem = problem.replace(**changes)
    assert problem.arrays.sparse
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "rutloc.problem.holding._is_modest", lambda c: math.prod(c.shape) <= most_dense
        )
        for name, value in [("_FIRST_ZONES", 0), ("_SHORT_LIST", 0), ("_SAMPLED_ZONES", 3)]:
            patch.setattr(worst, name, value)
        patch.setattr(worst, "_FEWEST_ADDED", 2)
        patch.setattr(shrinking, "_MANY_ZONES", 4)
        return rutloc.solve(problem, workers=0)


@pytest.mark.parametrize("kind", KINDS, ids=str)
@a_few
@given(seed=seeds)
def test_listed_pairs(kind, seed):
    """Some costs are a stored 0, some equal the cut-off, and some zones reach nothing."""
    given = question(seed, *kind)
    longest = 3 + seed % 5
    table = np.where(given.costs <= longest, given.costs, np.inf)
    if not np.isfinite(table[given.zones > 0]).any():
        return
    problem = given.replace(costs=table)
    listed = np.isfinite(given.costs)
    pairs = sparse.coo_array((given.costs[listed], listed.nonzero()), listed.shape)
    found = solved_without_table(given, seed % 3 * 20, costs=pairs, max_cost=longest)
    optimal, best = best_plans(problem)
    assert found.status == rutloc.solve(problem, workers=0).status
    assert found.status == ("optimal" if optimal else "infeasible")
    assert not optimal or (found.open_sites in optimal and found.total_cost == near(best))


@pytest.mark.parametrize("kind", KINDS, ids=str)
@a_few
@given(seed=seeds)
def test_coordinates(kind, seed):
    """Points on a grid make many equal costs."""
    given, random = question(seed, *kind), np.random.default_rng(seed)
    zones, sites = (random.integers(0, 5, (count, 2)) * 1.0 for count in given.costs.shape)
    table = np.hypot(*(zones[:, None] - sites).transpose(2, 0, 1))
    longest = [None, 3, 4][seed % 3]
    table[table > (longest or math.inf)] = np.inf
    if not np.isfinite(table).any():
        return
    places = {
        "zones": {"x": zones[:, 0], "y": zones[:, 1], "demand": given.zones},
        "sites": given.sites | {"x": sites[:, 0], "y": sites[:, 1]},
    }
    found = solved_without_table(given, seed % 2 * 99, costs=None, max_cost=longest, **places)
    optimal, best = best_plans(given.replace(costs=table))
    assert found.status == ("optimal" if optimal else "infeasible")
    assert not optimal or (found.open_sites in optimal and found.total_cost == near(best))


@a_few
@given(seed=seeds)
def test_the_longest_trip_where_few_of_the_zones_are_taken(seed, tmp_path_factory):
    random, count = np.random.default_rng(seed), 2 + seed % 3
    table = np.hypot(*(random.random((400, 1, 2)) - random.random((14, 2))).transpose(2, 0, 1))
    plans = itertools.combinations(range(14), count)
    best = min(table[:, list(plan)].min(axis=1).max() for plan in plans)
    problem = rutloc.Problem(costs=table, zones=np.ones(400), objective="worst", count=count)
    found = rutloc.solve(problem, workers=0, proof=(proof := tmp_path_factory.mktemp("p") / "p"))
    assert (found.status, found.total_cost, found.lower_bound) == ("optimal", best, best)
    assert rutloc.verify(problem, proof).valid


@pytest.mark.parametrize("kind", KINDS[:5], ids=str)
@a_few
@given(seed=seeds)
def test_groups_of_sites_that_share_no_zone(kind, seed):
    """No count links them, and a site costs something."""
    given, random = question(seed, *kind), np.random.default_rng(seed)
    zones, sites = (np.arange(count) % 3 for count in given.costs.shape)
    table = np.where(zones[:, None] == sites, given.costs, np.inf)
    unlinked = dict.fromkeys(["count", "min_count", "max_count", "budget", "add", "close"])
    problem = given.replace(costs=table, fixed_cost=random.integers(1, 4), **unlinked)
    listed = np.isfinite(table)
    pairs = sparse.coo_array((table[listed], listed.nonzero()), listed.shape)
    with mock.patch.object(separation, "_FEWEST_SITES", 1 + seed % 2):
        found = solved_without_table(problem, seed % 3 * 20, costs=pairs)
    optimal, best = best_plans(problem)
    assert found.status == ("optimal" if optimal else "infeasible")
    assert not optimal or (found.open_sites in optimal and found.total_cost == near(best))


@pytest.mark.parametrize("limits", [{}, {"gap": 0.05}, {"node_limit": 3}], ids=str)
def test_many_rings_that_one_tree_could_not_close(limits, monkeypatch):
    """A ring of five needs three sites, and its relaxation two and a half."""
    ring = sparse.coo_array((np.zeros(10), (np.arange(10) // 2, (np.arange(10) + 1) // 2 % 5)))
    monkeypatch.setattr("rutloc.readers.data.limits.MOST_DENSE", 0)
    monkeypatch.setattr(separation, "_FEWEST_SITES", 5)
    costs = sparse.block_diag([ring] * 40)
    problem = rutloc.Problem(costs=costs, zones=np.ones(200), model="nearest", fixed_cost=1.5)
    found = rutloc.solve(problem, workers=0, **limits)
    if "node_limit" in limits:
        assert (found.status, found.lower_bound) == ("node_limit", None)
        assert found.total_cost >= 180
    else:
        assert found.lower_bound <= 180 <= found.total_cost <= 180 * 1.06
        assert found.gap <= limits.get("gap", 1e-9) and 40 <= found.nodes < 400


def test_what_needs_too_much_is_refused_by_name(monkeypatch):
    points = dict(zip("xy", np.random.default_rng(0).random((2, 50)), strict=True))
    monkeypatch.setattr(forms, "MOST_DENSE", 1000)
    monkeypatch.setattr(limits, "MOST_DENSE", 1000)
    problem = rutloc.Problem(zones=points | {"demand": np.ones(50)}, alpha=1, count=2)
    with pytest.raises(rutloc.InputError, match="intloc needs a full table"):
        rutloc.solve(problem, method="intloc")
    for module in ("costs", "distances"):
        refusal = pytest.raises(rutloc.InputError, match=r"the limit is 100\b.*--max-cost")
        with mock.patch(f"rutloc_core.problem.{module}.MOST_PAIRS", 100), refusal:
            rutloc.solve(problem)
