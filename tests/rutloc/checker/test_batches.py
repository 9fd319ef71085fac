"""Steps that are shared among processes get the verdict that they get in order."""

import numpy as np
import pytest
from hypothesis import given, settings

import rutloc
from rutloc.checker import batches, replay
from rutloc_core.search.settings import PAPER_RULES
from tests.instances import city, seeds
from tests.proofs import apart, checked, prove, together
from tests.rings import ring


@pytest.fixture(scope="module", autouse=True)
def sharing_at_once():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(replay, "_ALONE_SECONDS", 0)
        patch.setattr(replay, "_FEWEST_SHARED", 2)
        yield


@pytest.fixture(scope="module", params=["plain", "stopped", "districts"])
def honest(request):
    if request.param == "districts":
        instance, search = ring(2, sites=12), {"district_size": 1.5}
    else:
        instance, search = city(2, 30, 2e4), {"nodes": 9} if request.param == "stopped" else {}
    proof = prove(instance, without=(*PAPER_RULES, "capped_fixing"), **search)[1]
    header, steps = apart(proof, instance)
    assert len(steps) > 10 and any(each.rule == "district" for each in steps) == (
        request.param == "districts"
    )
    return instance, header, steps


def test_real_processes_check_the_pieces(honest, monkeypatch):
    instance, proof, told = honest[0], together(*honest[1:]), []
    monkeypatch.setattr(batches.Piece, "checked", None)
    found = checked(proof, instance, workers=2, watch=lambda *counts: told.append(counts))
    assert found.valid and found == checked(proof, instance)
    assert told == sorted(told) and told[-1] == (found.steps, found.steps)
    assert len(told) < found.steps


@pytest.mark.parametrize("program", ["/no/such/python", "false"])
def test_the_work_of_a_lost_process_is_done_here(honest, program, monkeypatch):
    monkeypatch.setattr("sys.executable", program)
    proof = together(*honest[1:])
    assert checked(proof, honest[0], workers=2) == checked(proof, honest[0])


@settings(max_examples=settings().max_examples // 3)
@given(seed=seeds)
def test_a_damaged_proof_shows_no_more_in_pieces(honest, seed):
    """A step is dropped, doubled, moved to another node or weakened. Batches end anywhere."""
    (instance, header, steps), random = honest, np.random.default_rng(seed)
    at, other = random.integers(len(steps), size=2)
    changes = [
        [],
        [steps[at]] * 2,
        [steps[at]._replace(node=steps[other].node)],
        [steps[at]._replace(multipliers=steps[at].multipliers * 3)],
        [steps[at]._replace(closes=True)],
    ]
    if random.integers(2):  # with no ceiling, the checker says all that it believes
        header = header | {"claim": "bound", "lower_bound": None}
    proof = together(header, [*steps[:at], *changes[seed % 5], *steps[at + 1 :]])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sys.executable", "/no/such/python")
        patch.setattr(replay, "_BATCH_BYTES", random.choice([1e4, 1e5, 1e8]))
        shared = checked(proof, instance, workers=1 + seed % 3)
    alone = checked(proof, instance)
    assert (shared.valid, shared.lower_bound) == (alone.valid, alone.lower_bound)


def test_a_watcher_sees_the_share_that_is_checked(tmp_path):
    turin, shares = rutloc.Problem.example("turin"), []
    rutloc.solve(turin, workers=0, proof=(path := tmp_path / "proof"))
    found = rutloc.verify(turin, path, workers=0, watch=lambda _, share: shares.append(share))
    assert len(shares) == found.steps and 0 < shares[0] <= shares[-1] <= 1
    with pytest.raises(rutloc.InputError, match="workers"):
        rutloc.verify(turin, path, workers=-1)
