"""OR-Library and UflLib files are known by their content."""

import gzip
import math

import pytest

from rutloc.errors import InputError
from tests.rutloc.readers.reading import read_library_file

BY_ZONE = " 2 3\n capacity 7500.\n 50 6.5\n 10\n 1 2\n 20\n 3\n 4\n 30\n 5 6\n"
BY_SITE = "FILE: small\n2 3 0\n1 7500 1 3 5\n2 6.5 2 4 6\n"
GRAPH = " 4 4 2\n 1 2 1\n 2 3 4\n 1 3 20\n 2 1 7\n"


@pytest.fixture
def library(tmp_path):
    def library(content):
        (tmp_path / "problem").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return read_library_file(tmp_path / "problem")

    return library


@pytest.mark.parametrize(
    "content",
    [
        BY_ZONE,
        BY_SITE,
        gzip.compress(BY_ZONE.encode(), mtime=0),
        BY_SITE.replace("\n", "\r\n").encode("utf-16"),
    ],
)
def test_both_layouts_give_zones_by_sites(library, content):
    """The stated demand is not applied again."""
    tables = library(content)
    assert (tables.zone_ids, tables.site_ids) == (("1", "2", "3"), ("1", "2"))
    assert tables.costs.tolist() == [[1, 2], [3, 4], [5, 6]]
    assert (tables.fixed_costs.tolist(), tables.demand.tolist()) == ([7500, 6.5], [1, 1, 1])
    assert (tables.model, tables.count) == ("nearest", None)


def test_a_graph_gives_shortest_paths(library):
    """The repeated edge takes its last length, though longer, and node 4 is cut off."""
    tables = library(GRAPH)
    assert tables.costs[0].tolist() == [0, 7, 11, math.inf]
    assert (tables.model, tables.count, tables.fixed_costs) == ("nearest", 2, None)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (BY_ZONE[:-3], "cut short.*need 13 numbers, and it has 12"),
        (BY_ZONE + "9\n", 'line 11: "9" comes after the end'),
        (BY_ZONE.replace("20", "x"), 'line 6: "x" is not a finite number'),
        (BY_SITE.replace("\n2 6.5", "\n3 6.5"), "line 4.*where site 2 should begin"),
        (GRAPH.replace("2 3 4", "2 5 4"), 'line 3: "5" is not a node'),
        (GRAPH.replace("20", "-20"), "line 4.*is negative"),
        (GRAPH.replace("4 4 2", "4 4 9"), "9 sites among 4 nodes"),
        ("999999 999999\n", "more than the limit"),
        ("90000 1 1\n1 2 3\n", "more than the limit"),
        ("zone,demand\n1,2\n", "give it with --costs or --zones"),
        ("", "not an OR-Library or UflLib file"),
    ],
)
def test_odd_files_are_refused(library, content, words):
    """With the line, where there is one."""
    with pytest.raises(InputError, match=words):
        library(content)


def test_capacities_and_heads_are_kept_aside(library):
    """A file that has only the word says so to a solve that needs them."""
    tables = library(BY_ZONE.replace("capacity", "40"))
    assert (tables.capacities.tolist(), tables.heads.tolist()) == ([40, 50], [10, 20, 30])
    tables = library(BY_ZONE)
    assert tables.capacities is None
    assert "--capacity" in tables.faults["capacities"]


def test_an_edge_may_have_no_length(library):
    assert library("3 2 1\n1 2 0\n2 3 4\n").costs[0].tolist() == [0, 0, 4]
