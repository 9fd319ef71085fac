"""Which kernels a pool of workers loads, and when."""

import logging
import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from rutloc_core.capabilities import CORE_MODELS, MODELS
from rutloc_core.kernels.compiled import noticing_compilation
from rutloc_core.search.loading import load_kernels

Kernels = Sequence[tuple[str, str, bool]]
"""Each is a model, a method, and whether the costs are sparse."""
ALL_KERNELS: Kernels = (
    *((model, "auto", False) for model in CORE_MODELS),
    ("logit", "intloc", False),
)
_COMPILING = "Compiling the kernels of every model. This happens once; then the workers start."
log = logging.getLogger("rutloc.worker")


def load(kernels: Kernels = ALL_KERNELS) -> None:
    """Those that a job needs from its first node."""
    with noticing_compilation(lambda: log.info(_COMPILING)):
        for model, method, sparse in kernels:
            load_kernels(model, method, sparse=sparse)


def load_the_rest() -> None:
    """Those that only long solves, sparse costs and capacities need."""
    load_kernels("logit", sparse=True)
    import_module("rutloc_core.districts.rounds")
    import_module("rutloc_core.bounds.simplex.bound")
    import_module("rutloc_core.heuristics.covering.annealing")
    import_module("rutloc_core.heuristics.sparse.windows")
    import_module("rutloc_core.bounds.sparse.cuts.cutting")
    for model in (each for each in CORE_MODELS if MODELS[each].capacity_bound):
        load_kernels(model, capacitated=True)


def compile_the_rest() -> "subprocess.Popen[bytes]":
    """Fill the cache in a process of low priority, so that the pool's first work does not wait."""
    return subprocess.Popen([sys.executable, "-P", "-m", __name__], stdin=subprocess.DEVNULL)


if __name__ == "__main__":
    with suppress(AttributeError, KeyboardInterrupt):
        os.nice(10)
        load_the_rest()
