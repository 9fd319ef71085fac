"""Forged proofs by districts. Each starts from an honest one, and breaks one thing."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from rutloc.checker.digest import digest
from rutloc_core.problem.instance import Instance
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
    assert "the claim needs" in failure(honest, "district", of_others=lambda s: 3 * s.of_others)


def test_prices_that_add_up_to_less(honest):
    assert failure(honest, "district", of_others=lambda s: s.of_others / 2)


def test_a_negative_price(honest):
    assert "negative" in failure(honest, "district", of_others=lambda s: -s.of_others)


@pytest.mark.parametrize(
    ("zones", "values"),
    [(1, [0, 1]), (2, [0]), (-1, [0, 1, 1]), (1, [np.nan]), (1, [-1]), (1, [0.5]), (1, [0, 12, 1])],
    ids=str,
)
def test_damaged_lists_of_zones_and_prices(honest, zones, values):
    forged = step("district", children=(1, zones), of_others=values)
    assert checked(together(honest[0], [forged]), LAKE).message.startswith("a district")


def test_a_site_that_the_district_does_not_reach():
    """It is not among the district's own sites, so it must not be taken for its neighbour."""
    instance = Instance.of("nearest", 1.0, [[1, np.inf, 2], [np.inf, 1, np.inf]], 1.0)
    header = {"claim": "bound", "digest": digest(instance)}
    begin = step("district", children=(1, 1), of_others=[0, 0, 2, 1, 1])
    for site, valid in [(1, False), (2, True)]:
        split = step("split_sites", 1, closed=[site], children=(2, 3))
        assert checked(together(header, [begin, split]), instance).valid == valid


@pytest.mark.parametrize("form", ["table", "lists"])
def test_the_same_trees_on_lists_of_pairs(honest, form, monkeypatch):
    monkeypatch.setattr("rutloc.checker.models._MOST_CELLS", 9999 * (form == "table"))
    monkeypatch.setattr("rutloc.checker.check.is_shrinkable", lambda _: False)
    listed, proof = replace(LAKE, costs=LAKE.costs.pairs()), together(*honest)
    assert checked(proof, listed).lower_bound == pytest.approx(checked(proof, LAKE).lower_bound)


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
            each = each._replace(of_others=each.of_others * factors)
        elif each.rule == "districts":
            each = each._replace(closes=seed % 3 == 0, closed=random.permutation(12)[: seed % 13])
        forged.append(each)
    assert not checked(together(claim, forged), LAKE).valid
