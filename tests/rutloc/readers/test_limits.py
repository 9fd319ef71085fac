"""Input past a limit is refused before its memory is spent."""

import gzip
import io
import json
import tracemalloc
import zipfile

import h5py
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rutloc.errors import InputError
from rutloc.readers.data import limits
from rutloc.readers.formats import unpack
from tests.rutloc.readers.reading import read_tables

ZONES = {"zone": ["n"], "demand": [1]}


def peak_of_refusal(*tables):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="than the limit of"):
            read_tables(*tables)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_too_many_pairs_for_a_full_table():
    ids = np.arange(10_001)
    assert peak_of_refusal(np.broadcast_to(1.0, (10_001, 10_001)), ids) < 2e7


def test_a_file_past_the_free_memory_is_not_opened(tmp_path, monkeypatch):
    assert limits.free_memory() > 0
    monkeypatch.setattr(limits, "free_memory", lambda: 5e8)
    with (tmp_path / "costs.csv").open("wb") as file:
        file.truncate(10**9)
    assert peak_of_refusal(tmp_path / "costs.csv", ZONES) < 1e6


def test_a_large_file_is_not_opened(tmp_path):
    """Its size alone refuses it."""
    with (tmp_path / "costs.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    assert peak_of_refusal(tmp_path / "costs.csv", ZONES) < 1e6


@pytest.fixture
def low_limits(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 20_000_000)
    monkeypatch.setattr(limits, "MAX_DOCUMENT_BYTES", 20_000_000)
    monkeypatch.setattr(limits, "MAX_DOCUMENT_CELLS", 100_000)
    monkeypatch.setattr(unpack, "_KEPT_UNMEASURED", 100)
    monkeypatch.setattr(unpack, "_BLOCK", 100_000)


def test_gzip_is_measured_before_it_is_kept(tmp_path, low_limits):
    """The size in its trailer covers only the last member. A stream within the limit is whole."""
    path = tmp_path / "costs.gz"
    path.write_bytes(gzip.compress(b"0" * 1_000_000) * 30)
    assert peak_of_refusal(path, ZONES) < 2e6
    path.write_bytes(gzip.compress(b"from,to,cost\n" + b"n,a,1\n" * 50 + b"n,b,2\n"))
    assert read_tables(path, ZONES).costs.tolist() == [[1, 2]]


@pytest.mark.parametrize("names", [["costs.csv"], ["[Content_Types].xml", "xl/sheet1.xml"]])
def test_archives_and_workbooks_are_not_unpacked(tmp_path, low_limits, names):
    """Their directories give the size."""
    with zipfile.ZipFile(tmp_path / "costs", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name in names:
            archive.writestr(name, bytes(21_000_000 // len(names)))
    assert peak_of_refusal(tmp_path / "costs", ZONES) < 2e6


def test_a_sparse_sheet_is_not_filled_in(tmp_path, low_limits):
    """A few cells in the last column span many."""
    book = openpyxl.Workbook()
    for row in range(1, 100):
        book.active[f"XFD{row}"] = 1
    book.save(tmp_path / "costs.xlsx")
    assert peak_of_refusal(tmp_path / "costs.xlsx", ZONES) < 5e6


def test_parquet_is_measured_before_it_is_spelt_out(tmp_path, low_limits):
    """A few kilobytes may stand for many rows, or for one long text many times over."""
    long_text = pa.DictionaryArray.from_arrays(np.zeros(10_000, np.int32), ["x" * 10_000])
    for column in (np.zeros(3_000_000, np.int8), long_text):
        pq.write_table(pa.table({"from": column}), tmp_path / "costs", store_schema=False)
        with pytest.raises(InputError, match="larger than the limit of 20 MB"):
            read_tables(tmp_path / "costs", ZONES)


@pytest.mark.parametrize("text", ["a," * 100_001 + "\n1\n", "a" * 4_000_000], ids=["wide", "long"])
def test_endless_lines(tmp_path, text):
    """Too many columns, or no line end at all."""
    (tmp_path / "costs.csv").write_text(text)
    with pytest.raises(InputError, match="than the limit of"):
        read_tables(tmp_path / "costs.csv", ZONES)


def omx(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("data/time", (9_000, 9_000), "f8", chunks=(100, 100))


def far_row(path):
    book = openpyxl.Workbook()
    book.active["A9"] = 1
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(path, "w") as archive:
        for name in source.namelist():
            archive.writestr(
                name,
                source.read(name).replace(b'9"', b'2000000000"' if "sheet1" in name else b'9"'),
            )


@pytest.mark.parametrize(
    "write",
    [
        lambda path: path.write_bytes(gzip.compress(b"{}," * 1_000_000) * 80),
        lambda path: path.write_bytes(gzip.compress(b'{"features":[' + b"{}," * 2_000_000)),
        lambda path: path.write_text(json.dumps([{k: 1} for k in range(3_000)])),
        lambda path: path.write_text("zone" + ",c" * 2_000 + "\na" * 10_000),
        omx,
        far_row,
    ],
)
def test_a_small_file_cannot_stand_for_a_huge_table(tmp_path, write):
    """Packed, sparse or padded, each is within the limits on a large file."""
    write(path := tmp_path / "costs")
    assert path.stat().st_size < 1e6
    with pytest.raises(InputError, match="than the limit of"):
        read_tables(path, ZONES)
