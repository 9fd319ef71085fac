import math
import pickle

import numpy as np
import pytest

import rutloc
from rutloc.analysis.build_order import build_order
from rutloc.api.job_results import _from_json
from tests.questions import question, total_cost

QUESTIONS = [
    *(("cost", model) for model in ("logit", "nested", "nearest", "probit")),
    *(("capture", model) for model in ("logit", "huff", "nearest")),
    ("coverage", "nearest"),
    ("worst", "nearest"),
]


@pytest.mark.parametrize(("objective", "model"), QUESTIONS)
def test_each_site_gains_most_after_those_before_it(objective, model):
    """Every step is compared with all the others that were possible, by the definitions."""
    compared = 0
    for seed in range(7, 200, 8):
        problem = question(seed, objective, model)
        status = dict(zip(problem.site_ids, problem.sites["status"], strict=True))
        built, left = ({s for s in status if status[s] == k} for k in ("existing", "candidate"))
        if total_cost(problem, built | left) == math.inf:
            continue
        plan = np.isin(problem.site_ids, [*built, *left])
        for site, gain in build_order(problem.arrays, problem.context, plan):
            totals = {each: total_cost(problem, built | {each}) for each in left}
            name, before = problem.site_ids[site], total_cost(problem, built)
            assert totals[name] == pytest.approx(min(totals.values()))
            assert gain == (
                None if before == math.inf else pytest.approx(before - totals[name], abs=1e-9)
            )
            built, left, compared = built | {name}, left - {name}, compared + (len(left) > 1)
        assert not left
    assert compared > 20


def test_capacities_change_the_order():
    """The nearest site is tiny, so the second nearest gains more."""
    sites = {"site": ["old", "a", "b"], "existing": [1, 0, 0], "capacity": [10, 1, 9.5]}
    given = {"costs": np.array([[9.0, 1, 2]]), "zones": [10], "sites": sites, "model": "nearest"}
    result = rutloc.solve(rutloc.Problem(**given, add=2, capacitated=True), workers=0)
    assert pickle.loads(pickle.dumps(result)).to_dict()["build_order"] == ["b", "a"]
    assert _from_json(result.to_json().encode()).to_dict() == result.to_dict()
    assert result.build_gains == pytest.approx((9.5 * 7, 0.5 * 8 + 0.5))
    assert rutloc.solve(rutloc.Problem(**given, add=2), workers=0).build_order == ("a", "b")
