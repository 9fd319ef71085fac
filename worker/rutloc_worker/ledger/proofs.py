"""A job's proof: first the batches that a scheduler keeps in files, and then the ledger's segments.

A client asks for a batch by its name, and a scheduler that has the file puts it in the ledger.
"""

import hashlib
import time
from collections.abc import Iterator

from rutloc_core.problem.packing import UnreadableError
from rutloc_worker.ledger.client import Ledger, key
from rutloc_worker.ledger.errors import ClusterError

WANTED, FORGOTTEN = "rutloc:wanted-batches", "rutloc:forgotten-proofs"
_ANSWER_SECONDS, _POLL_SECONDS = 30.0, 0.01


def name_of(batch: bytes) -> str:
    """The only digest that the server's scripts can take."""
    return hashlib.sha1(batch, usedforsecurity=False).hexdigest()


def fetch_proof(ledger: Ledger, job: str) -> Iterator[bytes]:
    """The proof's parts, in the order in which they were committed."""
    with ledger.redis() as client:
        batches, count = (int(n or 0) for n in client.hmget(key(job), "batches", "segments"))
        names = client.lrange(key(job, "batches"), 0, -1)
        if len(names) < batches or client.llen(key(job, "proof")) < count:
            raise UnreadableError("unreadable proof: the server has lost part of it")
    for name in names:
        yield _fetch_batch(ledger, job, name.decode(errors="replace"))
    for number in range(count):
        with ledger.redis() as client:
            segment = client.lindex(key(job, "proof"), number)
            if segment is None or client.llen(key(job, "batches")) != batches:
                raise ClusterError(f"Job {job} changed while its proof was fetched. Wait again.")
        yield segment


def _fetch_batch(ledger: Ledger, job: str, name: str) -> bytes:
    deadline = time.monotonic() + _ANSWER_SECONDS
    while time.monotonic() < deadline:
        with ledger.redis() as client:
            if (batch := client.getdel(key(job, name))) is None:
                client.pipeline().sadd(WANTED, f"{job}/{name}").expire(WANTED, 60).execute()
            elif name_of(batch) == name:
                client.srem(WANTED, f"{job}/{name}")
                return batch
            else:
                raise ClusterError(f"The scheduler's file {job}/{name}, of a proof, is damaged.")
        time.sleep(_POLL_SECONDS)
    raise ClusterError(
        f"Part of the proof of job {job} is in a scheduler's folder, and no scheduler hands it "
        "over. Start one with the same --proofs as before, and wait again."
    )
