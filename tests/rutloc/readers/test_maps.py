"""Roads, generated candidates and areas, from their files."""

import bz2
from pathlib import Path

import geopandas
import numpy as np
import osmium
import pytest
import shapely

from rutloc.errors import InputError
from rutloc.readers.data import limits
from tests.maps import degrees, extract, raster, table
from tests.rutloc.readers.reading import read_tables

ROADS = [
    ([(0, 0), (5, 0), (10, 0)], {"highway": "primary", "oneway": "yes"}),
    ([(0, 0), (0, 5), (10, 5), (10, 0)], {"highway": "residential"}),
    ([(0, 0), (10, 0)], {"highway": "footway"}),
]
PLACES = table(west=(-1, 0), east=(10, 0))
SPEEDS = {"primary": 60, "residential": 30}
TIMES = np.array([[30, 15 + 10], [40 + 15, 0]])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(roads, zones=PLACES, **options):
    return read_tables(zones=zones, unit_demand=True, roads=roads, **options)


def times(roads, **options):
    return pytest.approx(read(roads, **options).costs, abs=1e-3)


def layer(**columns):
    shapes = [shapely.LineString(degrees(*places)) for places, _ in ROADS]
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=4326)


def test_every_format_gives_the_same_times():
    xml = extract(Path("roads.osm"), *ROADS)
    Path("packed").write_bytes(bz2.compress(xml.read_bytes()))
    with osmium.SimpleWriter("roads.pbf") as writer:
        osmium.apply(str(xml), writer)
    frame = layer(highway=["Primary", "residential", "footway"], oneway=[True, False, False])
    frame.to_crs(32635).to_file("roads.gpkg")
    frame.to_file("roads.geojson")
    frame.to_parquet("roads.parquet")
    frame.to_csv("roads.csv", sep=";")
    layer(fclass=list(frame.highway), oneway=["F", "B", "B"]).to_file("geofabrik.shp")
    own = layer(speed_mph=[60 / 1.609344, 30 / 1.609344, 0], Oneway=["FT", None, "N"])
    own.geometry = [shapely.MultiLineString([each]) for each in own.geometry]
    overpass = extract(Path("overpass.osm"), *ROADS, ways_first=True)
    for source in [*Path().glob("roads.*"), "packed", "geofabrik.shp", overpass, frame]:
        assert times(source, speeds=SPEEDS) == TIMES, source
    assert times(own) == TIMES and not read(own).warnings


def test_modes_speeds_and_factors_apply_and_the_notes_say_what_was_assumed():
    path = extract(Path("roads.osm"), *ROADS)
    assert times(path, mode="walk", off_road_speed=2) == np.array([[60, 150], [150, 0]])
    Path("speeds.csv").write_text("Highway;Speed (km/h)\nprimary;60,0\nresidential;30\n")
    assert times(path, speeds="speeds.csv", cost_factor=2) == 2 * TIMES
    notes = " ".join(read(path, table(near=(0, 0), far=(13, 0)), speeds=SPEEDS).notes)
    for fact in [
        "2 roads to drive on, 30 km long, 1 of them one-way; 1 left out: footway 1",
        "They form 1 piece",
        "Speeds in km/h: primary 60, residential 30.",
        "Over 2 km from a road lie 1 of the demand (50.0%) and 1 site",
    ]:
        assert fact in notes


def test_a_road_is_cut_where_the_extract_lacks_a_node():
    places = [(0, 0), (5, 0), (6, 0), (7, 0), (10, 0)]
    tables = read(extract(Path("cut.osm"), (places, {"highway": "road"}), missing=[(6, 0)]))
    assert tables.costs[0, 1] == np.inf and "1 road cut where" in tables.notes[1]


