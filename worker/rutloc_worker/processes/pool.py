"""`rutloc worker`: keep worker processes running, and give back the leases of those that die."""

import logging
import math
import multiprocessing
import os
import signal
import sys
import time
from contextlib import ExitStack, suppress
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from rutloc_core.models.protocol import never
from rutloc_core.problem.packing import UnreadableError
from rutloc_worker.kernels import ALL_KERNELS, Kernels, compile_the_rest, load
from rutloc_worker.ledger import jobs, leases
from rutloc_worker.ledger.address import Address
from rutloc_worker.ledger.client import IDLE, WORKERS, Ledger
from rutloc_worker.ledger.errors import ClusterError, RequestError, UnreachableError
from rutloc_worker.ledger.problems import is_large
from rutloc_worker.processes.process import GRACE_SECONDS, REPORT_DELAY, Parent, name_of, serve
from rutloc_worker.task.search_cache import SearchCache

if TYPE_CHECKING:
    from rutloc_worker.task.shared_tables import TableFiles

_CHECK_PAUSE, _PAUSE_AFTER_SIGNAL, _PAUSE_AFTER_EXIT = 2.0, 0.2, 1.0
_LONG_JOB = 3.0
"""In seconds. A shorter job is fetched only by a worker that leases part of it."""
log = logging.getLogger("rutloc.worker")


class Pool:
    def __init__(self, address: Address, size: int, kernels: Kernels, events: bool) -> None:
        self.address, self.size, self.kernels, self.events = address, size, kernels, events
        self.ledger = Ledger(address)
        self._children: list[BaseProcess] = []
        self._grace: float | None = None
        self._files: TableFiles | None = None
        self._fetcher: Any = None
        self._fetched: set[str] = set()
        self._last_work: Any = SimpleNamespace(value=math.inf)
        """When a process last had work, or else became ready."""
        self._deaths = 0
        self._pid = os.getpid()

    def run(self, most_idle: float | None = None) -> None:
        """Serve until SIGTERM or SIGINT, or until no process has had work for that many seconds.

        SIGUSR1 stops at once, and hands nothing back.
        """
        leases.lease_seconds()
        if most_idle is not None:  # memory that the processes share needs a file
            self._last_work = multiprocessing.RawValue("d", math.inf)
        self.ledger.check()
        self.ledger.check_channels()
        load(self.kernels)
        graces = {"SIGTERM": GRACE_SECONDS, "SIGINT": GRACE_SECONDS, "SIGUSR1": 0}
        for name, grace in graces.items():
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), lambda *_, grace=grace: self._end(grace))
        log.info("Working for %s; processes: %d.", self.address, self.size)
        with ExitStack() as stack:
            with suppress(ImportError, OSError):  # no file locks, or no temporary folder
                from rutloc_worker.task.shared_tables import TableFiles

                self._files = stack.enter_context(TableFiles.temporary())
            if self.kernels == ALL_KERNELS:  # one solve's workers compile only what it comes to
                stack.callback(stack.enter_context(compile_the_rest()).kill)
            stack.callback(self._stop)
            while self._grace is None:
                self._round()
                if most_idle is not None and self._idle_seconds() > most_idle + REPORT_DELAY:
                    log.info("There has been no work for %g s, so the workers leave.", most_idle)
                    break

    def _idle_seconds(self) -> float:
        return time.monotonic() - self._last_work.value

    def _end(self, grace: float) -> None:
        """Pass the signal on from its handler: the main loop may be waiting on a dead server."""
        if os.getpid() != self._pid:  # a child, in the instant before it sets its own handlers
            os._exit(0)
        self._grace = grace
        for child in self._children:
            (child.terminate if grace else child.kill)()

    def _round(self) -> None:
        began = time.monotonic()
        # A fork shares the loaded kernels. Elsewhere it is unsafe or missing, and each child loads.
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        while len(self._children) < self.size and self._grace is None:
            parent = Parent(os.getpid(), self._files, self._last_work)
            arguments = (self.address, parent, self.kernels, self.events)
            child = context.Process(target=_child, args=arguments)  # type: ignore[attr-defined]
            child.start()
            self._children.append(child)
        ended = wait([child.sentinel for child in self._children], _CHECK_PAUSE)
        if self._grace is not None:
            return
        for child in [child for child in self._children if child.sentinel in ended]:
            child.join()
            self._children.remove(child)
            self._deaths += 1
            if child.exitcode == 1 and self._deaths == 1 and not self.events:
                raise ClusterError("A worker could not start.")  # one solve's caller is waiting
            self._release_for(child)
            # One that left by itself could not use the broker, and its successor may not either.
            pause = _PAUSE_AFTER_SIGNAL if (child.exitcode or 0) < 0 else _PAUSE_AFTER_EXIT
            time.sleep(max(0.0, began + pause - time.monotonic()))
        with suppress(UnreachableError):
            self.ledger.check_format()
            if ended:  # if the user has lost a right, no successor can work either
                self.ledger.check_rights()
                self.ledger.check_channels()
            if self._files:
                self._tend_files(self._files, context)

    def _tend_files(self, files: "TableFiles", context: Any) -> None:
        """Drop ended jobs. While a worker idles, fetch a long job, whose root may soon be split."""
        kept, unfinished = files.jobs(), jobs.unfinished(self.ledger)
        files.delete(kept - set(unfinished))
        self._fetched &= set(unfinished)
        if self._fetcher and self._fetcher.is_alive():
            return
        for job in (each for each in unfinished if each not in kept | self._fetched):
            if self._is_worth_fetching(job):
                self._fetched.add(job)
                self._fetcher = context.Process(target=_fetch, args=(self.address, job, files))
                self._fetcher.start()
                return

    def _is_worth_fetching(self, job: str) -> bool:
        with suppress(RequestError, UnreadableError):
            if is_large(self.ledger, job) and jobs.read(self.ledger, job).seconds > _LONG_JOB:
                names = (name_of(child.pid or 0) for child in self._children)
                return not set(self.ledger.present(IDLE)).isdisjoint(names)
        return False

    def _release_for(self, child: BaseProcess, counts: bool = True) -> bool:
        """Give back a dead child's lease now, rather than when it expires."""
        name, code = name_of(child.pid or 0), child.exitcode or 0
        how = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit status {code}"
        if code and counts:
            log.warning("Worker %s died with %s.", name, how)
        with suppress(ClusterError):
            self.ledger.register(name, 0, WORKERS, IDLE)
            for job in jobs.unfinished(self.ledger):
                leases.release(
                    self.ledger, job, name, f"its worker died with {how}" if counts else ""
                )
            return True
        return False

    def _stop(self) -> None:
        grace = GRACE_SECONDS if self._grace is None else self._grace
        deadline = time.monotonic() + grace
        self._end(grace)
        if self._fetcher:
            self._fetcher.kill()
            self._fetcher.join()
        for child in self._children:
            child.join(max(0.0, deadline - time.monotonic()))
            child.kill()
            child.join()
        if time.monotonic() < deadline:
            all(self._release_for(child, counts=False) for child in self._children)


def _child(address: Address, parent: Parent, kernels: Kernels, events: bool) -> None:
    load(kernels)
    serve(address, parent, events)


def _fetch(address: Address, job: str, files: "TableFiles") -> None:
    with suppress(ClusterError, UnreadableError):  # the first task to need the job will report it
        SearchCache(Ledger(address), files).get(job, never)
