"""From a raster, a road map and a list of facilities to a plan."""

import csv
from itertools import combinations
from pathlib import Path

import numpy as np
import osmium
import pandas
import pytest
import rasterio

import rutloc
from rutloc.readers import TableOptions, read_tables
from rutloc.readers.maps import timing
from rutloc.roads import modes
from tests.commands import run, solved

ISLAND = Path(__file__).parents[2] / "docs" / "recipes" / "island"
COVER = {"objective": "coverage", "within": 30, "add": 10}


def test_a_search_that_stops_at_the_threshold_gives_the_best_plan(monkeypatch):
    """Also after the threshold is raised, which needs a new search."""
    whole = rutloc.Problem.read(ISLAND, block=4, add=2)
    times, demand, today = whole.tables.costs.block(), whole.tables.demand, whole.tables.existing
    monkeypatch.setattr(timing, "_SMALL", 0)
    cut = rutloc.Problem.read(ISLAND, block=4, add=2, within=12)
    assert cut.tables.costs.size == (times <= 12).sum()
    for problem in (cut, cut.replace(within=25)):
        near = times <= problem.within
        plans = ([*np.flatnonzero(today), *new] for new in combinations(np.flatnonzero(~today), 2))
        best = max(demand @ near[:, plan].any(axis=1) for plan in plans)
        result = rutloc.solve(problem, workers=0)
        assert result.total_cost == pytest.approx(-best)
        trips = times[:, np.isin(whole.site_ids, result.open_sites)].min(axis=1)
        assert result.overview.mean_trip == pytest.approx(np.average(trips, weights=demand))


def test_rasters_show_every_time_and_who_is_covered(tmp_path, monkeypatch):
    whole = rutloc.Problem.read(ISLAND, block=2, add=2)
    monkeypatch.setattr(timing, "_SMALL", 0)
    result = solved(ISLAND, "--block", 2, "--add", 2, "--out", tmp_path)
    plans = {"": np.isin(whole.site_ids, result["open_sites"]), "_today": whole.tables.existing}
    for suffix, plan in plans.items():
        least = whole.tables.costs.least(plan)
        for name, expected in {"travel_time": least, "covered": least <= 20}.items():
            with rasterio.open(tmp_path / f"{name}{suffix}.tif") as file:
                values = file.read(1, masked=True)
                found = values[
                    rasterio.transform.rowcol(file.transform, *whole.tables.zone_points.T)
                ]
            assert values.count() == len(least) and file.crs == "EPSG:4326"
            assert found.tolist() == pytest.approx(expected * 1.0, rel=1e-6)
    assert 'class="borders"' in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["times.csv", "times.parquet"])
def test_the_table_of_costs_reads_back_as_the_same_problem(name, tmp_path):
    flags = ("--block", 6, "--max-cost", 40, "--out", tmp_path / name)
    assert run("costs", ISLAND, *flags).exit_code == 0
    direct = rutloc.Problem.read(ISLAND, block=6, max_cost=40)
    files = {"costs": tmp_path / name, "sites": tmp_path / "times_sites.csv"}
    again = rutloc.Problem(zones=ISLAND / "people.tif", block=6, **files, **COVER)
    assert again.site_ids == direct.site_ids and again.tables.existing.sum() == 2
    assert again.arrays.costs.block() == pytest.approx(direct.arrays.costs.block())
    table = rutloc.cost_table(ISLAND, block=6, max_cost=40)
    assert table.column_names == ["from_id", "to_id", "travel_time"]
    assert table["travel_time"].to_pylist() == direct.arrays.costs.pairs().costs.tolist()
    assert "would replace" in run("costs", ISLAND, *flags).stderr


def test_check_writes_a_problem_file_with_the_maps(tmp_path):
    assert run("check", ISLAND, "--block", 8, "--out", tmp_path / "pinned.toml").exit_code == 0
    both = rutloc.Problem.read(tmp_path / "pinned.toml"), rutloc.Problem.read(ISLAND, block=8)
    assert np.array_equal(*(each.tables.costs.block() for each in both))


def published(cases, case, question):
    with (cases / "public" / "coverage_values.csv").open() as file:
        return next(float(row[2]) for row in csv.reader(file) if row[:2] == [case, question])


@pytest.mark.parametrize("roads", ["comores_highways.osm.pbf", "roads.gpkg"])
def test_the_comoros_from_either_road_file(cases, roads):
    names = {"zones": "com_ppp_2020_UNadj.tif", "sites": "sites.csv", "speeds": "speeds.csv"}
    files = {k: cases / "public" / "comoros" / v for k, v in (names | {"roads": roads}).items()}
    result = rutloc.solve(rutloc.Problem(**files, block=10, **COVER), workers=0)
    expected = published(cases, "comoros 1km", "within 30, add 10")
    assert -result.total_cost == pytest.approx(expected, rel=0.01)


def test_porto_alegre_differs_only_by_joining_and_access(cases, monkeypatch):
    """The reference joins nodes and reads no access tags. Done so, all its times are met."""
    folder = cases / "public" / "porto_alegre"
    pairs = pandas.read_csv(folder / "drive_minutes.csv")
    speeds = pandas.read_csv(cases / "public" / "comoros" / "speeds.csv").query(
        "highway != 'other'"
    )
    names = dict(zip(pairs.from_node, pairs.from_id, strict=True))
    nodes = osmium.FileProcessor(folder / "poa_osm.pbf", osmium.osm.NODE)
    nodes.with_filter(osmium.filter.IdFilter(list(names)))
    zones = [{"id": names[each.id], "lon": each.lon, "lat": each.lat} for each in nodes]
    monkeypatch.setattr(modes, "_BARRED", set())
    found = rutloc.cost_table(zones=zones, roads=folder / "poa_osm.pbf", speeds=speeds)
    both = pairs.merge(found.to_pandas())
    assert len(both) == 210 and np.allclose(both.travel_time, both.road_minutes, rtol=0, atol=1e-4)


def test_kenya_from_its_raster(cases):
    """The reference rounds the demand of each block."""
    folder = cases / "public" / "kenya"
    hospitals = pandas.read_csv(folder / "upgrade_sites.csv.gz").query("existing == 1")
    zones = folder / "kenya_afripop_2010_1km.tif"
    tables = read_tables(TableOptions(zones=zones, block=5, sites=hospitals))
    expected = published(cases, "kenya 5km", "within 20, add 0")
    assert tables.demand @ (tables.costs.least() <= 20) == pytest.approx(expected, abs=1)
