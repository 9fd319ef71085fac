"""What each version of a format stored still opens. The files hold Turin, and never change."""

from pathlib import Path

import pytest

import rutloc
from rutloc.problem.labels import Labels
from rutloc_core.problem.instance import Instance
from rutloc_core.search.explore import Slice, explore
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from rutloc_core.tree.incumbent import Incumbent
from rutloc_core.tree.subtree import Subtree

ENUMERATED = 76384.4350
PLAN = "1 3 4 9 10 11 12 14 15 17 18 20 21 23"
versions = pytest.mark.parametrize("folder", [Path(__file__).with_name("1")], ids=["1"])


@versions
def test_a_job_stopped_after_six_nodes_goes_on_to_the_optimum(folder):
    """Its problem, its ids and its open nodes with their quotas, as a ledger holds them."""
    instance = Instance.from_bytes((folder / "instance.bin").read_bytes())
    labels = Labels.from_bytes((folder / "legend.bin").read_bytes())
    subtree = Subtree.from_bytes((folder / "subtree.bin").read_bytes(), 23)
    assert any(len(node.quotas) for node in subtree.nodes)
    best = explore(Search.prepare(instance, Settings()), subtree, Incumbent(), Slice()).best
    assert -best.value == pytest.approx(ENUMERATED, abs=1e-4)
    assert " ".join(labels.site_ids[j] for j in best.sites) == PLAN


@versions
def test_a_proof_verifies(folder):
    found = rutloc.verify(rutloc.Problem.example("turin"), folder / "turin.proof")
    assert (found.valid, found.claim) == (True, "optimal")
    assert found.total_cost == pytest.approx(ENUMERATED, abs=1e-4)
