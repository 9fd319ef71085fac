"""Tables as real tools saved them. The expected figures are read off the files."""

import csv

import numpy as np
import pytest

from rutloc.errors import InputError
from rutloc.readers import find_tables
from tests.rutloc.readers.reading import read_library_file, read_tables


@pytest.mark.parametrize(
    ("name", "separator", "zone", "site", "cost", "option"),
    [
        ("arcgis_OD_matrix.csv", ",", "OriginID", "DestinationID", "Total_Meters", None),
        ("r5py_travel_times_transit.csv", ",", "from_id", "to_id", "travel_time", None),
        ("helsinki_travel_times_to_5976964.txt", ";", "from_id", "to_id", "pt_r_t", "pt_r_t"),
    ],
)
def test_long_tables(cases, name, separator, zone, site, cost, option):
    """Every cost lands on its pair, with Helsinki's -1 as unreachable."""
    path = cases / "public" / "as_saved" / name
    rows = list(csv.DictReader(path.read_text().splitlines(), delimiter=separator))
    tables = read_tables(path, {row[zone]: 1 for row in rows}, cost_column=option)
    for row in rows:
        value = tables.costs[tables.zone_ids.index(row[zone]), tables.site_ids.index(row[site])]
        assert value == (np.inf if row[cost] in ("", "-1") else float(row[cost]))


def test_chicago(cases):
    """Padded fields, CR line ends, a blank corner and trailing commas."""
    folder = cases / "public" / "as_saved"
    tracts = folder / "chicago_tracts2010.csv"
    tables = read_tables(None, tracts, folder / "chicago_health_facilities.csv")
    assert (tables.zone_ids[0], tables.demand[0]) == ("17031842400", 5157)
    assert tables.site_points[0].tolist() == [-87.651879, 41.956676]
    tables = read_tables(folder / "chicago_hyde_park_matrix.csv", {"17031836200": 1})
    assert tables.costs.tolist() == [[1259, 517, 1422, 547, 1639, 1047, 906]]
    with pytest.raises(InputError, match="no row for 789 zones"):
        read_tables(folder / "chicago_hyde_park_matrix.csv", tracts)


def test_san_francisco_as_a_folder(cases):
    """With no options, its three files agree with the long table's own demand."""
    paths = find_tables(cases / "public" / "san_francisco")
    joined, alone = read_tables(**paths), read_tables(paths["costs"])
    assert joined.costs.shape == (205, 16)
    demand = [dict(zip(each.zone_ids, each.demand, strict=True)) for each in (joined, alone)]
    assert demand[0] == demand[1]
    assert joined.costs[joined.zone_ids.index("060750479.01"), 0] == 671.5733459664615


def test_belo_horizonte(cases):
    """78 cells are empty and 6 reach no school; its outlines centre on its centroids."""
    folder = cases / "public" / "belo_horizonte"
    tables = read_tables(**find_tables(folder), sites=cases / "belo_horizonte_schools.csv")
    assert tables.costs.shape == (898, 158)
    assert (tables.demand == 0).sum() == 78
    assert (np.isinf(tables.costs).all(axis=1) & (tables.demand > 0)).sum() == 6
    origin = {"zone": ["o"], "demand": [1], "lon": [0], "lat": [0]}
    outlines, centres = (
        read_tables(None, origin, folder / name) for name in ("grid_bho.csv", "centroids.csv")
    )
    np.testing.assert_allclose(outlines.site_points, centres.site_points, atol=1e-5)


@pytest.mark.parametrize(
    ("name", "shape", "first_fixed_cost"),
    [
        ("orlib/cap71.txt", (50, 16), 7500),
        ("orlib/capa.txt.gz", (1000, 100), 2141200),
        ("ufllib/MO1", (100, 100), 200.55),
        ("ufllib/ga250a-1.gz", (250, 250), 130),
    ],
)
def test_benchmark_files(cases, name, shape, first_fixed_cost):
    """One of each family."""
    tables = read_library_file(cases / "public" / name)
    assert (tables.costs.shape, tables.fixed_costs[0]) == (shape, first_fixed_cost)


@pytest.mark.parametrize(
    ("costs", "zones", "names", "optimum"),
    [
        (None, "demand_point.shp", {}, 7787882331.3669),
        (
            "sfalls_skims.omx",
            "synthetic_future_vector.csv",
            {"cost_column": "distance", "demand_column": "origins"},
            2338361.8479,
        ),
    ],
)
def test_the_best_two_sites_of_gis_files(cases, costs, zones, names, optimum):
    """By enumeration, against figures that were computed apart from rutloc."""
    folder = cases / "public" / "gis"
    tables = read_tables(costs and folder / costs, folder / zones, **names)
    totals = [tables.demand @ np.minimum(tables.costs, each[:, None]) for each in tables.costs.T]
    assert (np.min(totals), tables.warnings) == (pytest.approx(optimum, rel=1e-10), ())


def test_germanys_districts_add_up_to_germany(cases):
    """Under a title block, among its states and regions, and over footnotes."""
    path = cases / "public" / "as_saved" / "germany_districts.csv"
    tables = read_tables(np.ones((473, 1)), path, demand_column="Insgesamt")
    assert (tables.demand.sum(), np.count_nonzero(tables.demand)) == (83_019_213, 401)
