"""Site facilities that people choose freely, and prove the plan optimal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rutloc.api.cluster import Cluster as Cluster
    from rutloc.api.cluster import ClusterError as ClusterError
    from rutloc.api.cluster import Job as Job
    from rutloc.api.cost_table import cost_table as cost_table
    from rutloc.api.evaluate import Evaluation as Evaluation
    from rutloc.api.evaluate import evaluate as evaluate
    from rutloc.api.maximize import Maximum as Maximum
    from rutloc.api.maximize import maximize as maximize
    from rutloc.api.result import Result as Result
    from rutloc.api.solve import solve as solve
    from rutloc.api.sweep import Sweep as Sweep
    from rutloc.api.sweep import sweep as sweep
    from rutloc.api.verify import verify as verify
    from rutloc.calibration.calibrate import calibrate as calibrate
    from rutloc.calibration.result import Calibration as Calibration
    from rutloc.checker.check import Verification as Verification
    from rutloc.errors import InputError as InputError
    from rutloc.outputs.notebook import Frames as Frames
    from rutloc.outputs.notebook import frames as frames
    from rutloc.outputs.notebook import report as report
    from rutloc.outputs.saving import save as save
    from rutloc.problem.problem import Problem as Problem

__version__ = "0.3.0"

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
    __all__ = list(_MODULES)

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(_MODULES)
