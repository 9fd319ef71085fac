"""Any other logit solver, as a command: `COMMAND PROBLEM ALPHA FIXED_COST SECONDS`.

PROBLEM is a city's CSV file (zone, x, y, demand), where every zone is a site and costs are
distances. Any other problem comes as an .npz file with `demand` (zones) and `costs` (zones by
sites). The command prints `total_cost=… proved=True|False nodes=… seconds=…`.
"""

import re
import shlex
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import rutloc
from benchmarks.records import Outcome, Trial
from benchmarks.solvers.problems import is_plain
from rutloc_core.problem.instance import Instance


def solve(problem: rutloc.Problem, trial: Trial) -> Outcome:
    instance = problem.instance.without_idle_zones()
    if not _fits(instance):
        return Outcome("unsupported")
    with tempfile.TemporaryDirectory() as scratch:
        path = _city_file(problem, Path(trial.case.folder))
        if path is None:
            path = Path(scratch, "problem.npz")
            np.savez(path, demand=instance.demand, costs=instance.costs)
        arguments = [path, instance.alpha[0], instance.fixed_costs[0], trial.limit]
        command = [*shlex.split(trial.baseline or ""), *map(str, arguments)]
        try:
            run = subprocess.run(command, capture_output=True, text=True)
        except OSError as error:
            return Outcome("failed", message=f"cannot run the command: {error}")
    if run.returncode:
        return Outcome("failed", message=f"exit status {run.returncode}: {run.stderr[-600:]}")
    return _read(run.stdout)


def _read(output: str) -> Outcome:
    said = dict(re.findall(r"(\w+)=(\S+)", output))
    try:
        status = {"true": "optimal", "false": "time_limit"}[said["proved"].lower()]
        seconds, cost = float(said["seconds"]), float(said["total_cost"])
        if not np.isfinite([seconds, cost]).all():
            raise ValueError(output)
        return Outcome(status, seconds, cost, nodes=int(said["nodes"]))
    except (KeyError, ValueError):
        wanted = "total_cost=… proved=True|False nodes=… seconds=…"
        return Outcome("failed", message=f"it printed {output[-200:]!r}, not {wanted}")


def _fits(instance: Instance) -> bool:
    rules = instance.constraints
    return bool(
        is_plain(instance, "logit")
        and np.ptp(instance.alpha) == np.ptp(instance.fixed_costs) == 0
        and (instance.attractiveness == 1).all()
        and rules.min_count <= 1
        and rules.max_count >= len(instance.fixed_costs)
    )


def _city_file(problem: rutloc.Problem, folder: Path) -> Path | None:
    if problem.costs is not None or problem.sites is not None or problem.cost_unit != "travel":
        return None
    path = folder / problem.zones
    with path.open("rb") as file:
        return path if file.readline().rstrip() == b"zone,x,y,demand" else None
