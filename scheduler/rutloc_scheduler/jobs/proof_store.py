"""Drain the proofs of running jobs into files, so that the server's memory stays level."""

import logging
import os
import re
import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from rutloc_worker.ledger import jobs
from rutloc_worker.ledger.address import Address
from rutloc_worker.ledger.client import Ledger, key
from rutloc_worker.ledger.errors import ClusterError, RequestError
from rutloc_worker.ledger.proofs import FORGOTTEN, WANTED, name_of

BATCH_BYTES = 4 << 20
_BUSY_PAUSE, _IDLE_PAUSE, _STOP_SECONDS, _OFFER_SECONDS = 0.005, 0.5, 2.0, 60
_JOB = re.compile(r"[0-9a-f]{10}")
_BATCH = re.compile(rf"({_JOB.pattern})/([0-9a-f]{{40}})")
log = logging.getLogger("rutloc.scheduler")


@contextmanager
def draining(address: Address, folder: Path | None) -> Iterator[None]:
    """Run a store in a thread, so that a slow disk holds up no lease."""
    if folder is None:
        yield
        return
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise RequestError(f"Proofs cannot be kept in {folder}: {error.strerror}.") from None
    stop = threading.Event()
    thread = threading.Thread(target=_serve, args=(address, folder, stop), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(_STOP_SECONDS)


def _serve(address: Address, folder: Path, stop: threading.Event) -> None:
    pause, trouble = 0.0, ""
    with closing(Ledger(address)) as ledger:
        store = ProofStore(ledger, folder)
        while not stop.wait(pause):
            pause = min(2 * pause + _BUSY_PAUSE, _IDLE_PAUSE)
            try:
                with suppress(ClusterError):  # the scheduler reports an outage
                    pause = _BUSY_PAUSE if store.round() else pause
            except OSError as error:
                if error.strerror != trouble:
                    log.warning("Proofs stay in Redis, because %s fails: %s", folder, error)
                trouble = error.strerror or ""


class ProofStore:
    """A batch is named by its digest, and is on the disk before it leaves the ledger."""

    def __init__(self, ledger: Ledger, folder: Path) -> None:
        self._ledger, self._folder = ledger, folder

    def round(self) -> bool:
        """Return whether there was anything to do."""
        self._delete_forgotten()
        return any([self._hand_over(), *map(self._drain, jobs.unfinished(self._ledger))])

    def _drain(self, job: str) -> bool:
        with self._ledger.redis() as client:
            size, count, ended = client.hmget(key(job), "proof_bytes", "segments", "ended")
            full = size and size.isdigit() and int(size) >= BATCH_BYTES
            if ended or not (full and _JOB.fullmatch(job)):
                return False
            segments = client.lrange(key(job, "proof"), 0, int(count) * BATCH_BYTES // int(size))
        name = name_of(batch := b"".join(segments))
        self._write(self._folder / job / name, batch)
        return bool(segments and self._ledger.run("drain", job, len(segments), name))

    def _write(self, path: Path, batch: bytes) -> None:
        path.parent.mkdir(exist_ok=True)
        handle, draft = tempfile.mkstemp(dir=path.parent)
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(batch)
                file.flush()
                os.fsync(handle)
            Path(draft).replace(path)
        finally:
            Path(draft).unlink(missing_ok=True)
        for folder in (path.parent, self._folder) if os.name == "posix" else ():
            handle = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(handle)
            finally:
                os.close(handle)

    def _hand_over(self) -> bool:
        found = [each for each in map(_BATCH.fullmatch, self._members(WANTED)) if each]
        ours = [each for each in found if (self._folder / each[0]).is_file()]
        for each in ours:
            batch = (self._folder / each[0]).read_bytes()
            with self._ledger.redis() as client:
                together = client.pipeline().set(key(each[1], each[2]), batch, ex=_OFFER_SECONDS)
                together.srem(WANTED, each[0]).execute()
        return bool(ours)

    def _delete_forgotten(self) -> None:
        """Only on the ledger's word: a job that is merely absent may be restored from a backup."""
        for job in filter(_JOB.fullmatch, self._members(FORGOTTEN)):
            if (self._folder / job).is_dir():
                shutil.rmtree(self._folder / job)
                with self._ledger.redis() as client:
                    client.srem(FORGOTTEN, job)

    def _members(self, name: str) -> list[str]:
        with self._ledger.redis() as client:
            return [each.decode(errors="replace") for each in client.smembers(name)]
