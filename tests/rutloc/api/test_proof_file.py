"""`--proof` and `verify` as a user meets them."""

import errno
import json
import subprocess
import sys

import pytest

import rutloc
from tests.commands import run, solved

TURIN = ["--example", "turin"]


@pytest.fixture
def proof(tmp_path):
    return tmp_path / "new folder" / "turin.proof"


def test_solve_and_verify(proof):
    """A second solve replaces the first one's proof, and nothing else is left in the folder."""
    solved(*TURIN, "--workers", 0, "--gap", 0.05, "--proof", proof)
    assert "does not show that a plan is optimal" in run("verify", proof, *TURIN).stdout
    result = solved(*TURIN, "--workers", 0, "--proof", proof)
    found = json.loads(run("verify", proof, *TURIN, "--json").stdout)
    assert (found["claim"], found["open_sites"]) == ("optimal", result["open_sites"])
    assert found["lower_bound"] == pytest.approx(76384.4350, abs=1e-3)
    assert list(proof.parent.iterdir()) == [proof]


def test_exit_codes(proof):
    assert run("verify", proof, *TURIN).exit_code == 2
    solved(*TURIN, "--workers", 0, "--proof", proof)
    other = run("verify", proof, *TURIN, "--fixed-cost", 2999)
    assert (other.exit_code, other.stdout) == (1, "") and "fixed costs" in other.stderr
    proof.write_bytes(proof.read_bytes()[:-100])
    assert json.loads(run("verify", proof, *TURIN, "--json").stdout)["valid"] is False


def test_verify_says_where_the_problem_goes(proof):
    """It may be missing, or stand before the proof."""
    solved(*TURIN, "--workers", 0, "--proof", proof)
    alone, swapped = run("verify", proof), run("verify", "problem.toml", proof)
    assert alone.exit_code == 2 and "State the problem after it" in alone.stderr
    assert swapped.exit_code == 2 and f"rutloc verify {proof} problem.toml" in swapped.stderr


def test_verifying_loads_no_solver(proof):
    solved(*TURIN, "--workers", 0, "--proof", proof)
    command = [sys.executable, "-X", "importtime", "-m", "rutloc", "verify", str(proof), *TURIN]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "rutloc.checker.rules" in loaded
    assert not any(
        name in loaded for name in ["numba", "rutloc_core.bounds", "rutloc_core.search.search"]
    )


@pytest.mark.parametrize(
    ("changes", "limits", "claim"),
    [
        ({"model": "probit", "sigma": 5, "draws": 10}, {}, "optimal"),
        ({"count": 3, "require": ["1", "2", "3", "4"]}, {}, "infeasible"),
        ({"require": ["1"], "forbid": ["1"]}, {}, "infeasible"),
        ({"budget": 7000, "min_count": 3}, {}, "infeasible"),
        ({"outside_cost": 0, "fixed_cost": 1e9}, {}, "optimal"),
        ({}, {"time_limit": 0}, "bound"),
    ],
    ids=str,
)
def test_from_python(proof, changes, limits, claim):
    """A sampled model, plain clashes, the empty plan, and a solve that did nothing."""
    problem = rutloc.Problem.example("turin", **changes)
    result = rutloc.solve(problem, workers=0, proof=proof, **limits)
    found = rutloc.verify(problem, proof)
    assert (found.valid, found.claim, found.open_sites) == (True, claim, result.open_sites)
    assert bool(result.message) == (claim == "infeasible")


@pytest.mark.parametrize("method", ["intloc", "heuristic1", "heuristic2"])
def test_a_method_without_proofs_says_so(proof, method):
    outcome = run("solve", *TURIN, "--method", method, "--proof", proof)
    assert outcome.exit_code == 2 and "no proof" in outcome.stderr and not proof.parent.exists()


@pytest.mark.parametrize("limit", [{"count": 2}, {"budget": 2.5}, {}], ids=str)
def test_nested_logit_beside_a_competitor(proof, limit):
    sites = {"site": list("abcde"), "nest": list("xxyyx"), "competitor": [0, 0, 0, 0, 1]}
    given = {"costs": [[1, 2, 5, 7, 3], [6, 4, 1, 2, 3]], "zones": [50, 80], "fixed_cost": 30}
    choice = {"model": "nested", "dissimilarity": 0.5, "alpha": 0.4, **limit}
    problem = rutloc.Problem(**given, sites=sites | {"build_cost": [1, 1, 2, 1, 0]}, **choice)
    result, found = rutloc.solve(problem, workers=0, proof=proof), rutloc.verify(problem, proof)
    assert found.valid and found.claim == "optimal", found.message
    assert found.open_sites == result.open_sites
    assert found.total_cost == pytest.approx(result.total_cost)
    assert "dissimilarity" in rutloc.verify(problem.replace(dissimilarity=0.6), proof).message


def test_no_other_file_is_replaced(tmp_path):
    (zones := tmp_path / "zones.csv").write_text("zone,demand\n")
    for place in (zones, tmp_path, zones / "proof"):
        outcome = run("solve", *TURIN, "--proof", place)
        assert outcome.exit_code == 2 and "--proof another" in outcome.stderr
    assert zones.read_text() == "zone,demand\n"


def test_a_full_disk_loses_neither_the_old_proof_nor_the_plan(proof, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    result = solved(*TURIN, "--workers", 0, "--proof", proof)
    before = proof.read_bytes()
    monkeypatch.setattr("shutil.copyfileobj", full)
    outcome = run("solve", *TURIN, "--workers", 0, "--proof", proof)
    assert outcome.exit_code == 1 and ", ".join(result["open_sites"]) in outcome.stderr
    assert proof.read_bytes() == before and list(proof.parent.iterdir()) == [proof]
