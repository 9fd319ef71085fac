"""A job that version 0.1.0 left half done: Turin, with a proof, stopped after six nodes."""

import json
from pathlib import Path

import pytest

import rutloc
from tests.cluster import jobs

KEPT = json.loads((Path(__file__).parents[1] / "released" / "0.1.0-ledger.json").read_text())
ENUMERATED = 76384.4350


def test_it_resumes_to_its_optimum_and_its_proof_verifies(one_rig, tmp_path):
    jobs.restore(one_rig, KEPT)
    (job,) = rutloc.Cluster(one_rig.url).jobs()
    assert (job.status().status, job.status().nodes) == ("node_limit", 6)
    listed = json.loads(jobs.rutloc(one_rig, "status", job.id, "--json").stdout)
    assert set(KEPT["status_keys"]) <= set(listed)

    one_rig.add_pool()
    job.resume()
    result = job.wait(120, proof=tmp_path / "proof")
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(ENUMERATED, abs=1e-4))
    found = rutloc.verify(rutloc.Problem.example("turin"), tmp_path / "proof")
    assert (found.valid, found.claim) == (True, "optimal")
