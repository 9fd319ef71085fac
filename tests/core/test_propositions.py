"""The paper's propositions, for every model that each applies to, and the models' limits."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from rutloc_core.models import build_model
from rutloc_core.models.sampled import Sample, probit
from rutloc_core.problem.costs import Costs
from rutloc_core.problem.instance import Instance
from tests import enumeration
from tests.choices import Chosen
from tests.instances import awkward, city, seeds

every_model = pytest.mark.parametrize("model", ["logit", "nested", "nearest", "probit"])
half_as_many = settings(max_examples=settings().max_examples // 2)


def choices(model, instance):
    """What gives the model's expected costs and shares, by the instance's own zones."""
    if model == "probit":
        return Chosen(Sample(instance, probit(2.0, 0.5, instance.nests), 20))
    return Chosen(replace(instance, model=model))


def posed(seed):
    """An awkward instance without idle zones, a plan, and the zones that the plan serves."""
    instance = awkward(seed, "nested")
    instance = replace(instance, demand=instance.demand + 1)
    plan = np.random.default_rng(seed).random(len(instance.fixed_costs)) < 0.6
    return instance, plan, np.isfinite(enumeration.trip_costs(instance, plan))


def phi(model, utilities, seed):
    """φ(V) of (19) and q(V) of (20), for one zone with every site open."""
    nests = np.random.default_rng(seed).integers(3, size=len(utilities))
    instance = Instance.of("nested", 1, [-utilities], 0, alpha=0.7, nests=nests, dissimilarity=0.4)
    chosen, plan = choices(model, instance), np.ones(len(utilities), bool)
    return -chosen.expected_costs(plan)[0], chosen.shares(plan)[0]


def psi_and_slopes(model, w, seed):
    """ψ(W) of (24), and its derivatives (26) by differences."""

    def psi(point):
        return np.exp(phi(model, np.log(point), seed)[0])

    steps = np.diag(1e-6 * w)
    return psi(w), np.array([(psi(w + h) - psi(w - h)) / (2 * h.sum()) for h in steps])


def plogp(q, f):
    """Σ q log(q / f) along the last axis, where 0 log 0 is 0."""
    return (q * np.log(np.where(q > 0, q, 1) / np.where(q > 0, f, 1))).sum(axis=-1)


@every_model
@half_as_many
@given(seed=seeds)
def test_propositions_1_and_2(model, seed):
    """Adding a constant to every cost adds it to the expected cost, and moves no share."""
    instance, plan, _ = posed(seed)
    moved = replace(
        instance,
        costs=Costs.of(instance.costs.block() + 64),
        outside_costs=instance.outside_costs + 64,
    )
    before, after = choices(model, instance), choices(model, moved)
    assert after.expected_costs(plan) == pytest.approx(before.expected_costs(plan) + 64, abs=1e-9)
    assert after.shares(plan) == pytest.approx(before.shares(plan), abs=1e-9)


@every_model
@half_as_many
@given(seed=seeds)
def test_proposition_3(model, seed):
    """A site's share lies between the slopes of the expected cost just above and below its cost."""
    instance, plan, served = posed(seed)
    j, step = seed % len(plan), 1e-5 / instance.alpha.max()
    nudges = (k * step * (np.arange(len(plan)) == j) for k in (-1, 0, 1))
    below, at, above = (
        choices(
            model, replace(instance, costs=Costs.of(instance.costs.block() + nudge))
        ).expected_costs(plan)[served]
        for nudge in nudges
    )
    shares = choices(model, instance).shares(plan)[served, j]
    assert ((above - at) / step - 1e-5 <= shares).all()
    assert (shares <= (at - below) / step + 1e-5).all()


@every_model
@pytest.mark.parametrize("seed", range(5))
def test_propositions_4_and_5(model, seed):
    """ψ is homogeneous and gives the shares (25), which maximise the entropy form (27)."""
    random = np.random.default_rng(seed)
    w = np.exp(random.uniform(-3, 3, 5))
    value, shares = phi(model, np.log(w), seed)
    psi, slopes = psi_and_slopes(model, w, seed)
    assert psi_and_slopes(model, 7 * w, seed)[0] == pytest.approx(7 * psi)
    assert shares == pytest.approx(w * slopes / psi, abs=1e-6)
    f = np.maximum(w * slopes, 1e-300)
    assert -plogp(shares, f) == pytest.approx(value, abs=1e-6)
    for q in random.dirichlet(np.ones(5), 20):
        assert -plogp(0.9 * shares + 0.1 * q, f) < value


@pytest.mark.parametrize("model", ["logit", "nested"])
@pytest.mark.parametrize("seed", range(5))
def test_proposition_12(model, seed):
    """G is the highest value of Coelho's form (61) over the flows, with a nest term for nested."""
    random = np.random.default_rng(seed)
    nests, mu = random.integers(3, size=8), 0.4 if model == "nested" else 1.0
    weights = random.uniform(0.5, 2, 8)
    instance = city(seed, 8, 5000, model, nests=nests, dissimilarity=mu, attractiveness=weights)
    plan, f = np.arange(8) % 4 > 0, weights * np.exp(-0.194 * instance.costs.block())

    def coelho(q):
        entropy = -mu * plogp(q, f ** (1 / mu)) - (1 - mu) * plogp(q @ np.eye(3)[nests], 1.0)
        return instance.demand @ entropy / 0.194 - 5000 * plan.sum()

    built = Chosen(instance)
    assert coelho(built.shares(plan)) == pytest.approx(built.model.value(plan))
    for _ in range(20):
        other = built.shares(plan) * random.uniform(0.8, 1.2, (8, 8))
        assert coelho(other / other.sum(axis=1, keepdims=True)) < built.model.value(plan)


