"""Maximum likelihood from trips, against known models, published fits and a general optimiser."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog, minimize
from scipy.special import log_softmax

import rutloc
from tests.rutloc.calibration.towns import Town


@pytest.mark.parametrize("shape", [(12, 5), (4, 9)])
@pytest.mark.parametrize("alpha", [0.01, 0.3, 2])
def test_expected_trips_give_the_model_back(alpha, shape):
    town = Town.of(1, *shape)
    pulls = town.sizes**0.7
    trips = town.expected(alpha, pulls)
    given = rutloc.calibrate(**town.tables(attractiveness=pulls), trips=trips)
    sized = rutloc.calibrate(**town.tables(), trips=trips, size_column="area")
    free = rutloc.calibrate(**town.tables(), trips=trips, fit_attractiveness=True)
    assert [given.alpha, sized.alpha, free.alpha] == pytest.approx([alpha] * 3, rel=1e-6)
    assert (given.attractiveness, given.size_exponent, free.size_exponent) == (None, None, None)
    assert sized.size_exponent == pytest.approx(0.7)
    assert list(sized.attractiveness.values()) == pytest.approx(pulls)
    typical = np.exp(np.log(pulls).mean())
    assert list(free.attractiveness.values()) == pytest.approx(pulls / typical, rel=1e-5)
    assert free.matched_share == pytest.approx(1)


@pytest.mark.parametrize("seed", range(4))
def test_no_other_figures_are_likelier(seed):
    """With unreachable pairs, beside an optimiser that knows only the likelihood."""
    town, random = Town.of(seed), np.random.default_rng(seed)
    town.costs[:, 1:][random.random((12, 4)) < 0.2] = np.inf
    trips = town.drawn(random, 0.2, town.sizes)
    made, reach = trips > 0, np.isfinite(town.costs)

    def loss(x):
        utilities = np.where(reach, x[1:] - x[0] * np.where(reach, town.costs, 0), -np.inf)
        return -trips[made] @ log_softmax(utilities, axis=1)[made]

    best = minimize(loss, np.zeros(6))
    found = rutloc.calibrate(**town.tables(), trips=trips, fit_attractiveness=True)
    assert found.alpha == pytest.approx(best.x[0], rel=1e-4)
    assert found.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    assert found.fitted_mean_trip == pytest.approx(found.observed_mean_trip)


@pytest.mark.parametrize("fit", [{"size_column": "area"}, {"fit_attractiveness": True}])
def test_intervals_cover_the_truth_as_often_as_they_claim(fit):
    """In 300 surveys, 68% and 95% intervals are each right to within three standard errors."""
    town, random = Town.of(2, zones=40), np.random.default_rng(0)
    scores = []
    for _ in range(300):
        trips = town.drawn(random, 0.25, town.sizes**0.7)
        found = rutloc.calibrate(**town.tables(), trips=trips, **fit)
        scores.append(
            [(found.alpha - 0.25) / e for e in (found.alpha_error, found.alpha_robust_error)]
        )
        if found.size_exponent is not None:
            scores[-1].append((found.size_exponent - 0.7) / found.size_exponent_error)
    assert (np.abs(scores) < 1.96).mean(axis=0) == pytest.approx(0.95, abs=0.038)
    assert (np.abs(scores) < 1).mean(axis=0) == pytest.approx(0.683, abs=0.081)


def test_nearly_everyone_at_the_nearest_site_still_determines_alpha():
    found = rutloc.calibrate(costs=[[1, 6]], trips=[[9999, 1]])
    assert found.alpha == pytest.approx(np.log(9999) / 5)


def test_grossed_up_trips_leave_the_robust_error_alone():
    town = Town.of(3)
    trips = town.drawn(np.random.default_rng(0), 0.25)
    survey, grossed = (rutloc.calibrate(**town.tables(), trips=k * trips) for k in (1, 100))
    assert grossed.alpha_error == pytest.approx(survey.alpha_error / 10)
    assert grossed.alpha_robust_error == pytest.approx(survey.alpha_robust_error)
    assert not survey.warnings
    assert "less sure" in grossed.warnings[0]


def test_austria_gives_the_published_fit(cases):
    table = pd.read_csv(cases / "public/flows/austria.csv")
    options = {"cost_column": "Dij", "trips_column": "Data"}
    moves = table[table.Origin != table.Destination]
    sized = rutloc.calibrate(costs=moves, size_column="Dj", **options)
    assert sized.alpha == pytest.approx(0.0072617, abs=5e-8)
    assert sized.size_exponent == pytest.approx(0.90285448, abs=5e-8)
    free = rutloc.calibrate(costs=moves, fit_attractiveness=True, **options)
    assert free.alpha == pytest.approx(0.00791533, abs=5e-9)
    assert "No trip stays within its zone" in rutloc.calibrate(costs=table, **options).warnings[0]


def test_karlsruhe_gives_huffs_exponents(cases):
    file = cases / "public/flows/karlsruhe_trips.csv"
    found = rutloc.calibrate(
        costs=file, cost_column="d_time", trips=file, size_column="salesarea_qm", decay="power"
    )
    assert (found.alpha, found.size_exponent) == pytest.approx((0.9777, 1.0688), abs=5e-5)


def test_only_todays_sites_are_in_the_choice():
    town = Town.of(4)
    marks = {"existing": [1, 1, 0, 0, 0], "competitor": [0, 0, 1, 0, 0]}
    today = Town(town.costs[:, :3], town.demand, town.sizes[:3])
    trips = np.pad(today.expected(0.3, today.sizes), [(0, 0), (0, 2)])
    found = rutloc.calibrate(**town.tables(**marks), trips=trips, size_column="area")
    assert found.alpha == pytest.approx(0.3)
    assert found.attractiveness["5"] == pytest.approx(town.sizes[4])
    trips[0, 4] = 1
    with pytest.raises(rutloc.InputError, match='"5", which is only a candidate'):
        rutloc.calibrate(**town.tables(**marks), trips=trips)


@pytest.mark.parametrize(
    ("costs", "trips", "free", "cause"),
    [
        ([[1, 5], [6, 2]], [[9, 0], [0, 7]], False, "nearest site"),
        ([[1, 5], [6, 2]], [[0, 9], [7, 0]], False, "farthest site"),
        ([[1, 5], [6, 2]], [[2, 9], [7, 1]], False, "do not fall off"),
        ([[3, 3], [2, 2]], [[9, 1], [2, 7]], False, "at different costs"),
        ([[1, 5, 8]], [[9, 4, 1]], True, "beside each site's attractiveness"),
        ([[1, 5], [2, 3]], [[9, 0], [4, 7]], True, "beside each site's attractiveness"),
    ],
)
def test_it_says_when_trips_cannot_determine_alpha(costs, trips, free, cause):
    with pytest.raises(rutloc.InputError, match=cause):
        rutloc.calibrate(costs=costs, trips=trips, fit_attractiveness=free)


def test_it_says_when_trips_cannot_determine_the_rest():
    town = Town.of(5, sites=6)
    town.costs[:6, 3:] = town.costs[6:, :3] = np.inf
    trips = town.expected(0.3, [1, 4, 1e-300, 1, 1, 1]).round(9)
    free = rutloc.calibrate(**town.tables(), trips=trips, fit_attractiveness=True)
    assert free.alpha == pytest.approx(0.3)
    assert list(free.attractiveness.values()) == pytest.approx([0.5, 2, 0, 1, 1, 1])
    assert 'No trip goes to 1 site: "3"' in free.warnings[0]
    assert "between 2 groups" in free.warnings[1]
    alike = town.tables(area=[2, 2, 2, 5, 5, 5])
    sized = rutloc.calibrate(**alike, trips=town.expected(0.3), size_column="area")
    assert sized.size_exponent is None
    assert "cannot determine the exponent" in sized.warnings[0]


def alpha_is_unbounded(costs, trips):
    """Whether α can move without end, with attractiveness, and no observed choice lose ground."""
    sites = np.eye(costs.shape[1])
    rivals = [(i, j, k) for i, j in np.argwhere(trips) for k in np.flatnonzero(costs[i] < np.inf)]
    gains = [sites[k] - sites[j] for _, j, k in rivals]
    further = np.array([costs[i, k] - costs[i, j] for i, j, k in rivals])
    programs = (linprog(0 * sites[0], gains, way * further, bounds=(None, None)) for way in (1, -1))
    return any(each.success for each in programs)


@pytest.mark.parametrize("batch", range(3))
def test_alpha_is_refused_exactly_when_it_is_unbounded(batch):
    """On sparse little surveys with tied costs, beside a linear program."""
    for seed in range(40 * batch, 40 * batch + 40):
        random = np.random.default_rng(seed)
        town = Town.of(seed, *random.integers(2, 7, 2))
        town.costs, town.demand = town.costs.round(), random.integers(1, 12, len(town.demand))
        town.costs[:, 1:][random.random(town.costs[:, 1:].shape) < 0.2] = np.inf
        trips = town.drawn(random, 0.4)
        try:
            rutloc.calibrate(costs=town.costs, trips=trips, fit_attractiveness=True)
            refused = False
        except rutloc.InputError as error:
            refused = "cannot determine α" in str(error)
        assert refused == alpha_is_unbounded(town.costs, trips), seed
