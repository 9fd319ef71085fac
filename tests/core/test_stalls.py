"""Problems with a short proof, on which a bound that is only nearly tight never ends."""

import numpy as np
import pytest

from rutloc_core.problem.instance import Instance
from tests import enumeration
from tests.instances import city, limited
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


@pytest.mark.parametrize(("sharp", "alpha"), [(1, 50), (5, 50), (20, 5), (20, 50)])
def test_zones_that_mix_smooth_and_sharp_choice(sharp, alpha):
    """The sharp zones weigh next to nothing in utility, but as much as any in cost."""
    alphas = np.where(np.arange(40) < sharp, alpha, 0.1)
    instance = city(1, 40, 0, alpha=alphas, constraints=limited(40, 6, 6))
    report, proof = prove(instance, nodes=600)
    assert report.status == "optimal" and checked(proof, instance).valid
