"""Whatever extreme numbers a proof holds, it shows nothing false."""

import math

import numpy as np
import pytest
from hypothesis import given, settings

from rutloc.checker.digest import digest
from rutloc_core.problem.instance import Instance
from rutloc_core.search.settings import PAPER_RULES
from tests import enumeration, loads
from tests.instances import seeds
from tests.proofs import apart, checked, prove, step, together
from tests.rings import ring

EXTREMES = [0, 5e-324, 1e-300, 1e17, 1e150, 1e300, 1e306, 1e308, 1.797e308]


def mutated(steps, random):
    """One size replaces some numbers, in a few steps or in all."""
    size, often = random.choice(EXTREMES), random.choice([0.05, 0.3, 1])

    def changed(numbers, signed=True):
        signs = random.choice([-1, 1], np.shape(numbers)) if signed and random.integers(2) else 1
        return np.where(random.random(np.shape(numbers)) < 0.5, signs * size, numbers)

    for each in steps:
        if random.random() < often and each.rule == "district":
            each = each._replace(of_others=changed(each.of_others, signed=False))
        elif random.random() < often and each.rule.startswith(("capped", "districts")):
            each = each._replace(of_count=float(changed(each.of_count)))
            if random.integers(2):
                each = each._replace(multipliers=changed(each.multipliers))
        yield each


def assert_sound(instance, steps, best, random):
    """With no ceiling every step is taken, so the checker says all that it believes."""
    header = {"claim": "bound", "digest": digest(instance)}
    found = checked(together(header, list(mutated(steps, random))), instance)
    assert found.lower_bound is None or found.lower_bound <= -best + 1e-7 * (1 + abs(best))
    forged = together(header | {"claim": "infeasible"}, list(mutated(steps, random)))
    assert not checked(forged, instance).valid


@pytest.fixture(scope="module")
def lake():
    instance = ring(2, sites=12)
    proof = prove(instance, without=(*PAPER_RULES, "capped_fixing"), district_size=1.5)[1]
    steps = apart(proof, instance)[1]
    end = next(k for k, each in enumerate(steps) if each.rule == "districts")
    return instance, steps[: end + 1], enumeration.optimum(instance)


@given(seed=seeds)
def test_in_a_proof_by_districts(lake, seed):
    assert_sound(*lake, np.random.default_rng(seed))


@pytest.mark.parametrize("model", ["logit", "nearest"])
@settings(max_examples=settings.default.max_examples // 3)
@given(seed=seeds)
def test_in_a_proof_under_capacities(model, seed):
    instance, random = loads.crowded(seed, model), np.random.default_rng(seed)
    report, proof = prove(instance, seeded=False)
    if report.plan is not None:
        for _ in range(6):
            assert_sound(instance, apart(proof, instance)[1], report.plan.value, random)


@pytest.mark.parametrize("price", EXTREMES)
def test_prices_whose_sum_overflows_do_not_empty_a_district(price):
    """Both sites must open."""
    instance = Instance.of("nearest", 1.0, [[1, math.inf], [math.inf, 1]], 0.0)
    steps = [
        step("district", children=(1, 0), multipliers=[1, 1], of_others=[price or 1] * 2),
        *(
            step("split_sites", key, closed=[int(key > 1)], children=(2 * key, 2 * key + 1))
            for key in (1, 2, 3)
        ),
        *(step("leaf", key, closes=True) for key in (4, 5, 6, 7)),
        step("districts", closes=True),
    ]
    found = checked(together({"claim": "infeasible", "digest": digest(instance)}, steps), instance)
    assert ("overflow" if price >= 1e308 else "the claim needs") in found.message


@pytest.mark.parametrize("price", EXTREMES[1:])
@pytest.mark.parametrize("of_count", [1e17, 1e300, 1e306])
def test_a_reduced_value_that_overflows_closes_no_site(price, of_count):
    """The first site alone costs 2, and the second 6."""
    instance = Instance.of("nearest", 1.0, [[1.0, 5.0]], 1.0)
    header = {"claim": "bound", "lower_bound": 6, "digest": digest(instance)}
    steps = [
        step("district", children=(1, 0), multipliers=[1], of_others=[price, 0]),
        step("capped_t", 1, multipliers=[0], of_count=of_count),
        step("capped_t", 1, closes=True, multipliers=[0]),
        step("districts", closed=[0]),
    ]
    assert checked(together(header, steps), instance).message.startswith("step ")
