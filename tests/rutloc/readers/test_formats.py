"""GIS layers, OMX skims and routers' matrices."""

import io
import json
import math
import sqlite3
import zipfile
from contextlib import closing

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio.raw
import pyproj
import pytest
import shapely

from rutloc.errors import InputError
from rutloc.readers import find_tables
from tests.rutloc.readers.reading import read_tables
from tests.villages import (
    COSTS,
    DEMAND,
    LONG,
    POINTS,
    SITE_IDS,
    ZONE_IDS,
    ZONES,
    assert_clean,
    changed,
    warning,
)

SIZES = ["small"]
NAMES = ["Åre", *ZONE_IDS[1:]]
PLANE = [(500_000, 7e6), (500_300, 7e6 + 400), (500_900, 7e6), (500_100, 7e6 + 900)]
PEOPLE = dict(zip(ZONE_IDS, DEMAND, strict=True))


def write_layer(path, **options):
    squares = shapely.to_wkb(shapely.buffer(shapely.points(PLANE), 50, cap_style="square"))
    fields = [np.array(NAMES, object), np.array(DEMAND)]
    pyogrio.raw.write(
        path,
        squares,
        fields,
        ["name", "population"],
        geometry_type="Polygon",
        crs="EPSG:3006",
        **options,
    )
    return path


def assert_layer(tables):
    assert (list(tables.zone_ids), tables.demand.tolist()) == (NAMES, DEMAND)
    assert (tables.crs, tables.costs[0, 1], tables.warnings) == ("EPSG:3006", 500, ())


def test_a_geopackage_and_its_layers(tmp_path):
    """One of several is chosen by its name."""
    path = write_layer(tmp_path / "plan.gpkg", layer="villages")
    assert_layer(read_tables(zones=path))
    assert shapely.get_num_coordinates(read_tables(zones=path).zone_areas()).tolist() == [5] * 4
    write_layer(path, layer="towns")
    with pytest.raises(InputError, match=r'"villages", "towns"\. Choose with --zones-sheet'):
        read_tables(zones=path)
    assert_layer(read_tables(zones=path, zones_sheet="towns"))
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="cut short"):
        read_tables(zones=path)


def test_a_view_is_not_run(tmp_path):
    """It might never end."""
    path = write_layer(tmp_path / "plan.gpkg", layer="villages")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("create view zones as select * from villages")
        database.execute(
            "insert into gpkg_contents (table_name, data_type) values ('zones', 'attributes')"
        )
    with pytest.raises(InputError, match="is a view"):
        read_tables(zones=path)


def test_a_shapefile_by_any_of_its_parts(tmp_path):
    """Zipped too, and without the parts that people lose."""
    (tmp_path / "layer").mkdir()
    write_layer(tmp_path / "layer" / "zones.shp")
    folder = (tmp_path / "layer").rename(tmp_path / "odd! name")  # GDAL reads ! as an archive
    path = folder / "zones.shp"
    with zipfile.ZipFile(tmp_path / "zones.zip", "w") as archive:
        for each in folder.iterdir():
            archive.write(each, f"data/{each.name.upper()}")
        archive.writestr("readme.txt", "Villages")
    for source in (path.with_suffix(".dbf"), path.with_suffix(".shx"), tmp_path / "zones.zip"):
        assert_layer(read_tables(zones=source))
    for lost in (".shx", ".cpg"):
        path.with_suffix(lost).unlink()
    assert_layer(read_tables(**find_tables(folder)))
    path.write_bytes(path.read_bytes()[:-20])
    assert_clean(read_tables(np.array(COSTS), path))
    with pytest.raises(InputError, match="shape is cut short"):
        read_tables(zones=path)
    path.with_suffix(".dbf").rename(tmp_path / "alone")
    assert read_tables(np.array(COSTS), tmp_path / "alone").zone_ids[0] == "Åre"
    with pytest.raises(InputError, match=r"\.dbf file of the same name"):
        read_tables(zones=path)


@pytest.mark.parametrize("encoding", ["WKB", "point"])
def test_geoparquet(tmp_path, encoding):
    """As WKB, or as GeoArrow."""
    shapes = [{"x": float(x), "y": y} for x, y in PLANE]
    if encoding == "WKB":
        shapes = shapely.to_wkb(shapely.points(PLANE)).tolist()
    column = {"encoding": encoding, "crs": pyproj.CRS(3006).to_json_dict()}
    geo = json.dumps({"primary_column": "shape", "columns": {"shape": column}})
    pq.write_table(
        pa.table({"name": NAMES, "pop": DEMAND, "shape": shapes}, metadata={"geo": geo}),
        tmp_path / "z",
    )
    assert_layer(read_tables(zones=tmp_path / "z"))


def test_lines_between_the_pairs_are_not_needed(read):
    """QNEAT3 can save its matrix so."""
    header, *rows = (line.split(",") for line in LONG.split())
    line = {"type": "LineString", "coordinates": [[4.3]]}
    features = [
        {"properties": dict(zip(header, row, strict=True)), "geometry": line} for row in rows
    ]
    assert_clean(read(json.dumps({"features": features}), ZONES))
    assert_clean(read(json.dumps([each["properties"] for each in features]), ZONES))


