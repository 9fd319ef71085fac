"""Coordinates are not taken on trust."""

import json

import numpy as np
import pyproj
import pytest
import shapely

from tests.villages import DEMAND, POINTS, WIDE, ZONE_IDS, assert_clean, table, warning

SIZES = ["small"]
LON, LAT = zip(*POINTS, strict=True)
GLOBE = table("zone,demand,lon,lat", ZONE_IDS, DEMAND, LON, LAT)


def projected(code):
    return pyproj.Transformer.from_crs(4326, code, always_xy=True).transform(LON, LAT)


def layer(shapes, crs=None):
    features = [
        {"type": "Feature", "properties": {"id": f"z{k}", "demand": 1}, "geometry": shape}
        for k, shape in enumerate(shapes)
    ]
    named = crs and {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{crs}"}}
    return json.dumps({"type": "FeatureCollection", "crs": named, "features": features})


def points(xs, ys, crs=None):
    return layer([{"type": "Point", "coordinates": each} for each in zip(xs, ys, strict=True)], crs)


@pytest.mark.parametrize(
    ("zones", "sites"), [(32633, 32634), (3006, 4326), (4326, 3035), (4807, 4619)]
)
def test_layers_are_brought_into_one_system(read, zones, sites):
    """The same four places lie at no distance from themselves. EPSG:4807 is in grads from Paris."""
    tables = read(None, points(*projected(zones), zones), points(*projected(sites), sites))
    assert tables.costs.diagonal().max() < 1e-3 * tables.costs[0, 1]
    assert tables.costs[0, 1] == pytest.approx(39.1 if tables.geographic else 39_250, rel=0.01)
    assert (tables.crs, tables.warnings) == (f"EPSG:{4326 if zones == 4807 else zones}", ())


def test_any_system_in_degrees_is_no_plane(read):
    """SWEREF99, whether a layer or PostGIS says so."""
    wkt = table(
        "zone,demand,wkt", ZONE_IDS, DEMAND, [f"SRID=4619;POINT({x} {y})" for x, y in POINTS]
    )
    for zones in (points(LON, LAT, 4619), wkt):
        tables = read(zones=zones)
        assert (tables.crs, tables.warnings) == ("EPSG:4619", ())
        np.testing.assert_allclose(tables.costs, read(zones=GLOBE).costs)


def test_degrees_under_x_and_y(read):
    """They draw a warning, which either answer ends."""
    zones = GLOBE.replace("lon,lat", "X,Y")
    assert "--crs EPSG:4326" in warning(read(zones=zones))
    tables = read(zones=zones, crs="EPSG:4326")
    assert (tables.costs.tolist(), tables.warnings) == (read(zones=GLOBE).costs.tolist(), ())
    assert read(zones=zones, crs="plane").warnings == ()
    assert read(None, GLOBE, zones).costs.diagonal().tolist() == [0] * 4


def test_columns_that_name_no_system(read, refusal):
    """The user names it; beside a projected layer it is likely that one's."""
    sites = table("site,x,y", ZONE_IDS, *projected(3006))
    assert "--crs" in refusal(None, GLOBE, sites)
    for option in ("crs", "sites_crs"):
        assert read(None, GLOBE, sites, **{option: "EPSG:3006"}).costs.diagonal().max() < 1e-3
    assert "--sites-crs" in warning(read(None, points(*projected(3006), 3006), sites))
    assert "no system of coordinates" in refusal(None, GLOBE, crs="EPSG:1")
    zones = table("zone,demand,x,y", ZONE_IDS, DEMAND, *projected(3035))
    assert "another reference system" in warning(read(None, zones, sites))


def test_web_mercator_stretches_distances(read):
    """By 1 / cos(67°)."""
    zones = points(*projected(3857), 3857)
    assert "2.59 times" in warning(read(zones=zones))
    np.testing.assert_allclose(
        read(zones=zones, crs="4326").costs, read(zones=GLOBE).costs, atol=1e-6
    )


def test_shapes_across_the_180th_meridian(read):
    """Split in two, or drawn straight across; each has its centre 0.1° east of it."""

    def box(west, east):
        return [[[west, -17], [east, -17], [east, -16], [west, -16], [west, -17]]]

    shapes = [
        {"type": "MultiPolygon", "coordinates": [box(179.8, 180), box(-180, -179.6)]},
        {"type": "Polygon", "coordinates": box(179.8, -179.6)},
        {"type": "MultiPoint", "coordinates": [[179.8, -16.5], [-179.6, -16.5]]},
    ]
    tables = read(zones=layer(shapes))
    np.testing.assert_allclose(tables.zone_points, [[-179.9, -16.5]] * 3)
    assert [len(shapely.get_rings(shapely.get_parts(each))) for each in tables.zone_areas()] == [
        2,
        1,
        0,
    ]


@pytest.mark.parametrize(
    ("place", "cause"),
    [("0,0", "failed geocode"), ("67.1,18.2", "swapped"), ("-18.2,67.1", "wrong geocode")],
)
def test_a_place_far_from_the_rest(read, place, cause):
    """Among the zones or the sites."""
    stray = f"{GLOBE}Elm,50,{place}\n"
    for tables in (read(zones=stray), read(None, GLOBE, stray)):
        assert 'line 6: "Elm" lies far' in warning(tables)
        assert cause in warning(tables)
    assert read(zones=stray, ignore_zones=("Elm",)).warnings == ()


def test_coordinates_in_other_languages_and_under_any_name(read, refusal):
    """The zones and the sites may each have their own."""
    expected = read(zones=GLOBE).costs.tolist()
    assert read(zones=GLOBE.replace("lon,lat", "Longitud,Latitud")).costs.tolist() == expected
    zones, sites = GLOBE.replace("lon,lat", "e,n"), GLOBE.replace("lon,lat", "p,q")
    assert "--lon-column" in refusal(None, zones)
    assert read(None, zones, sites, lon_column="e,p", lat_column="n,q").costs.tolist() == expected


@pytest.mark.parametrize(
    ("header", "cell"),
    [("geometry", '"POLYGON ((4 51, 4.1 5..."'), ("lon,lat", "4.3,951"), ("x,y", "no match,")],
)
def test_broken_coordinates_cost_only_the_map(read, refusal, header, cell):
    """Unless the distances need them."""
    zones = table(f"zone,demand,{header}", ZONE_IDS, DEMAND, [cell] * 4)
    tables = read(WIDE, zones)
    assert_clean(tables)
    assert tables.zone_points is None
    assert "line 2" in refusal(None, zones)
