import errno
import itertools
import json
import os
from pathlib import Path

import pytest

from rutloc.api.solve import SolveRequest
from rutloc.errors import InputError
from rutloc.manifest import MANIFEST, digest
from rutloc.outputs.folder import publish
from tests.commands import run, solved
from tests.written import contents

FIRST = {"report.html": ["one"], "sites.csv": ["one"], "zones.geojson": ["one"]}
SECOND = {"report.html": ["two"], "sites.csv": ["two"], "flows.csv": ["two"]}
ZONES = "zone,demand,x,y\na,10,0,0\nb,20,5,0\nc,5,5,9\n"
OPTIONS = ("--alpha", 0.5, "--fixed-cost", 40)


def visible(folder):
    return {str(path): data for path, data in contents(folder).items() if path.name != MANIFEST}


def test_a_run_replaces_the_last_and_leaves_other_files(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    publish(tmp_path, FIRST)
    publish(tmp_path, SECOND)
    assert visible(tmp_path) == dict.fromkeys(SECOND, b"two") | {"notes.txt": b"mine"}
    assert not any(each.is_dir() for each in tmp_path.iterdir())


@pytest.mark.parametrize("kind", ["own", "edited", "link", "folder", "input"])
def test_a_file_of_the_users_is_never_replaced(kind, tmp_path):
    publish(tmp_path, FIRST)
    path = tmp_path / ("flows.csv" if kind in ("own", "folder") else "sites.csv")
    if kind in ("own", "edited"):
        path.write_text("mine")
    elif kind == "link":
        path.symlink_to(path.rename(tmp_path / "kept.csv"))
    elif kind == "folder":
        path.mkdir()
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"would replace {path.name}"):
        publish(tmp_path, SECOND, [path] * (kind == "input"))
    assert contents(tmp_path) == before


def test_the_list_cannot_claim_files_of_other_names(tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    for path in (tmp_path / "a.txt", out / "b.txt"):
        path.write_text("mine")
    listed = dict.fromkeys(["../a.txt", "b.txt"], (digest(path),))
    (out / MANIFEST).write_text(json.dumps({"version": 1, "sha256": listed}))
    publish(out, FIRST)
    assert (tmp_path / "a.txt").exists() and (out / "b.txt").exists()


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space"), KeyboardInterrupt()])
@pytest.mark.parametrize(("owner", "name", "calls"), [(os, "fsync", 4), (Path, "replace", 7)])
def test_a_failure_at_any_step_keeps_the_earlier_output(owner, name, calls, error, tmp_path):
    """Each write and each move fails in turn, and the folder still takes the next run."""
    publish(tmp_path, FIRST)
    before, real = visible(tmp_path), getattr(owner, name)

    def failing(counter):
        def step(*arguments):
            if next(counter) == 0:
                raise error
            return real(*arguments)

        return step

    for call in range(calls):
        with pytest.MonkeyPatch.context() as patch, pytest.raises(type(error)):
            patch.setattr(owner, name, failing(itertools.count(-call)))
            publish(tmp_path, SECOND)
        assert visible(tmp_path) == before
    publish(tmp_path, SECOND)
    assert visible(tmp_path) == dict.fromkeys(SECOND, b"two")


@pytest.mark.parametrize("out", [".", "zones.csv", "zones.csv/below", "x" * 300])
@pytest.mark.parametrize(
    "command", [["solve"], ["evaluate", "--open", "a"], ["sweep", "--vary", "count=1:2"]]
)
def test_a_bad_folder_is_refused_before_the_solve(command, out, tmp_path, monkeypatch):
    (tmp_path / "zones.csv").write_text(ZONES)
    monkeypatch.setattr(SolveRequest, "run", lambda *_: pytest.fail("it solved"))
    outcome = run(*command, tmp_path, *OPTIONS, "--out", tmp_path / out)
    assert outcome.exit_code == 2 and "Error: --out" in outcome.stderr
    assert contents(tmp_path) == {Path("zones.csv"): ZONES.encode()}


def test_outputs_beside_the_inputs_are_not_read_as_inputs(tmp_path):
    (tmp_path / "population.csv").write_text(ZONES)
    first = solved(tmp_path, *OPTIONS, "--out", tmp_path)
    assert (tmp_path / "zones.csv").exists()
    assert solved(tmp_path, *OPTIONS, "--out", tmp_path)["total_cost"] == first["total_cost"]


def test_an_infeasible_run_leaves_no_tables_of_an_earlier_plan(tmp_path):
    solved("--example", "turin", "--out", tmp_path)
    assert run("solve", "--example", "turin", "--count", 99, "--out", tmp_path).exit_code == 3
    assert set(visible(tmp_path)) == {"report.html", "result.json"}


def test_the_result_is_printed_though_the_disk_is_full(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("rutloc.outputs.folder.os.fsync", full)
    outcome = run("solve", "--example", "turin", "--json", "--out", tmp_path)
    assert outcome.exit_code == 1 and "No space left" in outcome.stderr
    assert json.loads(outcome.stdout)["status"] == "optimal"
