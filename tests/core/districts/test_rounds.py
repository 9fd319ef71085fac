"""Solves by tiny districts, against enumeration. No heuristic is there to hide a wrong bound."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies

from rutloc_core.districts import results
from rutloc_core.districts.items import SOLVING, Aggregation, DistrictTree, work_from_bytes
from rutloc_core.districts.policy import first_work
from rutloc_core.problem.packing import UnreadableError
from rutloc_core.search.explore import Slice
from rutloc_core.search.search import Search
from rutloc_core.search.settings import PAPER_RULES, Settings
from rutloc_core.solve.advance import advance
from rutloc_core.tree.incumbent import Incumbent
from rutloc_core.tree.node import FREE, Node
from tests import enumeration
from tests.instances import awkward, market, seeds
from tests.nodes import plans_of
from tests.proofs import checked, prove
from tests.rings import ring

few = settings(max_examples=settings.default.max_examples // 4)
models = pytest.mark.parametrize("model", ["logit", "nearest", "capture"])
windows = strategies.sampled_from([0, 1, 2, 3])
BARE = (*PAPER_RULES, "rounding", "annealing", "capped_fixing")
HURRIES = [None, {"nodes": 2}, {"nodes": 2, "time_left": 0}]
"""Trees that run to their end, that are split often, and that give up at once."""


def problem(seed, model, constrained):
    if seed % 3:
        return ring(seed, model, constrained)
    return market(seed, constrained) if model == "capture" else awkward(seed, model, constrained)


def aggregations(search, incumbent, hurry=None):
    """Solve as workers do, with all work passed as bytes. Yield each round's last inputs."""
    pending, found = [first_work(search)], []
    while pending:
        work = work_from_bytes(pending.pop().to_bytes(), search.model.sites)
        beaten = work.bound <= search.model.scale.target(incumbent.value, 0)  # no tree is grown
        if isinstance(work, Aggregation) and work.stage == SOLVING and not beaten:
            yield work, results.read(found)
        allowance = Slice(
            parts=3,
            **(hurry if hurry and isinstance(work, DistrictTree) and work.round < 3 else {}),
        )
        done = advance(search, work, incumbent, allowance, found)
        found = [] if isinstance(work, Aggregation) else found
        found = [*found, done.result] if done.result else found
        pending += done.unexplored


@models
@few
@given(
    seeds, strategies.booleans(), strategies.sampled_from(HURRIES), windows, strategies.booleans()
)
def test_every_round_bounds_all_plans_and_those_that_open_each_site(
    model, seed, constrained, hurry, window, sparse
):
    instance = problem(seed, model, constrained)
    given = replace(instance, costs=instance.costs.pairs()) if sparse else instance
    search = Search.prepare(given, Settings(without=BARE, district_size=1.0, window_size=window))
    incumbent, best = Incumbent(), enumeration.optimum(instance)
    if seed % 2:
        plans, values = plans_of(instance, Node.root(instance.constraints))
        for plan in plans[values == values.min(where=values > -np.inf, initial=np.inf)][:1]:
            incumbent.offer(search.plan_of(np.flatnonzero(plan)))  # the worst that there is
    slack = 1e-3 * enumeration.slack(instance, best)
    for aggregation, found in aggregations(search, incumbent, hurry):
        totals, (plans, values) = (
            results.totals_of(search, aggregation, found),
            plans_of(instance, aggregation.node),
        )
        assert (values <= totals.bound + slack).all()
        for site in np.flatnonzero(aggregation.node.state >= FREE):
            assert (values[plans[:, site]] <= totals.opening[site] + slack).all()
    assert incumbent.value + search.model.scale.constant == pytest.approx(best, abs=1e3 * slack)


@models
@few
@given(
    seeds,
    strategies.booleans(),
    strategies.sampled_from([(), BARE]),
    strategies.booleans(),
    windows,
)
def test_a_solve_by_districts_proves_the_optimum_or_its_bound(
    model, seed, constrained, without, cut, window
):
    instance = problem(seed, model, constrained)
    nodes, gap = (seed % 23, 0.0 if seed % 2 else 0.01) if cut else (math.inf, 0.0)
    report, proof = prove(
        instance,
        nodes,
        seeded=not without,
        without=without,
        district_size=1.0,
        window_size=window,
        gap=gap,
    )
    found, best = checked(proof, instance), enumeration.optimum(instance)
    assert found.valid, found.message
    assert cut or found.claim == ("optimal" if best > -math.inf else "infeasible")
    if math.isfinite(report.bound) and best > -math.inf:
        assert found.lower_bound <= -best + 1e-4 * enumeration.slack(instance, best)
        claimed = -report.bound
        assert found.lower_bound >= claimed - enumeration.slack(instance, claimed)


@models
def test_districts_close_sites_that_the_capped_bound_cannot(model):
    """Or the tests above would pass on rounds that do nothing."""
    closed = 0
    for seed in range(6):
        report, _ = prove(ring(seed, model, sites=18), district_size=1.5)
        closed += sum(n for rule, n in report.pruned_by.items() if rule.startswith("district"))
    assert closed > 0


def test_an_aggregation_refuses_results_with_one_missing():
    search = Search.prepare(ring(1, "logit"), Settings(without=BARE, district_size=1.0))
    aggregation, found = next(aggregations(search, Incumbent()))
    for lost in range(len(found)):
        with pytest.raises(UnreadableError, match="missing"):
            results.totals_of(search, aggregation, found[:lost] + found[lost + 1 :])


def test_a_district_that_is_met_again_with_other_shares_is_built_again():
    """A server that loses writes has a round done twice, with the same numbers."""
    given = Settings(without=BARE, district_size=1.0)
    used, fresh = (Search.prepare(ring(2, sites=12), given) for _ in range(2))
    incumbent, pending, found = Incumbent(), [first_work(used)], []
    while not isinstance(work := pending.pop(), DistrictTree):
        done = advance(used, work, incumbent, Slice(), found)
        found = [] if isinstance(work, Aggregation) else [*found, done.result]
        found, pending = list(filter(None, found)), [*pending, *done.unexplored]
    advance(used, work, incumbent, Slice())
    cheaper = replace(work, shares=work.shares / 2)
    again, expected = (
        results.read([advance(each, cheaper, incumbent, Slice()).result])[0]
        for each in (used, fresh)
    )
    np.testing.assert_equal(again | {"seconds": 0}, expected | {"seconds": 0})
