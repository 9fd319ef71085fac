from dataclasses import replace

import numpy as np
import pyogrio
import pytest
import shapely
from pyogrio.raw import read

import rutloc
from rutloc.outputs.problem_data import ProblemData
from rutloc.outputs.saving import write_outputs
from tests.squares import HOSTILE, planned, square
from tests.written import rows


def layer(folder, name):
    about, _, shapes, columns = read(folder / "plan.gpkg", layer=name)
    return about, shapely.from_wkb(shapes), dict(zip(about["fields"], columns, strict=True))


@pytest.mark.parametrize("crs", [None, "EPSG:3067"])
def test_it_holds_the_tables_with_their_shapes_and_system(crs, tmp_path):
    problem, result = planned(12, group_by="demand")
    data = ProblemData.of(problem)
    context = replace(data.context, places=data.context.places._replace(crs=crs))
    write_outputs(tmp_path, replace(data, context=context), result)
    kinds = {"sites": "Point", "zones": "MultiPolygon", "flows": "LineString", "groups": None}
    assert dict(pyogrio.list_layers(tmp_path / "plan.gpkg")) == kinds
    for name in ("sites", "zones", "groups"):
        about, _, columns = layer(tmp_path, name)
        assert about["crs"] == (crs if kinds[name] else None)
        table = rows(tmp_path / f"{name}.csv")
        assert list(columns) == list(table[0])
        for title, values in columns.items():
            cells = [row[title] for row in table]
            if values.dtype == object:
                assert [each or "" for each in values] == cells
            else:
                np.testing.assert_allclose(values, [float(each or "nan") for each in cells])
    _, areas, zones = layer(tmp_path, "zones")
    assert zones["zone"][2] == HOSTILE and areas[2].equals(shapely.box(1020, 1000, 1030, 1010))
    assert layer(tmp_path, "sites")[1][2] == shapely.Point(1025, 1005)


def test_holes_and_islands_survive_and_a_zone_without_an_outline_keeps_its_point(tmp_path):
    lake = f"({square(0, 0, 50)}, {square(10, 10, 30)}, {square(42, 2, 5)})"
    shapes = [f"MULTIPOLYGON ({lake}, ({square(20, 20)}), ({square(60)}))", "POINT (300 5)"]
    problem = rutloc.Problem(zones={"id": ["007", "8"], "demand": [1, 2], "wkt": shapes}, alpha=1)
    rutloc.save(tmp_path, problem, rutloc.solve(problem))
    _, areas, zones = layer(tmp_path, "zones")
    assert list(zones["zone"]) == ["007", "8"]
    assert areas[0].equals(shapely.from_wkt(shapes[0])) and areas[1] is None
    assert layer(tmp_path, "zone_points")[1][1] == shapely.Point(300, 5)


def test_a_run_without_coordinates_removes_it(tmp_path):
    rutloc.save(tmp_path, *planned(12))
    assert (tmp_path / "plan.gpkg").exists()
    problem = rutloc.Problem(costs=np.eye(2), zones=np.ones(2), alpha=1)
    rutloc.save(tmp_path, problem, rutloc.solve(problem))
    assert not (tmp_path / "plan.gpkg").exists()
