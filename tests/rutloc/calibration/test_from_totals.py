"""A mean trip and loads that come from a known model give that model back."""

import numpy as np
import pytest

import rutloc
from tests.rutloc.calibration.towns import Town


def mean_trip(town, trips):
    return (trips * town.costs).sum() / trips.sum()


@pytest.mark.parametrize("outside", [None, 9])
@pytest.mark.parametrize("alpha", [0.01, 0.3, 3])
def test_the_model_comes_back(alpha, outside):
    town = Town.of(1)
    pulls = town.sizes / np.exp(np.log(town.sizes).mean())
    trips = town.expected(alpha, pulls, outside=outside or np.inf)
    mean, known = mean_trip(town, trips), {"outside_cost": outside}
    alone = rutloc.calibrate(**town.tables(attractiveness=pulls), mean_trip=mean, **known)
    assert alone.alpha == pytest.approx(alpha)
    assert (alone.alpha_error, alone.attractiveness, alone.log_likelihood) == (None, None, None)
    for given in ({"alpha": alpha}, {"mean_trip": mean}):
        tables = town.tables(users=trips.sum(axis=0))
        found = rutloc.calibrate(**tables, load_column="users", **given, **known)
        assert found.alpha == pytest.approx(alpha, rel=1e-5)
        assert list(found.attractiveness.values()) == pytest.approx(pulls, rel=1e-4)
        assert found.fitted_mean_trip == pytest.approx(mean)


def test_loads_are_shares_when_everyone_goes_somewhere():
    town = Town.of(2)
    loads = 52 * town.expected(0.3, [0.5, 2, 1, 1, 1]).sum(axis=0)
    found = rutloc.calibrate(**town.tables(users=loads), load_column="users", alpha=0.3)
    assert list(found.attractiveness.values()) == pytest.approx([0.5, 2, 1, 1, 1])
    assert any("taken as shares" in note for note in found.notes)


def test_a_rival_of_unknown_load_sets_the_level():
    town = Town.of(3)
    loads = town.expected(0.3, [3, 4, 5, 1e-300, 1]).sum(axis=0).round(9)
    loads[4] = np.nan
    found = rutloc.calibrate(**town.tables(users=loads), load_column="users", alpha=0.3)
    assert found.attractiveness == pytest.approx({"1": 3, "2": 4, "3": 5, "4": 0})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"mean_trip": 1.5}, "between 1.5, when .* and 3.5, when"),
        ({"mean_trip": 3.5}, "between 1.5, when .* and 3.5, when"),
        ({"mean_trip": "12 min"}, "must be a number, such as"),
        ({"mean_trip": 2, "costs": [[2, 2], [3, 3]]}, "it is 2.5 at any α"),
        ({"load_column": "users"}, "needs α too"),
        ({"load_column": "nobody", "alpha": 1}, 'no column "nobody"'),
        ({"load_column": "users", "alpha": 1, "outside_cost": 3}, "leaves none of a demand of 20"),
        ({"load_column": "users", "alpha": 1, "costs": [[1, 5], [6, np.inf]]}, 'can reach "b"'),
        ({"load_column": "users", "mean_trip": 1.6}, "between 2.5"),
        ({"mean_trip": 2, "trips": [[1, 1], [1, 1]]}, "Leave one out"),
        ({"mean_trip": 2, "size_column": "users"}, "needs observed trips"),
        ({"mean_trip": 2, "model": "probit"}, "logit model only"),
        ({}, "nothing to fit"),
    ],
)
def test_what_cannot_be_fitted_is_refused(options, cause):
    sites = {"site": ["a", "b"], "users": [5, 15]}
    with pytest.raises(rutloc.InputError, match=cause):
        rutloc.calibrate(**{"costs": [[1, 5], [6, 2]], "zones": [10, 10], "sites": sites} | options)
