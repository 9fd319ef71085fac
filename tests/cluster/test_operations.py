"""What an operator's servers, links and environments do to a cluster."""

import json
import math
from dataclasses import replace

import pytest

import rutloc
from benchmarks.rig.rig import Rig
from benchmarks.rig.server import Server
from benchmarks.rig.trees import UNPRUNED, town
from benchmarks.rig.waiting import until
from rutloc_core.solve.report import Limits
from rutloc_scheduler.embedded import machine, service
from rutloc_scheduler.embedded.cluster import free_port
from rutloc_scheduler.jobs.loop import Scheduler
from rutloc_scheduler.jobs.warnings import NO_PERSISTENCE, missing_processes
from rutloc_worker.ledger import jobs, leases
from rutloc_worker.ledger.address import Address
from rutloc_worker.ledger.client import IDLE, QUEUE, SCHEDULERS, Ledger, key
from rutloc_worker.ledger.connection import ACL_RULES
from rutloc_worker.ledger.errors import ClusterError, RequestError, StoppedError
from tests.cluster.jobs import COUNTED, ENDLESS, assert_exact

SMALL = town(1, 5)


def test_scheduler_client_and_workers_follow_a_failover(one_rig):
    """Their open connections stay on the old primary, which now takes no writes."""
    rig, replica = one_rig, one_rig.add_replica()
    rig.add_scheduler()
    endless = rig.submit(ENDLESS, UNPRUNED)
    waiting = rig.spawn("rutloc", "wait", endless)
    until(lambda: "No worker" in rig.log.read_text() and rig.ledger.present(SCHEDULERS))
    rig.add_pool(1)
    job = rig.submit(COUNTED, UNPRUNED, Limits(nodes=1000))
    until(lambda: jobs.listed(replica.ledger)[1:] and jobs.read(replica.ledger, job).conclusion)
    old = rig.ledger
    rig.fail_over(replica)
    with pytest.raises(ClusterError, match="names the primary"):
        old.check()
    tasks = rig.state(endless).tasks
    until(lambda: rig.state(endless).tasks > tasks)
    assert waiting.poll() is None
    jobs.halt(rig.ledger, endless, "cancelled")
    assert waiting.wait(90) == 0
    jobs.resume(rig.ledger, job, math.inf, math.inf)
    assert_exact(rig.final_report(job))


def test_wake_ups_follow_a_failover(rig):
    """Celery's connection is apart from the ledger's."""
    replica = rig.add_replica()
    scheduler = Scheduler(Ledger(Address.parse(rig.url)))
    job = rig.submit(SMALL, UNPRUNED)
    rig.ledger.register("tester", 600, IDLE)
    scheduler.wake()
    until(lambda: replica.command("LLEN", QUEUE))
    rig.fail_over(replica)
    rig.server.command("DEL", QUEUE)
    until(lambda: scheduler.wake() or rig.server.command("LLEN", QUEUE), 20)
    assert job in json.loads(rig.server.command("LPOP", QUEUE))["headers"]["argsrepr"]


def test_torn_append_only_file_is_repaired_and_a_copy_kept(tmp_path, monkeypatch, caplog):
    """Damage further in is refused with the server's log, and a start can be interrupted."""
    monkeypatch.setattr(service, "python", lambda *_: ["sleep", "600"])  # in place of Flower

    def started(stop=lambda: False):
        return service.running(0, 0, tmp_path, 0, stop)

    with started() as first:
        job = rutloc.Cluster(first.url).submit(rutloc.Problem.example("turin")).id
    (file,) = tmp_path.glob("appendonlydir/*.incr.aof")
    torn = file.read_bytes() + b"*1\r\n$5\r\nMULTI\r\n*3\r\n$3\r\nSE" + bytes(4096)
    file.write_bytes(torn)
    with started() as second:
        assert rutloc.Cluster(second.url).job(job).status().status == "queued"
    (copy,) = tmp_path.glob("appendonlydir.damaged-*")
    assert ((copy / file.name).read_bytes(), str(copy) in caplog.text) == (torn, True)

    with pytest.raises(StoppedError), started(lambda: True):
        pass
    next(tmp_path.glob("appendonlydir/*.base.*")).write_bytes(b"not a snapshot")
    with pytest.raises(ClusterError, match=r"log is .*server\.log"), started():
        pass


def test_slow_link_carries_a_job(one_rig):
    """At 2 Mbit/s, one chunk takes longer than a silent server is given."""
    one_rig.proxy.bytes_a_second, direct = 250_000, one_rig.ledger
    one_rig.ledger = Ledger(Address.parse(one_rig.url))
    job = one_rig.submit(town(1, 340), UNPRUNED)
    assert jobs.read(direct, job).pending == 1


