"""Write a result, an evaluation or a sweep to a folder."""

import json
import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from rutloc.analysis.figures import PlanFigures
from rutloc.api.evaluate import Evaluation
from rutloc.api.result import Result
from rutloc.api.sweep import Sweep
from rutloc.errors import InputError
from rutloc.outputs.folder import REPORT, publish
from rutloc.outputs.tables import plan_files, sweep_files
from rutloc.problem.labels import Labels
from rutloc.problem.problem import Problem
from rutloc_core.problem.instance import Instance

Outcome = Result | Evaluation | Sweep


@dataclass(frozen=True)
class Study:
    """As much of a problem as its outputs need, which is no more than a job stores."""

    instance: Instance
    """Without noise, if the model is sampled."""
    labels: Labels
    problem: Problem | None = None

    @classmethod
    def of(cls, problem: Problem) -> Self:
        return cls(problem.arrays, problem.labels, problem)

    @classmethod
    def of_job(cls, instance: Instance, labels: Labels) -> Self:
        if labels.places is None or (labels.draws and labels.sample is None):
            raise InputError(
                "--out needs each zone's choices, and this job does not store the sampler or"
                " covariance that made them. In Python, call rutloc.save(folder, problem, result)."
            )
        return cls(labels.sample.instance if labels.sample else instance, labels)

    @property
    def inputs(self) -> list[Path]:
        sources = [getattr(self.problem, name, None) for name in ("costs", "zones", "sites")]
        return [Path(each).expanduser() for each in sources if isinstance(each, str | os.PathLike)]


def save(folder: str | os.PathLike[str], problem: Problem, outcome: Outcome) -> Path:
    """Write what `--out` does for this problem's result, evaluation or sweep.

    Returns the path of the report.
    """
    if not isinstance(problem, Problem) or not isinstance(outcome, Outcome):
        raise TypeError("pass a folder, a Problem, and what solve, evaluate or sweep made of it")
    path = Path(folder).expanduser()
    write_outputs(path, Study.of(problem), outcome)
    return path / REPORT


def write_outputs(folder: Path, study: Study, outcome: Outcome) -> list[str]:
    """Returns the names of the files."""
    from rutloc.outputs.html.report import plan_report, sweep_report

    text = json.dumps(outcome.to_dict(), indent=1, ensure_ascii=False, allow_nan=False)
    files: dict[str, Iterable[str]] = {"result.json": [text, "\n"]}
    if isinstance(outcome, Sweep):
        files |= sweep_files(outcome, study.labels.site_ids)
        files[REPORT] = [sweep_report(study, outcome)]
    else:
        plan = _appraised(study, outcome)
        best = _appraised(study, outcome.optimum) if isinstance(outcome, Evaluation) else None
        files |= plan_files(plan, best) if plan else {}
        files[REPORT] = [plan_report(study, outcome, plan, best)]
    publish(folder, files, study.inputs)
    return list(files)


def _appraised(study: Study, outcome: Result | Evaluation) -> PlanFigures | None:
    if isinstance(outcome, Result) and outcome.total_cost is None:
        return None
    plan = PlanFigures.of(study.instance, study.labels, outcome.open_sites)
    if plan.open_sites != outcome.open_sites or not _costs(plan, outcome.total_cost):
        raise InputError("this plan was priced for another problem. Pass the one that was solved.")
    return plan


def _costs(plan: PlanFigures, total: float | None) -> bool:
    if plan.total_cost is None or total is None:
        return plan.total_cost is total
    busy = plan.demand > 0
    size = plan.instance.demand[busy] @ (
        abs(plan.expected_costs[busy]) + 1 / plan.instance.alpha[busy]
    )
    return math.isclose(plan.total_cost, total, rel_tol=1e-6, abs_tol=1e-6 * size)
