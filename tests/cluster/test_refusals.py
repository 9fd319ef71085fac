"""What the cluster will not take, and how it says so."""

import base64
import json
import pickle
import shutil
import socket
import subprocess
from dataclasses import replace

import pytest

import rutloc
from benchmarks.rig.rig import Rig
from benchmarks.rig.server import binary_of
from benchmarks.rig.trees import UNPRUNED, town
from benchmarks.rig.waiting import until
from rutloc_scheduler.embedded.cluster import free_port
from rutloc_worker.app import TASK, make_app
from rutloc_worker.ledger import encoding
from rutloc_worker.ledger.address import Address
from rutloc_worker.ledger.client import QUEUE, key
from rutloc_worker.ledger.errors import RequestError
from tests.cluster.jobs import rutloc as command

SMALL = town(1, 5)


class Touch:
    """Unpickling it would make a file."""

    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return open, (self.path, "w")


def test_malformed_jobs_and_messages_run_nothing(rig, tmp_path):
    """Each spoilt job fails with its reason, and the same workers then solve a sound one."""
    trap = pickle.dumps(Touch(tmp_path / "unpickled"))
    spoilt = {}

    def spoil(reason, *commands):
        job = rig.submit(SMALL, UNPRUNED)
        for name, part, *arguments in commands:
            rig.server.command(name, key(job, part), *arguments)
        spoilt[job] = reason

    spoil("unreadable", ("LSET", "problem", 0, trap), ("HSET", "", "digest", encoding.digest(trap)))
    spoil("problem", ("LSET", "problem", 0, town(2, 5).to_bytes()))
    spoil("subtree", ("HSET", "items", "0" * 12, trap))
    spoil("settings", ("HSET", "", "settings", '{"method": "os.system", "without": []}'))
    spoil("plan", ("HSET", "", "sites", "[500]"))
    spoil("oversized", ("RPUSH", "problem", *[b"x"] * 5000))
    unreadable = rig.submit(SMALL, UNPRUNED)
    rig.server.command("HSET", key(unreadable), "scale", "{")
    with make_app(rig.server.address) as app:
        for arguments in ([{"job": 1}], [], ["nosuchjob"]):
            app.send_task(TASK, args=arguments)
    message = json.loads(rig.server.command("LINDEX", QUEUE, 0))
    message["body"] = base64.b64encode(trap).decode()
    message |= {"content-type": "application/x-python-serialize", "content-encoding": "binary"}
    rig.server.command("LPUSH", QUEUE, json.dumps(message), "not a message")
    rig.add_scheduler()
    rig.add_pool(wait=False)
    for job, reason in spoilt.items():
        report = rig.final_report(job)
        assert report.status == "failed"
        assert reason in report.message
    assert rig.final_report(rig.submit(SMALL, UNPRUNED)).status == "optimal"
    assert not (tmp_path / "unpickled").exists()
    rutloc.Cluster(rig.url).job(unreadable).forget()


def test_oversized_job_is_refused_before_it_is_sent(rig, monkeypatch):
    """So is one that the server has no room for."""
    rig.server.command("CONFIG", "SET", "maxmemory", "4mb")
    with pytest.raises(rutloc.ClusterError, match="short of memory"):
        rig.submit(SMALL, UNPRUNED)
    monkeypatch.setattr(encoding, "LARGEST_BYTES", 100)
    with pytest.raises(RequestError, match="at most"):
        rig.submit(SMALL, UNPRUNED)
    assert rig.server.command("KEYS", "rutloc:*") == []


def test_worker_of_another_format_refuses_and_touches_nothing(rig):
    """Whether it starts beside such a ledger, or one appears while it runs."""
    running = rig.add_pool(1)
    rig.server.command("SET", "rutloc:format", "99")
    assert running.wait(30) == 1
    assert "ledger format '99'" in rig.log.read_text()
    done = command(rig, "worker")
    assert (done.returncode, "ledger format '99'" in done.stderr) == (1, True)
    with pytest.raises(rutloc.ClusterError, match="same release"):
        rig.submit(SMALL, UNPRUNED)


@pytest.mark.parametrize("password", ["not-the-secret", None])
def test_wrong_password_is_told_and_never_shown(rig, password):
    """Nor does the right one show in a cluster's repr."""
    url = replace(rig.server.address, password=password).with_password()
    done = command(rig, "jobs", "--cluster", url)
    assert (done.returncode, done.stdout) == (1, "")
    assert "refused the password" in done.stderr
    assert "not-the-secret" not in done.stderr
    assert rig.server.address.password[:16] not in repr(rutloc.Cluster(rig.url))


@pytest.mark.parametrize("words", ["worker", "scheduler", "solve --example turin", "wait abc"])
def test_no_server_is_told(one_rig, words):
    """Every command that would otherwise wait says so and exits."""
    url = f"redis://:hush@127.0.0.1:{free_port()}"
    done = command(one_rig, *words.split(), "--cluster", url)
    assert (done.returncode, "No cluster answers" in done.stderr) == (1, True)
    assert "hush" not in done.stderr


def test_silent_server_is_given_up_on():
    """It accepts the connection, and never says a word."""
    refused = pytest.raises(rutloc.ClusterError, match="No cluster answers")
    with socket.create_server(("127.0.0.1", 0)) as mute, refused:
        rutloc.Cluster(f"redis://127.0.0.1:{mute.getsockname()[1]}")


@pytest.mark.parametrize(
    "url",
    [
        "hush",
        "http://:hush@127.0.0.1",
        "redis://:hush/more@127.0.0.1",
        "redis://:12/hush@127.0.0.1",
        "redis://:12#hush@127.0.0.1",
        "redis://:12?hush@127.0.0.1",
        "redis://:hush@127.0.0.1:port",
        "redis://:hush@[127.0.0.1",
        "redis://127.0.0.1?password=hush",
    ],
)
def test_malformed_url_is_never_quoted(url):
    """Any part of it might be the password."""
    with pytest.raises(RequestError) as caught:
        Address.parse(url)
    assert "hush" not in str(caught.value)


@pytest.mark.skipif(
    not (binary_of("redis-server") and shutil.which("openssl")),
    reason="needs redis-server and openssl",
)
def test_tls_carries_a_solve_and_checks_the_certificate(tmp_path):
    """Workers, scheduler and client all use rediss://; an unknown certificate is refused."""
    certificate, private, port = tmp_path / "certificate.pem", tmp_path / "key.pem", free_port()
    making = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -days 1 -addext"
    names = ["subjectAltName=IP:127.0.0.1", "-keyout", private, "-out", certificate]
    subprocess.run([*making.split(), *names], check=True, capture_output=True)
    files = ["--tls-cert-file", str(certificate), "--tls-key-file", str(private)]
    options = ["--tls-port", str(port), "--tls-auth-clients", "no", *files]
    with Rig("redis-server", tmp_path, *options) as rig:
        bare = replace(rig.server.address, port=port).with_password().replace("redis", "rediss", 1)
        with pytest.raises(rutloc.ClusterError, match="certificate"):
            rutloc.Cluster(bare)
        rig.url = f"{bare}?ssl_ca_certs={certificate}"
        rig.add_pool(1)
        job = rig.submit(SMALL, UNPRUNED)
        until(lambda: rig.state(job).tasks)
        assert rutloc.Cluster(rig.url).job(job).wait(60).status == "optimal"