@every_model
@given(seed=seeds)
def test_propositions_6_and_7(model, seed):
    """Access never falls as sites open, increments are (37), and (38) to (41) hold."""
    instance, s, _ = posed(seed)
    instance = replace(instance, fixed_costs=np.minimum(instance.fixed_costs, 1e4))
    built = choices(model, instance).model
    t = np.random.default_rng(seed + 1).random(len(s)) < 0.6
    if built.value(s & t) == -np.inf:
        covering = np.isin(np.arange(len(s)), instance.costs.block().argmin(axis=1))
        s, t = s | covering, t | covering
        if built.value(s & t) == -np.inf:
            assert built.value(np.ones(len(s), bool)) == -np.inf
            return
    g, rho, small, large = built.value, built.increments, s & t, s | t
    slack = 1e-9 * (abs(g(small)) + built.scale.magnitude + instance.fixed_costs.sum())
    for j, alone in enumerate(np.eye(len(s), dtype=bool)):
        if g(s & ~alone) > -np.inf:
            assert rho(s)[j] == pytest.approx(g(s | alone) - g(s & ~alone), abs=slack)
    assert (rho(s) + instance.fixed_costs >= -slack).all()
    assert (rho(small) >= rho(large) - slack)[~large].all()
    assert g(t) <= g(s) + rho(s)[t & ~s].sum() - rho(large)[s & ~t].sum() + slack
    assert g(large) <= g(s) + rho(s)[large & ~s].sum() + slack
    assert g(small) <= g(s) - rho(s)[s & ~small].sum() + slack


@pytest.mark.parametrize("model", ["logit", "nested"])
@given(seed=seeds)
def test_costs_and_shares_follow_the_definitions(model, seed):
    """With an α for each zone, underflow and unserved zones, and shares that add up."""
    instance, plan, served = posed(seed)
    alpha = instance.alpha * np.random.default_rng(seed).uniform(0.2, 5, len(served))
    instance = replace(instance, model=model, alpha=alpha)
    built, trips = Chosen(instance), enumeration.trip_costs(instance, plan)
    assert built.expected_costs(plan) == pytest.approx(trips, rel=1e-11, abs=1e-10)
    assert built.model.value(plan) == pytest.approx(enumeration.value(instance, plan), rel=1e-11)
    staying = np.exp(alpha[served] * (trips[served] - instance.outside_costs[served]))
    assert built.shares(plan)[served].sum(axis=1) + staying == pytest.approx(1, abs=1e-9)
    assert not built.shares(plan)[~served].any()


def test_latent_classes_are_repeated_zones():
    """Two classes with their own α cost what the two logit models cost together."""
    calm, sharp = city(0, 6, 0, alpha=0.05), city(0, 6, 0, alpha=0.6)
    both = Instance.of(
        "logit",
        np.concatenate([0.3 * calm.demand, 0.7 * sharp.demand]),
        np.vstack([calm.costs.block(), sharp.costs.block()]),
        0,
        alpha=np.repeat([0.05, 0.6], 6),
    )
    plan = np.arange(6) < 3
    mixed = 0.3 * enumeration.value(calm, plan) + 0.7 * enumeration.value(sharp, plan)
    assert build_model(both).value(plan) == pytest.approx(mixed)


@half_as_many
@given(seed=seeds)
def test_nested_without_correlation_is_logit(seed):
    """With μ = 1, or with a nest for each site, nests make no difference."""
    instance, plan, _ = posed(seed)
    logit = choices("logit", instance)
    for change in ({"dissimilarity": 1.0}, {"nests": np.arange(len(plan))}):
        nested = choices("nested", replace(instance, **change))
        assert nested.model.value(plan) == pytest.approx(logit.model.value(plan), rel=1e-11)
        assert nested.shares(plan) == pytest.approx(logit.shares(plan), abs=1e-9)


@pytest.mark.parametrize("outside", [np.inf, 15.0])
def test_gumbel_draws_approach_logit(outside):
    """The expected costs differ by Euler's constant over α, as in (55)."""
    instance, plan = city(3, 6, 0, outside_costs=outside), np.arange(6) > 1
    logit, draws = Chosen(instance), 40_000
    sample = Chosen(
        Sample(instance, lambda random, *shape: random.gumbel(0, 1 / 0.194, shape), draws)
    )
    error = np.pi / np.sqrt(6 * draws) / 0.194
    expected = logit.expected_costs(plan) - np.euler_gamma / 0.194
    assert sample.expected_costs(plan) == pytest.approx(expected, abs=4 * error)
    assert sample.shares(plan) == pytest.approx(logit.shares(plan), abs=2 / np.sqrt(draws))


@pytest.mark.parametrize("model", ["logit", "nested", "probit"])
def test_little_noise_approaches_nearest(model):
    """A large α or a small σ leaves a difference that shrinks with the noise."""
    instance, plan = city(4, 9, 0, nests=np.arange(9) % 2, dissimilarity=0.5), np.arange(9) > 3
    nearest = choices("nearest", instance)
    for noise in (1.0, 1e-2, 1e-5):
        noisy = Chosen(Sample(instance, probit(noise), 50))
        if model != "probit":
            noisy = choices(model, replace(instance, alpha=np.full(9, 1 / noise)))
        assert noisy.expected_costs(plan) == pytest.approx(
            nearest.expected_costs(plan), abs=2 * noise
        )
    assert noisy.shares(plan) == pytest.approx(nearest.shares(plan))
