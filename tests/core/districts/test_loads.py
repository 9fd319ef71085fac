"""Districts at the root's prices, where loads have bounds, against enumeration."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings, strategies

from rutloc_core.districts import loads as districts
from rutloc_core.districts import results
from rutloc_core.districts.items import SOLVING
from rutloc_core.models import build_model
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from rutloc_core.solve.in_process import LocalSolve
from rutloc_core.solve.report import Limits
from rutloc_core.tree.node import FREE
from tests import enumeration, loads
from tests.core.districts.test_rounds import BARE
from tests.instances import seeds
from tests.nodes import holds
from tests.proofs import apart, checked, framed, header_of, together
from tests.rings import ring

few = settings(max_examples=settings.default.max_examples // 5)
models = pytest.mark.parametrize("model", ["logit", "nearest"])


def lake(seed, model="logit"):
    """Some sites would be too full, and in every other problem some too empty."""
    whole, random = ring(seed, model, seed % 3 == 0, sites=7), np.random.default_rng(seed)
    most = whole.demand.sum() * random.choice([1 / 4, 1 / 3, 0.45], 7)
    least = most * random.choice([0, 0.8, 1], 7) if seed % 2 else None
    return replace(whole, costs=whole.costs.pairs(), capacities=most, min_loads=least)


def problem(seed, model):
    if seed % 4:
        return lake(seed, model)
    whole = loads.crowded(seed, model, seed % 8 == 0, most_sites=6)
    return replace(whole, costs=whole.costs.pairs())


def every_plan(instance):
    """The model's own values, which `test_capacities.py` checks by independent methods."""
    model = build_model(instance.without_idle_zones())
    plans = np.array(list(itertools.product([False, True], repeat=model.sites)))
    plans = plans[[instance.constraints.allows(plan) for plan in plans]]
    return plans, np.array([model.value(plan) for plan in plans])


def first_round(instance, window=0):
    """Return the round's last aggregation and its totals, if it gets so far, and a proof.

    It starts from the second best plan, so that the trees aim low and a wrong bound shows.
    """
    given = Settings(proof=True, without=BARE, district_size=1.5, window_size=window)
    search, segments, found = Search.prepare(instance, given), [], None
    solve = LocalSolve(search, Limits(), keep_proof=segments.append)
    plans, values = every_plan(instance)
    for plan in plans[np.argsort(values)[-2:-1]]:
        solve.incumbent.offer(search.plan_of(np.flatnonzero(plan)))
    while solve.open and not found:
        if getattr(item := solve.open[-1], "stage", "") == SOLVING:
            priced = districts.at_prices(search, item.prices)
            found = item, results.totals_of(priced, item, results.read(solve.results))
        solve.step()
    return found, framed(header_of(solve.report(), instance), b"".join(segments))


@models
@few
@given(seeds, strategies.sampled_from([0, 2]))
def test_a_round_bounds_all_plans_and_those_that_open_each_site(model, seed, window):
    instance = problem(seed, model)
    assume(instance.capacitated)
    (plans, values), (found, proof) = every_plan(instance), first_round(instance, window)
    assert (verdict := checked(proof, instance)).valid, verdict.message
    assume(found)
    (item, totals), slack = found, enumeration.slack(instance, values.max(initial=-math.inf))
    inside = holds(item.node, plans)
    assert (values[inside] <= totals.bound + slack).all()
    for site in np.flatnonzero(item.node.state >= FREE):
        assert (values[inside & plans[:, site]] <= totals.opening[site] + slack).all()


@pytest.fixture(scope="module")
def honest():
    """The first proof with prices of both signs, in which districts lower the root's bound."""
    for instance in map(lake, range(1, 60, 2)):
        found, proof = first_round(instance)
        lowered = found and found[1].bound < found[0].bound - 1
        if lowered and found[0].prices.max() > 0 > found[0].prices.min():
            assert checked(proof, instance).valid
            return instance, *apart(proof, instance)
    raise AssertionError("the test above may pass on rounds in which no bound binds")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda step: [], "needs their prices"),
        (lambda step: [step._replace(of_others=step.of_others[1:])], "one price for each site"),
        (lambda step: [step._replace(of_others=0 * step.of_others)], "the claim needs"),
        (lambda step: [step._replace(of_others=step.of_others + 50)], "the claim needs"),
    ],
)
def test_forged_prices(honest, change, message):
    instance, header, steps = honest
    forged = [new for old in steps for new in (change(old) if old.rule == "prices" else [old])]
    assert message in checked(together(header, forged), instance).message


def test_prices_cannot_change_between_two_districts(honest):
    instance, header, steps = honest
    at = next(k for k, each in enumerate(steps) if each.rule == "prices")
    forged = [*steps[: at + 2], steps[at], *steps[at + 2 :]]
    assert "other prices" in checked(together(header, forged), instance).message
