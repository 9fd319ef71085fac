"""What the checker rejects: damaged proofs, forged ones, and the work of an unsound solver."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies

from rutloc.checker.digest import digest
from rutloc.checker.reading import RULES
from rutloc_core.paper.propositions import PaperRules
from rutloc_core.problem.costs import Costs
from rutloc_core.problem.instance import Instance
from rutloc_core.search.settings import PAPER_RULES
from tests import enumeration
from tests.instances import awkward, city, limited, seeds
from tests.proofs import apart, checked, prove, step, together


@pytest.fixture(scope="module", params=["logit", "nearest"])
def genuine(request):
    """An instance whose tree branches, with its proof's header and steps."""
    costs = np.random.default_rng(1).uniform(10, 20, (30, 30))
    hard = Instance.of("nearest", 1.0, costs, 15.0)
    instance = city(2, 50, 4e4) if request.param == "logit" else hard
    header, steps = apart(prove(instance, without=PAPER_RULES)[1], instance)
    assert checked(together(header, steps), instance).valid
    assert any(each.rule.startswith("split") for each in steps)
    return instance, header, steps


def failure(instance, header, steps):
    found = checked(together(header, steps), instance)
    assert not found.valid and found.lower_bound is None
    return found.message


def claiming(instance, sites):
    """A header that calls these sites optimal, at their true cost."""
    cost = -enumeration.value(instance, np.isin(np.arange(len(instance.fixed_costs)), sites))
    plan = {"open_sites": [str(j) for j in sites], "total_cost": cost, "lower_bound": cost}
    return {"claim": "optimal", "digest": digest(instance), **plan}


def changed(steps, at, **fields):
    return [*steps[:at], steps[at]._replace(**fields), *steps[at + 1 :]]


def test_a_leaf_removed(genuine):
    instance, header, steps = genuine
    at = next(k for k, each in enumerate(steps) if each.closes and len(each.multipliers))
    message = failure(instance, header, steps[:at] + steps[at + 1 :])
    assert f"node {steps[at].node} is never closed" in message


def test_a_branch_altered(genuine):
    """With its children swapped, or a site fewer, the steps below no longer fit their nodes."""
    instance, header, steps = genuine
    at = next(k for k, each in enumerate(steps) if each.rule.startswith("split"))
    for fields in [{"children": steps[at].children[::-1]}, {"closed": steps[at].closed[:0]}]:
        assert failure(instance, header, changed(steps, at, **fields)).startswith("step ")
    twins = changed(steps, at, children=steps[at].children[:1] * 2)
    assert "key of an open node" in failure(instance, header, twins)
    assert "no open node" in failure(instance, header, [*steps, steps[at]])


def test_a_worse_plan_swapped_in(genuine):
    """Whether it comes with the optimum's cost or with its own."""
    instance, header, steps = genuine
    worse = claiming(instance, [int(site) for site in header["open_sites"][1:]])
    lie = header | {"open_sites": worse["open_sites"]}
    assert "not the stated" in failure(instance, lie, steps)
    assert "the claim needs" in failure(instance, worse, steps)
    assert "the claim needs" in failure(instance, worse | {"lower_bound": -1e9}, steps)


@pytest.mark.parametrize("number", [math.nan, math.inf, -math.inf])
def test_a_number_that_is_not_finite(genuine, number):
    instance, header, steps = genuine
    zones = np.append(steps[0].multipliers[1:], number)
    for fields in [{"multipliers": zones}, {"of_count": number}, {"of_others": [number]}]:
        message = failure(instance, header, changed(steps, 0, **fields))
        assert message.startswith("step 1 ") and "NaN or infinite" in message
    for key in ("total_cost", "lower_bound"):
        assert "not finite" in failure(instance, header | {key: number}, steps)


@pytest.mark.parametrize("part", ["demand", "costs", "fixed_costs", "alpha"])
def test_another_problems_data(genuine, part):
    """The digest names the part. With a forged digest, the recomputation fails instead."""
    instance, header, steps = genuine
    values = (instance.costs.block() if part == "costs" else getattr(instance, part)).copy()
    values.flat[7] *= 1.0001
    values = Costs.of(values) if part == "costs" else values
    assert part.replace("_", " ") in failure(replace(instance, **{part: values}), header, steps)
    other = replace(instance, fixed_costs=instance.fixed_costs / 2)
    forged = claiming(other, [int(site) for site in header["open_sites"]])
    assert failure(other, forged, steps).startswith("step ")


def test_claims_beyond_the_steps():
    instance = city(2, 50, 4e4)
    header, steps = apart(prove(instance, nodes=1)[1], instance)
    assert header["claim"] == "bound"
    higher = header | {"lower_bound": header["lower_bound"] * 1.000001}
    assert "the claim needs" in failure(instance, higher, steps)
    assert "never closed" in failure(instance, header | {"claim": "optimal"}, steps[:0])
    no_plan = header | {"claim": "infeasible", "open_sites": [], "total_cost": None}
    assert "the claim needs" in failure(instance, no_plan, [step("bound_41", closes=True)])


def three_sites(fixed, **limits):
    """Each zone lies at its own site, and 10 from the others."""
    rules = limited(3, build_costs=np.ones(3), **limits)
    return Instance.of("logit", 1.0, 10 - 10 * np.eye(3), fixed, constraints=rules)


