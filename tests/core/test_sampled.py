"""Sampled models: their draws, their expansion into `nearest`, and their price on fresh draws."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies

from rutloc_core.models.sampled import Sample, SamplingError, probit, probit_from_covariance
from rutloc_core.problem.instance import Instance
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from rutloc_core.solve.in_process import LocalSolve
from rutloc_core.solve.report import Limits
from tests import enumeration
from tests.choices import Chosen
from tests.core.test_explore import assert_optimal
from tests.instances import awkward, city, seeds

BOTH = np.ones(2, bool)


def least_of_two(first, second, deviation):
    """E min of two normal costs whose difference has that deviation, and the first one's share."""
    z = (second - first) / deviation
    share = (1 + math.erf(z / math.sqrt(2))) / 2
    density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    return first * share + second * (1 - share) - deviation * density, share


@settings(max_examples=settings().max_examples // 2)
@given(seed=seeds, constrained=strategies.booleans())
def test_search_is_exact_for_the_sample(seed, constrained):
    """The expansion solves to its enumerated optimum, and folds back to the same value."""
    instance = awkward(seed, "nearest", constrained, most_sites=7)
    sample = Sample(instance, probit(3.0, 0.4, instance.nests), 5, seed)
    expanded = sample.expand()
    report = LocalSolve(Search.prepare(expanded, Settings()), Limits()).run()
    assert_optimal(expanded, report)
    if report.plan:
        plan, busy = report.plan.mask(len(instance.nests)), instance.demand > 0
        travel = instance.demand[busy] @ Chosen(sample).expected_costs(plan)[busy]
        total = travel + instance.fixed_costs[plan].sum()
        assert -total == pytest.approx(enumeration.value(expanded, plan), rel=1e-11, abs=1e-9)


@pytest.mark.parametrize(
    ("sampler", "deviation"),
    [
        (probit(3.0), math.sqrt(18)),
        (probit(3.0, 0.75, np.array([0, 0])), math.sqrt(4.5)),
        (probit(3.0, 0.75, np.array([0, 1])), math.sqrt(18)),
        (probit_from_covariance([[4, -3], [-3, 9]]), math.sqrt(19)),
    ],
)
def test_two_sites_match_the_closed_form(sampler, deviation):
    """Independent noise, noise shared in a nest, and a covariance matrix."""
    sample = Sample(Instance.of("nearest", 10, [[5, 7]], 1), sampler, 50_000)
    cost, share = least_of_two(5, 7, deviation)
    assert Chosen(sample).expected_costs(BOTH)[0] == pytest.approx(cost, abs=0.05)
    assert Chosen(sample).shares(BOTH)[0] == pytest.approx([share, 1 - share], abs=0.01)
    fresh = sample.estimate(BOTH)
    assert fresh.total_cost == pytest.approx(2 + 10 * cost, abs=4 * fresh.standard_error)


def test_outside_option_has_noise_of_its_own():
    """It takes no part in a nest's correlation."""
    instance = Instance.of("nearest", 1, [[5]], 0, outside_costs=7)
    sample = Sample(instance, probit(3.0, 1.0, instance.nests), 50_000)
    cost, share = least_of_two(5, 7, math.sqrt(18))
    assert Chosen(sample).expected_costs(BOTH[:1])[0] == pytest.approx(cost, abs=0.05)
    assert Chosen(sample).shares(BOTH[:1])[0, 0] == pytest.approx(share, abs=0.01)


def test_standard_error_is_the_spread_between_seeds():
    """The fresh draws also differ from the sample's own."""
    instance = Instance.of("nearest", [10, 30], [[5, 7], [9, 2]], 0)
    samples = [Sample(instance, probit(3.0), 10_000, seed) for seed in range(100)]
    costs, errors, _ = np.array([sample.estimate(BOTH) for sample in samples]).T
    assert costs.std() == pytest.approx(errors.mean(), rel=0.25)
    assert costs[0] != pytest.approx(
        instance.demand @ Chosen(samples[0]).expected_costs(BOTH), rel=1e-9
    )


def test_draws_depend_on_the_seed_and_the_zone_alone():
    """Emptying one zone leaves the others' draws as they were."""
    instance = city(0, 4, 100)
    costs = Sample(instance, probit(2.0), 3, 7).expand().costs.block()
    fewer = replace(instance, demand=instance.demand * [0, 1, 1, 1])
    assert np.array_equal(Sample(fewer, probit(2.0), 3, 7).expand().costs.block(), costs[3:])
    assert not np.isin(Sample(instance, probit(2.0), 3, 8).expand().costs.block(), costs).any()


@pytest.mark.parametrize(
    ("make", "draws", "words"),
    [
        (lambda: probit(1.0), 10**9, "Use at most 12,500,000 draws"),
        (lambda: probit(1.0, 0.5), 5, "nest column"),
        (lambda: probit(math.nan), 5, "standard deviation"),
        (lambda: probit_from_covariance([[1, 2], [2, 1]]), 5, "semidefinite"),
        (lambda: probit_from_covariance([[1, 0.5], [0, 1]]), 5, "symmetric"),
        (lambda: probit_from_covariance([[1, 0], [0]]), 5, "square"),
        (lambda: probit_from_covariance(np.eye(3)), 5, "3 rows for 2 alternatives"),
        (lambda: lambda random, draws, sites: np.zeros(sites), 5, r"not \(5, 2\)"),
        (lambda: lambda random, *shape: np.full(shape, np.nan), 5, "finite"),
        (lambda: lambda random, *shape: "noise", 5, "array of numbers"),
        (lambda: lambda random, *shape: np.random.random(shape), 5, "generator"),
        (lambda: lambda random: 0, 5, "three arguments"),
    ],
)
def test_bad_noise_is_refused(make, draws, words):
    """Each message names the cause."""
    with pytest.raises(SamplingError, match=words):
        Sample(city(0, 2, 1), make(), draws)
