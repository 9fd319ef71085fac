"""The tree search against enumeration, with and without help from the heuristics."""

import numpy as np
import pytest
from hypothesis import given, strategies

from rutloc_core.search.search import Search
from rutloc_core.search.settings import PAPER_RULES, Settings
from rutloc_core.solve.in_process import LocalSolve
from rutloc_core.solve.report import Limits
from tests import enumeration
from tests.instances import awkward, seeds
from tests.nodes import unseeded

MODELS = ["logit", "nearest", "nested"]
OPTIONAL = {*PAPER_RULES, "capped_bound", "capped_fixing", "regions", "rounding"}
ALONE = [
    *([rule] for rule in PAPER_RULES),
    ["capped_bound"],
    ["capped_bound", "capped_fixing"],
    ["capped_bound", "regions"],
    PAPER_RULES,
    sorted(OPTIONAL - {"rounding"}),
]


def assert_optimal(instance, report):
    best = enumeration.optimum(instance)
    if best == -np.inf:
        assert report.status == "infeasible"
        return
    plan = report.plan.mask(len(instance.fixed_costs))
    assert report.status == "optimal"
    assert enumeration.is_allowed(instance, plan)
    for claimed in (report.plan.value, report.bound, enumeration.value(instance, plan)):
        assert claimed == pytest.approx(best, abs=enumeration.slack(instance, best), rel=0)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("rules", ALONE, ids="+".join)
@given(seed=seeds, constrained=strategies.booleans())
def test_rules_keep_the_optimum(model, rules, seed, constrained):
    """Each rule alone, and all together, end at the enumerated optimum from no incumbent."""
    instance = awkward(seed, model, constrained, most_sites=7)
    search = Search.prepare(instance, Settings(without=tuple(OPTIONAL - set(rules))))
    assert_optimal(instance, unseeded(search))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("method", ["auto", "submodular"])
@given(seed=seeds, constrained=strategies.booleans())
def test_seeded_search_finds_the_optimum(model, method, seed, constrained):
    """So does the whole solve, with its seeding, its known maxima and its rounding."""
    instance = awkward(seed, model, constrained)
    search = Search.prepare(instance, Settings(method))
    assert_optimal(instance, LocalSolve(search, Limits()).run())


@pytest.mark.parametrize("model", MODELS)
@given(
    seed=seeds,
    constrained=strategies.booleans(),
    nodes=strategies.integers(0, 12),
    gap=strategies.sampled_from([0, 0.01, 0.3]),
    method=strategies.sampled_from(["auto", "submodular"]),
)
def test_bound_is_true_wherever_the_search_stops(model, seed, constrained, nodes, gap, method):
    """At any node limit and gap, the reported bound is no better than the true optimum."""
    instance = awkward(seed, model, constrained)
    search = Search.prepare(instance, Settings(method, gap, without=("rounding",)))
    report = unseeded(search, Limits(nodes=nodes))
    best = enumeration.optimum(instance)
    assert report.nodes <= nodes
    assert report.bound >= best - 0.01 * enumeration.slack(instance, best)
    if report.status == "within_gap":
        assert report.gap <= gap
