"""A server, pools of workers and schedulers, each a process of its own."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Self

import psutil

from benchmarks.rig.proxy import Proxy
from benchmarks.rig.server import Server
from benchmarks.rig.waiting import until
from rutloc.problem.context import Context
from rutloc_core.problem.instance import Instance
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from rutloc_core.solve.in_process import LocalSolve
from rutloc_core.solve.report import JobInfo, Limits, Report
from rutloc_scheduler.embedded.cluster import environment_for
from rutloc_scheduler.jobs.admission import admit, under_way
from rutloc_scheduler.jobs.conclusion import report_of
from rutloc_worker.ledger import jobs
from rutloc_worker.ledger.client import WORKERS, key
from rutloc_worker.ledger.leases import LEASE_VARIABLE

Process = subprocess.Popen[bytes]
_ROOT = Path(__file__).resolve().parents[2]


class Rig:
    """Its processes reach the server through a proxy. The rig itself looks on directly."""

    def __init__(self, kind: str, folder: Path, *server_options: str) -> None:
        self.server = Server(kind, folder, *server_options)
        self.ledger = self.server.ledger
        self.proxy = Proxy(self.server.address.port)
        self.url = replace(self.server.address, port=self.proxy.port).with_password()
        self.lease = "1.5"
        """The seconds of a lease, for workers started from now on; "" is the default."""
        self.prefix: list[str] = []
        """What goes before the commands started from now on, to run them on another host."""
        self.workers = "rutloc_worker"
        """The module that pools run from now on."""
        self.log = folder / "processes.log"
        self.pools: list[Process] = []
        self.schedulers: list[Process] = []
        self._processes: list[Process] = []
        self._servers = [self.server]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for process in self._processes:
            self.kill(process)
        self.proxy.close()
        for server in self._servers:
            server.kill()

    def fail_over(self, replica: Server) -> None:
        """The URL now leads to the replica. Open connections stay on the old, read-only server."""
        old, self.server, self.ledger = self.server, replica, replica.ledger
        for stale in self._servers[:-2]:
            stale.kill()
        replica.command("REPLICAOF", "NO", "ONE")
        self.proxy.target = replica.address.port
        old.command("REPLICAOF", replica.address.host, replica.address.port)

    def add_replica(self) -> Server:
        self._servers.append(self.server.replica())
        return self._servers[-1]

    @property
    def environment(self) -> dict[str, str]:
        ours = {
            "RUTLOC_CLUSTER": self.url,
            LEASE_VARIABLE: self.lease,
            "TMPDIR": str(self.log.parent),
        }
        return environment_for(self.server.address) | ours

    def spawn(self, module: str, *arguments: object, **variables: str) -> Process:
        with self.log.open("ab") as log:
            process = subprocess.Popen(
                [*self.prefix, sys.executable, "-m", module, *map(str, arguments)],
                cwd=_ROOT,
                env=self.environment | variables,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self._processes.append(process)
        return process

    def add_pool(self, size: int = 2, module: str = "", wait: bool = True) -> Process:
        """Start what `rutloc worker` runs, but with the logit model's kernels only."""
        pool = self.spawn(module or self.workers, size, "logit", "auto")
        self.pools.append(pool)
        if wait:
            until(lambda: len(set(self.workers_of(pool)) & set(self.registered())) == size, 300)
        return pool

    def add_scheduler(self) -> Process:
        self.schedulers.append(self.spawn("rutloc", "scheduler"))
        return self.schedulers[-1]

    def kill(self, process: Process) -> None:
        """SIGKILL a process of the rig, and its children."""
        if process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        for group in (self.pools, self.schedulers):
            if process in group:
                group.remove(process)

    def workers_of(self, pool: Process) -> list[int]:
        return [child.pid for child in psutil.Process(pool.pid).children()]

    def registered(self) -> list[int]:
        return [int(name.partition("@")[0]) for name in self.ledger.present(WORKERS)]

    def holders(self, job: str) -> list[int]:
        """The process ids of the workers that hold the job's leases."""
        leases = self.server.command("HVALS", key(job, "leases"))
        return [int(json.loads(lease)["worker"].partition("@")[0]) for lease in leases]

    def submit(self, instance: Instance, settings: Settings, limits: Limits | None = None) -> str:
        """Queue a search from no incumbent, since a good one would hide a lost subtree."""
        return self.admit(
            instance, LocalSolve(Search.prepare(instance, settings), limits or Limits())
        )

    def admit(self, instance: Instance, solve: LocalSolve) -> str:
        ids = tuple(f"site {number}" for number in range(instance.costs.shape[1]))
        context = Context(ids, instance.model, "travel", 1.0)
        return admit(self.ledger, instance, under_way(solve), JobInfo(labels=context.to_bytes()))

    def state(self, job: str) -> jobs.JobState:
        return until(lambda: jobs.read(self.ledger, job))

    def final_report(self, job: str, seconds: float = 90) -> Report:
        """Wait for a scheduler's conclusion, and do none of the scheduler's work."""
        until(lambda: self.state(job).conclusion, seconds)
        return report_of(self.state(job))
