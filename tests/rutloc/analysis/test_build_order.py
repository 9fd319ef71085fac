import math
import pickle

import numpy as np
import pytest

import rutloc
from rutloc.analysis.build_order import Building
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
        building = Building(problem.arrays, problem.context, plan)
        for site, gain in zip(building.order, building.gains(), strict=True) if left else ():
            totals = {each: total_cost(problem, built | {each}) for each in left}
            name, before = problem.site_ids[site], total_cost(problem, built)
            assert totals[name] == pytest.approx(min(totals.values()))
            assert gain == (
                None if before == math.inf else pytest.approx(before - totals[name], abs=1e-9)
            )
            built, left, compared = built | {name}, left - {name}, compared + (len(left) > 1)
        assert not left
    assert compared > 20


def region(seed, **options):
    """Zones and sites on a grid, so with ties. Six sites exist, and 24 are new."""
    random = np.random.default_rng(seed)
    zones, sites = (dict(zip("xy", random.integers(0, 28, (2, n)), strict=True)) for n in (150, 30))
    zones["demand"], sites["existing"] = random.integers(1, 9, 150), np.arange(30) < 6 * (seed % 2)
    return rutloc.Problem(zones=zones, sites=sites, **options)


def steps_and_totals(problem):
    """For each step: its gain, and the totals before it, after it and after the best step."""
    arrays, context, every = problem.arrays, problem.context, np.ones(30, bool)
    building, built = Building(arrays, context, every), problem.tables.existing.copy()
    assert sorted(building.order) == np.flatnonzero(~built).tolist()
    costs, demand, (_, within, *_) = arrays.costs.block(), arrays.demand, context.question

    @np.errstate(divide="ignore")
    def total(plan):
        trips = costs[:, plan].min(axis=1, initial=np.inf)
        if problem.alpha:
            trips = -np.log(np.exp(-0.3 * costs[:, plan]).sum(axis=1)) / 0.3
        if problem.aversion:
            return np.log(np.average(np.exp(0.2 * trips), weights=demand)) / 0.2
        if within:
            return -demand @ (trips <= within)
        return trips.max() if problem.objective == "worst" else demand @ trips

    for site, gain in zip(building.order, building.gains(), strict=True):
        after = {j: total(built | (np.arange(30) == j)) for j in np.flatnonzero(~built)}
        yield gain, total(built), after[site], min(after.values())
        built[site] = True


REGIONS = {
    "nearest": {"model": "nearest"},
    "logit": {"alpha": 0.3, "max_cost": 12},
    "coverage": {"objective": "coverage", "within": 4},
    "worst": {"objective": "worst"},
    "fair": {"objective": "fair", "aversion": 0.2, "model": "nearest"},
    "fair logit": {"objective": "fair", "aversion": 0.2, "alpha": 0.3},
}


@pytest.mark.parametrize("name", REGIONS)
@pytest.mark.parametrize("sampled", [False, True])
def test_many_sites_are_built_at_once_in_that_order_or_ranked_on_a_sample(
    name, sampled, monkeypatch
):
    """A sample may choose a worse site, but each gain is still the true one."""
    monkeypatch.setattr("rutloc.readers.data.limits.MOST_DENSE", 0)
    monkeypatch.setattr("rutloc.problem.aversion.check_table", lambda *_: None)  # it makes its own
    monkeypatch.setattr("rutloc.analysis.greedy._FEWEST_PAIRS", 1)
    limits = {"_PROBED_PAIRS": 50, "_LONG_LIST": 2, "_RANKING_ZONES": 100}
    for key, value in (
        limits | {"_MOST_PAIRS": 300, "_SAMPLED_PAIRS": 300, "_MOST_ZONES": 150}
        if sampled
        else limits
    ).items():
        monkeypatch.setattr(f"rutloc.analysis.build_order.{key}", value)
    for seed in (0, 1):
        for gain, before, after, least in steps_and_totals(region(seed, **REGIONS[name])):
            assert gain == (None if before == np.inf else pytest.approx(before - after, abs=1e-7))
            assert sampled or before == np.inf or after == pytest.approx(least)


def test_capacities_change_the_order():
    """The nearest site is tiny, so the second nearest gains more."""
    sites = {"site": ["old", "a", "b"], "existing": [1, 0, 0], "capacity": [10, 1, 9.5]}
    given = {"costs": np.array([[9.0, 1, 2]]), "zones": [10], "sites": sites, "model": "nearest"}
    result = rutloc.solve(rutloc.Problem(**given, add=2, capacitated=True), workers=0)
    assert pickle.loads(pickle.dumps(result)).to_dict()["build_order"] == ["b", "a"]
    assert _from_json(result.to_json().encode()).to_dict() == result.to_dict()
    assert result.build_gains == pytest.approx((9.5 * 7, 0.5 * 8 + 0.5))
    assert rutloc.solve(rutloc.Problem(**given, add=2), workers=0).build_order == ("a", "b")
