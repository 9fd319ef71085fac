"""Repair the append-only file in a cluster's data folder, after a power cut has torn its end."""

import shutil
import subprocess
import time
from pathlib import Path

from rutloc_scheduler.embedded.machine import server_binary
from rutloc_worker.ledger.errors import ClusterError

_FOLDER = "appendonlydir"


def is_damaged(data: Path) -> bool:
    return _last_file(data) is not None and not _check(data)


def repair(data: Path) -> str:
    """Copy the files, and cut them back to the last whole write. Return what was done."""
    folder = data / _FOLDER
    copy = data / f"{_FOLDER}.damaged-{time.strftime('%Y%m%d-%H%M%S')}"
    damaged = f"The append-only file in {folder} is damaged"
    try:
        shutil.copytree(folder, copy)
    except OSError as error:
        shutil.rmtree(copy, ignore_errors=True)
        raise ClusterError(
            f"{damaged}, and no copy could be made before a repair ({error}). Free some space."
        ) from None
    if not (_check(data, "--fix") and _check(data)):
        if _size(copy) == _size(folder):
            shutil.rmtree(copy)
        raise ClusterError(
            f"{damaged}, and cannot be repaired. See {data / 'server.log'}. "
            "Put a backup in its place, or move that folder away to start with no jobs."
        )
    return (
        f"{damaged}. Its last {_size(copy) - _size(folder):,} bytes were dropped, and the jobs go "
        f"on from what was whole. The files as they were are in {copy}."
    )


def _last_file(data: Path) -> Path | None:
    """The one that is appended to. The others were complete before they came into use."""
    files = (data / _FOLDER).glob("appendonly.aof.*.incr.aof")
    return max(files, key=lambda file: int(file.name.split(".")[2]), default=None)


def _check(data: Path, *options: str) -> bool:
    """Under this name, the server's program is its own checking tool."""
    words = ["valkey-check-aof", *options, str(_last_file(data))]
    done = subprocess.run(words, executable=server_binary(), input=b"y\n", capture_output=True)
    return done.returncode == 0


def _size(folder: Path) -> int:
    return sum(file.stat().st_size for file in folder.iterdir())
