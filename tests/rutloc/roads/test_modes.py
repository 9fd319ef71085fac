"""OpenStreetMap's tags, as its wiki describes them."""

import pytest

from rutloc.roads.modes import Rules


def passage(mode, text, speeds=None):
    highway, *rest = text.split(",")
    tags = {"highway": highway} | dict(each.split("=") for each in rest)
    rules = Rules(mode, speeds)
    return rules.passage({key: tags[key] for key in rules.keys if key in tags})[:2]


@pytest.mark.parametrize(
    ("tags", "drive", "cycle", "walk"),
    [
        ("residential", (20, 20), (15, 15), (5, 5)),
        ("primary_link,oneway=yes", (55, 0), (15, 0), (5, 5)),
        ("residential,oneway=-1", (0, 20), (0, 15), (5, 5)),
        ("residential,oneway=yes,oneway:bicycle=no", (20, 0), (15, 15), (5, 5)),
        ("residential,oneway=yes,cycleway=opposite_lane", (20, 0), (15, 15), (5, 5)),
        ("residential,oneway=reversible", (0, 0), (0, 0), (5, 5)),
        ("residential,oneway=alternating", (20, 20), (15, 15), (5, 5)),
        ("residential,junction=roundabout", (20, 0), (15, 0), (5, 5)),
        ("residential,junction=roundabout,oneway=no", (20, 20), (15, 15), (5, 5)),
        ("motorway", (90, 0), (0, 0), (0, 0)),
        ("trunk,motorroad=yes", (70, 70), (0, 0), (0, 0)),
        ("service,access=private", (0, 0), (0, 0), (0, 0)),
        ("service,access=destination", (15, 15), (10, 10), (5, 5)),
        ("service,access=no,foot=yes", (0, 0), (0, 0), (5, 5)),
        ("service,vehicle=no,motorcar=yes", (15, 15), (0, 0), (5, 5)),
        ("track,motor_vehicle=agricultural;forestry", (0, 0), (10, 10), (5, 5)),
        ("footway,access=yes", (0, 0), (0, 0), (5, 5)),
        ("footway,bicycle=designated,oneway:foot=yes", (0, 0), (10, 10), (5, 0)),
        ("residential,bicycle=dismount", (20, 20), (5, 5), (5, 5)),
        ("construction,foot=yes", (0, 0), (0, 0), (0, 0)),
        ("primary,maxspeed=30", (30, 30), (15, 15), (5, 5)),
        ("primary,maxspeed=20 mph", (32.18688, 32.18688), (15, 15), (5, 5)),
        ("primary,maxspeed=100", (55, 55), (15, 15), (5, 5)),
        ("primary,maxspeed=DE:urban", (55, 55), (15, 15), (5, 5)),
    ],
)
def test_default_speeds_access_and_directions(tags, drive, cycle, walk):
    assert [passage(mode, tags) for mode in ("drive", "cycle", "walk")] == [drive, cycle, walk]


def test_a_table_of_speeds_says_which_classes_are_used():
    speeds = {"primary": 50, "trunk": 60, "trunk_link": 20, "track": 0}
    tags = ["primary_link,maxspeed=30", "trunk_link", "track", "path", "proposed", "path,access=no"]
    for other, expected in [({}, [50, 20, 0, 0, 0, 0]), ({"other": 4}, [50, 20, 0, 4, 0, 0])]:
        assert [passage("drive", each, speeds | other)[0] for each in tags] == expected