def skims(path, lookups, **matrices):
    with h5py.File(path, "w") as file:
        for name, values in matrices.items():
            file.create_dataset(f"data/{name}", data=values, compression="gzip").attrs["NA"] = -7
        for name, ids in lookups.items():
            file[f"lookup/{name}"] = ids
    return path


def test_omx(tmp_path):
    """Its lookups give the ids, and its own code for a gap is honoured."""
    lookups = {
        "zone": np.array(ZONE_IDS, "S"),
        "site": np.array(SITE_IDS, "S"),
        "district": [1, 1, 2, 2],
    }
    path = skims(tmp_path / "skims", lookups, time=changed(-7, (0, 1)), fare=COSTS)
    with pytest.raises(InputError, match='--cost-column one of "fare", "time"'):
        read_tables(path, PEOPLE)
    tables = read_tables(path, dict(reversed(PEOPLE.items())), cost_column="time")
    assert (tables.site_ids, tables.costs.tolist()[::-1]) == (SITE_IDS, changed(math.inf, (0, 1)))
    skims(path, {}, time=COSTS)
    assert_clean(read_tables(path, PEOPLE))
    assert read_tables(path, {2: 1, 1: 1}).costs.tolist() == COSTS[1::-1]


def test_omx_never_follows_a_link_to_another_file(tmp_path):
    """HDF5 can hold them."""
    other = skims(tmp_path / "other", {}, time=COSTS)
    with h5py.File(tmp_path / "skims", "w") as file:
        file["data/time"] = h5py.ExternalLink(other, "data/time")
    with pytest.raises(InputError, match="no OMX matrix"):
        read_tables(tmp_path / "skims", PEOPLE)


GAPPED = changed(None, (1, 2))
PAIRS = [
    [{"from_index": i, "to_index": j, "time": each, "distance": 1} for j, each in enumerate(row)]
    for i, row in enumerate(GAPPED)
]


@pytest.mark.parametrize(
    "answer",
    [
        {"code": "Ok", "durations": GAPPED},
        {"durations": GAPPED, "distances": COSTS, "metadata": {}, "sources": [None] * 4},
        {"sources_to_targets": PAIRS, "units": "kilometers"},
        {"sources_to_targets": {"durations": GAPPED, "distances": COSTS}},
    ],
)
def test_routers(read, refusal, answer):
    """OSRM, openrouteservice, and Valhalla in both its forms. Null is no route."""
    tables = read(json.dumps(answer), ZONES, "site\na\nb\nc\n", cost_column="durations")
    assert (tables.site_ids, tables.costs.tolist()) == (tuple("abc"), changed(math.inf, (1, 2)))
    assert "is 4 × 3, but there are 4 zones and 2 sites" in refusal(
        json.dumps(answer), ZONES, "site\na\nb\n"
    )


def test_a_routers_points_show_a_wrong_order(read):
    """The zones were sorted after the request."""
    places = {
        "sources": [{"location": each} for each in POINTS],
        "destinations": [{"location": [0, 0]}] * 3,
    }
    rows = [
        f"{zone},{people},{x},{y}"
        for (zone, people), (x, y) in zip(PEOPLE.items(), POINTS, strict=True)
    ]
    costs = json.dumps({"durations": COSTS} | places)
    assert_clean(read(costs, "\n".join(["zone,demand,lon,lat", *rows])))
    assert "order of the request" in warning(
        read(costs, "\n".join(["zone,demand,lon,lat", *rows[::-1]]))
    )


def archive(*names):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as file:
        for name in names:
            file.writestr(name, "x")
    return packed.getvalue()


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ('<?xml version="1.0"?>\n<kml>', "KML"),
        ("<OGRVRTDataSource></OGRVRTDataSource>", "virtual layer"),
        (b"fgb\x03fgb\0", "FlatGeobuf"),
        (b"ARROW1\0\0", "Feather"),
        (b"X\n\0\0\0\x03", "R data"),
        (b"\x93NUMPY\x01", "NumPy"),
        (b"%PDF-1.7", "PDF"),
        (b"SQLite format 3\0" + bytes(99), "SQLite"),
        ('{"type": "Topology", "arcs": []}', "TopoJSON"),
        ('{"geometryType": "esriGeometryPoint", "features": [{}]}', "Esri JSON"),
        ('{"code": "TooBig", "message": "Too many table coordinates"}', "Too many"),
        (archive("mimetype", "content.xml"), "ods"),
        (archive("doc.kml"), "KMZ"),
        (archive("a.gdb/a00000001.gdbtable"), "file geodatabase"),
        (archive("bus.csv", "car.csv"), "--zones-sheet"),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 20 else "",
)
def test_other_formats_are_named(refusal, content, name):
    """With what to do."""
    assert name in refusal(None, content)
