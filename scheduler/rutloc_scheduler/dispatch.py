"""Run one solve wherever it was asked for: in-process, on workers, or first one and then both.

Celery, Redis and the kernels are imported only on the paths that use them.
"""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from rutloc_core.problem.instance import Instance
from rutloc_core.search.settings import HEURISTICS, Settings
from rutloc_core.solve.hooks import Hooks
from rutloc_core.solve.report import JobInfo, Limits, Report
from rutloc_core.solve.start import begin, load
from rutloc_core.status import Status
from rutloc_scheduler.embedded.machine import has_server, usable_cores

if TYPE_CHECKING:
    from rutloc_core.solve.in_process import LocalSolve

LONG_SECONDS = 2.0
"""A solve that has run this long is worth the start of a cluster."""
_SETUPS_TO_PAY_OFF = 30
"""A move to workers costs about three setups, and may take a tenth of the time that is left."""


@dataclass(frozen=True)
class Destination:
    """Where to solve. With neither field: in-process, and on all cores once it proves long."""

    workers: int | None = None
    cluster: str | None = field(default=None, repr=False)
    info: JobInfo = field(default=JobInfo(), repr=False)
    """Stored with the job, if it goes to a running cluster."""
    fields: Mapping[str, object] = field(default_factory=dict, repr=False)
    """Further fields of its record in the ledger."""


def run(
    instance: Instance,
    settings: Settings,
    limits: Limits,
    place: Destination,
    hooks: Hooks,
    guesses: Sequence[Sequence[int]] = (),
) -> Report:
    """Solve, and return the final report. `guesses` are plans for the heuristics to start from."""
    if settings.method in HEURISTICS or not (place.workers or place.cluster):
        load(instance, settings, hooks)
        from rutloc_core.kernels.compiled import noticing_compilation

        solve = begin(instance, settings, limits, hooks)
        with noticing_compilation(hooks.note_compiling):  # a long solve needs further kernels
            if settings.method in HEURISTICS or place.workers == 0:
                return solve.run(hooks.watch, guesses)
            return _automatically(instance, solve, hooks, guesses)

    from rutloc_scheduler.on_workers import PendingSolve, on_cluster, on_embedded
    from rutloc_worker.ledger.address import Address
    from rutloc_worker.ledger.client import Ledger

    pending = PendingSolve(instance, settings, limits, guesses, hooks)
    if place.cluster is None:
        return on_embedded(pending, place.workers or 1)
    with closing(Ledger(Address.parse(place.cluster))) as ledger:
        ledger.check()
        return on_cluster(pending, ledger, place.info, place.fields)


def _automatically(
    instance: Instance, solve: "LocalSolve", hooks: Hooks, guesses: Sequence[Sequence[int]]
) -> Report:
    def time_left(report: Report) -> float:
        return solve.limits.seconds - report.seconds

    def is_long(report: Report) -> bool:
        return min(report.seconds, time_left(report)) >= LONG_SECONDS and solve.may_move

    solve.seed(guesses)
    report = solve.work(hooks.watch, is_long)
    if report.status != Status.RUNNING:
        return report
    pays_off = time_left(report) >= _SETUPS_TO_PAY_OFF * solve.setup_seconds
    if pays_off and usable_cores() > 1 and has_server():
        from rutloc_scheduler.on_workers import hand_over

        return hand_over(instance, solve, hooks, usable_cores())
    return solve.work(hooks.watch)
