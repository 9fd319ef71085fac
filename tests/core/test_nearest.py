"""The classic model against its definition, its interchange, and published optima."""

import csv

import numpy as np
import pytest
from hypothesis import assume, given, strategies

from rutloc.readers import read_library_file
from rutloc_core.models import build_model
from rutloc_core.models.protocol import never
from rutloc_core.problem.instance import Instance
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from rutloc_core.solve.in_process import LocalSolve
from rutloc_core.solve.report import Limits
from rutloc_core.tree.node import Node
from tests import enumeration
from tests.choices import Chosen
from tests.instances import awkward, city, limited, seeds


@given(seed=seeds)
def test_values_and_increments_follow_the_definition(seed):
    """Serving a zone that had nothing outweighs all else, and the scale's claims are true."""
    instance = awkward(seed, "nearest", most_sites=5)
    model = build_model(instance)
    for plan in enumeration.plans(model.sites):
        value, rho = enumeration.value(instance, plan), model.increments(plan)
        assert model.value(plan) == pytest.approx(value, rel=1e-13)
        assert np.isfinite(rho).all()
        if value == -np.inf:
            continue
        assert value > model.scale.worst
        assert value.is_integer() or not model.scale.whole
        for j in np.flatnonzero(plan):
            rest = plan & (np.arange(model.sites) != j)
            gain = value - enumeration.value(instance, rest)
            for found in (rho[j], model.increments(rest)[j]):
                if gain == np.inf:
                    assert found > -model.scale.worst
                else:
                    assert found == pytest.approx(gain, abs=1e-12 * (abs(value) + abs(gain)) + 1e-9)


def test_ties_are_shared_and_the_rest_go_outside():
    """One zone is between two sites, one stays at home, and one has nowhere to go."""
    costs, outside = [[2, 2, 1], [9, 8, 1], [np.inf, np.inf, 1]], [2, 5, np.inf]
    model = Chosen(Instance.of("nearest", 1, costs, 0, outside_costs=outside))
    plan = np.array([True, True, False])
    assert model.expected_costs(plan).tolist() == [2, 5, np.inf]
    assert model.shares(plan).tolist() == [[0.5, 0.5, 0], [0, 0, 0], [0, 0, 0]]


@given(seed=seeds, constrained=strategies.booleans())
def test_the_roots_plan_is_feasible_and_no_single_move_improves_it(seed, constrained):
    """No allowed addition, removal or swap gains more than float32 can see."""
    instance = awkward(seed, "nearest", constrained)
    assume(enumeration.optimum(instance) > -np.inf and instance.fixed_costs.max() < 1e9)
    search, root = Search.prepare(instance, Settings()), Node.root(instance.constraints)
    assume((root.state == 0).any())
    plan = search.bound.relax(root, search.model.scale.worst, never).plan
    assume(plan is not None)
    assert enumeration.is_allowed(instance, plan)
    value = enumeration.value(instance, plan)
    for other in enumeration.plans(len(plan)):
        near = max((other & ~plan).sum(), (plan & ~other).sum()) == 1
        if near and enumeration.is_allowed(instance, other):
            assert enumeration.value(instance, other) <= value + 1e-5 * abs(value)


def test_a_plan_is_found_where_few_reach_every_zone():
    """Fourteen discs of radius 7 barely cover the square, and plain ascent leaves zones out."""
    instance = city(2, 400, 0, "nearest", constraints=with_count(400, 14))
    instance.costs.block()[instance.costs.block() > 7] = np.inf
    report = LocalSolve(Search.prepare(instance, Settings()), Limits(nodes=1000)).run()
    assert report.status == "optimal"
    assert report.plan.value == pytest.approx(enumeration.value(instance, report.plan.mask(400)))


@pytest.mark.parametrize(
    "name",
    [
        "orlib/cap131.txt",
        "orlib/capc.txt.gz",
        "orlib/pmed2.txt",
        "orlib/pmed16.txt",
        "ufllib/MO2",
        "ufllib/MP1.gz",
        "ufllib/gs250c-1.gz",
    ],
)
def test_published_optima(cases, name):
    """OR-Library and UflLib files are proved at the values that those libraries give."""
    with (cases / "public" / "optima.csv").open() as file:
        published = {row["file"]: float(row["optimum"]) for row in csv.DictReader(file)}
    tables = read_library_file(cases / "public" / name)
    rules = with_count(len(tables.site_ids), tables.count) if tables.count else None
    fixed = 0 if tables.fixed_costs is None else tables.fixed_costs
    instance = Instance.of("nearest", tables.demand, tables.costs, fixed, constraints=rules)
    report = LocalSolve(Search.prepare(instance, Settings()), Limits()).run()
    assert report.status == "optimal"
    assert -report.plan.value == pytest.approx(published[name], abs=1e-3)


def with_count(sites, count):
    return limited(sites, count, count)
