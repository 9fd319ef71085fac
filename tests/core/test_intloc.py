"""INTLOC against enumeration, and its root bound against relaxation (48) solved apart."""

import numpy as np
import pytest
from hypothesis import given, strategies

from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from rutloc_core.solve.in_process import LocalSolve
from rutloc_core.solve.report import Limits
from tests import enumeration
from tests.core.test_explore import assert_optimal
from tests.instances import awkward, city, limited, seeds


def intloc(instance, nodes=np.inf):
    return LocalSolve(Search.prepare(instance, Settings("intloc")), Limits(nodes=nodes)).run()


@given(seed=seeds, constrained=strategies.booleans())
def test_finds_the_optimum_by_its_own_means(seed, constrained):
    """It is exact with constraints, underflow and unreachable pairs, and uses no other rule."""
    instance = awkward(seed, "logit", constrained)
    report = intloc(instance)
    assert_optimal(instance, report)
    assert set(report.pruned_by) <= {"relaxation_48", "constraints"}


@given(seed=seeds, constrained=strategies.booleans(), nodes=strategies.integers(1, 12))
def test_bound_is_true_wherever_it_stops(seed, constrained, nodes):
    """Frank-Wolfe need not converge: its duality gap covers what is left."""
    instance = awkward(seed, "logit", constrained)
    best = enumeration.optimum(instance)
    assert intloc(instance, nodes).bound >= best - 0.01 * enumeration.slack(instance, best)


def test_first_stage_alone_finds_plans():
    """No heuristic runs before it, and the root's by-products give a plan."""
    instance = city(0, 12, 30000)
    assert intloc(instance, nodes=0).plan is None
    assert intloc(instance, nodes=1).plan is not None


@pytest.mark.parametrize(
    ("least", "most", "budget"),
    [(0, 12, np.inf), (0, 2, np.inf), (9, 12, np.inf), (0, 12, 9), (4, 4, 15)],
)
def test_root_bound_is_the_optimum_of_the_relaxation(least, most, budget):
    """SciPy solves (48) under the same counts and budget."""
    optimize = pytest.importorskip("scipy.optimize")
    build = np.arange(1.0, 13)
    rules = limited(12, min_count=least, max_count=most, build_costs=build, budget=budget)
    instance = city(1, 12, 30000, constraints=rules)
    f, weights = np.exp(-0.194 * instance.costs.block()), instance.demand / 0.194
    found = optimize.minimize(
        lambda x: (instance.fixed_costs @ x - weights @ np.log(f @ x)) / 1e5,
        np.full(12, 0.1),
        method="SLSQP",
        bounds=[(1e-9, 1)] * 12,
        constraints=[
            optimize.LinearConstraint(np.ones(12), least, most),
            optimize.LinearConstraint(build, 0, budget),
        ],
    )
    assert intloc(instance, nodes=1).bound == pytest.approx(
        -1e5 * found.fun, abs=2e-3 * weights.sum()
    )
