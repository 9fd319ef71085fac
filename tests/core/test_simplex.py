"""The simplex bound for `nearest`, against enumeration, the checker and its own optimality."""

from dataclasses import replace
from functools import cache
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings, strategies
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from rutloc_core.bounds.simplex import program
from rutloc_core.bounds.simplex.bound import SimplexBound
from rutloc_core.bounds.subgradient import handover
from rutloc_core.heuristics.interchange import Interchange
from rutloc_core.models import build_model
from rutloc_core.models.protocol import never
from rutloc_core.problem.constraints import Constraints, Row
from rutloc_core.problem.instance import Instance
from rutloc_core.search.search import Search
from rutloc_core.search.settings import PAPER_RULES, Settings
from rutloc_core.tree.node import Node
from tests import enumeration, proofs
from tests.instances import awkward, limited, seeds
from tests.nodes import claims, plans_of, random_node, unseeded


def by_simplex(instance, **settings):
    search = Search.prepare(instance, Settings(without=PAPER_RULES, **settings))
    search.bound = SimplexBound(search.model, instance.constraints)
    return search


def grid(side, count, demand=1.0, whole=True):
    """Every point is a zone and a site. Ties abound, and the relaxation is fractional."""
    points = 10.0 * np.indices((side, side)).reshape(2, -1)
    costs = np.hypot(*(points[:, :, None] - points[:, None]))
    rules = limited(side**2, min_count=count, max_count=count)
    return Instance.of("nearest", demand, np.floor(costs) if whole else costs, 0, constraints=rules)


def by_highs(instance):
    """The optimal G of the textbook program, with a variable for each site and for each pair."""
    costs, rules = instance.demand[:, None] * instance.costs.block(), instance.constraints
    (zones, sites), (table, limits) = costs.shape, rules.inequalities
    opened = sparse.kron(np.ones((zones, 1)), sparse.eye(sites))
    served = sparse.kron(sparse.eye(zones), np.ones((1, sites)))
    rows = sparse.bmat([[table, None], [-opened, sparse.eye(costs.size)], [None, served]])
    high = np.concatenate([limits, np.zeros(costs.size), np.ones(zones)])
    low = np.where(np.arange(len(high)) < len(high) - zones, -np.inf, 1)
    pairs = np.zeros(costs.size)
    found = milp(
        np.append(instance.fixed_costs, costs),
        integrality=np.append(np.ones(sites), pairs),
        bounds=Bounds(np.append(rules.required, pairs), np.append(~rules.forbidden, pairs + 1)),
        constraints=LinearConstraint(rows, low, high),
        options={"mip_rel_gap": 0},
    )
    return -found.fun if found.success else -np.inf


@given(seed=seeds, constrained=strategies.booleans(), aim=strategies.sampled_from([None, 0, 0.01]))
def test_bound_and_fixing_claims_hold_for_every_plan(seed, constrained, aim):
    """With regions and quotas, any incumbent, and from a start that is nonsense."""
    instance = awkward(seed, "nearest", constrained).without_idle_zones()
    model, node = build_model(instance), random_node(instance, seed, quotas=seed % 3)
    plans, values = plans_of(instance, node)
    best = values.max(initial=-np.inf)
    known = -np.inf if aim is None or best == -np.inf else best - aim * abs(best)
    bound, target = SimplexBound(model, instance.constraints), model.scale.target(known, 0)
    nonsense = np.random.default_rng(seed).choice(np.float32([np.nan, np.inf, 0, -3, 5, 1e20]), 99)
    for each in (node, replace(node, warm=nonsense)):
        allowed = claims(bound.relax(each, target, never), plans)
        assert (values <= allowed + 1e-4 * enumeration.slack(instance, best)).all()


@given(seed=seeds, constrained=strategies.booleans())
def test_search_ends_at_the_optimum(seed, constrained):
    """This bound alone, from no incumbent."""
    instance = awkward(seed, "nearest", constrained)
    report, best = unseeded(by_simplex(instance)), enumeration.optimum(instance)
    assert report.status == ("optimal" if best > -np.inf else "infeasible")
    if report.plan:
        found = enumeration.value(instance, report.plan.mask(len(instance.fixed_costs)))
        assert found == pytest.approx(best, abs=enumeration.slack(instance, best), rel=0)


