"""Forged proofs by districts. Each starts from an honest one, and breaks one thing."""

import numpy as np
import pytest
from hypothesis import given, settings

from rutloc_core.search.settings import PAPER_RULES
from tests import enumeration
from tests.instances import seeds
from tests.proofs import apart, checked, prove, step, together
from tests.rings import ring

LAKE = ring(2, sites=12)
BARE = (*PAPER_RULES, "capped_fixing")


@pytest.fixture(scope="module")
def honest():
    header, steps = apart(prove(LAKE, without=BARE, district_size=1.5)[1], LAKE)
    assert checked(together(header, steps), LAKE).valid
    assert header["total_cost"] == pytest.approx(-enumeration.optimum(LAKE), rel=1e-12)
    return header, steps


def first(steps, rule):
    return next(k for k, each in enumerate(steps) if each.rule == rule)


def failure(honest, rule, **changes):
    header, steps = honest[0], list(honest[1])
    at = first(steps, rule)
    steps[at] = steps[at]._replace(**{name: new(steps[at]) for name, new in changes.items()})
    return checked(together(header, steps), LAKE).message


def test_prices_that_add_up_to_more_than_the_costs(honest):
    """Dearer sites lower a district's value, and the excess is charged back."""
    assert "the claim needs" in failure(
        honest, "district", other_prices=lambda s: 3 * s.other_prices
    )


def test_prices_that_add_up_to_less(honest):
    assert failure(honest, "district", other_prices=lambda s: s.other_prices / 2)


def test_a_negative_price(honest):
    assert "negative" in failure(honest, "district", other_prices=lambda s: -s.other_prices)


def test_a_zone_in_two_districts(honest):
    assert "two districts" in failure(honest, "district", multipliers=lambda s: s.multipliers + 1)


def test_a_zone_in_no_district(honest):
    header, steps = honest
    at = first(steps, "district")
    forged = [*steps[: at + 1], steps[first(steps, "districts")]]
    assert "no district" in checked(together(header, forged), LAKE).message


def test_districts_whose_trees_are_left_out(honest):
    header, steps = honest
    kept = [each for each in steps[: first(steps, "districts") + 1] if each.node == 0]
    forged = [*steps[: first(steps, "restart")], *kept[first(kept, "restart") :]]
    assert "the claim needs" in checked(together(header, forged), LAKE).message


def test_the_papers_rules_within_a_district(honest):
    header, steps = honest
    at = first(steps, "district")
    forged = [*steps[: at + 1], step("bound_41", steps[at].children[0])]
    assert "within a district" in checked(together(header, forged), LAKE).message


def test_a_restart_that_fixes_more_than_the_open_nodes_do(honest):
    assert "an open node does not" in failure(honest, "restart", closed=lambda s: np.arange(12))


def test_districts_of_a_node_that_has_changed_since(honest):
    header, steps = honest
    at = first(steps, "districts")
    split = step("split_sites", closed=[0], children=(0, 1))
    assert (
        "another node"
        in checked(
            together(header, [*steps[:at], split, steps[at]._replace(closed=[])]), LAKE
        ).message
    )


@settings(max_examples=settings.default.max_examples // 5)
@given(seeds)
def test_no_prices_and_no_closing_prove_a_false_bound(honest, seed):
    """The claim is just beyond the optimum, and the honest trees stay."""
    (header, steps), random = honest, np.random.default_rng(seed)
    beyond = header["total_cost"] * (1 + 1e-7)
    claim = {"claim": "bound", "lower_bound": beyond, "digest": header["digest"]}
    forged = []
    for each in steps[: first(steps, "districts") + 1]:
        if each.rule == "district":
            factors = random.choice([1, 1, 1.1, 1e3, 1e17], 1 if seed % 2 else 12)
            each = each._replace(other_prices=each.other_prices * factors)
        elif each.rule == "districts":
            each = each._replace(closes=seed % 3 == 0, closed=random.permutation(12)[: seed % 13])
        forged.append(each)
    assert not checked(together(claim, forged), LAKE).valid
