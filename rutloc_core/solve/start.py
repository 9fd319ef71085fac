"""Load a solve's kernels and start its clock. Importing this module loads none."""

import time
from typing import TYPE_CHECKING

from rutloc_core.problem.instance import Instance
from rutloc_core.search.settings import Settings
from rutloc_core.solve.hooks import Hooks
from rutloc_core.solve.report import Limits

if TYPE_CHECKING:
    from rutloc_core.solve.in_process import LocalSolve


def load(instance: Instance, settings: Settings, hooks: Hooks) -> None:
    """Compile the solve's kernels, or load them from the cache."""
    from rutloc_core.kernels.compiled import noticing_compilation

    with noticing_compilation(hooks.announce_compiling):
        from rutloc_core.search.loading import load_kernels

        load_kernels(instance.model, settings.method, instance.capacitated, instance.sparse)


def begin(instance: Instance, settings: Settings, limits: Limits, hooks: Hooks) -> "LocalSolve":
    """Start the clock, and prepare the search. Loading any further kernels is not timed."""
    from rutloc_core.kernels.compiled import loading_seconds, noticing_compilation
    from rutloc_core.search.search import Search
    from rutloc_core.solve.in_process import LocalSolve

    began = time.perf_counter() - loading_seconds()
    with noticing_compilation(hooks.announce_compiling):
        search = Search.prepare(instance, settings)
    began += loading_seconds()
    return LocalSolve(search, limits, began, hooks.cancelled, hooks.keep_proof)
