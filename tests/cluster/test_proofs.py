"""Proofs of the reference cases: in-process, from workers, and from a job that had trouble.

Only Turin goes to workers, unless RUTLOC_ALL_CASES is set.
"""

import csv
import json
import os
import shlex

import pytest

import rutloc
from benchmarks.rig.waiting import until
from tests.commands import run, solved
from tests.stored.test_formats import WITHOUT_TABLE, on_a_grid

LIBRARY = {"capa": "orlib/capa.txt.gz", "pmed6": "orlib/pmed6.txt"}
NAMES = ["turin-3000", "belo-horizonte", "city-400", *LIBRARY]
ON_WORKERS = NAMES if os.environ.get("RUTLOC_ALL_CASES") else NAMES[:1]


@pytest.fixture
def case(request, cases, monkeypatch):
    """The options that state the problem, and its known cost."""
    monkeypatch.chdir(cases)
    if file := LIBRARY.get(request.param):
        rows = csv.reader((cases / "public/optima.csv").read_text("utf-8").splitlines())
        return [f"public/{file}"], next(float(row[1]) for row in rows if row[0] == file)
    rows = csv.reader((cases / "expected.csv").read_text("utf-8").splitlines())
    return next((shlex.split(row[1]), float(row[2])) for row in rows if row[0] == request.param)


def verified(proof, problem):
    outcome = run("verify", proof, *problem, "--json")
    assert outcome.exit_code == 0, outcome.stderr
    return json.loads(outcome.stdout)


def assert_optimal(proof, problem, cost):
    found = verified(proof, problem)
    assert found["claim"] == "optimal"
    assert found["total_cost"] == pytest.approx(cost, rel=1e-9, abs=1e-3)


@pytest.mark.parametrize("case", NAMES, indirect=True)
def test_in_process(case, tmp_path):
    solved(*case[0], "--workers", 0, "--proof", tmp_path / "proof")
    assert_optimal(tmp_path / "proof", *case)


@pytest.mark.parametrize("case", ON_WORKERS, indirect=True)
def test_from_workers(case, tmp_path):
    assert solved(*case[0], "--workers", 2, "--proof", tmp_path / "proof")["tasks"] > 0
    assert_optimal(tmp_path / "proof", *case)


@pytest.mark.parametrize("case", ON_WORKERS, indirect=True)
def test_from_a_job_that_lost_a_worker_and_was_resumed(case, one_rig, tmp_path, monkeypatch):
    """The job stops at once with a weak proof. Resumed, its first worker dies with steps unsent."""
    proof, doom, cluster = tmp_path / "proof", tmp_path / "doom", ["--cluster", one_rig.url]
    monkeypatch.setenv("DOOM_FILE", str(doom))
    one_rig.add_scheduler()
    one_rig.add_pool(module="tests.cluster.doomed_worker")
    nodes = int(not case[0][0].startswith("public"))  # the root may be all of a classic problem
    job = run("submit", *case[0], "--node-limit", nodes, "--proof", proof, *cluster).stdout.strip()
    assert "rutloc wait" in run("verify", proof, *case[0]).stderr
    assert json.loads(run("wait", job, "--json", *cluster).stdout)["status"] == "node_limit"
    assert verified(proof, case[0])["claim"] == "bound"

    doom.touch()
    assert run("resume", job, *cluster).exit_code == 0
    until(lambda: not doom.exists())
    assert run("wait", job, *cluster).exit_code == 0
    assert_optimal(proof, *case)

    proof.write_text("")  # no longer the job's file, so the server's word for it is not followed
    assert "--proof FILE" in run("wait", job, *cluster).stderr and not proof.read_text()
    assert run("wait", job, "--proof", tmp_path / "other", *cluster).exit_code == 0
    assert_optimal(tmp_path / "other", *case)


def test_waiting_for_a_proof_that_was_not_asked_for(one_rig, tmp_path):
    job = run("submit", "--example", "turin", "--cluster", one_rig.url).stdout.strip()
    outcome = run("wait", job, "--proof", tmp_path / "proof", "--cluster", one_rig.url)
    assert outcome.exit_code == 2 and "has no proof" in outcome.stderr


def test_from_a_job_without_a_full_table(one_rig, tmp_path, monkeypatch):
    """The job holds the problem only as it was searched: shrunk, or as coordinates."""
    monkeypatch.setattr("rutloc_core.problem.costs.MOST_DENSE", 99)
    monkeypatch.setattr("rutloc.readers.data.limits.MOST_DENSE", 99)
    one_rig.add_scheduler()
    one_rig.add_pool()
    for name in WITHOUT_TABLE:
        problem, proof = on_a_grid(name), tmp_path / name
        rutloc.Cluster(one_rig.url).submit(problem, proof=proof).wait()
        found = rutloc.verify(problem, proof)
        assert problem.arrays.sparse and found.claim == "optimal", found.message
