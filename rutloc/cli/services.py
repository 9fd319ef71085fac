"""The commands that serve until they are stopped: `cluster`, `worker` and `scheduler`."""

import itertools
import logging
import os
import signal
import threading
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rutloc.cli.durations import Duration
from rutloc.cli.flags import option_flags
from rutloc.cli.terminal import say, show
from rutloc.wording import printable

if TYPE_CHECKING:
    from rutloc_scheduler.jobs.loop import Scheduler
    from rutloc_worker.ledger.client import Ledger

_RETRY_SECONDS = 0.5
_COUNT, _PORT = click.IntRange(0, 1024), click.IntRange(0, 65535)
_FORGET_AFTER = click.option(
    "--forget-after",
    type=Duration(needs_unit=True),
    envvar="RUTLOC_FORGET_AFTER",
    help="Delete each job this long after it ends, such as 30d (never).",
)
_WAIT = click.option(
    "--wait-for-server",
    type=Duration(),
    default="0",
    metavar="SECONDS",
    help="Keep trying for this long if the server does not answer at the start (0).",
)


@click.command("cluster")
@click.option("--workers", type=_COUNT, metavar="N", help="Worker processes (one for each core).")
@click.option("--port", type=_PORT, metavar="P", help="The server's port (6390, or a free one).")
@click.option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Keep the jobs in this folder, so that they outlast the command.",
)
@click.option("--flower-port", type=_PORT, metavar="P", help="Flower's port (5555, or a free one).")
@_FORGET_AFTER
def cluster(
    workers: int | None,
    port: int | None,
    data: Path | None,
    flower_port: int | None,
    forget_after: float | None,
) -> None:
    """Run a cluster on this machine: a server, a scheduler, workers and Flower.

    It prints its URL first, and serves on loopback until Ctrl-C. It makes up a password, unless
    RUTLOC_PASSWORD holds one.
    """
    from rutloc.api.cluster import users_errors
    from rutloc_scheduler.embedded.machine import usable_cores
    from rutloc_scheduler.embedded.service import running
    from rutloc_scheduler.jobs.proof_store import draining
    from rutloc_worker.ledger.errors import ClusterError, StoppedError
    from rutloc_worker.ledger.leases import lease_seconds

    _log_to_terminal()
    stop = _stop_on_signals()
    count = usable_cores() if workers is None else workers
    with users_errors(), suppress(StoppedError):
        lease_seconds()
        with running(count, port, data, flower_port, stop.is_set) as service:
            show(service.url)
            show(f"Flower: {service.flower_url} (log in as {service.flower_login})")
            kept = f"kept in {data}" if data else "lost when it stops; --data DIR would keep them"
            say(f"Serving with {count} workers until Ctrl-C. Its jobs are {kept}.")
            with draining(service.cluster.address, service.cluster.proofs):
                own = _scheduler(service.cluster.ledger, forget_after)
                own.serve(stop, service.cluster.broken)
            if reason := service.cluster.broken():
                raise ClusterError(reason)


@click.command("worker")
@option_flags("cluster")
@click.option(
    "--concurrency",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Processes (one for each core).",
)
@click.option(
    "--exit-when-idle",
    type=Duration(),
    metavar="SECONDS",
    help="Exit once no process has had work for this long (never).",
)
@_WAIT
def worker(
    cluster: str | None,
    concurrency: int | None,
    exit_when_idle: float | None,
    wait_for_server: float,
) -> None:
    """Add this machine's cores to a running cluster.

    On Ctrl-C or SIGTERM it hands back its unexplored subtrees and exits.
    """
    from rutloc_worker.processes.threads import ONE_THREAD

    os.environ.update(ONE_THREAD)
    from rutloc.api.cluster import address_of, users_errors
    from rutloc_scheduler.embedded.machine import usable_cores
    from rutloc_worker.ledger.client import Ledger

    _log_to_terminal()
    address = address_of(cluster)
    # Before the slow imports, so that a wrong URL is told at once.
    with closing(Ledger(address)) as ledger:
        _check_patiently(ledger, wait_for_server)
    from rutloc_worker.kernels import ALL_KERNELS
    from rutloc_worker.processes.pool import Pool

    with users_errors():
        Pool(address, concurrency or usable_cores(), ALL_KERNELS, events=True).run(exit_when_idle)


@click.command("scheduler")
@option_flags("cluster")
@click.option(
    "--proofs",
    type=click.Path(file_okay=False, path_type=Path),
    envvar="RUTLOC_PROOFS",
    metavar="DIR",
    help="Move the proofs of running jobs from Redis to this folder.",
)
@_FORGET_AFTER
@_WAIT
def scheduler(
    cluster: str | None, proofs: Path | None, forget_after: float | None, wait_for_server: float
) -> None:
    """Reclaim lost work on a running cluster, and certify its results.

    It may be restarted at any time, and two may run at once.
    """
    from rutloc.api.cluster import address_of, users_errors
    from rutloc_scheduler.jobs.proof_store import draining
    from rutloc_scheduler.jobs.warnings import NO_PERSISTENCE
    from rutloc_worker.ledger.client import Ledger

    _log_to_terminal()
    ledger = Ledger(address_of(cluster))
    _check_patiently(ledger, wait_for_server)
    if not ledger.is_persistent():
        say(NO_PERSISTENCE)
    with users_errors(), draining(ledger.address, proofs):
        say(f"Scheduling for {ledger.address}.")
        _scheduler(ledger, forget_after).serve(_stop_on_signals())


def _scheduler(ledger: "Ledger", forget_after: float | None) -> "Scheduler":
    """With the two duties that need more of a problem than its arrays."""
    from rutloc.api.job_results import prepare_result
    from rutloc.api.sequence_jobs import Leaders
    from rutloc_scheduler.jobs.loop import Scheduler

    return Scheduler(ledger, forget_after, prepare_result, Leaders().start)


def _check_patiently(ledger: "Ledger", seconds: float) -> None:
    """Only a server that does not answer is waited for. A refusal is told at once."""
    from rutloc_worker.ledger.errors import UnreachableError

    deadline = time.monotonic() + seconds
    for attempt in itertools.count():
        try:
            return ledger.check()
        except UnreachableError:
            if time.monotonic() >= deadline:
                raise
        if not attempt:
            say(f"Waiting for the server at {ledger.address}.")
        time.sleep(_RETRY_SECONDS)


def _stop_on_signals() -> threading.Event:
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        # From a thread, since the handler may have interrupted a holder of the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    return stop


def _log_to_terminal() -> None:
    """Our own notes, and only the errors of Celery. A log quotes jobs, whose text stays text."""

    class Plain(logging.Formatter):
        def formatMessage(self, record: logging.LogRecord) -> str:
            return printable(super().formatMessage(record))

        def format(self, record: logging.LogRecord) -> str:
            """A traceback keeps its lines."""
            return "\n".join(map(printable, super().format(record).split("\n")))

    handler = logging.StreamHandler()
    handler.setFormatter(Plain("%(asctime)s %(message)s"))
    logging.basicConfig(handlers=[handler], level=logging.ERROR)
    logging.getLogger("rutloc").setLevel(logging.INFO)
