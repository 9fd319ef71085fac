import base64
import json
import re
import warnings

import numpy as np
import pytest
import rasterio
import shapely

import rutloc
from rutloc.analysis.figures import PlanFigures
from rutloc.outputs.html import maps, sections
from rutloc.outputs.html.maps import images
from rutloc.outputs.html.maps.frame import WIDTH, Frame
from rutloc.outputs.html.maps.zones import outline_paths
from tests.squares import HOSTILE, planned
from tests.written import Page


def drawn(problem, open_sites):
    plans = [PlanFigures.of(problem.arrays, problem.context, open_sites)]
    return maps.maps_of(plans, maps.labels_of(plans), None)[0]


def rings_of(path):
    start = np.zeros(2)
    for ring in path.split("m"):
        steps = np.array(re.findall(r"-?\d+", ring), float).reshape(-1, 2)
        yield start + steps.cumsum(axis=0)
        start = start + steps[0]


def test_ten_thousand_zones_stay_light(tmp_path):
    random = np.random.default_rng(0)
    zones = dict(zip(["demand", "x", "y"], random.uniform(1, 99, (3, 10_000)), strict=True))
    zones["zone"] = np.arange(10_000)
    sites = {"site": ["a", "b", "c"], "x": [10, 50, 90], "y": [10, 90, 10]}
    problem = rutloc.Problem(zones=zones, sites=sites, alpha=0.1, count=2)
    report = rutloc.save(tmp_path, problem, rutloc.solve(problem))
    page = Page(tmp_path)
    assert sum(each["d"].count("M") for each in page.having("zones")) == 10_000
    assert report.stat().st_size < 700_000 and len(page.elements) < 600


def test_the_map_has_north_up_and_crosses_the_date_line():
    places = {"id": ["w", "e", "n"], "lon": [179.5, -179.5, 179.5], "lat": [59.75, 59.75, 60.25]}
    it = drawn(rutloc.Problem(zones=places | {"demand": [1, 1, 1]}, alpha=0.1), "wen")
    east, north, west = sorted(it.markers)
    assert west.x < east.x and north.y < west.y
    # At 60° a degree of longitude is half a degree of latitude: 55.6 km.
    assert east.x - west.x == pytest.approx((west.y - north.y) * it.frame.height / WIDTH, rel=0.01)
    assert it.frame.ruler[1] == "10 km"
    assert it.frame.ruler[0] == pytest.approx((east.x - west.x) / 5.56, rel=0.01)


def test_outlines_keep_their_holes_and_islands_within_a_budget_of_corners():
    circles = [(0, 0, 40), (10, 0, 10), (70, 20, 15), (50, 50, 1e-4)]
    rings = [
        shapely.get_coordinates(shapely.Point(x, y).buffer(radius, 500)) for x, y, radius in circles
    ]
    frame = Frame.around(np.vstack(rings), False)
    whole, speck, none = outline_paths([rings[:3], rings[3:], []], frame, 150)
    assert (whole.count("M"), speck, none) == (1, "", "")
    assert 50 < sum(map(len, rings_of(whole))) <= 150
    for simple, ring in zip(rings_of(whole), rings[:3], strict=True):
        apart = shapely.Polygon(simple).hausdorff_distance(shapely.Polygon(frame.drawn(ring)))
        assert apart < WIDTH / 300


def test_each_kind_of_site_has_its_own_shape_and_the_changes_come_first(tmp_path):
    rutloc.save(tmp_path, *planned())
    elements = Page(tmp_path).elements
    shapes = {
        attributes["class"].split()[1]: elements[k + 3][1]["d"]
        for k, (tag, attributes) in enumerate(elements)
        if tag == "svg" and "x" in attributes
    }
    assert set(shapes) == {"added", "dropped", "kept", "competitor"}
    assert len(set(shapes.values())) == 4
    sites = json.loads(Page(tmp_path).having("atlas")[0]["data-map"])["sites"]
    assert [(each["site"], each["label"]) for each in sites[:2]] == [
        (HOSTILE, "1"),
        ("site 9", "2"),
    ]


