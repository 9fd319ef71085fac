"""`rutloc check`, repeated options and folders."""

import json
import tomllib

import pytest

from tests.commands import run, solved
from tests.villages import WIDE, ZONES, changed, long

TABLES = ("--costs", "times.csv", "--zones", "people.csv", "--sites", "plots.csv")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "times.csv").write_text(long(changed(9999, (0, 2)), header="from,to,minutes"))
    (tmp_path / "people.csv").write_text(ZONES.replace("zone,demand", "name,Population"))
    (tmp_path / "plots.csv").write_text("site;Opening cost;Note\nHall;1,5;a\nMill;2;\nQuay;3;\n")


def test_it_shows_roles_ranges_and_warnings():
    shown = run("check", *TABLES)
    assert shown.exit_code == 0
    lines = [" ".join(line.split()) for line in shown.stdout.splitlines()]
    assert "Opening cost fixed_cost 1,5, 2, 3 1.5 to 3" in lines
    assert "Note unused a, (blank), (blank)" in lines
    assert "Costs 4 to 21 (median 12), in minutes" in lines
    assert "--no-route 9999" in json.loads(run("check", *TABLES, "--json").stdout)["warnings"][0]
    assert run("check", *TABLES, "--strict").exit_code == 2


def test_its_problem_file_pins_every_guess(tmp_path):
    for _ in range(2):
        assert run("check", *TABLES, "--model", "nearest", "--out", "study/p.toml").exit_code == 0
    pins = tomllib.loads((tmp_path / "study/p.toml").read_text())
    assert (pins["costs"], pins["no_route"], pins["decimal"]) == ("../times.csv", ["9999"], "comma")
    assert (pins["demand_column"], pins["column"]) == ("Population", ["fixed_cost=Opening cost"])
    assert (
        solved("study/p.toml", "--strict")["total_cost"]
        == 120 * 6 + 340 * 5 + 90 * 4 + 210 * 9 + 6.5
    )
    (tmp_path / "mine.toml").write_text("# mine")
    assert run("check", *TABLES, "--out", "mine.toml").exit_code == 2
    assert (tmp_path / "mine.toml").read_text() == "# mine"


def test_a_repeated_option_joins_its_files_if_it_can(tmp_path):
    (tmp_path / "a.csv").write_text("site,required\nHall,yes\n")
    (tmp_path / "b.csv").write_text("id\nMill\n")
    for first, count, outcome in [("a.csv", 2, "are joined"), ("plots.csv", 1, "only the last")]:
        found = json.loads(
            run("check", *TABLES[:4], "--sites", first, "--sites", "b.csv", "--json").stdout
        )
        assert found["sites"] == count
        assert outcome in found["warnings"][0]


def test_a_folder_passes_over_no_table_in_silence(tmp_path):
    (folder := tmp_path / "study").mkdir()
    (folder / "zones.csv").write_text(ZONES)
    (folder / "costs.feather").write_bytes(b"ARROW1\0\0")
    assert "Feather" in run("check", "study").stderr
    (folder / "costs.csv").write_text(WIDE)
    (folder / "schools.kml").touch()
    assert "schools.kml is not read" in run("check", "study").stdout
    (folder / "rivals.csv").write_text("site\nMill\n")
    assert "rivals.csv is not read" in run("check", "study").stdout
