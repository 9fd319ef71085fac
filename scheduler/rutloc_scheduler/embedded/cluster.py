"""A cluster on this machine: a Valkey server on loopback, and the processes that use it."""

import json
import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

import rutloc_core
import rutloc_scheduler
import rutloc_worker
from rutloc_core.models.protocol import Stop
from rutloc_scheduler.embedded.machine import server_binary
from rutloc_worker.ledger.address import VARIABLE, Address
from rutloc_worker.ledger.client import IDLE, Ledger
from rutloc_worker.ledger.errors import ClusterError, StoppedError, UnreachableError
from rutloc_worker.processes.threads import ONE_THREAD

_START_SECONDS, _STOP_SECONDS, POLL_SECONDS = 180, 15, 0.02


@dataclass(frozen=True)
class Service:
    name: str
    command: Sequence[str]
    stop: int = signal.SIGTERM
    environment: dict[str, str] = field(default_factory=dict)


def python(module: str, *arguments: object) -> list[str]:
    """A command that never imports the user's script, nor a file of the current folder."""
    return [sys.executable, "-P", "-m", module, *map(str, arguments)]


def free_port(preferred: int = 0) -> int:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", preferred))
        except OSError:
            probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


class Embedded:
    """Starts at once and in the background. Use it in a `with` block."""

    def __init__(
        self, address: Address, services: Sequence[Service], data: Path | None, persistent: bool
    ) -> None:
        """A `persistent` cluster writes to disk, restarts what dies, and logs to stderr."""
        binary = server_binary()
        self.address, self.ledger = address, Ledger(address)
        self._began, self._data = time.monotonic(), data
        # Only its owner can read a temporary folder, so the password may lie in it.
        self._scratch = Path(tempfile.mkdtemp(prefix="rutloc-"))
        configuration = self._scratch / "valkey.conf"
        configuration.write_text(_configuration(address, data or self._scratch, persistent))
        stop = signal.SIGTERM if persistent else signal.SIGKILL
        setup = {
            "services": [
                asdict(each)
                for each in [Service("server", [str(binary), str(configuration)], stop), *services]
            ],
            "port": address.port,
            "password": address.password,
            "parent": os.getpid(),
            "scratch": str(self._scratch),
            "restart": persistent,
        }
        self._log = None if persistent else tempfile.TemporaryFile()  # noqa: SIM115
        self._supervisor = subprocess.Popen(
            python("rutloc_scheduler.embedded.supervisor"),
            stdin=subprocess.PIPE,
            stdout=self._log or 2,
            stderr=self._log,
            env=environment_for(address) | {"TMPDIR": str(self._scratch)},
            start_new_session=True,  # Ctrl-C is for the caller, which then ends things in order
        )
        assert self._supervisor.stdin
        with self._supervisor.stdin as pipe:
            pipe.write(json.dumps(setup).encode())

    @classmethod
    def for_one_solve(cls, workers: int, model: str, method: str, sparse: bool = False) -> Self:
        server_binary()
        address = Address("127.0.0.1", free_port(), secrets.token_hex(16))
        command = python("rutloc_worker", workers, model, method, *["sparse"] * sparse)
        pool = Service("pool of workers", command, signal.SIGUSR1)
        return cls(address, [pool], None, persistent=False)

    @property
    def proofs(self) -> Path:
        """A folder for proofs, which lasts as long as the server's jobs do."""
        return (self._data or self._scratch) / "proofs"

    def is_ready(self, workers: int) -> bool:
        """Whether the server answers, and that many workers stand by."""
        if reason := self.broken():
            raise ClusterError(reason[0].upper() + reason[1:])
        if workers and time.monotonic() > self._began + _START_SECONDS:
            raise ClusterError("The embedded cluster's workers did not start.")
        try:
            return len(self.ledger.present(IDLE)) >= workers
        except UnreachableError:
            return False

    def wait_for_server(self, stop: Stop) -> None:
        while not self.is_ready(0):
            if stop():
                raise StoppedError("The cluster was stopped as it started.")
            time.sleep(POLL_SECONDS)

    def broken(self) -> str:
        """Why the cluster has ended by itself, or "" if it has not."""
        if self._supervisor.poll() is None:
            return ""
        said = []
        if self._log:
            self._log.seek(0)
            said = self._log.read().decode(errors="replace").strip().splitlines()[-3:]
        if self._data:
            with suppress(OSError, IndexError):
                log = self._data / "server.log"
                last = log.read_text(errors="replace").splitlines()[-1].partition(" # ")[2]
                said.append(f"The server's log is {log}. {last}".strip())
        return " ".join(["the embedded cluster stopped.", *said])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.ledger.close()
        self._supervisor.terminate()
        try:
            self._supervisor.wait(_STOP_SECONDS)
        finally:
            if self._supervisor.returncode != 0:  # it could not end its children
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(self._supervisor.pid, signal.SIGKILL)
                self._supervisor.wait()
            shutil.rmtree(self._scratch, ignore_errors=True)
            if self._log:
                self._log.close()


def _configuration(address: Address, folder: Path, persistent: bool) -> str:
    def quoted(text: str) -> str:
        return '"' + "".join(f"\\x{byte:02x}" for byte in os.fsencode(text)) + '"'

    settings = {
        "bind": address.host,
        "port": address.port,
        "requirepass": quoted(address.password or ""),
        "dir": quoted(str(folder)),
        "logfile": "server.log",
        "save": '""',
        "appendonly": "yes" if persistent else "no",
        "maxmemory-policy": "noeviction",
    }
    return "".join(f"{name} {value}\n" for name, value in settings.items())


def environment_for(address: Address) -> dict[str, str]:
    """Children must run this very code, even where the caller found it by editing `sys.path`."""
    packages = (rutloc_core, rutloc_scheduler, rutloc_worker)
    roots = [Path(each.__path__[0]).parent for each in packages]
    paths = [str(root) for root in roots if root != Path(sysconfig.get_path("purelib"))]
    paths += filter(None, [os.environ.get("PYTHONPATH")])
    return {
        **os.environ,
        **ONE_THREAD,
        "PYTHONPATH": os.pathsep.join(dict.fromkeys(paths)),
        VARIABLE: address.with_password(),
    }
