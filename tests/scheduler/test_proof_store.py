"""A proof that is drained into files comes back whole, and in order."""

import numpy as np
import pytest

from benchmarks.rig.trees import UNPRUNED, town
from benchmarks.rig.waiting import until
from rutloc_scheduler.jobs import proof_store
from rutloc_scheduler.jobs.proof_store import ProofStore, draining
from rutloc_worker.ledger import jobs, leases, proofs
from rutloc_worker.ledger.client import key
from rutloc_worker.ledger.errors import ClusterError, RequestError
from rutloc_worker.ledger.leases import Outcome


def commit(rig, job, *segments):
    for segment in segments:
        lease = leases.take(rig.ledger, job, "tester", 60)
        leases.commit(rig.ledger, lease, Outcome(None, 0.1, [(0.0, b"part")], proof=segment))


def fetched(rig, job, folder):
    jobs.halt(rig.ledger, job, "cancelled")
    with draining(rig.server.address, folder):
        return b"".join(proofs.fetch_proof(rig.ledger, job))


def test_a_scheduler_keeps_the_server_level_and_its_successor_hands_the_proof_over(rig, tmp_path):
    folder, job = tmp_path / "proofs", rig.submit(town(1, 5), UNPRUNED)
    scheduler = rig.spawn("rutloc", "scheduler", "--proofs", folder)
    segments = [np.random.default_rng(k).bytes(700_000) for k in range(30)]
    commit(rig, job, *segments)
    until(lambda: rig.server.command("LLEN", key(job, "proof")) <= 6)
    rig.kill(scheduler)
    assert fetched(rig, job, folder) == b"".join(segments)
    jobs.forget(rig.ledger, job)
    ProofStore(rig.ledger, folder).round()
    assert list(folder.iterdir()) == rig.server.command("KEYS", key(job, "batches")) == []


@pytest.mark.parametrize("lost", ["after the trim", "before the trim"])
def test_a_batch_of_lost_writes_never_enters_the_proof(one_rig, tmp_path, monkeypatch, lost):
    rig, job = one_rig, one_rig.submit(town(1, 5), UNPRUNED)
    monkeypatch.setattr(proof_store, "BATCH_BYTES", 8)
    store = ProofStore(rig.ledger, tmp_path)
    commit(rig, job, b"one ")
    kept, write = rig.server.written(), store._write
    commit(rig, job, b"lost ")

    def restart():
        rig.server.kill(keep=kept)
        rig.server.start()
        commit(rig, job, b"two ", b"three ")

    if lost == "before the trim":
        store._write = lambda *batch: (write(*batch), restart())
        assert not store.round()
        store._write = write
    else:
        assert store.round()
        restart()
    assert store.round()
    commit(rig, job, b"four")
    assert fetched(rig, job, tmp_path) == b"one two three four"


def test_a_missing_or_damaged_file_is_named(one_rig, tmp_path, monkeypatch):
    rig, job = one_rig, one_rig.submit(town(1, 5), UNPRUNED)
    monkeypatch.setattr(proof_store, "BATCH_BYTES", 1)
    commit(rig, job, b"one")
    assert ProofStore(rig.ledger, tmp_path).round()
    (file,) = (tmp_path / job).iterdir()
    file.write_bytes(b"other")
    with pytest.raises(ClusterError, match="is damaged"):
        fetched(rig, job, tmp_path)
    with pytest.raises(RequestError, match="cannot be kept"):
        fetched(rig, job, file / "below")
    file.unlink()
    rig.server.command("DEL", key(job, file.name))
    monkeypatch.setattr(proofs, "_ANSWER_SECONDS", 0.1)
    with pytest.raises(ClusterError, match="the same --proofs"):
        fetched(rig, job, tmp_path / "elsewhere")
