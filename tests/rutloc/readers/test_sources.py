"""Workbooks, Parquet, GeoJSON, folders, and tables in memory."""

import io
import json
import math
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

from rutloc.errors import InputError
from rutloc.readers import find_tables
from rutloc.readers.formats import frames
from tests.rutloc.readers.reading import read_tables

ZONES = {"zone": ["007", "NA"], "demand": [10, 20]}
LONG = {"from_id": ["NA", "NA", "007"], "to_id": ["a", "b", "a"], "minutes": [3, 1.234, 1]}
WIDE = {"zone": ["NA", "007"], "a": [3, 1], "b": [1.234, None]}
COSTS = [[1, math.inf], [3, 1.234]]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


def rows_of(table):
    return [list(table), *zip(*table.values(), strict=True)]


@pytest.mark.parametrize(
    "costs",
    [
        LONG,
        WIDE,
        pd.DataFrame(LONG),
        pd.DataFrame(LONG).convert_dtypes(),
        pd.DataFrame(LONG).astype({"from_id": "category"}),
        pd.DataFrame(LONG).set_index(["from_id", "to_id"]),
        pd.DataFrame(WIDE),
        pd.DataFrame(WIDE, index=[5, 3]),
        pd.DataFrame(WIDE).rename(columns={"zone": "Bezirk"}),
        pd.DataFrame(WIDE).set_index("zone"),
        pd.DataFrame(WIDE).set_index("zone").rename_axis(None),
        pa.table(LONG),
    ],
)
def test_frames_and_their_parquet_files(costs, tmp_path, monkeypatch):
    """The ids may be in a column or in the index."""
    assert read_tables(costs, ZONES).costs.tolist() == COSTS
    if isinstance(costs, pd.DataFrame):
        costs.to_parquet(tmp_path / "costs")
        assert read_tables(tmp_path / "costs", ZONES).costs.tolist() == COSTS
    monkeypatch.setattr(frames, "_LARGE_ROWS", 0)
    assert read_tables(costs, ZONES).costs.tolist() == COSTS


@pytest.mark.parametrize(
    "zones",
    [
        {"007": 10, "NA": 20},
        pd.Series({"007": 10, "NA": 20}),
        pd.DataFrame(ZONES).set_index("zone"),
        pd.DataFrame(ZONES).to_dict("records"),
        pd.DataFrame(ZONES).to_records(index=False),
    ],
)
def test_zones_in_memory(zones):
    """With the sites as a plain list."""
    tables = read_tables(LONG, zones, ["a", "b"])
    assert (tables.demand.tolist(), tables.costs.tolist()) == ([10, 20], COSTS)


def test_numeric_ids_keep_their_digits(tmp_path):
    """18 digits survive, 12.0 is 12, and an index that Parquet only describes is restored."""
    costs = {"from": np.array([2, 1.0]), "to": np.array([617700169958293503] * 2), "cost": [5, 6]}
    zones = pd.DataFrame({"demand": [1, 2]}, index=pd.RangeIndex(1, 3, name="zone"))
    zones.to_parquet(tmp_path / "zones.parquet")
    tables = read_tables(costs, tmp_path / "zones.parquet")
    assert (tables.zone_ids, tables.site_ids) == (("1", "2"), ("617700169958293503",))
    assert tables.costs.tolist() == [[6], [5]]


def test_arrays_go_by_position_and_are_left_untouched():
    """Ids come from the zones and sites, or else count from 1."""
    costs = np.array([[1, np.nan], [-1, 4]])
    tables = read_tables(costs, [10, 20])
    assert (tables.zone_ids, tables.site_ids) == (("1", "2"), ("1", "2"))
    assert tables.costs.tolist() == [[1, math.inf], [math.inf, 4]]
    assert costs[1, 0] == -1
    assert read_tables(costs, ZONES, {"fixed_cost": [5, 6]}).zone_ids == ("007", "NA")
    assert read_tables(pd.DataFrame(costs), pd.Series([10, 20])).zone_ids == ("0", "1")


@pytest.mark.parametrize(
    ("costs", "zones", "words"),
    [
        (np.ones((3, 2)), ZONES, "the array is 3 × 2, but there are 2 zones"),
        ([[1, 2], [3]], ZONES, "not a rectangle"),
        (LONG, [10, 20], "never by position"),
        (LONG, pd.DataFrame({"demand": [10, 20]}), "never by position"),
        (LONG, {"zone": ["007", "NA"], "demand": [1]}, '"demand" has 1 values'),
        (LONG, {"zone": ["007", "NA"], "demand": [1, None]}, 'position 1, column "demand"'),
        (LONG | {"minutes": pd.to_datetime(["2024-05-01"] * 3)}, ZONES, "is not a number"),
        (3.5, ZONES, "a float cannot be read"),
        ("absent.csv", ZONES, "absent.csv: there is no such file"),
    ],
)
def test_bad_sources(costs, zones, words):
    """Each gets an InputError that says what is wrong."""
    with pytest.raises(InputError, match=words):
        read_tables(costs, zones)


