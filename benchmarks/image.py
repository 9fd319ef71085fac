"""Build the images, and solve on Compose's services while workers come and go.

    sudo .venv/bin/python -m benchmarks.image [--debootstrap] [--folder DIR]

It needs buildah, docker-compose, iproute2 and nftables. See docs/deployment.md.
"""

import argparse
import json
import os
import secrets
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from benchmarks.rig.containers import Image, Store, send
from benchmarks.rig.hosts import SERVER_ADDRESS, Host, network
from benchmarks.rig.waiting import until
from rutloc_worker.ledger import jobs
from rutloc_worker.ledger.address import Address
from rutloc_worker.ledger.client import EXPIRED, Ledger

ROOT = Path(__file__).resolve().parents[1]
_BASE = "python:3.11-slim"
_TARGETS = {"rutloc-worker": "worker", "rutloc": None}
_STRANGER = "54321:54321"
"""A user and a group that the image does not know."""
_PATIENCE = 180


def require(holds: object, what: str) -> None:
    if not holds:
        raise SystemExit(f"FAILED: {what}")
    print(f"ok: {what}", flush=True)


def build(store: Store) -> None:
    for tag, target in _TARGETS.items():
        store.build(ROOT, tag, target)
        print(f"{tag} adds {(store.size(tag) - store.size(_BASE)) / 1e6:.0f} MB to its base")


def build_again(store: Store) -> None:
    with tempfile.TemporaryDirectory() as copy:
        shutil.copytree(ROOT, copy, dirs_exist_ok=True, ignore=shutil.ignore_patterns(".*"))
        shutil.copy(ROOT / ".dockerignore", copy)
        # Any change would do. This one saves the minutes of compiling.
        Path(copy, "worker/rutloc_worker/kernels.py").write_text("load = load_the_rest = print\n")
        for tag, target in _TARGETS.items():
            store.build(Path(copy), f"{tag}:changed", target)
    for tag in _TARGETS:
        new = set(store.layers(f"{tag}:changed")) - set(store.layers(tag))
        require(len(new) == 1, f"a change to the source makes one new layer of {tag}")


@dataclass
class Container:
    """A service of docker-compose.yml, on a host of its own, or on this thread's with None."""

    service: dict[str, Any]
    image: Image
    folder: Path
    name: str
    host: Host | None
    user: str | None = None

    def run(self, words: Sequence[str], **streams: Any) -> "subprocess.Popen[bytes]":
        options = [f"--env={name}={text}" for name, text in self.service["environment"].items()]
        options += [f"--hostname={self.name}"]
        if user := self.user or self.service.get("user"):
            options += [f"--user={user}"]
        for volume in self.service["volumes"]:
            source, place = volume.split(":")[:2] if ":" in volume else (self.name, volume)
            self.image.fill(self.folder / source, place)
            options += [f"--volume={self.folder / source}:{place}"]
        return self.image.start(self.host.prefix if self.host else [], options, words, **streams)

    def output(self, *words: str) -> tuple[int, bytes]:
        with self.run(words, stdout=subprocess.PIPE) as process:
            printed = process.communicate()[0]
        return process.returncode, printed

    def up(self, stack: ExitStack) -> None:
        self.process = stack.enter_context(self.run(self.service["command"]))
        stack.callback(self.kill)

    def is_healthy(self) -> bool:
        if self.process.poll() is not None:
            raise SystemExit(f"FAILED: {self.name} has ended")
        time.sleep(2)
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return self.run(self.service["healthcheck"]["test"][1:], **quiet).wait() == 0

    def stop(self) -> None:
        send(signal.SIGTERM, self.process)
        grace = self.service["stop_grace_period"]
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(int(grace.removesuffix("s")))
        require(self.process.returncode == 0, f"SIGTERM ends {self.name} within {grace}")

    def kill(self) -> None:
        send(signal.SIGKILL, self.process, everyone=True)


def write_problem(file: Path, size: int = 200) -> None:
    """By the recipe of Körkel and Ghosh, whose uniform costs need a large tree."""
    drawn = np.random.default_rng(0).integers(1000, 2001, (size, size + 1))
    rows = np.column_stack([np.arange(size) + 1, drawn])
    np.savetxt(file, rows, "%d", header=f"FILE: uniform\n{size} {size} 0", comments="")


