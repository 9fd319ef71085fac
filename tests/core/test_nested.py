"""Nested logit's capped bound: valid at any caps, and strong enough to finish a city."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies

from rutloc_core.bounds.nested import caps as nested_caps
from rutloc_core.bounds.nested.bound import NestedBound
from rutloc_core.models.nested import build
from rutloc_core.models.protocol import never
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from rutloc_core.solve.in_process import LocalSolve
from rutloc_core.solve.report import Limits
from rutloc_core.tree.node import CLOSED, FREE, OPEN
from tests import enumeration, nodes
from tests.instances import awkward, city, seeds


def plans_of(state):
    """Every plan that agrees with the state."""
    for plan in enumeration.plans(len(state)):
        if plan[state == OPEN].all() and not plan[state == CLOSED].any():
            yield plan


def terms_at(model, state, x, anchors):
    """Σ P k, each site's Σ P h, and the caps, as the kernel has them."""
    opened, alone = state == OPEN, np.empty(model.utility.shape)
    sums = model.logsums(opened)
    model.flip(opened, sums, alone)
    free = np.array(sorted(np.flatnonzero(state >= FREE), key=model.nests.__getitem__), np.int64)
    starts = np.searchsorted(model.nests[free], np.arange(len(anchors)))
    caps, gains = np.empty(anchors.shape), np.zeros(len(state))
    terms = np.empty((nested_caps.LAYERS, *anchors.shape))
    tables = (model.utility, model.weights, model.mu, *sums, alone, free, starts)
    constant, _ = nested_caps.evaluate(*tables, x, anchors, 1.0, 0, caps, terms, gains)
    return constant, gains, caps


def random_point(model, seed):
    random = np.random.default_rng(seed)
    state = random.choice([CLOSED, OPEN, FREE], model.sites, p=[0.15, 0.15, 0.7])
    x = random.random(model.sites) * (random.random(model.sites) < 0.7)
    shape = (model.nests.max() + 2, model.utility.shape[1])
    return state, x, random.uniform(-0.1, 1.2, shape) * (model.lowest - 1)


@given(seed=seeds)
def test_terms_lie_above_every_plan(seed):
    """Zone by zone, whatever x and the anchors are, for μ down to 0.05 and α up to 100."""
    whole = awkward(seed, "nested", most_sites=7).with_zones([0])
    instance = replace(whole, demand=whole.alpha, fixed_costs=0 * whole.fixed_costs)
    model = build(instance)
    state, x, anchors = random_point(model, seed)
    constant, gains, _ = terms_at(model, state, x, anchors)
    for plan in plans_of(state):
        above = model.offset + constant + gains @ plan
        assert enumeration.value(instance, plan) <= above + 1e-13 * (100 + abs(above))


@pytest.mark.parametrize("seed", range(8))
def test_terms_are_those_of_the_manual(seed):
    """The formulas of docs/theory.md, without logarithms, give the kernel's numbers."""
    mu, nests = 0.6, np.arange(9) % 3
    instance = city(seed, 9, 0, "nested", nests=nests, dissimilarity=mu, outside_costs=25)
    model = build(instance.with_zones([0]))
    state, x, anchors = random_point(model, seed)
    constant, gains, caps = terms_at(model, state, x, anchors)
    g, z = np.exp(model.utility[:, 0] / mu), np.exp(caps[:3, 0] / mu)
    given = np.bincount(nests, g * (state == OPEN))
    b = np.exp(model.outside[0, 0]) + (given**mu).sum()
    y = np.exp(caps[3, 0]) - b
    k = np.log(b + y) - y / (b + y)

    def psi(n, s):
        w = (given[n] + s) ** mu - given[n] ** mu
        return w / (b + y) if w <= y else np.log(b + w) - k

    total, h = k, np.zeros(9)
    for n in set(nests[state == FREE]):
        w = (given[n] + z[n]) ** mu - given[n] ** mu
        slope = mu * (given[n] + z[n]) ** (mu - 1) / (b + max(w, y))
        level = psi(n, z[n]) - z[n] * slope
        total += level
        for j in np.flatnonzero((state == FREE) & (nests == n)):
            h[j] = g[j] * slope if g[j] <= z[n] else psi(n, g[j]) - level
    weight = model.weights[0, 0]
    assert [constant / weight, *gains / weight] == pytest.approx([total, *h], abs=1e-10)


@given(seed=seeds, constrained=strategies.booleans())
def test_bound_and_reduced_values_hold_at_any_node(seed, constrained):
    """With regions, a quota, counts and a budget: no plan passes what is claimed for it."""
    instance = awkward(seed, "nested", constrained, most_sites=7).without_idle_zones()
    node = nodes.random_node(instance, seed, quotas=1)
    plans, values = nodes.plans_of(instance, node)
    relaxation = NestedBound(build(instance), instance.constraints).relax(node, -np.inf, never)
    assert (values <= nodes.claims(relaxation, plans)).all()


@pytest.mark.parametrize(("alpha", "mu"), [(0.194, 0.5), (0.194, 0.05), (100, 0.05), (0.194, 1)])
def test_a_city_takes_few_nodes(alpha, mu):
    """Sixty sites in four nests, far more than the paper's rules finish in as many nodes."""
    instance = city(5, 60, 50000, "nested", alpha, dissimilarity=mu)
    instance = replace(instance, nests=instance.costs.block()[:, :4].argmin(axis=1))
    report = LocalSolve(Search.prepare(instance, Settings()), Limits(nodes=2000)).run()
    assert report.status == "optimal"
    if mu == 1:
        logit = Search.prepare(replace(instance, model="logit"), Settings())
        assert report.plan.value == pytest.approx(LocalSolve(logit, Limits()).run().plan.value)
