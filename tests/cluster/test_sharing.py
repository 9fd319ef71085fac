"""Priorities, limits on workers, old jobs, and workers that come early and leave when idle."""

import json
from datetime import timedelta

import pytest

import rutloc
from benchmarks.rig.waiting import until
from rutloc_scheduler.monitoring.job_rows import rows_of
from rutloc_worker.ledger import jobs, leases
from rutloc_worker.ledger.client import IDLE, QUEUE, WORKERS, key
from rutloc_worker.ledger.leases import Outcome
from tests.cluster.jobs import rutloc as command

SMALL = rutloc.Problem(costs=[[1, 5], [4, 2]], zones=[3, 4], alpha=0.5, count=1)


def split(rig, job, parts, seconds=0.1):
    lease = leases.take(rig.ledger, job.id, "tester", 60)
    leases.commit(rig.ledger, lease, Outcome(None, seconds, [(0.0, lease.data)] * parts))


def due(rig, idle):
    for name in range(idle):
        rig.ledger.register(str(name), 60, WORKERS, IDLE)
    return [job.decode() for job in rig.ledger.run("turns", QUEUE, "", 0)]


def test_higher_priority_goes_first_however_long_it_has_run_and_equals_share(rig):
    cluster = rutloc.Cluster(rig.url)
    low, usual, high, equal = (cluster.submit(SMALL, priority=n) for n in (-100, 0, 100, 100))
    split(rig, high, 2, seconds=1e6)
    assert due(rig, 6) == [equal.id, high.id, high.id, usual.id, low.id]
    split(rig, equal, 1, seconds=1.0)
    assert due(rig, 6)[0] == equal.id
    split(rig, equal, 1, seconds=40.0)
    assert due(rig, 6) == [high.id, high.id, equal.id, usual.id, low.id]
    assert leases.take(rig.ledger, low.id, "tester", 60)


def test_a_job_never_holds_more_than_its_workers_and_the_listings_show_it(one_rig):
    rig, job = one_rig, rutloc.Cluster(one_rig.url).submit(SMALL, max_workers=2, priority=3)
    split(rig, job, 5)
    assert due(rig, 4) == [job.id] * 2
    held = list(iter(lambda: leases.take(rig.ledger, job.id, "tester", 60), None))
    assert [(each.workload.workers, each.workload.idle) for each in held] == [(2, 1), (2, 0)]
    assert due(rig, 4) == [] and rig.state(job.id).available == 0
    (row,), _ = rows_of(rig.ledger)
    assert (row.workers, row.priority) == ("2 of 2", "3")
    assert command(rig, "jobs").stdout.split()[-4:] == ["2", "of", "2", "3"]


@pytest.mark.parametrize("bad", [{"priority": 101}, {"priority": 0.5}, {"max_workers": 0}], ids=str)
def test_a_bad_share_is_refused(one_rig, bad):
    with pytest.raises(rutloc.InputError, match="Give a whole number"):
        rutloc.Cluster(one_rig.url).submit(SMALL, **bad)


def test_only_jobs_that_ended_long_ago_are_forgotten(one_rig):
    """By the command, and then by a scheduler that had to wait for its server."""
    rig, cluster = one_rig, rutloc.Cluster(one_rig.url)
    waiting, *ended = (cluster.submit(SMALL) for _ in range(4))
    for job, days in zip(ended, (8, 2, 0), strict=True):
        job.cancel()
        rig.server.command("HINCRBYFLOAT", key(job.id), "ended", -days * 86_400)
    assert cluster.forget(older_than=timedelta(days=9)) == []
    assert "Write it as" in command(rig, "forget", "--older-than", "7").stderr
    gone = json.loads(command(rig, "forget", "--older-than", "7d", "--json").stdout)
    assert gone["jobs"] == [ended[0].id]

    rig.proxy.cut()
    rig.spawn("rutloc", "scheduler", "--wait-for-server", 200, RUTLOC_FORGET_AFTER="24h")
    until(lambda: "Waiting for the server" in rig.log.read_text())
    rig.proxy.mend()
    until(lambda: jobs.listed(rig.ledger) == [waiting.id, ended[2].id])


def test_a_worker_does_the_work_that_waits_and_then_leaves(one_rig):
    job = rutloc.Cluster(one_rig.url).submit(SMALL)
    done = command(one_rig, "worker", "--concurrency", 1, "--exit-when-idle", 1)
    assert (done.returncode, "the workers leave" in done.stderr) == (0, True)
    assert one_rig.state(job.id).pending == 0 and not one_rig.ledger.present(WORKERS)