def solve(store: Store, services: dict[str, Any], password: str, folder: Path) -> None:
    names = [*_TARGETS, services["redis"]["image"]]
    small, full, server = (Image(store, name, {"redis": SERVER_ADDRESS}) for name in names)
    with network(6) as hosts, ExitStack() as stack:

        def container(name: str, image: Image, user: str | None = _STRANGER) -> Container:
            return Container(
                services[name.partition("-")[0]], image, folder, name, hosts.pop(), user
            )

        redis = Container(services["redis"], server, folder, "redis", None)
        scheduler, flower = container("scheduler", full), container("flower", full)
        first = container("worker-1", small, user=None)
        second, third = container("worker-2", small), container("worker-3", small)
        for each in (redis, scheduler, flower, first):
            each.up(stack)
            until(each.is_healthy, _PATIENCE)
            print(f"ok: {each.name} is healthy", flush=True)

        client = Container(services["flower"], full, folder, "client", hosts.pop(), _STRANGER)
        for each in (scheduler, first):
            written = [
                each.output("touch", f"{place}/mark")[0] == 0 for place in ("/tmp", "/var/tmp")
            ]
            require(written == [True, False], f"{each.name} writes to /tmp, and not to /var/tmp")
        turin = client.output("rutloc", "solve", "--example", "turin", "--out", "/tmp/turin")
        require(turin[0] == 0 and list(folder.glob("client/turin/*.html")), "a report is written")
        write_problem(folder / "client/problem.txt")
        problem, proof = "/tmp/problem.txt", "/tmp/problem.proof"
        name = client.output("rutloc", "submit", problem, "--proof", proof)[1].decode().strip()
        ledger = Ledger(Address(SERVER_ADDRESS, 6379, password))

        def await_workers(count: int, what: str) -> None:
            def look() -> bool:
                time.sleep(0.2)
                return bool((now := jobs.read(ledger, name)).ended) or now.leased == count

            until(look, _PATIENCE)
            require(not jobs.read(ledger, name).ended, f"{what}, in mid-solve")

        await_workers(1, "a worker takes the job")
        second.up(stack)
        third.up(stack)
        await_workers(3, "two more workers take part")
        second.kill()
        first.stop()
        require(
            not jobs.read(ledger, name).ended, "a worker is killed and one stopped in mid-solve"
        )
        result = json.loads(client.output("rutloc", "wait", name, "--json")[1])
        require(result["status"] == "optimal", f"the job is optimal in {result['nodes']:,} nodes")
        with ledger.redis() as server_client:
            require(server_client.get(EXPIRED), "the killed worker's lease is taken back")
        require(any(folder.glob("proofs/*")), "the scheduler drains the proof to its volume")
        found = json.loads(client.output("rutloc", "verify", proof, problem, "--json")[1])
        shown = found["claim"] == "optimal" and found["total_cost"] == result["total_cost"]
        require(shown, f"the proof of {result['total_cost']:,.0f} is valid")
        compiled = [*folder.glob("*/cache/**/*.nbc")]
        require(not compiled, "no container compiles a kernel")
        for each in (third, flower, scheduler, redis):
            each.stop()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--debootstrap", action="store_true", help="pull no image: make stand-ins")
    parser.add_argument("--folder", type=Path, help="keep the images here, for the next run")
    given = parser.parse_args()
    password = secrets.token_hex(16)
    variables = os.environ | dict.fromkeys(["RUTLOC_PASSWORD", "RUTLOC_FLOWER_PASSWORD"], password)
    stated = subprocess.check_output(["docker-compose", "config"], cwd=ROOT, env=variables)
    services = yaml.safe_load(stated)["services"]
    with tempfile.TemporaryDirectory() as scratch:
        store = Store((given.folder or Path(scratch, "images")).resolve())
        try:
            if given.debootstrap:
                store.bootstrap(_BASE, services["redis"]["image"])
            build(store)
            solve(store, services, password, Path(scratch, "volumes"))
            build_again(store)
        finally:
            store.ask("rm", "--all")


if __name__ == "__main__":
    main()
