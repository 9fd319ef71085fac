"""The faults that a job must survive. Each is dealt, and whatever it took is then put back."""

import os
import signal
import time
from contextlib import suppress

from benchmarks.rig.rig import Rig
from benchmarks.rig.waiting import until
from rutloc_core.solve.report import Report
from rutloc_core.status import Status
from rutloc_scheduler.embedded.repair import repair
from rutloc_worker.ledger import jobs
from rutloc_worker.ledger.client import QUEUE, SCHEDULERS


def kill_a_worker(rig: Rig, job: str) -> None:
    _signal(_a_worker(rig, job), signal.SIGKILL)


def kill_all_workers(rig: Rig, job: str) -> None:
    """The pools die too, so nothing gives the leases back before they expire."""
    for pool in list(rig.pools):
        rig.kill(pool)
    rig.add_pool()


def freeze_a_worker(rig: Rig, job: str) -> None:
    worker = _a_worker(rig, job)
    _signal(worker, signal.SIGSTOP)
    time.sleep(1.3 * float(rig.lease))
    _signal(worker, signal.SIGCONT)


def terminate_the_workers(rig: Rig, job: str) -> None:
    for pool in list(rig.pools):
        pool.terminate()
        pool.wait(30)
        rig.kill(pool)
    rig.add_pool()


def restart_the_scheduler(rig: Rig, job: str) -> None:
    """Two take its place. They must be up before the next fault, which might keep them out."""
    for scheduler in list(rig.schedulers):
        rig.kill(scheduler)
    started = {str(rig.add_scheduler().pid) for _ in range(2)}
    until(lambda: started <= {name.partition("@")[0] for name in rig.ledger.present(SCHEDULERS)})


def restart_the_server(rig: Rig, job: str) -> None:
    """It loses its last writes: all from now until the job next moves, or for a second."""
    kept, tasks = rig.server.written(), rig.state(job).tasks
    with suppress(TimeoutError):
        until(lambda: rig.state(job).tasks > tasks + 2, 1)
    rig.server.kill(keep=kept)
    rig.server.start()


def purge_the_messages(rig: Rig, job: str) -> None:
    take_messages(rig)


def repeat_the_messages(rig: Rig, job: str) -> None:
    for message in take_messages(rig):
        rig.server.command("LPUSH", QUEUE, message, message, message)


def partition(rig: Rig, job: str) -> None:
    rig.proxy.cut()
    time.sleep(1.3 * float(rig.lease))
    rig.proxy.mend()


def fail_over(rig: Rig, job: str) -> None:
    rig.fail_over(rig.add_replica())


def slow_the_link(rig: Rig, job: str) -> None:
    """To 2 Mbit/s, for two leases' time."""
    rig.proxy.bytes_a_second = 250_000
    time.sleep(2 * float(rig.lease))
    rig.proxy.bytes_a_second = 0


def tear_the_append_only_file(rig: Rig, job: str) -> None:
    """A power cut leaves half a write and then zeros, which `rutloc cluster` would repair."""
    kept, tasks = rig.server.written(), rig.state(job).tasks
    with suppress(TimeoutError):
        until(lambda: rig.state(job).tasks > tasks + 2, 1)
    rig.server.kill(keep=(kept + rig.server.written()) // 2)
    rig.server.kill(keep=rig.server.written() + 4096)
    repair(rig.server.folder)
    rig.server.start()


def run_out_of_memory(rig: Rig, job: str) -> None:
    _stop_and_resume(rig, job, "maxmemory", 1, 0)


def begin_to_evict(rig: Rig, job: str) -> None:
    _stop_and_resume(rig, job, "maxmemory-policy", "allkeys-lru", "noeviction")


def cancel_and_resume(rig: Rig, job: str) -> None:
    jobs.halt(rig.ledger, job, Status.CANCELLED)
    rig.final_report(job)
    _resume(rig, job)


def see_through(rig: Rig, job: str) -> Report:
    """Its final report. A job that failed for the server's sake is resumed, as its user would."""
    while "cluster's Redis" in (report := rig.final_report(job)).message:
        _resume(rig, job)
    return report


def _stop_and_resume(rig: Rig, job: str, setting: str, bad: object, good: object) -> None:
    rig.server.command("CONFIG", "SET", setting, bad)
    rig.final_report(job)
    rig.server.command("CONFIG", "SET", setting, good)
    _resume(rig, job)


def _resume(rig: Rig, job: str) -> None:
    if rig.state(job).pending:
        jobs.resume(rig.ledger, job, float("inf"), float("inf"))


def take_messages(rig: Rig) -> list[bytes]:
    """Compete with the workers for their messages, until a few are caught or time is up."""
    deadline = time.monotonic() + 1.5
    taken: list[bytes] = []
    while time.monotonic() < deadline and len(taken) < 4:
        if found := rig.server.command("BRPOP", QUEUE, 0.1):
            taken.append(found[1])
    return taken


def _a_worker(rig: Rig, job: str) -> int:
    """One that holds a lease of the job, if any does."""
    ours = until(lambda: [worker for pool in rig.pools for worker in rig.workers_of(pool)])
    holders = rig.holders(job)
    return max(ours, key=lambda worker: worker in holders)


def _signal(worker: int, number: int) -> None:
    with suppress(ProcessLookupError):
        os.kill(worker, number)


FAULTS = (
    kill_a_worker,
    kill_all_workers,
    freeze_a_worker,
    terminate_the_workers,
    restart_the_scheduler,
    restart_the_server,
    purge_the_messages,
    repeat_the_messages,
    partition,
    fail_over,
    slow_the_link,
    tear_the_append_only_file,
    run_out_of_memory,
    begin_to_evict,
    cancel_and_resume,
)
