"""PROBLEM: a problem file, a folder, or a benchmark file."""

import json

import pytest

import rutloc
from tests.commands import run, solved

TEXT = """\
version = 1
costs = 'données/times.csv'
zones = 'données\\people.csv'
model = "nearest"
fixed-cost = 5
require = [7]
workers = 0
"""


@pytest.fixture
def data(tmp_path):
    """With both sites open the cost is 180. With site 7 alone it is 5 + 10 + 160 + 120."""
    (tmp_path / "données").mkdir()
    (tmp_path / "données" / "times.csv").write_text("zone,7,B\nx,1,9\ny,8,2\nz,4,5\n")
    (tmp_path / "données" / "people.csv").write_text("zone,demand\nx,10\ny,20\nz,30\n")
    (tmp_path / "problem.toml").write_text(TEXT, encoding="utf-8")
    return tmp_path / "problem.toml"


def test_flags_override_the_file(data):
    """Paths are relative to the file, and a folder stands for the file in it."""
    assert solved(data)["total_cost"] == solved(data.parent)["total_cost"] == 180
    assert solved(data, "--count", 1)["total_cost"] == 295
    assert solved(data, "--count", 1, "--require", "")["total_cost"] == 5 + 90 + 40 + 150
    assert rutloc.solve(rutloc.Problem.read(data, fixed_cost=0), workers=0).total_cost == 170


def test_the_file_holds_options_of_the_search_and_the_output(tmp_path):
    """It may build on an example. --workers sets the file's cluster aside."""
    path = tmp_path / "turin.toml"
    lines = ["version = 1", "example = 'turin'", "method = 'heuristic1'", "json = true"]
    path.write_text("\n".join([*lines, "cluster = 'redis://127.0.0.1:1'"]))
    assert json.loads(run("solve", path, "--workers", 0).stdout)["status"] == "heuristic"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_the_file_may_be_saved_in_any_usual_way(data, encoding, line_end):
    """The result is the same, also with the no-break spaces of pasted text."""
    data.write_bytes(TEXT.replace("\n", line_end).replace("= ", "=\xa0").encode(encoding))
    assert solved(data)["total_cost"] == 180


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("fixed-cost", "fixd_cost", "Did you mean 'fixed_cost'?"),
        ("version = 1", "", "Add the line: version = 1"),
        ("version = 1", "version = 2\nnovelty = 1", "this release reads version 1"),
        ("= 5", "= 5,5", "line 5"),
        ("= 5", "= -5", "fixed_cost is -5. It must be greater than or equal to 0"),
        ("= 5", "= 5\nfixed_cost = 6", "set twice"),
        ("workers", "[search]\nworkers", "[search] starts a section"),
        ("'données/times.csv'", '"data\\times.csv"', "single quotes"),
        ("'données/times.csv'", "3", "It must be a path"),
        ("workers = 0", "sampler = 'print'", "not a key"),
    ],
)
def test_a_mistake_is_named(data, old, new, words):
    """The message gives the file, the key or line, and the cure."""
    data.write_text(TEXT.replace(old, new), encoding="utf-8")
    outcome = run("solve", data)
    assert outcome.exit_code == 2
    assert "problem.toml" in outcome.stderr and words in outcome.stderr


def test_a_folder_of_tables(tmp_path):
    """They are found by name, with or without a problem file beside them."""
    (tmp_path / "zones.csv").write_text("zone,x,y,demand\na,0,0,2\nb,3,4,1\n")
    assert solved(tmp_path, "--model", "nearest", "--count", 1)["total_cost"] == 5
    (tmp_path / "problem.toml").write_text("version = 1\nmodel = 'nearest'\ncount = 1\n")
    assert solved(tmp_path)["total_cost"] == 5


def test_a_benchmark_file_brings_its_model_and_count(tmp_path):
    """On a path of three nodes, with edges of 4 and 6, the median is the middle one."""
    path = tmp_path / "pmed.txt"
    path.write_text("3 2 1\n1 2 4\n2 3 6\n")
    result = solved(path)
    assert (result["model"], result["open_sites"], result["total_cost"]) == ("nearest", ["2"], 10)
    assert solved(path, "--max-count", 2)["total_cost"] == 4
