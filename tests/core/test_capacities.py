"""Capacities and least loads, against enumeration priced by independent methods."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings, strategies

from rutloc_core.models import build_model
from rutloc_core.models.capacitated.reports import shortfall, site_prices
from rutloc_core.models.protocol import never
from rutloc_core.paper.heuristics import best_single_site, heuristic_2
from rutloc_core.problem.costs import Costs, DenseCosts
from rutloc_core.problem.instance import Instance
from rutloc_core.search.bound_choice import bound_class
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from tests import enumeration, loads
from tests.choices import Chosen
from tests.instances import city, limited, seeds
from tests.nodes import claims, holds, random_node, unseeded
from tests.proofs import apart, checked, prove, step, together

both_models = pytest.mark.parametrize("model", ["logit", "nearest"])
FORMS = [Costs.of, DenseCosts.pairs]
forms = strategies.sampled_from(FORMS)
few = settings(max_examples=settings.default.max_examples // 4)


@pytest.fixture(scope="module", autouse=True)
def lists_stay_lists():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("rutloc_core.models.capacitated.routes._MOST_CELLS", 0)
        yield


def held(form, instance):
    return replace(instance, costs=form(instance.costs))


def near(instance, value):
    """The reference for logit is itself an iteration, and good to about 1e-8."""
    return pytest.approx(value, abs=30 * enumeration.slack(instance, value), rel=0)


def tight_city(model, size=30, count=5, room=1.05, alpha=0.194, **others):
    instance = city(4, size, 0, model, alpha, constraints=limited(size, count, count), **others)
    return replace(instance, capacities=np.full(size, room * instance.demand.sum() / count))


@both_models
@given(forms, seeds)
def test_a_plan_is_priced_from_a_feasible_allocation(model, form, seed):
    """Or else its shortfall names zones and sites that make it infeasible."""
    instance = held(form, loads.crowded(seed, model, most_sites=8))
    assume(instance.capacitated)
    built, (least, most) = build_model(instance), instance.load_bounds
    plan = np.random.default_rng(seed).random(built.sites) < 0.7
    built.value(~plan), built.value(plan | True)  # so that the prices start elsewhere
    value, short, demand = loads.value(instance, plan), shortfall(instance, plan), instance.demand
    assert built.value(plan) == near(instance, value)
    assert (short is None) == (value > -math.inf)
    if short:
        lack = demand[short.zones].sum() - most[short.sites].sum()
        spare = least[short.sites].sum() - demand[short.zones].sum()
        assert (short.places or short.users) == pytest.approx(lack if short.places else spare)
        return
    drawn, error = demand @ Chosen(instance).shares(plan), 1e-10 * demand.sum()
    assert ((least * plan - error <= drawn) & (drawn <= most + error)).all()
    travel = demand[demand > 0] @ Chosen(instance).expected_costs(plan)[demand > 0]
    assert -travel - instance.fixed_costs @ plan == near(instance, value)
    prices = site_prices(instance, plan)
    assert (drawn >= most - error)[prices > 0].all() and (drawn <= least + error)[prices < 0].all()


@both_models
@few
@given(forms, seeds, strategies.booleans(), strategies.integers(0, 2))
def test_bounds_and_searches_agree_with_enumeration(model, form, seed, constrained, quotas):
    """Each bound at a random node, each method from no incumbent, and the heuristics."""
    instance = held(form, loads.crowded(seed, model, constrained))
    assume(instance.capacitated)
    (plans, values), rules = loads.feasible_plans(instance), instance.constraints
    best = values.max(initial=-math.inf)
    for method in ("auto", "submodular"):
        search = Search.prepare(instance, Settings(method))
        report = unseeded(search)
        assert report.status == ("optimal" if len(plans) else "infeasible")
        assert report.bound == near(instance, best)
    built, node = build_model(instance.without_idle_zones()), random_node(instance, seed, quotas)
    found = heuristic_2(built, rules, best_single_site(built, rules))
    assert built.value(found) == near(instance, loads.value(instance, found))
    inside = holds(node, plans)
    for name in ["capacitated.knapsack", "capacitated.logit"][
        : 1 + (model == "logit" and not instance.sparse)
    ]:
        relaxation = bound_class(name)(built, rules).relax(node, built.scale.worst, never)
        margin = 30 * enumeration.slack(instance, best)
        assert (values[inside] <= claims(relaxation, plans[inside]) + margin).all()


@both_models
@given(forms, seeds, strategies.sampled_from([{}, {"sharp": True}, {"without": ("rounding",)}]))
def test_proofs_carry_the_prices(model, form, seed, search):
    instance = held(form, loads.crowded(seed, model, seed % 2, most_sites=7))
    assume(instance.capacitated or not instance.sparse)
    stop = {"nodes": 2} if seed % 5 == 0 else {}
    report, proof = prove(instance, seeded=seed % 7 < 3, **search, **stop)
    found = checked(proof, instance)
    assert found.valid, found.message
    assert stop or found.claim == report.status


@pytest.mark.parametrize(
    ("model", "alpha"), [("nearest", 1), ("logit", 0.194), ("logit", 1), ("logit", 100)]
)
@pytest.mark.parametrize("room", [1, 1.05])
def test_cities_with_hardly_a_place_to_spare(model, alpha, room):
    instance = tight_city(model, room=room, alpha=alpha)
    report, proof = prove(instance, nodes=2000, seeded=False)
    found = checked(proof, instance)
    assert report.status == "optimal" and found.valid, found.message
    assert report.plan.value == near(instance, loads.value(instance, report.plan.mask(30)))


@both_models
def test_too_few_places_under_a_count_are_proved_so_at_once(model):
    instance = tight_city(model, room=0.9999)
    report, proof = prove(instance)
    assert (report.status, report.nodes) == ("infeasible", 1) and checked(proof, instance).valid


@both_models
def test_capacities_too_large_to_bind_change_nothing(model):
    roomy = tight_city(model, room=4)
    with_bounds, without = (prove(each)[0] for each in (roomy, replace(roomy, capacities=None)))
    assert with_bounds.plan.value == pytest.approx(without.plan.value, rel=1e-10)


@both_models
def test_a_price_is_what_one_more_place_saves(model):
    instance = tight_city(model)
    plan = np.arange(30) < 5
    prices, before = site_prices(instance, plan), loads.value(instance, plan)
    larger = replace(instance, capacities=instance.capacities + 0.1 * (prices == prices.max()))
    assert loads.value(larger, plan) - before == pytest.approx(0.1 * prices.max(), rel=1e-3)
    assert prices.max() > 0


@both_models
@pytest.mark.parametrize("huge", [1e9, 1e30])
def test_a_huge_cost_that_only_bad_plans_pay_is_as_good_as_no_route(model, huge):
    """Their huge prices must not be the start for other plans."""
    instance = tight_city(model, 12, 3, room=1.1)
    far = instance.costs.block() > 22
    dear, cut = (
        replace(instance, costs=Costs.of(np.where(far, c, instance.costs.block())))
        for c in (huge, np.inf)
    )
    built, reference = build_model(dear), build_model(cut)
    plans = [plan for plan in enumeration.plans(12) if plan.sum() == 3]
    values = [(built.value(plan), reference.value(plan)) for plan in plans]
    assert 0 < sum(right > -math.inf for _, right in values) < len(plans)
    for value, right in values:
        assert value == pytest.approx(right, rel=1e-10) if right > -math.inf else value < -huge
    assert prove(dear)[0].plan.value == pytest.approx(max(right for _, right in values), rel=1e-9)


@both_models
@pytest.mark.parametrize("limits", [{"capacities": 3}, {"min_loads": 11}], ids=str)
def test_infeasibility_is_proved_beside_a_huge_cost_that_every_plan_pays(model, limits):
    instance = Instance.of(model, [5, 4, 1], [[1, 2], [2, 1], [1e30, 1e30]], 0, **limits)
    report, proof = prove(instance)
    assert report.status == "infeasible" and checked(proof, instance).valid


def test_a_zone_far_from_every_open_site_keeps_its_digits_in_a_proof():
    costs = [[1e12 + 1, 1e12 + 2, 0], [1, 2, 3]]
    instance = Instance.of("logit", [50, 50], costs, 0, alpha=0.37, capacities=[55, 55, 0])
    found = checked(prove(instance)[1], instance)
    assert found.valid, found.message


def test_multipliers_that_are_not_numbers_stay_out_of_a_proof(monkeypatch):
    """Such a node has no bound, so the search goes on to its leaves."""
    bound = bound_class("capacitated.knapsack")
    relax, multipliers = bound.relax, bound.multipliers
    monkeypatch.setattr(bound, "relax", lambda *given: relax(*given)._replace(bound=math.inf))
    monkeypatch.setattr(
        bound, "multipliers", lambda self: multipliers(self)._replace(zones=np.full(48, np.nan))
    )
    instance = tight_city("nearest", 8, 3)
    found = checked(prove(instance)[1], instance)
    assert found.valid and found.claim == "optimal", found.message


def test_idle_zones_do_not_decide_whether_a_capacity_binds():
    """They change the order of a sum, and so its last bit."""
    for seed in range(50):
        demand = np.random.default_rng(seed).random(40) * (np.arange(40) % 3 > 0)
        instance = Instance.of("nearest", demand, np.ones((40, 1)), 0, capacities=demand.sum())
        assert instance.capacitated == instance.without_idle_zones().capacitated


def test_a_shortfall_names_the_zones():
    """The first two zones reach only the first site, and the last reaches only a forbidden one."""
    costs = np.where([[1, 0, 0], [1, 0, 0], [1, 1, 0], [0, 0, 1]], 1.0, np.inf)
    rules = limited(3, forbidden=np.arange(3) == 2)
    instance = Instance.of(
        "logit", [5, 6, 7, 2], costs, 0, capacities=[8, 20, 9], constraints=rules
    )
    short = shortfall(instance)
    assert (short.places, short.users) == (5, 0)
    assert (short.zones.tolist(), short.sites.tolist()) == ([1, 1, 0, 1], [1, 0, 0])


@pytest.mark.parametrize("form", FORMS)
@both_models
def test_forged_allocations_and_rules_are_refused(form, model):
    instance = held(form, tight_city(model, 12, 3))
    header, steps = apart(prove(instance)[1], instance)
    assert checked(together(header, steps), instance).valid
    plan = np.isin(np.arange(12), np.array(header["open_sites"], int))
    free = {
        "prices": [0] * 3,
        "choices": instance.costs.block()[:, plan].argmin(1).tolist(),
        "splits": [],
    }
    cheaper = header | {"allocation": free, "total_cost": -enumeration.value(instance, plan)}
    assert "breaks a bound" in checked(together(cheaper, steps), instance).message
    for damaged in (None, {}, {"prices": "x", "splits": [[99, 0, 1]]}, [1]):
        forged = together(header | {"allocation": damaged}, steps)
        assert "allocation is missing" in checked(forged, instance).message
    for rule in ("bound_40", "bound_41"):
        assert "fill up" in checked(together(header, [step(rule), *steps]), instance).message
    larger = replace(instance, capacities=1.5 * instance.capacities)
    assert "capacities" in checked(together(header, steps), larger).message


@pytest.mark.parametrize(
    ("excess", "version", "valid"), [(1e-12, 3, True), (2e-12, 3, False), (1e-10, 2, True)]
)
def test_an_allocation_has_the_solvers_slack_but_in_early_proofs(excess, version, valid):
    instance = Instance.of("nearest", [1], [[1, 1]], 0, capacities=0.5)
    header, steps = apart(prove(instance)[1], instance)
    allocation = {"choices": [0], "splits": [[0, 1, 0.5 + excess]]}
    proof = together(header | {"allocation": allocation, "version": version}, steps)
    assert checked(proof, instance).valid == valid


def test_bounds_on_loads_are_stored():
    instance = loads.crowded(3, "logit")
    stored = Instance.from_bytes(instance.to_bytes())
    np.testing.assert_array_equal(stored.load_bounds, instance.load_bounds)
    assert Instance.from_bytes(city(0, 3, 1).to_bytes()).capacities is None


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("spare", [1e-11, 3e-9, 1e-8])
def test_loads_balance_where_hardly_a_place_is_spare(spare, sparse):
    """Lowering every price then gains next to nothing, and yet one must reach 0."""
    for seed in range(10):
        town = city(seed, 60, 0.0)
        costs = town.costs.part(sites=slice(9))
        full = np.full(9, town.demand.sum() / 9)
        values = []
        for capacities in (full, full * (1 + spare)):
            given = costs.pairs() if sparse else costs
            tight = Instance.of("logit", town.demand, given, 0, alpha=0.194, capacities=capacities)
            values.append(build_model(tight).value(np.ones(9, bool)))
        assert values[1] == pytest.approx(values[0], rel=1e-6)