@pytest.mark.parametrize("seed", range(5))
def test_catchments_and_colours_follow_the_logit_shares(seed):
    random = np.random.default_rng(seed)
    zones, sites = random.uniform(0, 30, (40, 2)), random.uniform(0, 30, (6, 2))
    problem = rutloc.Problem(
        zones={"zone": range(40), "demand": random.integers(1, 99, 40)}
        | dict(zip("xy", zones.T, strict=True)),
        sites={"site": list("abcdef"), "existing": [1, 1, 1, 0, 0, 0]}
        | dict(zip("xy", sites.T, strict=True)),
        alpha=0.3,
    )
    it = drawn(problem, "bcde")
    costs = np.linalg.norm(zones[np.array(it.data["zones"], int), None] - sites, axis=2)
    shares = [np.exp(-0.3 * costs) * plan for plan in ([1, 1, 1, 0, 0, 0], [0, 1, 1, 1, 1, 0])]
    today, after = (each / each.sum(axis=1, keepdims=True) for each in shares)
    for marker in it.markers:
        sent = (today if marker.site == "a" else after)[:, "abcdef".index(marker.site)]
        assert marker.catchment == [
            np.flatnonzero((low <= sent) & (sent < high)).tolist()
            for low, high in [(0.5, 2), (0.2, 0.5), (0.05, 0.2)]
        ]
    change = it.shadings[0]
    for style, longer in zip(change.styles, ((after - today) * costs).sum(axis=1), strict=True):
        limits = [float(each) for each in re.findall(r"[\d.]+", change.key[style])]
        low, high = [0, *limits] if style == "same" else [*limits, np.inf][:2]
        assert low <= abs(longer) < high
        assert style == "same" or ("longer" in change.key[style]) == (longer > 0)


def test_a_full_site_has_a_ring(tmp_path):
    sites = {"site": ["near", "far"], "x": [1, 4], "y": [0, 0], "capacity": [60, 90]}
    zones = {"zone": ["z"], "demand": [100], "x": [0], "y": [0]}
    problem = rutloc.Problem(zones=zones, sites=sites, alpha=0.5, capacitated=True)
    near, far = drawn(problem, ["near", "far"]).markers
    assert (near.full, far.full) == (True, False)
    assert near.lines[0] == "Open site, full" and far.lines[1].endswith("of a capacity of 90")
    rutloc.save(tmp_path, problem, rutloc.solve(problem))
    assert len(Page(tmp_path).having("full")) == 2  # one is in the key


def test_a_table_that_is_cut_keeps_the_sites_that_change(monkeypatch, tmp_path):
    monkeypatch.setattr(sections, "MOST_ROWS", 0)
    rutloc.save(tmp_path, *planned())
    assert [each["data-site"] for each in Page(tmp_path).having("changes")] == ["site 9", HOSTILE]


def image_at(url, frame, points):
    """The colours of an image at these places of the user's."""
    with (
        warnings.catch_warnings(action="ignore"),
        rasterio.MemoryFile(base64.b64decode(url.partition(",")[2])) as file,
        file.open() as picture,
    ):
        pixels, colours = picture.read(1), picture.colormap(1)
    places = (frame.drawn(np.array(points, float)) * pixels.shape[1] / WIDTH).astype(int)
    return ["#" + bytes(colours[pixels[y, x]]).hex() for x, y in places]


def test_many_zones_are_an_image_in_which_each_shows():
    """A tiny zone that is not covered shares its pixel with a large one that is."""
    points = np.array([*np.ndindex(130, 130), (30.001, 10)], float)
    zones = {"zone": range(len(points)), "demand": [*[100] * 130**2, 1]}
    sites = {"site": ["old", "new"], "x": [10, 100], "y": [10, 90], "existing": [1, 0]}
    zones |= dict(zip("xy", points.T, strict=True))
    problem = rutloc.Problem(zones=zones, sites=sites, objective="coverage", within=20, add=1)
    it = drawn(problem, ["old", "new"])
    old, new = (np.hypot(*(points - site).T) <= 20 for site in [(10, 10), (100, 90)])
    styles = np.select([old & (points != (30, 10)).any(axis=1), new], ["won1", "better3"], "trip1")
    colours = image_at(it.shadings[0].image, it.frame, [*points, (-5, -5)])
    assert colours == [*(f"{maps.COLOURS[each]}ff" for each in styles), "#00000000"]
    assert not it.zones and f"newly ({100 * new.sum():,} people)" in it.shadings[0].key.values()
    corners = np.array(it.markers[0].hull.strip("Mz").split(), float).reshape(-1, 2)
    assert corners.mean(axis=0) == pytest.approx(it.frame.drawn(np.array([[100.0, 90]]))[0], abs=99)


def test_an_image_fills_outlines_but_not_their_holes():
    outer, hole = (shapely.get_coordinates(shapely.box(k, k, 9 - k, 9 - k)) for k in (0, 3))
    frame, nowhere = Frame.around(outer, False), np.full((1, 2), np.nan)
    owners = images.owners_of(frame, nowhere, [[outer, hole]], np.ones(1), np.zeros(1, bool))
    url = images.zones_image(owners, np.zeros(1, int), ["#123456"])
    assert image_at(url, frame, [(1, 1), (4.5, 4.5)]) == ["#123456ff", "#f8f8f7ff"]


def test_roads_are_drawn_along_their_segments_and_not_between_lines():
    vertices = np.array([(0, 0), (10, 0), (10, 10), (0, 10)], float)
    frame = Frame.around(vertices, False)
    url = images.roads_image(frame, vertices, np.array([0, 0, 1, 1]), np.array([50.0, 50]))
    drawn = [each != "#00000000" for each in image_at(url, frame, [(4, 0), (7, 10), (10, 5)])]
    assert drawn == [True, True, False]
