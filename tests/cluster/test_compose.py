"""docker-compose.yml, with each service's own command and environment run as a process.

No container is started. Only the addresses are changed, to free ports on loopback.
"""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

import rutloc
from benchmarks.rig.waiting import until
from rutloc_scheduler.embedded.cluster import free_port

ROOT = Path(__file__).resolve().parents[2]
SECRETS = {"RUTLOC_PASSWORD": "for/redis@only", "RUTLOC_FLOWER_PASSWORD": "for-flower"}
PROGRAMS = {"rutloc": [sys.executable, "-m", "rutloc"], "python": [sys.executable]}
pytestmark = pytest.mark.skipif(
    not all(map(shutil.which, ["docker-compose", "redis-server", "redis-cli"])),
    reason="needs docker-compose and redis-server",
)


def configured(secrets):
    command = ["docker-compose", "config"]
    return subprocess.run(
        command, cwd=ROOT, env=os.environ | secrets, capture_output=True, text=True
    )


@pytest.fixture(scope="module")
def services():
    done = configured(SECRETS)
    assert done.returncode == 0, done.stderr
    return yaml.safe_load(done.stdout)["services"]


@pytest.mark.parametrize("missing", SECRETS)
def test_no_password_has_a_default(missing):
    """The file is refused, with the variable's name."""
    done = configured(SECRETS | {missing: ""})
    assert (done.returncode != 0, f"Set {missing}" in done.stderr) == (True, True)


def test_ports_are_published_on_loopback_only(services):
    """Workers publish none, so that they can be scaled."""
    ports = {name: each["ports"] for name, each in services.items() if "ports" in each}
    assert set(ports) == {"redis", "flower"}
    assert all("127.0.0.1" in str(port) for each in ports.values() for port in each)


def test_services_become_healthy_solve_and_stop(services, tmp_path):
    """Each health check fails until its service runs, and SIGTERM ends each in its grace period."""
    port = free_port()
    changes = {
        "6379": port,
        "5555": free_port(),
        "//redis:": "//127.0.0.1:",
        "/proofs": tmp_path / "proofs",
        "0.0.0.0": "127.0.0.1",
    }

    def local(text):
        for old, new in changes.items():
            text = text.replace(old, str(new))
        return text

    def start(service, words, *more):
        words = [*PROGRAMS.get(words[0], words[:1]), *map(local, words[1:]), *more]
        own = {name: local(text) for name, text in service["environment"].items()}
        return subprocess.Popen(words, env=os.environ | own | {"no_proxy": "*"}, cwd=tmp_path)

    def healthy(service):
        return start(service, service["healthcheck"]["test"][1:]).wait() == 0

    running = []
    with ExitStack() as stack:
        for name in ("redis", "scheduler", "worker", "flower"):
            service = services[name]
            assert (service["restart"], healthy(service)) == ("unless-stopped", False)
            address = ["--bind", "127.0.0.1", "--port", str(port)] * (name == "redis")
            running.append(stack.enter_context(start(service, service["command"], *address)))
            stack.callback(running[-1].kill)
            until(lambda service=service: healthy(service), 300)
        cluster = rutloc.Cluster(f"redis://:for%2Fredis%40only@127.0.0.1:{port}")
        job = cluster.submit(rutloc.Problem.example("turin"))
        until(lambda: job.status().status == "optimal")
        assert job.status().tasks >= 1
        for process in reversed(running):
            process.terminate()
            assert process.wait(10) == 0
    assert list(tmp_path.glob("appendonlydir/*.aof"))
