"""A constant added to all of a zone's costs changes no choice, however large it is."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rutloc
from rutloc.analysis.figures import PlanFigures
from tests.questions import best_plans, total_cost


def town(seed, objective, farthest):
    """Whole costs, so that the constants are added exactly. The last two sites are competitors."""
    random = np.random.default_rng(seed)
    costs, far = random.integers(0, 6, (4, 5)), np.round(farthest * random.random((4, 1)) ** 4)
    sites = {
        "site": list("abcde"),
        "status": ["candidate"] * 3 + ["competitor"] * 2,
        "fixed_cost": random.integers(0, 30, 5),
        "build_cost": [0] * 5,
        "attractiveness": random.integers(1, 4, 5),
        "nest": list("aaaaa"),
    }
    tables = {"costs": costs + far, "zones": random.integers(1, 40, 4), "sites": sites}
    return rutloc.Problem(**tables, objective=objective, alpha=0.7, as_is=True)


@pytest.mark.parametrize("objective", ["cost", "capture"])
@settings(max_examples=settings().max_examples // 8)
@given(seed=st.integers(0, 2**32), farthest=st.sampled_from([1e7, 1e10, 1e14]))
def test_competitors_are_merged_to_the_last_digits(objective, seed, farthest):
    near, far = town(seed, objective, 0), town(seed, objective, farthest)
    result = rutloc.solve(far, workers=0)
    plan = result.open_sites
    carried = far.zones @ (far.costs - near.costs)[:, 0] if objective == "cost" else 0
    assert result.total_cost == pytest.approx(best_plans(near)[1] + carried, rel=1e-10, abs=1e-10)
    there, here = (PlanFigures.of(each.arrays, each.context, plan) for each in (far, near))
    assert there.drawn == pytest.approx(here.drawn, rel=1e-12)
    rises = [total_cost(near, list({*plan} ^ {site})) - total_cost(near, plan) for site in "abc"]
    assert there.margins.cost[:3] == pytest.approx(rises, abs=1e-9)


def test_a_proof_from_before_costs_were_shifted_verifies():
    proof = Path(__file__).parents[1] / "stored" / "3" / "far_zones_version_2.proof"
    assert rutloc.verify(town(1, "capture", 1e5), proof).claim == "optimal"
    assert "differs" in rutloc.verify(town(1, "capture", 2e5), proof).message
