"""The capped bound by Newton steps, and its quotas, against enumeration."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies

from rutloc_core.bounds.logit.bound import CappedBound
from rutloc_core.models import build_model
from rutloc_core.models.protocol import never
from rutloc_core.problem.costs import Costs
from rutloc_core.problem.instance import Instance
from rutloc_core.search.search import Search
from rutloc_core.search.settings import PAPER_RULES, Settings
from rutloc_core.tree.branching import propagate, split
from rutloc_core.tree.node import Node, Quota
from tests import enumeration
from tests.instances import awkward, city, limited, seeds
from tests.nodes import claims, feasible_plans, holds, plans_of, random_node, unseeded


def search_of(instance, **settings):
    """With this bound whatever α is, though sharp choice would be given to another."""
    model = build_model(instance.without_idle_zones())
    bound = CappedBound(model, instance.constraints)
    return Search(model, instance.constraints, Settings(**settings), bound)


def town(seed):
    """Twelve sites that stand in for each other, two of them twins, under some constraint."""
    random, whole = np.random.default_rng(seed), city(seed, 60, 50000, alpha=0.15)
    sites = np.array([0, *range(11)])
    rules = [{}, {"min_count": 4, "max_count": 4}, {"budget": 4.5}][seed % 3]
    constraints = limited(len(sites), build_costs=random.uniform(0.8, 1.2, len(sites)), **rules)
    given = (whole.demand, whole.costs.block()[:, sites], 130000)
    return Instance.of("logit", *given, alpha=0.15, constraints=constraints)


@given(seed=seeds, constrained=strategies.booleans(), quotas=strategies.integers(0, 3))
def test_bound_and_fixing_claims_hold_for_every_plan(seed, constrained, quotas):
    """At any node, also from a start that is nonsense."""
    instance = awkward(seed, "logit", constrained)
    search, node = search_of(instance), random_node(instance, seed, quotas)
    plans, values = plans_of(instance, node)
    margin = 1e-4 * enumeration.slack(instance, values.max(initial=-np.inf))
    nonsense = np.float32([2, 1, 0, np.nan, 1e20, 0, 0.5])
    for warm in (node.warm, nonsense):
        node.warm = warm
        relaxation = search.bound.relax(node, search.model.scale.worst, never)
        assert (values <= claims(relaxation, plans) + margin).all()


@pytest.mark.parametrize("seed", range(9))
def test_quotas_share_out_the_plans_and_their_bounds_hold(seed):
    """Down a tree that prunes only well below the optimum, so that quotas pile up."""
    instance = town(seed)
    bound, rules = search_of(instance).bound, instance.constraints
    plans, values = feasible_plans(instance)
    target, pending, quotas = np.sort(values)[-40], [Node.root(rules)], 0
    while pending:
        node = pending.pop()
        inside = holds(node, plans)
        given = (node.min_count, node.max_count, *rules.beside_count)
        free = propagate(node.state, *given)
        assert (inside == (holds(node, plans) & (free >= 0))).all()
        if free <= 0:
            continue
        relaxation = bound.relax(node, target, never)
        assert (values[inside] <= claims(relaxation, plans[inside])).all()
        if relaxation.bound > target:
            fork = bound.branch(node, relaxation, target, True)
            first, second = split(node, fork.branch)
            assert (1 * holds(first, plans) + holds(second, plans) == inside).all()
            first.state, second.state = first.state.copy(), second.state.copy()
            first.warm, second.warm = fork.first, fork.second
            pending += [first, second]
            quotas += isinstance(fork.branch, Quota)
    assert quotas > 0


@given(seed=seeds, constrained=strategies.booleans())
def test_search_ends_at_the_optimum(seed, constrained):
    """This bound alone, from no incumbent, at any α."""
    instance = awkward(seed, "logit", constrained)
    report = unseeded(search_of(instance, without=(*PAPER_RULES, "rounding")))
    best = enumeration.optimum(instance)
    assert report.status == ("optimal" if best > -np.inf else "infeasible")
    assert report.bound == pytest.approx(best, abs=enumeration.slack(instance, best), rel=0)


def test_a_prohibitive_cost_is_as_good_as_unreachable():
    """People type 1e99 for a pair that has no route."""
    instance = town(0)
    costs = np.where(instance.costs.block() > 25, 1e99, instance.costs.block())
    report = unseeded(search_of(replace(instance, costs=Costs.of(costs))))
    cut = replace(instance, costs=Costs.of(np.where(costs > 25, np.inf, costs)))
    assert report.status == "optimal"
    assert report.plan.value == pytest.approx(enumeration.optimum(cut), rel=1e-12)


def test_sets_make_a_smaller_tree_than_single_sites():
    """On a city where every site has near neighbours, and to the same optimum."""
    instance = city(3, 100, 80000)
    sets, singles = (unseeded(search_of(instance, without=off)) for off in ((), ("regions",)))
    assert sets.plan.value == pytest.approx(singles.plan.value, rel=1e-9)
    assert sets.nodes < singles.nodes / 2
