"""Site facilities that people choose freely, and prove the plan optimal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rutloc.checker.check import Verification
    from rutloc.cluster import Cluster, ClusterError, Job
    from rutloc.errors import InputError
    from rutloc.evaluating import Evaluation, evaluate
    from rutloc.outputs.saving import save
    from rutloc.problem import Problem
    from rutloc.result import Result
    from rutloc.solving import solve
    from rutloc.submodular import Maximum, maximize
    from rutloc.sweeping import Sweep, sweep
    from rutloc.verifying import verify

__all__ = [
    "Cluster",
    "ClusterError",
    "Evaluation",
    "InputError",
    "Job",
    "Maximum",
    "Problem",
    "Result",
    "Sweep",
    "Verification",
    "evaluate",
    "maximize",
    "save",
    "solve",
    "sweep",
    "verify",
]

# Each name is imported on first use, so that the command line starts without NumPy.
_HOMES = {
    "Cluster": "cluster",
    "ClusterError": "cluster",
    "Evaluation": "evaluating",
    "InputError": "errors",
    "Job": "cluster",
    "Maximum": "submodular",
    "Problem": "problem",
    "Result": "result",
    "Sweep": "sweeping",
    "Verification": "checker.check",
    "evaluate": "evaluating",
    "maximize": "submodular",
    "save": "outputs.saving",
    "solve": "solving",
    "sweep": "sweeping",
    "verify": "verifying",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
