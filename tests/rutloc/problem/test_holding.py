"""Which costs are held as a full table, and that the answer does not depend on it."""

import numpy as np
import pytest

import rutloc
from rutloc.problem import holding
from rutloc_core.problem.distances import Distances

POINTS = np.random.default_rng(1).integers(0, 2000, (120, 2))
PLACES = {"zone": np.arange(120), "x": POINTS[:, 0], "y": POINTS[:, 1], "demand": np.ones(120)}


@pytest.fixture
def tsplib(tmp_path):
    rows = "".join(f"{k + 1} {x} {y}\n" for k, (x, y) in enumerate(POINTS))
    head = "NAME : town\nTYPE : TSP\nDIMENSION : 120\nEDGE_WEIGHT_TYPE : EUC_2D\n"
    (path := tmp_path / "town.tsp").write_text(f"{head}NODE_COORD_SECTION\n{rows}EOF\n")
    return path


def test_many_open_sites_go_to_lists_with_the_same_optimum(tsplib, monkeypatch):
    dense = rutloc.Problem.read(tsplib, count=25)
    monkeypatch.setattr(holding, "_FEWEST_SITES", 100)
    listed = rutloc.Problem.read(tsplib, count=25)
    assert (dense.arrays.sparse, listed.arrays.sparse) == (False, True)
    assert not listed.replace(count=3).arrays.sparse
    results = [rutloc.solve(each, workers=0) for each in (dense, listed)]
    assert {(each.status, each.total_cost) for each in results} == {
        ("optimal", results[0].total_cost)
    }


def test_a_large_map_with_a_cut_off_goes_to_lists_where_the_model_can(monkeypatch):
    monkeypatch.setattr(holding, "SMALL_TABLE", 1000)
    problem = rutloc.Problem(zones=PLACES, alpha=0.01, fixed_cost=300, max_cost=300)
    assert problem.arrays.sparse
    for change in [
        {"max_cost": 1900},
        {"max_count": 9},
        {"model": "probit", "sigma": 9, "draws": 2},
    ]:
        assert not problem.replace(**change).arrays.sparse
    assert not rutloc.Problem(zones=PLACES, alpha=0.01, fixed_cost=300).arrays.sparse


def test_coordinates_with_a_cut_off_are_never_a_full_table(monkeypatch):
    options = {"zones": PLACES, "alpha": 0.01, "fixed_cost": 300, "max_cost": 300}
    dense = rutloc.solve(rutloc.Problem(**options), workers=0)
    for module in ("problem.holding", "readers.join"):
        monkeypatch.setattr(f"rutloc.{module}.SMALL_TABLE", 1000)
    problem = rutloc.Problem(**options)
    assert type(problem.tables.costs) is type(problem.arrays.costs) is Distances
    assert rutloc.solve(problem, workers=0).total_cost == pytest.approx(dense.total_cost)