def test_one_workbook_may_hold_every_table(tmp_path):
    """Sheets are found by name, past notes and titles; 7 shown as 007 is 007."""
    path = workbook(
        tmp_path / "plan.xlsx",
        Notes=[["Made in May"]],
        Costs=[["Minutes by bus"], [], *([None, *row] for row in rows_of(WIDE))],
        Zones=[["zone", "demand"], [7, 10], [], ["NA", "20"], ["Total", 30]],
    )
    book = openpyxl.load_workbook(path)
    book["Zones"]["A2"].number_format = "000"
    book.save(path)
    tables = read_tables(path, path)
    assert (tables.demand.tolist(), tables.costs.tolist()) == ([10, 20], COSTS)


def test_workbook_faults(tmp_path):
    """An error cell is no gap, and of two possible sheets neither is picked."""
    path = tmp_path / "costs.xlsx"
    workbook(path, Notes=[["Read me"]], Data=rows_of(WIDE | {"a": [3, "#REF!"]}))
    with pytest.raises(InputError, match='row 3, column "a": "#REF!" is not a number'):
        read_tables(path, ZONES)
    workbook(path, Bus=rows_of(WIDE), Car=rows_of(WIDE))
    with pytest.raises(InputError, match='"Bus", "Car"'):
        read_tables(path, ZONES)


def test_files_that_are_cut_short(tmp_path):
    """A workbook and a Parquet file, each without its end."""
    parquet = io.BytesIO()
    pd.DataFrame(LONG).to_parquet(parquet)
    for data in (parquet.getvalue(), workbook(tmp_path / "a", Data=rows_of(WIDE)).read_bytes()):
        (tmp_path / "costs").write_bytes(data[:-40])
        with pytest.raises(InputError, match="cut short"):
            read_tables(tmp_path / "costs", ZONES)


def geojson(path, *shapes, **more):
    features = [
        {"type": "Feature", "id": f"z{k}", "properties": {"population": 1.234}, "geometry": shape}
        for k, shape in enumerate(shapes)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **more}))
    return path


def test_geojson_points_and_centroids(tmp_path):
    """A 4 × 4 square less its top right quarter, as a hole, has its centroid at 5/3, 5/3."""
    rings = [[[0, 0], [4, 0], [4, 4], [0, 4], [0, 0]], [[2, 2], [4, 2], [4, 4], [2, 4], [2, 2]]]
    point = {"type": "Point", "coordinates": [7, 45, 240]}
    area = {"type": "MultiPolygon", "coordinates": [rings]}
    tables = read_tables(zones=geojson(tmp_path / "zones", point, area))
    assert (tables.zone_ids, tables.geographic) == (("z0", "z1"), True)
    assert tables.demand.tolist() == [1.234, 1.234]
    np.testing.assert_allclose(tables.zone_points, [[7, 45], [5 / 3, 5 / 3]])


def test_projected_geojson_must_say_so(tmp_path):
    """Otherwise its metres would be taken for degrees."""
    points = [{"type": "Point", "coordinates": [4e5 + 3 * k, 5e6 + 4 * k]} for k in (0, 1)]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    assert read_tables(zones=geojson(tmp_path / "zones", *points, crs=crs)).costs[0, 1] == 5
    with pytest.raises(InputError, match=r"feature 1.*latitude past 90.*WGS 84"):
        read_tables(zones=geojson(tmp_path / "zones", *points))
    with pytest.raises(InputError, match=r"feature 1.*neither a point nor a polygon"):
        read_tables(zones=geojson(tmp_path / "zones", {"type": "LineString", "coordinates": []}))


def test_a_folders_tables_are_found_by_name(tmp_path):
    """Two rivals, or none, are an error; the plain name settles it."""
    with pytest.raises(InputError, match="no file is named for"):
        find_tables(tmp_path)
    names = {"costs": "travel_times.csv.gz", "zones": "Zones.XLSX", "sites": "site_costs.geojson"}
    for name in [*names.values(), "~$Zones.xlsx", "readme.txt", "zones.png"]:
        (tmp_path / name).touch()
    assert {role: path.name for role, path in find_tables(tmp_path).items()} == names
    (tmp_path / "od_matrix.csv").touch()
    with pytest.raises(InputError, match="the costs could be in any of"):
        find_tables(tmp_path)
    (tmp_path / "costs.parquet").touch()
    assert find_tables(tmp_path)["costs"].name == "costs.parquet"


def test_the_tutorials_tables_are_found_by_name():
    """So its folder is a problem even without its problem file."""
    found = find_tables(Path(__file__).parents[3] / "docs" / "tutorial")
    assert [path.name for path in found.values()] == [
        "travel_times.csv",
        "pupils.csv",
        "schools.csv",
    ]