def test_doubtful_roads_draw_warnings():
    crossing = [[(k, -1), (k, 0.2)] for k in range(8)] + [[(0, 0), (13, 0)]]
    loose = {"speed": [30] * 9, "wkt": [shapely.LineString(degrees(*k)).wkt for k in crossing]}
    good = layer(highway=["primary"] * 3)
    for roads, options, warning in [
        (loose, {}, "fall into 9 pieces"),
        (layer(), {}, "neither a highway nor a speed"),
        (good.assign(oneway=["T", "F", "F"]), {}, "no direction that is known"),
        (good, {"speeds": SPEEDS | {"tertiery": 9}}, 'no road has the class "tertiery"'),
        (good, {"sites": table(near=(0, 0), lost=(10, 17))}, 'lie 1 site ("lost")'),
    ]:
        assert any(warning in each for each in read(roads, **options).warnings), warning


def test_unusable_roads_are_refused(monkeypatch):
    path = extract(Path("roads.osm"), *ROADS)
    Path("cut.osm").write_bytes(path.read_bytes()[:-40])
    plane = {"id": ["a"], "x": [1000], "y": [2000]}
    for roads, options, message in [
        (path, {"zones": table(a=(500, 0))}, "do not overlap the zones"),
        (path, {"zones": table(a=(22, 0))}, "do not overlap the zones"),
        (path, {"speeds": {"track": 9}}, "no road on which one can drive"),
        (path, {"speeds": {"primary": -1}}, "is no speed"),
        (path, {"speeds": {"highway": ["a", "a"], "speed": [1, 2]}}, "has two speeds"),
        (path, {"zones": plane}, "name no reference system"),
        (path, {"costs": np.ones((2, 2))}, "Drop one"),
        ("cut.osm", {}, "cut short or damaged"),
        ("absent.pbf", {}, "no such file"),
        (PLACES, {}, "it has no lines"),
        (None, {"mode": "walk"}, "--mode is for --roads"),
    ]:
        with pytest.raises(InputError, match=message):
            read(roads, **options)
    for name in ("forms.MOST_PAIRS", "MAX_ROAD_VERTICES", "MAX_EXTRACT_BYTES"):
        monkeypatch.setattr(f"{limits.__name__}.{name}", 3)
        with pytest.raises(InputError, match="limit"):
            read(path)


def test_candidates_stand_where_people_live_and_beside_a_road():
    values = np.zeros((12, 12))
    values[0, 1], values[0, 9], values[11, 11] = 5, 7, 9
    given = {"zones": raster("people.tif", values), "existing": table(**{"new-1": (0, 0)})}
    plain = read_tables(**given, candidates_every=2)
    assert plain.site_ids == ("new-new-1", "new-new-2", "new-new-3", "new-1")
    assert plain.site_points[:3] == pytest.approx(plain.zone_points)
    assert plain.existing.tolist() == [False, False, False, True]
    moved = read_tables(**given, candidates_every=2, roads=extract(Path("roads.osm"), *ROADS))
    assert moved.site_points == pytest.approx(degrees((1.5, 0), (9.5, 0), (0, 0)), abs=1e-6)


def test_candidates_keep_their_spacing_far_from_the_equator():
    cells = (0.01, 0, 10, 0, -0.005, 60.1)  # about 556 m each way
    tables = read_tables(
        zones=raster("people.tif", np.ones((36, 36)), transform=cells), candidates_every=2
    )
    assert 100 <= len(tables.site_ids) <= 132 and tables.costs.min(axis=1).max() < 1.7


def test_areas_give_zones_and_sites_a_column():
    boxes = [shapely.box(*degrees((x, -5), (x + 10, 5)).ravel()) for x in (0, 10)]
    areas = geopandas.GeoDataFrame({"name": ["West", "East"]}, geometry=boxes, crs=4326).to_crs(
        3857
    )
    zones = table(a=(1, 0), b=(19, 0), coast=(20.1, 0), sea=(25, 0)) | {"name": list("wxyz")}
    tables = read(None, zones, sites=table(s=(12, 0)), areas=areas, area_column="name")
    assert tables.zone_column("name") == ("West", "East", "East", "(outside)")
    assert 'area from "name"' in tables.notes[1] and '"sea"' in tables.warnings[0]
    with pytest.raises(InputError, match='Give --area-column one of "name"'):
        read(None, areas=areas)
    with pytest.raises(InputError, match="the areas do not overlap"):
        read(None, table(a=(900, 0)), areas=areas, area_column="name")
