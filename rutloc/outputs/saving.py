"""Write a result, an evaluation or a sweep to a folder."""

import json
import os
from collections.abc import Iterable
from pathlib import Path

from rutloc.analysis.figures import PlanFigures
from rutloc.api.evaluate import Evaluation
from rutloc.api.result import Result
from rutloc.api.sweep import Sweep
from rutloc.errors import InputError
from rutloc.outputs.folder import REPORT, publish
from rutloc.outputs.geopackage import geopackage_files
from rutloc.outputs.problem_data import ProblemData
from rutloc.outputs.rasters import raster_files
from rutloc.outputs.tables import plan_files, ranking_files, sweep_files
from rutloc.problem.problem import Problem

Outcome = Result | Evaluation | Sweep


def save(folder: str | os.PathLike[str], problem: Problem, outcome: Outcome) -> Path:
    """Write what `--out` does for this problem's result, evaluation or sweep.

    Returns the path of the report.
    """
    check_outcome(problem, outcome)
    path = Path(folder).expanduser()
    write_outputs(path, ProblemData.of(problem), outcome)
    return path / REPORT


def write_outputs(folder: Path, data: ProblemData, outcome: Outcome) -> list[str]:
    """Returns the names of the files."""
    text = json.dumps(outcome.to_dict(), indent=1, ensure_ascii=False, allow_nan=False)
    files: dict[str, Iterable[str | bytes]] = {"result.json": [text, "\n"]}
    if isinstance(outcome, Sweep):
        files |= sweep_files(outcome, data.context.site_ids)
    else:
        plan, best = figures_of(data, outcome)
        files |= ranking_files(outcome.optimum if isinstance(outcome, Evaluation) else outcome)
        if plan:
            files |= plan_files(plan, best)
            files |= geopackage_files(plan, best, data.areas)
            files |= raster_files(plan, data.problem)
    files[REPORT] = [page_of(data, outcome)]
    publish(folder, files, data.inputs)
    return list(files)


def check_outcome(problem: Problem, outcome: Outcome) -> None:
    if not isinstance(problem, Problem) or not isinstance(outcome, Outcome):
        raise TypeError("pass a Problem, and then what solve, evaluate or sweep made of it")


def page_of(data: ProblemData, outcome: Outcome) -> str:
    from rutloc.outputs.html.report import plan_report, sweep_report

    if isinstance(outcome, Sweep):
        return sweep_report(data, outcome)
    return plan_report(data, outcome, *figures_of(data, outcome))


def figures_of(
    data: ProblemData, outcome: Result | Evaluation
) -> tuple[PlanFigures | None, PlanFigures | None]:
    """Those of the outcome's own plan, and of the optimum beside a given plan."""
    best = _figures_of(data, outcome.optimum) if isinstance(outcome, Evaluation) else None
    return _figures_of(data, outcome), best


def _figures_of(data: ProblemData, outcome: Result | Evaluation) -> PlanFigures | None:
    if isinstance(outcome, Result) and outcome.total_cost is None:
        return None
    plan = data.figures(outcome.open_sites)
    if plan.open_sites != outcome.open_sites or not plan.has_total(outcome.total_cost):
        raise InputError(
            "this plan was evaluated for another problem. Pass the one that was solved."
        )
    return plan
