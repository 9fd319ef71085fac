"""Nested logit's inequalities hold for any numbers, so no forged proof of it passes."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from rutloc.checker.digest import digest
from rutloc.checker.nested import Nested
from rutloc_core.search.search import Search
from rutloc_core.search.settings import PAPER_RULES, Settings
from tests import enumeration
from tests.instances import awkward, city, limited, seeds
from tests.proofs import apart, checked, prove, step, together


def nested_city(mu, size=30, **limits):
    instance = city(2, size, 3e4, constraints=limited(size, **limits))
    return replace(instance, model="nested", nests=np.arange(size) % 4, dissimilarity=mu)


@pytest.fixture(scope="module")
def genuine():
    instance = nested_city(0.5)
    header, steps = apart(prove(instance, without=PAPER_RULES)[1], instance)
    assert checked(together(header, steps), instance).valid
    assert any(each.rule.startswith("split") for each in steps)
    return instance, header, steps


@given(seeds)
@np.errstate(divide="ignore")
def test_any_caps_bound_every_plan(seed):
    """So do the gains and the losses that the paper's rules use."""
    instance, random = awkward(seed, "nested", most_sites=6), np.random.default_rng(seed)
    model, fixed = Nested(instance), instance.fixed_costs
    opened = random.random(len(fixed)) < 0.3
    free = np.flatnonzero(~opened)
    plans = np.array([plan for plan in enumeration.plans(len(fixed)) if (plan >= opened).all()])
    values = np.array([enumeration.value(instance, plan) for plan in plans])
    slack = 1e-3 * enumeration.slack(instance, values.max())
    caps = (len(model.members) + 1, len(model.weights))
    near = np.maximum(model.u, -1e4)[random.integers(len(model.u), size=caps[0])]
    for spread in (0, 0.1, 3, 1e3, 1e17):
        numbers = near + spread * random.normal(size=caps)
        constant, gains = model.capped_t(opened, free, numbers.ravel())
        assert (values <= constant + plans[:, free] @ (gains - fixed[free]) + slack).all()
    travel = replace(instance, fixed_costs=0 * fixed)
    if (value := enumeration.value(travel, opened)) > -math.inf:
        flips = np.array(
            [enumeration.value(travel, each) for each in opened ^ np.eye(len(fixed), dtype=bool)]
        )
        near = {"abs": enumeration.slack(travel, value), "rel": 1e-9}
        assert model.gains(opened, free) == pytest.approx(flips[free] - value, **near)
        assert model.losses(opened)[opened] == pytest.approx(value - flips[opened], **near)


@pytest.mark.parametrize("mu", [0.01, 0.5, 1])
@pytest.mark.parametrize("limits", [{}, {"min_count": 9, "max_count": 9}, {"budget": 6.3}], ids=str)
def test_cities_with_deep_trees(mu, limits):
    instance = nested_city(mu, build_costs=np.linspace(1, 2, 30), **limits)
    report, proof = prove(instance, nodes=200, seeded=False)
    found = checked(proof, instance)
    assert found.valid, found.message
    assert found.lower_bound == pytest.approx(-report.bound, rel=1e-9)


def test_a_worse_plan_is_refused_whatever_the_caps(genuine):
    instance, header, steps = genuine
    sites = header["open_sites"][1:]
    cost = -enumeration.value(instance, np.isin(np.arange(30), np.array(sites, int)))
    worse = header | {"open_sites": sites, "total_cost": cost, "lower_bound": cost}
    assert "the claim needs" in checked(together(worse, steps), instance).message
    for claim in (worse, {"claim": "infeasible", "digest": digest(instance)}):
        for extreme in (0, 700, 1e17, 1e300, 1.7e308, math.inf, math.nan):
            for signs in np.random.default_rng(0).choice([-1, 1, 1e-300], (12, 5, 1)):
                caps = np.broadcast_to(signs * extreme, (5, 30)).ravel()
                forged = step("capped_t", closes=True, multipliers=caps, children=(len(caps), 0))
                assert not checked(together(claim, [forged]), instance).valid


def test_logits_steps_are_refused(genuine):
    instance, header, steps = genuine
    short = step("capped_t", multipliers=np.zeros(30))
    assert "multiplier" in checked(together(header, [short, *steps]), instance).message
    first = next(each for each in steps if each.rule == "capped_t")._replace(rule="capped_y")
    assert "y is not" in checked(together(header, [first]), instance).message


def test_a_proof_is_of_its_own_nests(genuine):
    """The digest names the difference, and the arithmetic finds it even under a forged digest."""
    instance, header, steps = genuine
    for part, other in [
        ("nests", replace(instance, nests=np.arange(30) // 8)),
        ("dissimilarity", replace(instance, dissimilarity=0.6)),
    ]:
        assert part in checked(together(header, steps), other).message
        forged = header | {"digest": digest(other)}
        assert "not the stated" in checked(together(forged, steps), other).message


def test_districts_stay_off():
    assert "districts" not in Search.prepare(nested_city(0.5), Settings(proof=True)).enabled
