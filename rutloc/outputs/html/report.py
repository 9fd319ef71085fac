"""Fill in the report's templates. They escape every value, and the page runs no script."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from rutloc.analysis.figures import PlanFigures
from rutloc.api.evaluate import Evaluation
from rutloc.api.result import Result
from rutloc.api.sweep import LABELS, Sweep
from rutloc.outputs import numbers as wording
from rutloc.outputs.html import charts, maps, sections, verdicts
from rutloc.outputs.saving import Study


def plan_report(
    study: Study, outcome: Result | Evaluation, plan: PlanFigures | None, best: PlanFigures | None
) -> str:
    """`plan` is the outcome's own, and `best` is the optimum beside a given plan."""
    if isinstance(outcome, Evaluation):
        result, verdict = outcome.optimum, verdicts.judge_evaluation(outcome)
    else:
        result, verdict = outcome, verdicts.judge(outcome)
    parts: dict[str, Any] = {"verdict": verdict, "result": result}
    if plan is None:
        return _render("no_plan.html", study, None, parts)
    plans = [plan, best] if best else [plan]
    labels, breaks = sections.labels(plans), maps.shade_breaks(plans)
    best_name = verdicts.name_of_best(result)
    parts |= {
        "plan": plan,
        "best": best,
        "plans": plans,
        "best_name": best_name,
        "labels": labels,
        "maps": [drawn for each in plans if (drawn := maps.map_of(each, labels, breaks))],
        "loads": [sections.loads(each) for each in plans],
        "busiest": max(each.drawn.max(initial=0) for each in plans),
        "quantiles": [charts.trip_quantiles(each, [0.5, 0.9]) for each in plans],
        "trips": charts.trip_chart(plan, best, best_name),
        "additions": sections.additions(plan),
        "farthest": sections.farthest_zones(plan),
        "routeless": sections.routeless(study, plan),
        "grid": sections.share_grid(plan),
        "progress": charts.progress_chart(result),
    }
    return _render("solve.html" if outcome is result else "evaluation.html", study, None, parts)


def sweep_report(study: Study, sweep: Sweep) -> str:
    label = LABELS[sweep.vary]
    trade_off, totals = [], []
    for point in sweep.planned:
        result, count = point.result, len(point.result.open_sites)
        proved = result.status == "optimal"
        title = f"{label} {wording.exact(point.value)}: {wording.counted(count, 'site')}"
        across = point.value if sweep.vary in ("alpha", "budget") else count
        trade_off.append((across, point.mean_trip, proved, title))
        totals.append((point.value, result.total_cost, proved, title))
    spent = label if sweep.vary in ("alpha", "budget") else "Sites open"
    parts = {
        "sweep": sweep,
        "label": label,
        "verdict": verdicts.judge_sweep(sweep),
        "trade_off": charts.curve(spent, "Mean trip", trade_off),
        "totals": charts.curve(label, "Total cost", totals),
        "presence": sections.presence(sweep, study.labels.site_ids),
    }
    return _render("sweep.html", study, sweep.vary, parts)


def _render(template: str, study: Study, varied: str | None, parts: dict[str, Any]) -> str:
    shared = {
        "candidates": len(study.labels.site_ids),
        "assumptions": sections.assumptions(study, varied),
        "warnings": study.problem.warnings if study.problem else (),
        "most_rows": sections.MOST_ROWS,
    }
    return _environment().get_template(template).render(parts | shared)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("rutloc.outputs.html"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for name in ("at_most", "counted", "exact", "figure", "percent", "signed"):
        environment.filters[name] = getattr(wording, name)
    return environment