@pytest.mark.parametrize(
    ("limits", "word"),
    [
        ({"max_count": 1}, "count"),
        ({"min_count": 3}, "count"),
        ({"budget": 1.5}, "budget"),
        ({"required": np.arange(3) == 2}, "required"),
        ({"forbidden": np.arange(3) == 0}, "forbidden"),
    ],
    ids=str,
)
def test_a_plan_that_breaks_a_constraint(limits, word):
    instance = three_sites(1.0, **limits)
    assert word in failure(instance, claiming(instance, [0, 1]), [])


@pytest.mark.parametrize("limits", [{"max_count": 2}, {"budget": 2.0}], ids=str)
def test_proposition_10_needs_room_to_add_a_site(limits):
    instance = three_sites([5.0, 1.0, 1.0], **limits)
    steps = [step("proposition_10", opened=[0, 1]), step("leaf", closes=True)]
    assert "might break" in failure(instance, claiming(instance, [0, 1]), steps)


def test_proposition_11_needs_room_to_drop_a_site():
    instance = three_sites([1.0, 50.0, 90.0], min_count=2, required=np.arange(3) == 0)
    steps = [step("proposition_11", closed=[1]), step("leaf", closes=True)]
    assert "least count" in failure(instance, claiming(instance, [0, 2]), steps)


def test_a_tie_fixes_nothing():
    """Either twin can be dropped at no loss, but not both."""
    instance = Instance.of("nearest", 1.0, [[1.0, 1.0, 9.0]], 0.0)
    steps = [step("proposition_10", opened=[0, 1])]
    assert "might not pay" in failure(instance, claiming(instance, [0]), steps)


def test_a_bound_is_rounded_down_only_where_all_costs_are_whole():
    """The step bounds the cost by 0.5 in both, and only whole costs make that 1."""
    steps = [step("capped_t", closes=True, multipliers=[-0.5])]
    whole, part = (Instance.of("nearest", 1.0, [[0, 0]], [fixed, 1.0]) for fixed in (1.0, 0.75))
    assert checked(together(claiming(whole, [1]), steps), whole).lower_bound == 1
    assert "the claim needs" in failure(part, claiming(part, [1]), steps)


def test_huge_numbers_buy_no_slack(monkeypatch):
    """They cancel, and take the real costs with them. With no margin, the step itself passes."""
    rules = limited(2, min_count=1, max_count=1)
    instance = Instance.of("nearest", 1.0, [[1.0, 5.0]], -100.0, constraints=rules)
    steps = [step("capped_t", closes=True, multipliers=[-(2.0**70)], of_count=2.0**70)]
    assert "the claim needs" in failure(instance, claiming(instance, [1]), steps)
    for module in ("travel", "rules"):
        monkeypatch.setattr(f"rutloc.checker.{module}.MARGIN", 0.0)
    assert "rule out its own plan" in failure(instance, claiming(instance, [1]), steps)


@settings(max_examples=settings.default.max_examples // 2)
@given(seeds, strategies.sampled_from(["logit", "nearest"]), strategies.booleans())
def test_no_steps_prove_a_false_bound(seed, model, constrained):
    """Grow a tree of random steps, with huge numbers too, and keep each one that is accepted.

    The claim is just beyond the optimum, so the checker must never accept the whole.
    """
    instance, random = awkward(seed, model, constrained, 4), np.random.default_rng(seed)
    if (best := enumeration.optimum(instance)) == -math.inf:
        return
    beyond = -best + 2 * enumeration.slack(instance, best) + 1e-300
    header = {"claim": "bound", "lower_bound": beyond, "digest": digest(instance)}
    zones, sites = np.count_nonzero(instance.demand), len(instance.fixed_costs)
    steps, keys = [], [0]
    for turn in range(1, 60, 2):
        rule, size = random.choice(RULES), 10.0 ** random.choice([-300, -1, 0, 2, 17, 30, 305])
        some = random.permutation(sites)[: random.integers(3)]
        key, closes = keys[random.integers(len(keys))], bool(random.integers(2))
        tried = step(rule, key, closes, closed=some, children=(turn, turn + 1))
        if rule.startswith("split"):
            tried = tried._replace(threshold=random.integers(3))
        elif random.integers(2):
            tried = tried._replace(opened=some, closed=())
        if rule.startswith("capped"):
            count, budget = size * random.choice([-1, 0, 0, 1], 2)
            numbers = size * random.random(zones) * (1 if rule == "capped_y" else -1)
            tried = tried._replace(multipliers=numbers, of_count=count, of_first_row=budget)
            tried = tried._replace(of_others=size * random.random(random.integers(3)))
        if "never closed" in failure(instance, header, [*steps, tried]):
            steps.append(tried)
            if rule == "restart":
                keys = [key]
            elif rule.startswith("split") or closes:
                keys.remove(key)
            keys += tried.children * rule.startswith("split")


def test_an_unsound_rule_planted_in_the_solver_is_caught(monkeypatch):
    """The planted (41) forgets most of what dropping sites could save, so it prunes too much."""
    honest = PaperRules._bound

    def careless(self, rule, value, gains):
        return honest(self, rule, value, gains / 4 if rule == "bound_41" else gains)

    monkeypatch.setattr(PaperRules, "_bound", careless)
    wrong = 0
    for seed in range(12):
        instance = city(seed, 9, 2.5e4)
        report, proof = prove(instance, seeded=False, method="submodular")
        best = enumeration.optimum(instance)
        if report.plan.value < best - enumeration.slack(instance, best):
            wrong += 1
            found = checked(proof, instance)
            assert report.status == "optimal" and found.message.startswith("step ")
    assert wrong >= 3
