"""One worker process: a Celery worker with a single slot and a thread that keeps it registered."""

import logging
import os
import signal
import socket
import threading
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

from rutloc_worker.app import lend_connection, make_app, wake
from rutloc_worker.ledger import jobs
from rutloc_worker.ledger.address import Address
from rutloc_worker.ledger.client import QUEUE, WORKERS, Ledger
from rutloc_worker.ledger.errors import ClusterError
from rutloc_worker.task.runner import TaskRunner
from rutloc_worker.task.search_cache import SearchCache

if TYPE_CHECKING:
    from rutloc_worker.task.shared_tables import TableFiles

GRACE_SECONDS = 3.5
_REGISTRATION_PAUSE, _MOST_MISSED = 1.5, 3
"""A worker exits once it has left a message waiting at more registrations in a row than this."""
REPORT_DELAY = _REGISTRATION_PAUSE
"""How late the pool may hear that a process has work."""
log = logging.getLogger("rutloc.worker")


def name_of(pid: int) -> str:
    return f"{pid}@{socket.gethostname()}"


class Parent(NamedTuple):
    """The pool, and what its processes share."""

    pid: int
    files: "TableFiles | None"
    last_work: Any


def serve(address: Address, parent: Parent, events: bool) -> NoReturn:
    """Work until SIGTERM, or until the parent is gone. `events` are what Flower shows."""
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    app = make_app(address)
    app.set_current()
    app.set_default()
    ledger = Ledger(address)
    lend_connection(ledger)
    runner = TaskRunner(app, ledger, name_of(os.getpid()), SearchCache(ledger, parent.files))
    ready = threading.Event()
    # Without the event loop, Celery's heartbeats and events go out while a task is running.
    worker = app.WorkController(
        hostname=runner.name,
        pool_cls="solo",
        concurrency=1,
        use_eventloop=False,
        without_mingle=True,
        without_gossip=True,
        without_heartbeat=not events,
        heartbeat_interval=4,
        task_events=events,
        ready_callback=lambda _: ready.set(),
    )
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: runner.leave())
    threading.Thread(target=_stay_registered, args=(runner, ready, parent), daemon=True).start()
    threading.Thread(target=_shut_down, args=(runner, worker, parent.pid), daemon=True).start()
    worker.start()
    os._exit(0 if ready.is_set() else 1)


def _shut_down(runner: TaskRunner, worker: Any, parent: int) -> None:
    """Exit once the last commit is made. Celery's own shutdown would wait on the broker first."""
    while not runner.leaving.wait(0.5) and os.getppid() == parent:
        pass
    runner.leave()
    threading.Timer(GRACE_SECONDS, os._exit, [0]).start()
    with runner.busy:
        time.sleep(0.05)  # for the last task's event
        with suppress(Exception):
            worker.consumer.event_dispatcher.send("worker-offline")
        os._exit(0)


def _stay_registered(runner: TaskRunner, ready: threading.Event, parent: Parent) -> None:
    """Keep the worker on the registries, and end it if it no longer hears the broker.

    After a silent partition Celery can wait for ever on a dead socket. The pool starts another.
    """
    ledger, missed, tasks, leased = runner.ledger, 0, 0, -1
    ready.wait()
    while not runner.leaving.is_set():
        if runner.busy.locked() or leased != runner.leased:
            parent.last_work.value, leased = time.monotonic(), runner.leased
        with suppress(ClusterError):
            ledger.register(runner.name, runner.duration, WORKERS)
            unheard = _report_idle(runner) and tasks == runner.tasks
            missed, tasks = missed + 1 if unheard else 0, runner.tasks
        if missed > _MOST_MISSED:
            log.warning("Worker %s has lost the broker, and another will replace it.", runner.name)
            os._exit(0)
        time.sleep(min(_REGISTRATION_PAUSE, runner.duration / 4))


def _report_idle(runner: TaskRunner) -> bool:
    """If no task is running, say so and drop ended jobs. Return whether a message is waiting."""
    if runner.busy.locked():
        return False
    ledger = runner.ledger
    if len(runner.searches):
        unfinished = jobs.unfinished(ledger)
        if runner.busy.acquire(blocking=False):
            runner.searches.keep_only(unfinished)
            runner.busy.release()
    with ledger.redis() as client:
        waiting = client.llen(QUEUE)
    wake(runner.app, ledger, runner.name, runner.duration)
    return bool(waiting)
