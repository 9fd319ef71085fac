"""A job stores its costs once, and gives the user's back to the last bit."""

import numpy as np
import pytest
from scipy.sparse import coo_array

import rutloc
from rutloc.problem import stored_arrays
from rutloc.problem.context import Context

QUESTIONS = {
    "power": {"objective": "capture", "decay": "power", "alpha": 2},
    "far zones": {"objective": "capture", "alpha": 0.3},
    "fair logit": {"objective": "fair", "alpha": 0.3, "aversion": 0.07},
    "fair nearest": {"objective": "fair", "model": "nearest", "aversion": 0.07},
}


@pytest.mark.parametrize("error", [0, -40, 40], ids="off by {}".format)
@pytest.mark.parametrize(
    "name, listed", [*((name, False) for name in QUESTIONS), ("power", True), ("far zones", True)]
)
def test_the_costs_return_exactly_on_any_machine(name, listed, error, monkeypatch):
    random = np.random.default_rng(0)
    costs = np.where(random.random((150, 300)) < 0.1, np.inf, random.uniform(0.01, 60, (150, 300)))
    if name == "far zones":
        costs[:8, :3] += 1e7
    given, size = costs, costs.nbytes
    if listed:
        monkeypatch.setattr("rutloc.readers.data.limits.MOST_DENSE", 0)
        given = coo_array((costs[pairs := np.nonzero(costs < np.inf)], pairs), costs.shape)
    sites = {"site": list(range(300)), "status": ["competitor"] * 3 + ["candidate"] * 297}
    problem = rutloc.Problem(costs=given, zones=np.ones(150), sites=sites, **QUESTIONS[name])
    assert problem.arrays.sparse == listed
    assert not np.array_equal(problem.instance.costs.block()[:, 3:], costs[:, 3:])
    data = problem.context.to_bytes(problem.instance)
    assert len(data) < 0.25 * size
    if name != "far zones":  # which calls no function whose last bits may differ
        estimate = stored_arrays._estimated_bits
        monkeypatch.setattr(stored_arrays, "_estimated_bits", lambda *a: estimate(*a) + error)
    restored = Context.from_bytes(data, problem.instance).stated(problem.instance)
    assert restored.to_bytes() == problem.arrays.to_bytes()
