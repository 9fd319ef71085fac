"""A server on loopback that keeps an append-only file, and can lose the end of it."""

import os
import secrets
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.rig.waiting import until
from rutloc_scheduler.embedded.cluster import free_port
from rutloc_scheduler.embedded.machine import has_server, server_binary
from rutloc_worker.ledger.address import Address
from rutloc_worker.ledger.client import Ledger

KINDS = ("embedded", "redis-server")
_REWRITING = ("aof_rewrite_in_progress", "aof_rewrite_scheduled")


def binary_of(kind: str) -> str | None:
    if kind == "embedded":
        return str(server_binary()) if has_server() else None
    return shutil.which(kind)


class Server:
    def __init__(self, kind: str, folder: Path, *options: str, password: str = "") -> None:
        self.kind, self.folder = kind, folder
        # The password needs escaping in a URL, as many do.
        password = password or f"{secrets.token_hex(8)}/@#"
        self.address = Address("127.0.0.1", free_port(), password)
        self.ledger = Ledger(self.address)
        self._command = [
            str(binary_of(kind)),
            *("--bind", self.address.host, "--port", str(self.address.port)),
            *("--requirepass", password, "--masterauth", password, "--dir", str(folder)),
            *("--appendonly", "yes", "--auto-aof-rewrite-percentage", "0", "--save", ""),
            *("--repl-diskless-sync-delay", "0"),
            *options,
        ]
        self.start()

    def start(self) -> None:
        self.process = subprocess.Popen(self._command, stdout=subprocess.DEVNULL)
        until(lambda: self.command("PING"), 30)

    def command(self, *words: object) -> Any:
        with self.ledger.redis() as client:
            return client.execute_command(*words)

    def replica(self) -> "Server":
        """A further server, which has caught up with this one."""
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        replica = Server(self.kind, folder, password=str(self.address.password))
        replica.command("REPLICAOF", self.address.host, self.address.port)
        until(lambda: replica.info().get("master_link_status") == "up")
        until(lambda: not any(map(replica.info().get, _REWRITING)))
        return replica

    def info(self) -> dict[str, Any]:
        with self.ledger.redis() as client:
            return dict(client.info())

    def written(self) -> int:
        """The length of the append-only file."""
        return self._file().stat().st_size

    def kill(self, keep: int | None = None) -> None:
        """As a power cut does, lose all that was written after the first `keep` bytes."""
        self.process.kill()
        self.process.wait()
        self.ledger.close()
        if keep is not None:
            os.truncate(self._file(), keep)

    def _file(self) -> Path:
        return max(self.folder.glob("appendonlydir/*.incr.aof"))
