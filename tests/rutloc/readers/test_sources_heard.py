"""Typed values stay typed, and what a source says of itself is heard."""

import datetime
import json
import uuid
import zipfile

import h5py
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rutloc.errors import InputError
from rutloc.readers.formats.arrow_types import typed_cells
from rutloc.readers.sheets.cells import widened
from tests.rutloc.readers import writers
from tests.villages import (
    COSTS,
    DEMAND,
    LONG,
    SITES,
    WIDE,
    ZONE_IDS,
    ZONES,
    assert_clean,
    long,
    warning,
)

SIZES = ["small"]
PAIRS = {"from_id": ["a", "a"], "to_id": ["x", "y"]}


@given(st.integers(1, 999_999), st.integers(0, 9))
def test_six_digits_come_back_from_32_bits(digits, places):
    value = digits / 10**places
    assert widened(np.array([value, -value, 0, np.inf], np.float32)).tolist() == [
        value,
        -value,
        0,
        np.inf,
    ]


def test_durations_and_uuids_of_arrow_and_parquet(read, tmp_path):
    key = uuid.UUID(int=7)
    times = [datetime.timedelta(seconds=858), None]
    table = pa.table(PAIRS | {"from_id": pa.array([key.bytes] * 2, pa.uuid()), "time": times})
    pq.write_table(table, tmp_path / "c")
    for source in (table, tmp_path / "c"):
        tables = read(source, unit_demand=True)
        assert (tables.zone_ids, tables.unit) == ((str(key),), "minutes")
        assert tables.costs.tolist() == [[14.3, np.inf]]
    interval = pa.array([np.array([0, 1, 90_000], "<u4").tobytes()], pa.binary(12))
    assert typed_cells(interval, "INTERVAL")[0].values.tolist() == [1441.5]


def test_a_column_that_cannot_be_read_is_named(read, refusal, tmp_path):
    table = pa.table(PAIRS | {"time": [[1], [2]], "distance": [3, 4]})
    pq.write_table(table, tmp_path / "c")
    for source in (table, tmp_path / "c"):
        assert '"time" cannot be read' in warning(read(source, unit_demand=True))
        assert '"time" cannot be read' in refusal(source, unit_demand=True, cost_column="time")
        assert read(source, unit_demand=True, ignore_columns=("time",)).warnings == ()


def test_parts_in_a_folder_or_a_pattern(read, refusal, tmp_path):
    head, *rows = LONG.splitlines()
    for k in range(2):
        (tmp_path / f"part{k}.csv").write_text("\n".join([head, *rows[k::2]]))
    assert_clean(read(tmp_path / "part*.csv", ZONES, SITES))
    whole = dict(
        zip(head.split(","), zip(*(row.split(",") for row in rows), strict=True), strict=True)
    )
    pq.write_to_dataset(pa.table(whole), tmp_path / "set", partition_cols=["from_id"])
    assert_clean(read(tmp_path / "set", ZONES, SITES))
    (tmp_path / "part2.csv").write_text(f"{head}\nDale,Hall,99")
    assert "line 2 of " in refusal(tmp_path / "part*.csv", ZONES)
    (tmp_path / "part2.csv").write_text(ZONES)
    assert "differs from" in refusal(tmp_path / "part*.csv", ZONES)


@pytest.mark.parametrize("facts", [{"numberMatched": 4}, {"exceededTransferLimit": True}])
def test_one_page_of_many(read, tmp_path, facts):
    for k, rows in enumerate([slice(3), slice(3, 4)]):
        path = writers.geojson({"zone": ZONE_IDS[rows], "demand": DEMAND[rows]}, tmp_path / f"p{k}")
        path.write_text(json.dumps(json.loads(path.read_text()) | (facts if k == 0 else {})))
    assert "only one page" in warning(read(WIDE, tmp_path / "p0"))
    assert_clean(read(WIDE, tmp_path / "p?"))


def test_routers(read):
    zones = [{"location": [18, 67], "distance": metres} for metres in (3, 3, 44_500, 3)]
    answer = {"durations": COSTS, "sources": zones, "destinations": zones[:1] * 3}
    tables = read(json.dumps(answer), ZONES, SITES)
    assert tables.unit == "seconds"
    assert "44.5 km" in warning(tables) and '"Cedar"' in warning(tables)
    assert_clean(read(json.dumps({"solution": {"times": COSTS}}), ZONES, SITES))
    google = [
        {"condition": "ROUTE_EXISTS"},
        {"destinationIndex": 1, "distanceMeters": 5, "condition": "ROUTE_EXISTS"},
        {"destinationIndex": 2, "condition": "ROUTE_NOT_FOUND"},
    ]
    assert read(json.dumps(google), unit_demand=True).costs.tolist() == [[0, 5, np.inf]]


