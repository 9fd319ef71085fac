"""Problems with a short proof, on which a bound that is only nearly tight never ends."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, strategies

from rutloc_core.bounds.mixed_alpha.bound import MixedAlphaBound
from rutloc_core.models import build_model
from rutloc_core.models.protocol import never
from rutloc_core.problem.instance import Instance
from tests import enumeration
from tests.instances import awkward, city, limited, seeds
from tests.nodes import claims, plans_of, random_node
from tests.proofs import checked, prove


@pytest.mark.parametrize(("sites", "count", "alpha"), [(24, 10, 0.194), (60, 7, 0.5), (30, 29, 2)])
def test_identical_sites_under_a_count(sites, count, alpha):
    """Every plan is optimal, so only a bound that is tight to the tolerance prunes anything."""
    costs = np.repeat(np.hypot([9, 1, 9], [9, 9, 1])[:, None], sites, axis=1)
    rules = limited(sites, count, count)
    instance = Instance.of("logit", [400, 300, 200], costs, 0, alpha=alpha, constraints=rules)
    report, proof = prove(instance, nodes=50)
    best = enumeration.value(instance, np.arange(sites) < count)
    assert report.status == "optimal" and report.plan.value == pytest.approx(best, rel=1e-12)
    assert checked(proof, instance).valid


@pytest.mark.parametrize(
    ("sharp", "alpha"),
    [(1, 50), (5, 15), (5, 50), (20, 5), (20, 50), (20, 5000), (39, 50), (36, 5000)],
)
def test_zones_that_mix_smooth_and_sharp_choice(sharp, alpha):
    """The sharp zones weigh next to nothing in utility, but as much as any in cost."""
    alphas = np.where(np.arange(40) < sharp, alpha, 0.1)
    instance = city(1, 40, 0, alpha=alphas, constraints=limited(40, 6, 6))
    report, proof = prove(instance, nodes=600)
    assert report.status == "optimal" and checked(proof, instance).valid


def mixed(seed, constrained):
    instance, random = awkward(seed, "logit", constrained), np.random.default_rng(seed)
    sharp = random.random(len(instance.alpha)) < 0.4
    return replace(instance, alpha=np.where(sharp, 10 ** random.uniform(1, 5), instance.alpha))


@given(seeds, strategies.booleans())
def test_the_tempered_bound_holds_for_every_plan(seed, constrained):
    instance = mixed(seed, constrained)
    model, node = build_model(instance.without_idle_zones()), random_node(instance, seed)
    relaxation = MixedAlphaBound(model, instance.constraints).relax(node, model.scale.worst, never)
    plans, values = plans_of(instance, node)
    margin = 1e-4 * enumeration.slack(instance, values.max(initial=-np.inf))
    assert (values <= claims(relaxation, plans) + margin).all()


@given(seeds, strategies.booleans(), strategies.sampled_from([{}, {"nodes": 2}]))
@example(252, False, {})  # a y that overflows at the real α
def test_mixed_choice_is_proved_for_the_real_alpha(seed, constrained, stop):
    instance = mixed(seed, constrained)
    found = checked(prove(instance, seeded=False, **stop)[1], instance)
    assert found.valid, found.message
    if not stop and (best := enumeration.optimum(instance)) > -np.inf:
        assert found.total_cost == pytest.approx(-best, abs=enumeration.slack(instance, best))
