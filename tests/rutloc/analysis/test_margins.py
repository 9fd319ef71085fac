import numpy as np
import pytest
from hypothesis import given

from rutloc.analysis import margins
from rutloc_core.models.choice import offers
from tests import enumeration
from tests.instances import awkward, seeds


@pytest.mark.parametrize("model", ["logit", "nested", "nearest"])
@given(seed=seeds)
def test_margins_are_differences_of_totals(model, seed):
    """Each equals pricing the changed plan afresh, with unserved zones and across blocks."""
    instance = awkward(seed, model)
    sites = len(instance.fixed_costs)
    plan = np.random.default_rng(seed).random(sites) < (seed % 5) / 4
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(offers, "_BLOCK_PAIRS", 40)
        found = margins.margins_of(instance, plan)
    before = enumeration.value(instance, plan)
    for site in range(sites):
        changed = plan ^ (np.arange(sites) == site)
        after = enumeration.value(instance, changed)
        lost = instance.demand @ np.isinf(enumeration.trip_costs(instance, changed))
        assert found.unserved[site] == pytest.approx(lost)
        if np.isinf([before, after]).any():
            assert np.isnan(found.cost[site])
        else:
            slack = enumeration.slack(instance, max(abs(before), abs(after)))
            assert found.cost[site] == pytest.approx(before - after, abs=slack)
