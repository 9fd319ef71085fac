"""The subgradient bound at random nodes, against enumeration and against its own definition."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, strategies

from rutloc_core.bounds.subgradient import tables
from rutloc_core.bounds.subgradient.bound import SubgradientBound
from rutloc_core.models import build_model
from rutloc_core.models.protocol import never
from rutloc_core.search.search import Search
from rutloc_core.search.settings import PAPER_RULES, Settings
from rutloc_core.tree.branching import split
from rutloc_core.tree.node import FREE, OPEN, Node
from tests import enumeration
from tests.instances import awkward, city, limited, seeds
from tests.nodes import claims, plans_of, random_node, unseeded

both_models = pytest.mark.parametrize("model", ["nearest", "logit"])


@pytest.fixture(autouse=True, scope="module")
def _zones_reordered_however_few():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tables, "_FEW_PAIRS", 0)
        yield


def search_of(instance, **settings):
    model = build_model(instance.without_idle_zones())
    bound = SubgradientBound(model, instance.constraints)
    return Search(model, instance.constraints, Settings(**settings), bound)


@both_models
@given(seed=seeds, constrained=strategies.booleans(), aim=strategies.sampled_from([None, 0, 0.01]))
def test_bound_and_fixing_claims_hold_for_every_plan(model, seed, constrained, aim):
    """With no incumbent, the best or a poor one, and from a start that is nonsense."""
    instance = awkward(seed, model, constrained)
    search, node = search_of(instance), random_node(instance, seed)
    plans, values = plans_of(instance, node)
    best = values.max(initial=-np.inf)
    known = -np.inf if aim is None or best == -np.inf else best - aim * abs(best)
    target = search.model.scale.target(known, 0)
    relaxation = search.bound.relax(node, target, never)
    node.warm = np.random.default_rng(seed).choice(
        np.float32([np.nan, np.inf, -np.inf, 0, -3, 1e20]), len(relaxation.warm)
    )
    for each in (relaxation, search.bound.relax(node, target, never)):
        assert (values <= claims(each, plans) + 1e-4 * enumeration.slack(instance, best)).all()


@both_models
@given(seed=seeds, constrained=strategies.booleans())
def test_multipliers_reproduce_the_bound(model, seed, constrained):
    """They fit in four bytes, and the bound follows from them by its formula, in plain NumPy."""
    instance = awkward(seed, model, constrained).without_idle_zones()
    search, node = search_of(instance), random_node(instance, seed)
    target = search.model.scale.target(plans_of(instance, node)[1].max(initial=-np.inf), 0)
    bound = search.bound.relax(node, target, never).bound
    assume(bound > search.model.scale.worst)
    kind, t, of_count, prices, _ = search.bound.multipliers()
    assert kind == {"nearest": "nearest", "logit": "t"}[model]
    assert not (t.view(np.int64) & 0xFFFFFFFF).any()

    rules, opened, free = instance.constraints, node.state == OPEN, node.state >= FREE
    u, join = search.model.utility, np.logaddexp if model == "logit" else np.maximum
    base = join.reduce(np.vstack([search.model.outside, u[opened]]))
    k = cap = np.maximum(t, base)
    h = np.maximum(u - cap, 0)
    if model == "logit":
        k, joint = cap - 1 + np.exp(base - cap), np.logaddexp(base, u)
        h = np.where(joint > cap, joint - k, np.exp(np.minimum(u - cap, 0)))
    r = h @ search.model.weights - instance.fixed_costs
    table, limits = rules.beside_count
    r -= of_count + prices @ table
    expected = search.model.offset + search.model.weights @ k - instance.fixed_costs[opened].sum()
    expected += np.maximum(r[free], 0).sum()
    expected += sum(min(0, r[node.state == label].max()) for label in {*node.state[free]} - {FREE})
    expected += of_count * ((node.max_count if of_count > 0 else node.min_count) - sum(opened))
    expected += prices @ (limits - table @ opened)
    sizes = abs(expected) + abs(of_count) + prices.sum() + search.model.scale.magnitude
    assert (prices >= 0).all()
    assert bound == pytest.approx(expected, abs=1e-11 * sizes + 1e-9)


@both_models
@given(seed=seeds, constrained=strategies.booleans(), regions=strategies.booleans())
def test_a_branch_makes_both_children_smaller(model, seed, constrained, regions):
    """Or the search could go on for ever."""
    instance = awkward(seed, model, constrained)
    search, node = search_of(instance), random_node(instance, seed)
    relaxation = search.bound.relax(node, search.model.scale.worst, never)
    branch = search.bound.branch(node, relaxation, search.model.scale.worst, regions)
    split(node, branch)
    if isinstance(branch, int):
        assert regions and node.min_count <= branch < node.max_count
    else:
        around = node.state[branch[0]]
        assert len(set(branch)) == len(branch) and (regions or len(branch) == 1)
        assert around == FREE or len(branch) < sum(node.state == around)


@given(seed=seeds, constrained=strategies.booleans())
def test_logit_search_ends_at_the_optimum(seed, constrained):
    """This bound alone, from no incumbent, at any α."""
    instance = awkward(seed, "logit", constrained, most_sites=7)
    report = unseeded(search_of(instance, without=(*PAPER_RULES, "rounding")))
    best = enumeration.optimum(instance)
    assert report.status == ("optimal" if best > -np.inf else "infeasible")
    assert report.bound == pytest.approx(best, abs=enumeration.slack(instance, best), rel=0)


@both_models
@pytest.mark.parametrize("seed", range(4))
def test_many_zones_on_a_map_with_a_cut_off(model, seed):
    """Enough zones for many tiles, most of which each site skips."""
    whole = city(seed, 150, 0)
    costs = np.where(whole.costs.block() < 25, whole.costs.block(), np.inf)[:, :10]
    instance = type(whole).of(model, whole.demand, costs, 9e4, alpha=2.0, outside_costs=40.0)
    report = unseeded(search_of(instance, without=PAPER_RULES))
    assert report.status == "optimal"
    assert report.plan.value == pytest.approx(enumeration.optimum(instance), rel=1e-9)


@both_models
@pytest.mark.parametrize("limit", [{"max_count": 3}, {"budget": 3.5}], ids=str)
def test_too_few_sites_to_reach_everyone_is_proved_at_the_root(model, limit):
    """Three discs of radius 8 cannot cover a square of side 40, and no enumeration is needed."""
    instance = city(0, 120, 0, model, alpha=2.0)
    instance.costs.block()[instance.costs.block() > 8] = np.inf
    rules = limited(120, build_costs=np.ones(120), **limit)
    report = unseeded(search_of(replace(instance, constraints=rules)))
    assert (report.status, report.nodes) == ("infeasible", 1)


@both_models
def test_a_stop_cuts_the_root_short_with_a_true_bound(model):
    """The bound is weaker than that of the full descent, and still above a real plan."""
    instance = city(1, 300, 1e5, model, alpha=2.0)
    search, node = search_of(instance), Node.root(instance.constraints)
    value = next(search.seed([0])).value
    hurried = search.bound.relax(node, value, lambda: True).bound
    assert hurried > search.bound.relax(node, value, never).bound >= value


@both_models
def test_a_long_descent_below_the_root_pauses_and_keeps_a_true_bound(model):
    """Stopped at its first pause, it is weaker than where it goes on, and both hold."""
    instance = city(1, 2000, 1e6, model, alpha=2.0)
    search, node = search_of(instance), Node.root(instance.constraints)
    value = next(search.seed([0])).value
    node.warm = 5 * search.bound.relax(node, value, lambda: True).warm  # most tiles then count
    hurried, patient = (
        search_of(instance).bound.relax(node, value, stop).bound for stop in (lambda: True, never)
    )
    assert hurried > patient >= value
