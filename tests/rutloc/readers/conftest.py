import pytest

from rutloc.errors import InputError
from rutloc.readers.data import limits
from rutloc.readers.formats import delimited
from tests.rutloc.readers.reading import read_tables


def pytest_generate_tests(metafunc):
    """Text is read by the path for small files and by that for large, or by a module's `SIZES`.

    With "sparse", its costs are held as they would be past the limit for a full table.
    """
    if "size" in metafunc.fixturenames:
        metafunc.parametrize("size", getattr(metafunc.module, "SIZES", ["small", "large"]))


@pytest.fixture
def read(size, tmp_path, monkeypatch):
    """Read tables given as file contents."""
    if size == "large":
        monkeypatch.setattr(delimited, "LARGE_BYTES", 0)
    if size == "sparse":
        monkeypatch.setattr(limits, "MOST_DENSE", 0)
    monkeypatch.chdir(tmp_path)

    def read(costs=None, zones=None, sites=None, **names):
        sources = {"costs": costs, "zones": zones, "sites": sites}
        for role, content in sources.items():
            if isinstance(content, str | bytes):
                sources[role] = f"{role}.csv"
                data = content.encode() if isinstance(content, str) else content
                (tmp_path / sources[role]).write_bytes(data)
        return read_tables(**sources, **names)

    return read


@pytest.fixture
def refusal(read):
    """The message with which the tables are refused."""

    def refusal(*tables, **names):
        with pytest.raises(InputError) as caught:
            read(*tables, **names)
        return str(caught.value)

    return refusal
