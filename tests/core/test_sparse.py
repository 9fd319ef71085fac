"""The sparse model and its bound against enumeration, on lists of pairs and on coordinates."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings, strategies

from rutloc_core.bounds.sparse import bound as sparse_bound
from rutloc_core.bounds.sparse import plans as sparse_plans
from rutloc_core.models import build_model
from rutloc_core.models.protocol import never
from rutloc_core.models.sparse import model as sparse_model
from rutloc_core.problem.distances import Distances
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from rutloc_core.solve.in_process import LocalSolve
from rutloc_core.solve.report import Limits
from tests import enumeration
from tests.instances import awkward, city, limited, market, seeds
from tests.nodes import claims, plans_of, random_node, unseeded

brief = settings(max_examples=settings().max_examples // 2)


@pytest.fixture(
    params=["nearest", "logit", "capture", "points", "nearest, cuts", "points, cuts"],
    scope="module",
)
def form(request):
    with pytest.MonkeyPatch.context() as patch:
        if "cuts" not in request.param:
            patch.setattr(sparse_bound, "_MOST_FOR_EACH", 0)
        yield request.param.split(",")[0]


@pytest.fixture(autouse=True, scope="module")
def _lists_start_with_one_site():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sparse_model, "_first_count", lambda instance: 1)
        yield


def sparse(seed, form, constrained):
    """Points lie on a grid, so that costs tie, are 0, and equal the cut-off."""
    if form == "capture":
        instance = market(seed, constrained)
    else:
        instance = awkward(seed, form.replace("points", "nearest"), constrained)
    costs, random = instance.costs.pairs(), np.random.default_rng(seed)
    if form == "points":
        places = (4.0 * random.integers(0, 6, (count, 2)) for count in costs.shape)
        limit = random.choice([np.inf, np.inf, 12, 20])
        costs = Distances(*places, floored=random.random() < 0.5, limit=limit)
    assume(instance.demand.any())
    return replace(instance, costs=costs).without_idle_zones()


@given(seed=seeds)
def test_values_and_increments_are_those_of_the_definition(form, seed):
    instance = sparse(seed, form, False)
    model, sites = build_model(instance), len(instance.fixed_costs)
    plan = np.random.default_rng(seed).random(sites) < 0.5
    value = enumeration.value(instance, plan)
    assert model.value(plan) == pytest.approx(value, abs=enumeration.slack(instance, value))
    assert value == -np.inf or value > model.scale.worst
    for j, increment in enumerate(model.increments(plan)):
        more, less = (
            enumeration.value(instance, np.where(np.arange(sites) == j, k, plan))
            for k in (True, False)
        )
        assert np.isfinite(increment)
        if less > -np.inf:
            assert increment == pytest.approx(
                more - less, abs=enumeration.slack(instance, abs(more) + abs(less))
            )


@brief
@given(seed=seeds, constrained=strategies.booleans(), quotas=strategies.integers(0, 2))
def test_bound_and_fixing_claims_hold_for_every_plan(form, seed, constrained, quotas):
    instance = sparse(seed, form, constrained)
    search, node = Search.prepare(instance, Settings()), random_node(instance, seed, quotas)
    plans, values = plans_of(instance, node)
    best, scale = values.max(initial=-np.inf), search.model.scale
    relaxation = search.bound.relax(node, scale.worst, never)
    node.warm = np.random.default_rng(seed).choice(
        np.float32([np.nan, np.inf, -3, 0.5]), len(node.state)
    )
    for each in (relaxation, search.bound.relax(node, scale.worst, never)):  # perhaps by cuts
        allowed = claims(each, plans) + scale.constant
        assert (values <= allowed + 1e-4 * enumeration.slack(instance, best)).all()


@brief
@given(seed=seeds, constrained=strategies.booleans(), plans=strategies.booleans())
def test_the_search_finds_the_optimum(form, seed, constrained, plans):
    """Also where plans come only from the leaves, and where the bound pauses after each round."""
    instance = sparse(seed, form, constrained)
    with pytest.MonkeyPatch.context() as patch:
        if not plans:
            patch.setattr(sparse_plans.Rounder, "consider", lambda *_: None)
            patch.setattr(sparse_bound, "_CALL_WORK", 0)
        report = unseeded(Search.prepare(instance, Settings()))
    best = enumeration.optimum(instance)
    assert report.status == ("optimal" if best > -np.inf else "infeasible")
    if report.plan:
        assert report.plan.value == pytest.approx(best, abs=enumeration.slack(instance, best))


@pytest.mark.parametrize(("model", "count"), [("nearest", 12), ("logit", 3)])
def test_the_root_is_as_tight_as_the_dense_one_and_its_plan_is_good(model, count):
    dense = city(3, 60, 0, model, constraints=limited(60, count, count))
    roots = [
        LocalSolve(Search.prepare(each, Settings()), Limits(nodes=1)).run()
        for each in (dense, replace(dense, costs=dense.costs.pairs()))
    ]
    best = LocalSolve(Search.prepare(dense, Settings()), Limits()).run().plan.value
    assert best <= roots[1].bound + 1e-9 * abs(best) <= roots[0].bound + 1e-3 * abs(best)
    assert roots[1].plan.value >= best - 5e-3 * abs(best)
