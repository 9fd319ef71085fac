"""Problems past the limit for a full table, and zones tables whose ids stay in their column."""

import gzip
import tracemalloc

import numpy as np
import pyarrow as pa
import pytest
from scipy import sparse

import rutloc
from rutloc.readers import TableOptions, read_library_file, read_tables
from rutloc.readers.data.lazy_ids import LazyIds
from rutloc.readers.sheets import ids

COUNT = 20_000
PLACES = np.arange(COUNT)
TSP = "NAME : x\nDIMENSION: 3\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n"
TSP += " 1 0 0\n2 3.0e+00 4\n3 1 1\nEOF \n"


@pytest.mark.parametrize(
    "tables",
    [
        {"zones": {"zone": PLACES, "x": PLACES, "y": PLACES % 1}},
        {
            "costs": {
                "from": np.tile(PLACES, 2),
                "to": [*PLACES, *np.roll(PLACES, 1)],
                "cost": COUNT * [0.0] + COUNT * [1.0],
            }
        },
        {
            "costs": sparse.coo_array(
                (COUNT * [0] + COUNT * [1], (np.tile(PLACES, 2), [*PLACES, *np.roll(PLACES, 1)]))
            )
        },
    ],
    ids=["coordinates", "long", "scipy"],
)
def test_nothing_grows_with_zones_times_sites(tables):
    """A full table would take 3.2 GB. A cost of 0 is kept."""
    tracemalloc.start()
    try:
        costs = read_tables(TableOptions(**tables, unit_demand=True)).costs
        assert tracemalloc.get_traced_memory()[1] < 5e7
    finally:
        tracemalloc.stop()
    assert costs.shape == (COUNT, COUNT)
    assert costs.within(1).block([5], [3, 4, 5]).tolist() == [[np.inf, 1, 0]]


def test_a_sparse_array_is_checked_and_left_as_it_was():
    array = sparse.csr_array(([0.0, -1, np.nan, 4], ([0, 0, 1, 1], [0, 1, 1, 2])))
    costs = read_tables(TableOptions(costs=array, zones=[1, 1])).costs
    assert costs.block().tolist() == [[0, np.inf, np.inf], [np.inf, np.inf, 4]]
    assert array.data[1] == -1
    for values, sites, cause in [([1, 2], [1, 1], "stored twice"), ([1, -2], [0, 1], r"\[0, 1\]")]:
        with pytest.raises(rutloc.InputError, match=cause):
            read_tables(TableOptions(costs=sparse.coo_array((values, ([0, 0], sites))), zones=[1]))


@pytest.mark.parametrize("names", [[7, 8, 9, 5], ["a", "b", "c", "d"], None])
def test_lazy_ids_are_the_same_ids(monkeypatch, names):
    columns = {"demand": [1, 2, 4, 8], "x": [0.5, 1, 2, 3], "y": [1.5, 0, 2, 1]}

    def read(names, **options):
        zones = pa.table(columns | ({"id": names} if names else {}))
        return read_tables(TableOptions(zones=zones, sites={"x": [0.0], "y": [1.0]}, **options))

    plain = read(names).zone_ids
    monkeypatch.setattr(ids, "LAZY_ROWS", 0)
    lazy = read(names).zone_ids
    assert isinstance(lazy, LazyIds)
    assert (tuple(lazy), lazy[-1], lazy[1:3]) == (plain, plain[-1], list(plain[1:3]))
    assert tuple(read(names, ignore_zones=(plain[0],)).zone_ids) == plain[1:]
    for last, cause in (
        [(names[1], "position 3.*already on position 1"), (None, "blank")] if names else []
    ):
        with pytest.raises(rutloc.InputError, match=cause):
            read([*names[:3], last])


def test_an_outlier_is_found_among_very_many_places():
    points = np.random.default_rng(0).random((250_001, 2))
    points[777] = 500
    zones = {"demand": np.ones(len(points)), "x": points[:, 0], "y": points[:, 1]}
    tables = read_tables(TableOptions(zones=zones, sites={"x": [0.5], "y": [0.5]}))
    assert '"778" lies far' in tables.warnings[0]


def test_tsplib_costs_are_rounded_down(tmp_path):
    (path := tmp_path / "x.tsp.gz").write_bytes(gzip.compress(TSP.encode()))
    tables = read_library_file(path)
    assert (tables.site_ids, tables.model) == (("1", "2", "3"), "nearest")
    assert tables.costs.block().tolist() == [[0, 5, 1], [5, 0, 3], [1, 3, 0]]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("3 1 1\n", "", "DIMENSION"),
        ("3 1 1", "2 1 1", "2 distinct points"),
        ("3 1 1", "3 1", "its number, x and y"),
        ("EUC_2D", "GEO", "points in a plane"),
        ("EOF", "DEMAND_SECTION", "DEMAND_SECTION"),
    ],
)
def test_other_tsplib_files_are_refused(tmp_path, old, new, cause):
    (path := tmp_path / "x.tsp").write_text(TSP.replace(old, new))
    with pytest.raises(rutloc.InputError, match=cause):
        read_library_file(path)


def test_max_cost_keeps_a_cost_that_equals_it():
    problem = rutloc.Problem(costs=[[1, 5], [7, 2]], zones=[1, 1], model="nearest", max_cost=5)
    assert problem.arrays.costs.block().tolist() == [[1, 5], [np.inf, 2]]
    assert problem.replace(max_cost=None).arrays.costs.block()[1, 0] == 7