def test_omx_marks_and_order(read, tmp_path):
    with h5py.File(tmp_path / "skim", "w") as file:
        file["data/time"] = np.array([[0, 4], [5, 0]], np.uint16)
        file["data/time"].attrs["NA"] = np.nan
    assert read(tmp_path / "skim", {11: 1, 12: 1}).costs.tolist() == [[0, 4], [5, 0]]
    assert "do not rise" in warning(read(tmp_path / "skim", {12: 1, 11: 1}))


@pytest.mark.parametrize(
    ("page", "stated", "given"),
    [("cp1252", None, None), ("cp1252", "UTF-8", "cp1252"), ("utf-8", "65001", None)],
)
def test_a_shapefiles_code_page(read, tmp_path, page, stated, given):
    table = {"zone": ["A__re", "b"], "demand": [1, 2], "Fl__che": [3, 4]}
    dbase = writers.shapefile(table, tmp_path / "z").with_suffix(".dbf")
    dbase.write_bytes(dbase.read_bytes().replace(b"__", "ä".encode(page).rjust(2, b"a")))
    dbase.with_suffix(".cpg").write_text(stated or "")
    tables = read(np.ones((2, 1)), dbase, encoding=given)
    assert tables.zone_ids[0].endswith("äre") and "äche" in tables.notes[0]


def test_a_letter_cut_in_half_refuses_no_layer(read, tmp_path):
    table = {"zone": ["Åre"], "demand": [1], "remark": ["x" * 79 + "_"]}
    dbase = writers.shapefile(table, tmp_path / "z").with_suffix(".dbf")
    dbase.write_bytes(dbase.read_bytes().replace(b"x_", b"x\xc3"))
    assert read(np.ones((1, 1)), dbase).zone_ids == ("Åre",)


def test_shapes_that_are_not_plain(read, refusal):
    ring = [[x, y, 0, 0] for x, y in [(18, 67), (20, 67), (20, 69), (18, 69), (18, 67)]]
    area = json.dumps({"type": "Polygon", "coordinates": [ring]})
    assert read(zones={"demand": [1], "geometry": [area]}).zone_points.tolist() == [[19, 68]]
    curve = "CURVEPOLYGON (CIRCULARSTRING (0 0, 2 0, 0 0))"
    assert "has curves" in refusal(None, {"demand": [1], "wkt": [curve]})
    line = {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}
    roads = {"features": [{"properties": {"highway": "track"}, "geometry": line}]}
    assert "layer of lines" in refusal(json.dumps(roads), ZONES)


def sites_book(path, cells, merged=None):
    book = openpyxl.Workbook()
    for row in [
        ("site", "fixed_cost", "remark"),
        *zip(("Hall", "Mill", "Quay"), cells, ["=1"] * 3, strict=True),
    ]:
        book.active.append(row)
    if merged:
        book.active.merge_cells(merged)
    book.save(path)
    return path


def test_formulas_that_were_never_calculated(read, refusal, tmp_path):
    """They stop nothing in a column that is not read."""
    assert_clean(read(WIDE, ZONES, sites_book(tmp_path / "s", [1, 2, 3])))
    path = sites_book(tmp_path / "s", [1, "=1+1", 3])
    assert 'row 3, column "fixed_cost": this formula was never' in refusal(WIDE, ZONES, path)
    for value in (b"0", b"2"):
        with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "t", "w") as new:
            for name in old.namelist():
                text = old.read(name).replace(b"<v/>", b"<v />").replace(b"<v></v>", b"<v />")
                new.writestr(name, text.replace(b"<v />", b"<v>%s</v>" % value))
        if value == b"0":
            with pytest.raises(InputError, match="never calculated"):
                read(WIDE, ZONES, tmp_path / "t")
    assert read(WIDE, ZONES, tmp_path / "t").fixed_costs.tolist() == [1, 2, 3]


def test_a_merged_cell_counts_for_each_row(read, tmp_path):
    tables = read(WIDE, ZONES, sites_book(tmp_path / "s", [5, None, 3], "B2:B3"))
    assert tables.fixed_costs.tolist() == [5, 5, 3]
    assert "merged cell" in tables.doubts[0].text


def test_a_cost_factor_is_exact_at_whole_minutes(read):
    seconds = [[60 * (20 * zone + site + 1) for site in range(20)] for zone in range(20)]
    text = long(seconds, [f"z{k}" for k in range(20)], [f"s{k}" for k in range(20)])
    assert read(text, unit_demand=True, cost_factor=1 / 60).costs.ravel().tolist() == [
        *range(1, 401)
    ]


def test_an_uncalculated_formula_is_no_header_and_may_be_a_total(read, refusal, tmp_path):
    path = writers.workbook(
        {"zone": [*ZONE_IDS, "Total"], "demand": [*DEMAND, "=SUM(B2:B5)"]}, tmp_path / "z"
    )
    assert_clean(read(WIDE, path))
    writers.workbook({"zone": ZONE_IDS, "demand": ["=120", *DEMAND[1:]]}, path)
    assert "never calculated" in refusal(WIDE, path)
