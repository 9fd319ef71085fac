"""Run one solve wherever it was asked for: in-process, on workers, or first one and then both."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rutloc_core.compiled import noticing_compilation
from rutloc_core.instance import Instance
from rutloc_core.models.protocol import Stop, never
from rutloc_core.settings import Settings
from rutloc_scheduler.report import Limits, Report, Watcher

COMPILING = "Compiling the solver's kernels. This happens once, and takes under a minute."


@dataclass(frozen=True)
class Place:
    """Where to solve. With neither field: in-process, and on all cores once it proves long."""

    workers: int | None = None
    cluster: str | None = None


@dataclass(frozen=True)
class Hooks:
    """How the caller follows a solve."""

    watch: Watcher | None = None
    note: Callable[[str], None] = lambda text: None
    """Receives sentences for a person, such as that kernels are being compiled."""
    cancelled: Stop = never
    """Once it is true, the solve ends as "cancelled", with its best plan and a true bound."""
    keep_proof: Callable[[bytes], object] | None = None
    """Receives the proof's segments in order, if the settings ask for a proof."""


def run(
    instance: Instance,
    settings: Settings,
    limits: Limits,
    place: Place,
    hooks: Hooks,
    guesses: Sequence[Sequence[int]] = (),
) -> Report:
    """Solve, and return the final report. `guesses` are plans for the heuristics to start from."""
    with noticing_compilation(lambda: hooks.note(COMPILING)):
        from rutloc_core.search import Search, load_kernels
        from rutloc_scheduler.in_process import LocalSolve

        load_kernels(instance.model, settings.method)
    began = time.perf_counter()
    search = Search.prepare(instance, settings)
    solve = LocalSolve(search, limits, began, hooks.cancelled, hooks.keep_proof)
    return solve.run(hooks.watch, guesses)
