"""Logit capture: its terms, bound, search and proofs, against enumeration."""

import csv
import gzip
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies

from rutloc.checker.capture import Capture
from rutloc_core.models import build_model
from rutloc_core.models.protocol import never
from rutloc_core.problem.instance import Instance
from rutloc_core.search.search import Search
from rutloc_core.search.settings import PAPER_RULES, Settings
from tests import enumeration
from tests.choices import Chosen
from tests.instances import city, limited, market, seeds
from tests.nodes import claims, plans_of, random_node, unseeded
from tests.proofs import checked, prove

searches = strategies.sampled_from(
    [{}, {"method": "submodular"}, {"without": (*PAPER_RULES, "rounding")}]
)


@given(seeds)
def test_values_increments_and_shares_follow_the_definition(seed):
    instance = market(seed)
    model, sites = build_model(instance), len(instance.fixed_costs)
    plan = np.random.default_rng(seed).random(sites) < 0.4
    value = enumeration.value(instance, plan)
    close = {"rel": 1e-11, "abs": 1e-12 * instance.demand.sum()}
    assert model.value(plan) == pytest.approx(value, **close)
    free = replace(instance, fixed_costs=np.zeros(sites))
    for j, one in enumerate(np.eye(sites, dtype=bool)):
        gain = enumeration.value(free, plan | one) - enumeration.value(free, plan & ~one)
        assert model.increments(plan)[j] == pytest.approx(gain - instance.fixed_costs[j], **close)
    won = enumeration.shares_won(instance, plan)
    np.testing.assert_allclose(
        Chosen(instance).shares(plan).sum(axis=1), won, rtol=1e-10, atol=1e-200
    )
    np.testing.assert_allclose(
        Chosen(instance).expected_costs(plan), enumeration.trip_costs(instance, plan), atol=1e-13
    )


@given(seeds, strategies.booleans(), strategies.integers(0, 3))
def test_bound_and_fixing_claims_hold_for_every_plan(seed, constrained, quotas):
    instance = market(seed, constrained)
    search, node = Search.prepare(instance, Settings()), random_node(instance, seed, quotas)
    plans, values = plans_of(instance, node)
    relaxation = search.bound.relax(node, search.model.scale.worst, never)
    margin = 1e-3 * enumeration.slack(instance, values.max(initial=-np.inf))
    assert (values <= claims(relaxation, plans) + margin).all()


@given(seeds)
def test_the_checkers_inequality_holds_for_any_multipliers(seed):
    instance, random = market(seed, most_sites=5), np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        model, opened = Capture(instance), random.random(len(instance.fixed_costs)) < 0.3
    free = np.flatnonzero(~opened)
    y = 10 ** (random.choice([1, 100]) * random.uniform(-3, 3, len(model.weights)))
    constant, gains = model.capped_y(opened, free, y)
    for plan in enumeration.plans(len(opened)):
        bound = constant + (gains - instance.fixed_costs[free]) @ plan[free]
        assert enumeration.value(instance, plan | opened) <= bound + 1e-13 * abs(bound)


@given(seeds, strategies.booleans(), searches)
def test_a_search_from_no_incumbent_proves_the_optimum(seed, constrained, search):
    instance = market(seed, constrained)
    report, proof = prove(instance, seeded=False, **search)
    best, found = enumeration.optimum(instance), checked(proof, instance)
    assert found.valid, found.message
    assert report.status == found.claim == ("optimal" if best > -np.inf else "infeasible")
    if report.plan:
        assert -found.total_cost == pytest.approx(best, abs=enumeration.slack(instance, best))


@pytest.mark.parametrize("alpha", [0.01, 0.3, 3, 30, 1e4])
@pytest.mark.parametrize("count", [6, None])
def test_trees_stay_small_at_any_sharpness(alpha, count):
    """At the sharp end this is maximal covering."""
    rules = limited(60, count or 0, count)
    fixed = 0 if count else 4000
    instance = city(2, 60, fixed, "capture", alpha, outside_costs=7, constraints=rules)
    report, proof = prove(instance, nodes=1000)
    assert report.status == "optimal" and checked(proof, instance).valid


def test_published_cases(cases):
    """One in eleven of them. A file holds negated costs, the rival's first."""
    folder = cases / "public" / "capture"
    for row in list(csv.DictReader((folder / "values.csv").read_text().splitlines()))[::11]:
        lines = gzip.decompress((folder / row["file"]).read_bytes()).decode().splitlines()
        demand, rival, *sites = np.loadtxt(lines[1 : 3 + int(lines[0].split()[1])])
        count = int(row["count"])
        given = {"alpha": float(row["beta"]), "outside_costs": -float(row["alpha"]) * rival}
        given["constraints"] = limited(len(sites), count, count)
        instance = Instance.of("capture", demand, -np.array(sites).T, 0, **given)
        report = unseeded(Search.prepare(instance, Settings()))
        assert report.status == "optimal"
        assert report.plan.value == pytest.approx(float(row["optimum"]), rel=1e-8)
