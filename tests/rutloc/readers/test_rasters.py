"""A GeoTIFF raster as the zones."""

import gzip
import zipfile
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio

from rutloc.errors import InputError
from rutloc.readers.data import limits
from rutloc.readers.formats import raster as reader
from tests.maps import degrees, raster, table
from tests.rutloc.readers.reading import read_tables

SITE = table(clinic=(1, -1))
VALUES = np.array([[1, 0, 2], [-9, 3, 4], [5, -9, 6]], np.float32)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(path, **options):
    return read_tables(zones=path, sites=SITE, **options)


def test_each_cell_or_block_above_0_is_a_zone_at_its_centre():
    cells = read(path := raster("people.tif", VALUES, nodata=-9))
    assert cells.zone_ids == ("r0c0", "r0c2", "r1c1", "r1c2", "r2c0", "r2c2")
    assert cells.demand.tolist() == [1, 2, 3, 4, 5, 6] and not cells.warnings
    assert cells.zone_points[1] == pytest.approx(degrees((2.5, -0.5))[0])
    blocks = read(path, block=2, ignore_zones=["r1c0"])
    assert dict(zip(blocks.zone_ids, blocks.demand, strict=True)) == {
        "r0c0": 4,
        "r0c1": 6,
        "r1c1": 6,
    }
    assert blocks.zone_points == pytest.approx(degrees((1, -1), (3, -1), (3, -3)))
    assert blocks.grid.cells.tolist() == [0, 1, 3]


@pytest.mark.parametrize("block", [1, 7])
@pytest.mark.parametrize(
    "layout",
    [
        {"tiled": True, "blockxsize": 16, "blockysize": 16, "compress": "zstd", "bigtiff": "yes"},
        {"blockysize": 3, "compress": "lzw", "predictor": 3, "endianness": "big"},
    ],
)
def test_windows_tiles_and_strips_give_the_same_sums(layout, block, monkeypatch):
    monkeypatch.setattr(reader, "_WINDOW", 200)
    values = np.random.default_rng(0).choice([np.nan, 0, 1.5, 7, 99, -1, 3.4e38], (49, 35))
    tables = read(raster("people.tif", values, nodata=99, **layout), block=block)
    counts = np.where(np.isin(values, [1.5, 7]), values, 0)
    sums = counts.reshape(49 // block, block, -1, block).sum(axis=(1, 3))
    assert tables.zone_ids == tuple(f"r{row}c{column}" for row, column in np.argwhere(sums))
    assert tables.demand.tolist() == sums[sums > 0].tolist()
    assert "below 0 or past all bounds taken as no data" in tables.notes[0]


def test_a_turned_raster_in_another_system_with_a_scale():
    path = raster("people.tif", [[8]], "ESRI:54009", (800, 600, 3e6, 600, -800, 0), scales=[0.5])
    lon_lat = pyproj.Transformer.from_crs("ESRI:54009", 4326, always_xy=True).transform(
        3000700, -100
    )
    tables = read(path, crs="EPSG:4326")
    assert tables.demand.tolist() == [4] and tables.zone_points[0] == pytest.approx(lon_lat)


def test_a_raster_may_be_packed_and_a_band_is_chosen():
    path = Path(raster("people.tif", [VALUES, 2 * VALUES], descriptions=["young", "old"]))
    Path("people.gz").write_bytes(gzip.compress(path.read_bytes()))
    with zipfile.ZipFile("people.zip", "w") as archive:
        archive.write(path)
        archive.writestr("about.pdf", "")
    for source, band in [(path, "2"), ("people.gz", "old"), ("people.zip", "old")]:
        assert read(source, zones_sheet=band).demand.sum() == 42
    with pytest.raises(InputError, match='any of the bands "young", "old"'):
        read(path)


@pytest.mark.parametrize(
    ("name", "values", "warning"),
    [
        ("ken_pd_2020.tif", [[30.0]], "look like densities: its name"),
        ("people.tif", [[300_000.0]], "look like densities: as counts"),
        ("people.tif", np.uint8([[255, 3]]), "50% of its zones hold only 255"),
    ],
)
def test_values_that_seem_no_counts_draw_a_warning(name, values, warning):
    assert [warning in each for each in read(raster(name, values)).warnings] == [True]


def test_what_is_no_map_of_counts_is_refused():
    whole = Path(raster("whole.tif", np.random.default_rng(0).random((40, 40)))).read_bytes()
    Path("cut.tif").write_bytes(whole[:2000])
    for path, message in [
        ("cut.tif", "cut short or damaged"),
        (raster("none.tif", [[0, -1]]), "no cell is above 0"),
        (raster("bare.tif", VALUES, None, (1, 0, 0, 0, 1, 0)), "where on Earth"),
        (raster("photo.tif", np.ones((3, 2, 2), np.uint8)), "a picture"),
    ]:
        with pytest.raises(InputError, match=message):
            read(path)
    with pytest.raises(InputError, match="can only hold zones"):
        read_tables(zones="whole.tif", sites="whole.tif")
    with pytest.raises(InputError, match="--block sums the cells of a raster"):
        read(SITE | {"demand": [1]}, block=2)


@pytest.mark.parametrize(("side", "limit"), [(70_000, "4,000,000,000"), (30_000, "300,000,000")])
def test_too_many_cells_are_refused_unread(side, limit):
    layout = {"tiled": True, "blockxsize": 4096, "blockysize": 4096, "sparse_ok": True}
    corner = rasterio.Affine(0.001, 0, 0, 0, -0.001, 0)
    rasterio.open("vast.tif", "w", "GTiff", side, side, 1, 4326, corner, "uint8", **layout).close()
    with pytest.raises(InputError, match=f"cells is more than the limit of {limit}"):
        read("vast.tif")


def test_too_many_zones_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ZONES", 5)
    with pytest.raises(InputError, match=r"limit of 5 zones.*--block"):
        read(raster("people.tif", VALUES))
