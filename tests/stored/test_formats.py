"""What each version of a format stored still opens. The files never change."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import rutloc
from rutloc.problem.context import Context
from rutloc_core.districts.items import work_from_bytes
from rutloc_core.problem.instance import Instance
from rutloc_core.search.explore import Slice, explore
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from rutloc_core.solve.in_process import LocalSolve
from rutloc_core.solve.report import Limits
from rutloc_core.tree.incumbent import Incumbent
from rutloc_core.tree.subtree import Subtree
from tests import enumeration
from tests.proofs import apart, checked

ENUMERATED = 76384.4350
PLAN = "1 3 4 9 10 11 12 14 15 17 18 20 21 23"
versions = pytest.mark.parametrize("folder", [Path(__file__).with_name("1")], ids=["1"])


@versions
def test_a_job_stopped_after_six_nodes_goes_on_to_the_optimum(folder):
    """Its problem, its ids and its open nodes with their quotas, as a ledger holds them."""
    instance = Instance.from_bytes((folder / "instance.bin").read_bytes())
    context = Context.from_bytes((folder / "legend.bin").read_bytes())
    subtree = Subtree.from_bytes((folder / "subtree.bin").read_bytes(), 23)
    assert any(len(node.quotas) for node in subtree.nodes)
    best = explore(Search.prepare(instance, Settings()), subtree, Incumbent(), Slice()).best
    assert -best.value == pytest.approx(ENUMERATED, abs=1e-4)
    assert " ".join(context.site_ids[j] for j in best.sites) == PLAN


@versions
def test_a_proof_verifies(folder):
    found = rutloc.verify(rutloc.Problem.example("turin"), folder / "turin.proof")
    assert (found.valid, found.claim) == (True, "optimal")
    assert found.total_cost == pytest.approx(ENUMERATED, abs=1e-4)


SECOND = Path(__file__).with_name("2")


def test_a_round_of_districts_stopped_half_way_goes_on_to_the_optimum():
    """Twelve sites around a lake, under a row beside the count: its work, and its findings."""
    instance = Instance.from_bytes((SECOND / "instance.bin").read_bytes())
    solve = LocalSolve(Search.prepare(instance, Settings()), Limits())
    solve.open = [work_from_bytes(each.read_bytes(), 12) for each in sorted(SECOND.glob("work-*"))]
    solve.results = [each.read_bytes() for each in SECOND.glob("finding-*")]
    assert len(instance.constraints.rows) == 2 and len(solve.open) > 1 < len(solve.results)
    report = solve.run()
    assert report.status == "optimal"
    assert report.plan.value == pytest.approx(enumeration.optimum(instance), rel=1e-9)


def test_a_nested_proof_verifies():
    sites = {"site": list("abcde"), "nest": list("xxyyx"), "competitor": [0, 0, 0, 0, 1]}
    given = {"costs": [[1, 2, 5, 7, 3], [6, 4, 1, 2, 3]], "zones": [50, 80], "sites": sites}
    problem = rutloc.Problem(**given, model="nested", dissimilarity=0.5, alpha=0.4, count=2)
    found = rutloc.verify(problem, Path(__file__).with_name("3") / "nested.proof")
    assert found.valid and found.claim == "optimal", found.message


@pytest.mark.parametrize("version", "23")
def test_a_proof_by_districts_verifies(version):
    instance = Instance.from_bytes((SECOND / "instance.bin").read_bytes())
    found = checked((SECOND.with_name(version) / "districts.proof").read_bytes(), instance)
    assert (found.valid, found.claim) == (True, "optimal")


def test_a_proof_by_districts_at_prices_verifies():
    folder = SECOND.with_name("3")
    instance = Instance.from_bytes((folder / "prices_instance.bin").read_bytes())
    proof = (folder / "prices.proof").read_bytes()
    assert "prices" in {step.rule for step in apart(proof, instance)[1]}
    assert checked(proof, instance).valid


@pytest.mark.parametrize(
    ("name", "options", "total_cost"),
    [
        ("worst", {"objective": "worst", "count": 4}, 24),
        ("target", {"objective": "coverage", "within": 15, "target": 0.9}, -32068),
    ],
)
def test_a_proof_in_parts_verifies(name, options, total_cost):
    proof = Path(__file__).with_name("3") / f"{name}.proof"
    found = rutloc.verify(rutloc.Problem.example("turin", **options), proof)
    assert (found.valid, found.claim, found.total_cost) == (True, "optimal", total_cost)


def test_a_proof_of_the_best_three_plans_verifies():
    problem = rutloc.Problem.example("turin", count=2, alternatives=3)
    found = rutloc.verify(problem, SECOND.with_name("3") / "alternatives.proof")
    assert (found.valid, found.claim) == (True, "optimal"), found.message
    given, pairs = problem.instance, map(list, combinations(range(23), 2))
    pull, alpha = np.exp(-given.alpha[0] * given.costs.block()), given.alpha[0]
    totals = (
        given.fixed_costs[k].sum() - given.demand @ np.log(pull[:, k].sum(1)) / alpha for k in pairs
    )
    assert found.total_cost == pytest.approx(min(totals))


def test_a_proof_with_cuts_verifies():
    """Eleven sites, of which each zone is near two or three."""
    folder = SECOND.with_name("3")
    instance = Instance.from_bytes((folder / "cuts_instance.bin").read_bytes())
    found = checked(proof := (folder / "cuts.proof").read_bytes(), instance)
    assert (found.valid, found.claim) == (True, "optimal")
    assert "capped_cuts" in {step.rule for step in apart(proof, instance)[1]}


WITHOUT_TABLE = {
    "shrunk_nearest": {"objective": "coverage", "within": 2, "require": ["1"], "count": 4},
    "shrunk_logit": {"alpha": 1, "max_cost": 3, "outside_cost": 4, "require": ["1"], "count": 4},
    "points": {"model": "nearest", "count": 4},
}


def on_a_grid(name):
    zones = {"x": [k % 7 for k in range(42)], "y": [k // 7 for k in range(42)]}
    sites = {"x": [k * 2 % 7 for k in range(11)], "y": [k * 5 % 6 for k in range(11)]}
    zones["demand"] = [k % 5 for k in range(42)]
    return rutloc.Problem(zones=zones, sites=sites, **WITHOUT_TABLE[name])


@pytest.mark.parametrize("name", WITHOUT_TABLE)
def test_a_proof_without_a_table_verifies(name, monkeypatch):
    best = rutloc.solve(on_a_grid(name), workers=0).total_cost
    monkeypatch.setattr("rutloc_core.problem.costs.MOST_DENSE", 99)
    monkeypatch.setattr("rutloc.readers.data.limits.MOST_DENSE", 99)
    found = rutloc.verify(on_a_grid(name), SECOND.with_name("3") / f"{name}.proof")
    assert found.claim == "optimal" and found.total_cost == pytest.approx(best), found.message


@pytest.mark.parametrize("form", ["pairs", "points"])
def test_an_instance_without_a_table_opens(form):
    """Two zones on a line at 0 and 10, and sites at 3, 6 and 14, which reach up to 6."""
    instance = Instance.from_bytes((SECOND.with_name("3") / f"instance_{form}.bin").read_bytes())
    far = float("inf")
    assert instance.sparse and instance.costs.block().tolist() == [[3, 6, far], [far, 4, 4]]
    assert instance.demand.tolist() == [5, 8]
