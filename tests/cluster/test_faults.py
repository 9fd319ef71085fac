"""What a job survives: real processes, on the embedded server and on Debian's."""

import math
import os
import signal
from dataclasses import replace

import pytest

from benchmarks.rig import faults
from benchmarks.rig.trees import UNPRUNED, town
from benchmarks.rig.waiting import until
from rutloc_worker.ledger import jobs
from rutloc_worker.ledger.client import QUEUE, key
from rutloc_worker.ledger.errors import ClusterError
from tests.cluster.brittle_worker import CRASHES, RAISES
from tests.cluster.jobs import (
    BRITTLE,
    COUNTED,
    ENDLESS,
    PATIENT,
    assert_exact,
    is_running,
    under_way,
)


@pytest.mark.parametrize(
    "fault",
    [faults.kill_a_worker, faults.kill_all_workers, faults.restart_the_server, faults.partition],
    ids=lambda fault: fault.__name__,
)
def test_job_goes_on(rig, fault):
    """After the fault, the job ends at the enumerated optimum with no node lost or repeated."""
    job = under_way(rig)
    assert not rig.state(job).ended
    fault(rig, job)
    assert_exact(rig.final_report(job))


def test_killed_workers_subtree_is_leased_again_within_15_seconds(one_rig):
    """The default lease meets that promise, even where the whole machine died without a word."""
    rig = one_rig
    rig.lease = ""
    rig.add_scheduler()
    doomed = rig.add_pool(1, PATIENT)
    job = rig.submit(ENDLESS, UNPRUNED)
    dead = until(lambda: rig.holders(job))
    rig.add_pool(1, PATIENT)
    rig.kill(doomed)
    until(lambda: set(rig.holders(job)) - set(dead), 15)
    assert rig.state(job).tasks == 0


def test_frozen_workers_late_commit_changes_nothing(rig):
    """It wakes with a part of the tree explored, after another worker has done all of it."""
    rig.add_scheduler()
    rig.add_pool(1, PATIENT)
    job = rig.submit(COUNTED, UNPRUNED)
    (frozen,) = until(lambda: rig.holders(job))
    os.kill(frozen, signal.SIGSTOP)
    assert rig.state(job).tasks == 0
    other = rig.add_pool(1)
    assert_exact(rig.final_report(job))
    rig.kill(other)
    before = rig.server.command("HGETALL", key(job))
    os.kill(frozen, signal.SIGCONT)
    rig.final_report(rig.submit(town(3, 4), UNPRUNED))  # so its first task has ended
    assert rig.server.command("HGETALL", key(job)) == before


def test_sigterm_hands_back_the_subtree(rig):
    """The worker exits within 5 s, and what it had explored in mid-slice is kept."""
    rig.add_scheduler()
    pool = rig.add_pool(1, PATIENT)
    job = rig.submit(ENDLESS, UNPRUNED)
    until(lambda: rig.state(job).plan)
    pool.terminate()
    assert pool.wait(5) == 0
    state = rig.state(job)
    assert (state.tasks, state.leased, state.pending) == (1, 0, 1)
    assert state.nodes > 0
    assert rig.registered() == []


def test_schedulers_and_clients_come_and_go(rig):
    """Workers carry on with no scheduler and no client; two new schedulers then certify."""
    job = under_way(rig)
    client = rig.spawn("rutloc", "wait", job)
    rig.kill(rig.schedulers[0])
    rig.kill(client)
    until(lambda: rig.state(job).ended)
    assert rig.state(job).conclusion is None
    faults.restart_the_scheduler(rig, job)
    assert_exact(rig.final_report(job))
    assert_exact(rig.final_report(rig.submit(COUNTED, UNPRUNED)))


def test_messages_purged_or_repeated(rig):
    """Wake-ups that the rig swallows are sent again, and copies of them add no node."""
    job = under_way(rig)
    stolen = until(lambda: faults.take_messages(rig))
    rig.server.command("DEL", QUEUE)
    rig.server.command("LPUSH", QUEUE, *stolen * 20)
    faults.purge_the_messages(rig, job)
    assert_exact(rig.final_report(job))


@pytest.mark.parametrize(
    ("setting", "bad", "good", "words"),
    [("maxmemory", 1, 0, "memory"), ("maxmemory-policy", "allkeys-lru", "noeviction", "evict")],
)
def test_unfit_server_stops_jobs_and_refuses_new_ones(rig, setting, bad, good, words):
    """Out of memory or set to evict: a clear failure, and a resumed job is still exact."""
    rig.add_scheduler()
    job = rig.submit(COUNTED, UNPRUNED)
    pool = rig.add_pool()
    until(lambda: rig.state(job).tasks)
    if setting == "maxmemory-policy":  # the job must outlast the scheduler's next look at it
        os.killpg(pool.pid, signal.SIGSTOP)
    rig.server.command("CONFIG", "SET", setting, bad)
    report = rig.final_report(job)
    os.killpg(pool.pid, signal.SIGCONT)
    assert report.status == "failed"
    assert words in report.message
    with pytest.raises(ClusterError, match=words):
        rig.submit(COUNTED, UNPRUNED)
    rig.server.command("CONFIG", "SET", setting, good)
    jobs.resume(rig.ledger, job, math.inf, math.inf)
    assert_exact(rig.final_report(job))


def test_subtree_that_crashes_its_worker_fails_its_job_only(rig):
    """The message gives the signal or the exception, and a job beside it is unharmed."""
    rig.add_scheduler()
    rig.add_pool(2, BRITTLE)
    crashes, raises, sound = (
        rig.submit(COUNTED, replace(UNPRUNED, seed=seed)) for seed in (CRASHES, RAISES, 0)
    )
    for job, reason in [(crashes, "Segmentation fault"), (raises, "ZeroDivisionError")]:
        report = rig.final_report(job)
        assert (report.status, report.bound) == ("failed", math.inf)
        assert reason in report.message
    assert_exact(rig.final_report(sound))


def test_workers_outlive_their_pool_only_briefly(one_rig):
    """With its pool killed, a worker hands back its subtree and exits."""
    rig = one_rig
    rig.add_scheduler()
    pool = rig.add_pool(1, PATIENT)
    job = rig.submit(ENDLESS, UNPRUNED)
    until(lambda: rig.state(job).plan)
    (worker,) = rig.holders(job)
    pool.kill()
    until(lambda: rig.state(job).tasks, 10)
    until(lambda: not is_running(worker), 10)
