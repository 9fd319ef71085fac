"""Site facilities that people choose freely, and prove the plan optimal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rutloc.api.cluster import Cluster, ClusterError, Job
    from rutloc.api.cost_table import cost_table
    from rutloc.api.evaluate import Evaluation, evaluate
    from rutloc.api.maximize import Maximum, maximize
    from rutloc.api.result import Result
    from rutloc.api.solve import solve
    from rutloc.api.sweep import Sweep, sweep
    from rutloc.api.verify import verify
    from rutloc.calibration.calibrate import calibrate
    from rutloc.calibration.result import Calibration
    from rutloc.checker.check import Verification
    from rutloc.errors import InputError
    from rutloc.outputs.notebook import Frames, frames, report
    from rutloc.outputs.saving import save
    from rutloc.problem.problem import Problem

__version__ = "0.3.0"

__all__ = [
    "Calibration",
    "Cluster",
    "ClusterError",
    "Evaluation",
    "Frames",
    "InputError",
    "Job",
    "Maximum",
    "Problem",
    "Result",
    "Sweep",
    "Verification",
    "calibrate",
    "cost_table",
    "evaluate",
    "frames",
    "maximize",
    "report",
    "save",
    "solve",
    "sweep",
    "verify",
]

# Each name is imported on first use, so that the command line starts without NumPy.
_MODULES = {
    "Calibration": "calibration.result",
    "Cluster": "api.cluster",
    "ClusterError": "api.cluster",
    "Evaluation": "api.evaluate",
    "Frames": "outputs.notebook",
    "InputError": "errors",
    "Job": "api.cluster",
    "Maximum": "api.maximize",
    "Problem": "problem.problem",
    "Result": "api.result",
    "Sweep": "api.sweep",
    "Verification": "checker.check",
    "calibrate": "calibration.calibrate",
    "cost_table": "api.cost_table",
    "evaluate": "api.evaluate",
    "frames": "outputs.notebook",
    "maximize": "api.maximize",
    "report": "outputs.notebook",
    "save": "outputs.saving",
    "solve": "api.solve",
    "sweep": "api.sweep",
    "verify": "api.verify",
}


if not TYPE_CHECKING:  # a type checker would take it to allow every name

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