def test_users_without_a_right_are_told_the_acl_line(rig):
    """Whether they lack the channels, Celery's keys or the ledger's."""
    for rules in ("~* +@all", "~rutloc:* &* +@all", "~other &* +@all", "~* &* +@read"):
        rig.server.command("ACL", "SETUSER", "ops", "reset", "on", ">pw", *rules.split())
        ledger = Ledger(replace(rig.server.address, username="ops", password="pw"))
        with pytest.raises(ClusterError, match=r"ACL SETUSER ops ~\* &\*"):
            ledger.check()
            ledger.check_channels()


def test_worker_joins_with_the_acl_line_no_password_and_foreign_variables(one_rig, monkeypatch):
    """Nor do the variables reach a client. A worker whose user loses a right says so, and exits."""
    rig, elsewhere = one_rig, f"redis://127.0.0.1:{free_port()}/0"
    for name in ("BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL"):
        monkeypatch.setenv(f"CELERY_{name}", elsewhere)
    for name in ("RESULT_BACKEND", "CONFIG_MODULE", "LOADER"):
        monkeypatch.setenv(f"CELERY_{name}", "another-programs")
    rig.server.command("ACL", "SETUSER", "ops", "on", "nopass", *ACL_RULES.split())
    rig.url = f"redis://ops@127.0.0.1:{rig.proxy.port}/0"
    job = rig.submit(SMALL, UNPRUNED)
    rig.ledger.register("tester", 1, IDLE)
    until(lambda: Scheduler(rig.ledger).wake() or rig.server.command("LLEN", QUEUE), 5)
    pool = rig.add_pool(1)
    assert rutloc.Cluster(rig.url).job(job).wait(90).status == "optimal"
    rig.server.command("ACL", "SETUSER", "ops", "resetchannels")
    assert pool.wait(90) == 1
    assert "ACL SETUSER ops" in rig.log.read_text()


@pytest.mark.parametrize("database", [0, 1])
def test_cluster_mode_is_named(rig, tmp_path, database):
    (folder := tmp_path / "sharded").mkdir()
    options = ["--cluster-enabled", "yes", "--cluster-port", str(free_port())]
    server = Server(rig.server.kind, folder, *options)
    try:
        with pytest.raises(ClusterError, match="cluster mode"):
            rutloc.Cluster(replace(server.address, database=database).with_password())
    finally:
        server.kill()


def test_missing_persistence_and_files_are_named(one_rig, tmp_path):
    assert NO_PERSISTENCE not in missing_processes(one_rig.ledger)
    one_rig.server.command("CONFIG", "SET", "appendonly", "no")
    assert NO_PERSISTENCE in missing_processes(one_rig.ledger)
    with pytest.raises(RequestError, match=r"ours\.pem.*ssl_ca_certs"):
        Address.parse(f"rediss://127.0.0.1?ssl_ca_certs={tmp_path}/ours.pem")


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "300000 100000"}, 3),
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "200000 100000"}, 2),
        ("0::/a/b", {"a/b/cpu.max": "20000 100000", "a/cpu.max": "200000 100000"}, 1),
        ("3:cpu,cpuacct:/a", {"cpu,cpuacct/a/cpu.cfs_quota_us": "400000"}, 4),
        ("3:cpu,cpuacct:/docker/unseen", {"cpu/cpu.cfs_quota_us": "500000"}, 5),
        ("3:cpu:/\n2:memory:/a", {"cpu/cpu.cfs_quota_us": "-1"}, 64),
    ],
)
def test_cpu_quota_is_the_least_on_the_way_up(tmp_path, monkeypatch, groups, files, cores):
    for name, text in {"own": groups, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
        (tmp_path / name).with_name("cpu.cfs_period_us").write_text("100000\n")
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    assert machine.usable_cores() == cores


def test_new_job_waits_until_an_earlier_scheduler_has_seen_the_format(tmp_path):
    """The first lease marks the ledger. Such a scheduler would take a tally for damage."""
    with Rig("embedded", tmp_path) as rig:
        earlier = rig.submit(SMALL, UNPRUNED)
        rig.server.command("SET", "rutloc:format", "1.1.1")
        assert leases.take(rig.ledger, earlier, "tester", 60)
        until_when = rig.server.command("PEXPIRETIME", "rutloc:upgrading") / 1000
        job = rig.submit(SMALL, UNPRUNED)
        assert float(rig.server.command("HGET", key(job), "submitted")) >= until_when > 0