@pytest.mark.parametrize("count", [3, 14, 30])
def test_the_bound_is_the_value_of_its_own_relaxed_plan(count):
    """So by duality both are optimal for the linear relaxation."""
    instance = grid(11, count)
    search = by_simplex(instance)
    found = search.bound.relax(Node.root(instance.constraints), search.model.scale.worst, never)
    served = np.minimum(found.x[instance.costs.block().argsort()].cumsum(axis=1), 1)
    cost = (np.diff(served, prepend=0) * np.sort(instance.costs.block())).sum()
    assert found.x.sum() == pytest.approx(count)
    assert -found.bound == pytest.approx(cost, rel=1e-6)


@settings(max_examples=8)
@given(seed=seeds, whole=strategies.booleans(), proof=strategies.booleans())
def test_branching_on_groups_agrees_with_highs(seed, whole, proof):
    random = np.random.default_rng(seed)
    instance = grid(7, int(random.integers(4, 13)), random.integers(4, 6, 49), whole)
    report = unseeded(by_simplex(instance, proof=proof))
    assert (report.status, report.plan.value) == ("optimal", pytest.approx(by_highs(instance)))


def crowded(seed):
    """A grid of uneven demand with so many sites open that the simplex method takes over."""
    return grid(12, handover.MANY + 2, np.random.default_rng(seed).integers(8, 11, 144))


@cache
def crowded_optimum():
    return pytest.approx(by_highs(crowded(0)), rel=1e-9)


def test_the_checker_accepts_a_tree_that_was_handed_over():
    instance = crowded(0)
    report, proof = proofs.prove(instance, seeded=False)
    assert report.status == "optimal"
    assert "split_quota" in {step.rule for step in proofs.apart(proof, instance)[1]}
    assert proofs.checked(proof, instance).lower_bound == -report.plan.value


@settings(max_examples=25)
@given(seed=seeds)
def test_the_checker_accepts_its_multipliers_under_any_constraints(seed):
    """Small problems are handed over here, whatever their gap."""
    random = np.random.default_rng(seed)
    instance = grid(5, 0, random.uniform(4, 5, 25), whole=seed % 2)
    rows = (
        Row("budget", random.uniform(1, 2, 25), high=random.uniform(5, 10)),
        Row("add", 1.0 * (random.random(25) < 0.5), 2, 3),
    )
    required, forbidden = np.arange(25) == np.array([[seed % 30], [29 - seed % 30]])
    rules = Constraints.of(25, *rows[: seed % 3], required=required, forbidden=forbidden)
    instance = replace(instance, constraints=rules, fixed_costs=random.uniform(60, 70, 25))
    best = by_highs(instance)
    with patch.multiple(handover, MANY=1, _WIDEST_GAP=1e9):
        report, proof = proofs.prove(instance, seeded=False)
    verdict = proofs.checked(proof, instance)
    assert (verdict.valid, verdict.claim) == (True, "optimal" if best > -np.inf else "infeasible")
    assert report.bound == pytest.approx(best, rel=1e-7)


def test_districts_are_made_beside_it():
    report = unseeded(Search.prepare(crowded(0), Settings(district_size=8)))
    assert (report.status, report.plan.value) == ("optimal", crowded_optimum())


def test_a_long_tree_anneals_and_ends_at_the_same_optimum(monkeypatch):
    monkeypatch.setattr(handover, "_ANNEALING_WAIT", 0)
    with patch.object(Interchange, "anneal", autospec=True, side_effect=Interchange.anneal) as runs:
        report = unseeded(Search.prepare(crowded(0), Settings()))
    assert runs.called
    assert (report.status, report.plan.value) == ("optimal", crowded_optimum())


def test_a_basis_without_room_leaves_the_tree_to_the_subgradient(monkeypatch):
    assert unseeded(Search.prepare(crowded(0), Settings())).nodes > 1
    monkeypatch.setattr(program, "_MOST_SLOTS", 5)
    report = unseeded(Search.prepare(crowded(0), Settings()))
    assert (report.status, report.plan.value) == ("optimal", crowded_optimum())


def test_a_stop_cuts_the_pivots_short_with_a_true_bound():
    instance = crowded(0)
    search, root = by_simplex(instance), Node.root(instance.constraints)
    worst = search.model.scale.worst
    hurried = search.bound.relax(root, worst, lambda: True).bound
    assert hurried > search.bound.relax(root, worst, never).bound
