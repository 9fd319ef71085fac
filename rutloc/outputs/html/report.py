"""Fill in the report's templates. They escape every value, and the script holds none."""

from functools import cache, partial
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from rutloc.analysis.figures import PlanFigures
from rutloc.analysis.flows import is_rationed
from rutloc.analysis.totals import all_lines, fairness_lines, in_unit, shown, source_titles, titled
from rutloc.api.evaluate import Evaluation
from rutloc.api.result import Result
from rutloc.api.sweep import LABELS, Sweep
from rutloc.options import ProblemOptions, declared
from rutloc.outputs import answers, conclusions, sweeps
from rutloc.outputs.html import charts, maps, sections
from rutloc.outputs.html.assumptions import assumptions, rules
from rutloc.outputs.html.groups import group_table
from rutloc.outputs.html.script import script
from rutloc.outputs.problem_data import ProblemData
from rutloc.problem.loads import has_load_bounds
from rutloc.wording import counted
from rutloc_core import formatting
from rutloc_core.status import Status


def plan_report(
    data: ProblemData,
    outcome: Result | Evaluation,
    plan: PlanFigures | None,
    best: PlanFigures | None,
) -> str:
    """`plan` is the outcome's own, and `best` is the optimum beside a given plan."""
    if isinstance(outcome, Evaluation):
        result, conclusion = outcome.optimum, conclusions.conclude_evaluation(outcome)
    else:
        result, conclusion = outcome, conclusions.conclude(outcome)
    parts: dict[str, Any] = {"conclusion": conclusion, "result": result}
    parts["plan_warnings"] = result.warnings if outcome is result else ()
    if plan is None:
        return _render("no_plan.html", data, None, parts)
    plans = [plan, best] if best else [plan]
    order = result.build_order or outcome.build_order
    labels = maps.labels_of(plans, order)
    best_name = conclusions.name_of_best(result)
    if isinstance(outcome, Evaluation):
        titles, lines = outcome.side_by_side
        parts["answer"] = answers.evaluation_answer(outcome)
        parts["beside"] = answers.beside_the_best(outcome, best_name)
        before, after, other = (plan, best, best) if best else (None, plan, None)
    else:
        parts["answer"] = answers.answer(result)
        overviews = [each for each in (result.today, result.overview) if each]
        titles = ["Today", "This plan"] if result.today else ["This plan"]
        lines = all_lines(plan.objective, overviews, result.cost_unit, result.unit)
        before, after, other = plan.today, plan, plan.today
    alike = not any(each and each.breaks_bounds for each in (plan, other))
    table = group_table(after, before)
    parts |= {
        "plan": plan,
        "best": best,
        "plans": plans,
        "best_name": best_name,
        "today": plan.today,
        "titles": titles,
        "lines": lines,
        "with_choice": bool(outcome.overview and outcome.overview.choice_value),
        "groups": table,
        "on_groups": answers.on_groups(table.groups, result) if table and outcome is result else "",
        "total_unit": conclusions.unit_of(result),
        "runner_up": answers.on_runner_up(result),
        "gap": conclusions.gap_of(result),
        "source_titles": {
            name: title
            for name, title in source_titles(plan.objective).items()
            if any(getattr(each, name) for each in result.demand_sources.values())
        },
        "labels": labels,
        "maps": maps.maps_of(
            plans, labels, data.outlines, data.borders, data.roads, data.coordinate_unit[1]
        ),
        "closing": sections.closing(plan),
        "loads": [sections.loads(each, order) for each in plans],
        "busiest": max(each.drawn.max(initial=0) for each in plans),
        "quantiles": [each.trips.quantiles([0.5, 0.9]) for each in plans],
        "trips": charts.trip_chart(
            plan, other if alike else None, titles if best else titles[::-1]
        ),
        "additions": sections.additions(plan),
        "farthest": sections.farthest_zones(plan),
        "without_route": sections.without_route(data, plan),
        "grid": sections.share_grid(plan),
        "ranking": sections.ranking(result, data),
        "fairness": result.least_cost
        and result.overview
        and fairness_lines([result.least_cost, result.overview], result.unit),
        "progress": charts.progress_chart(result),
    }
    return _render("solve.html" if outcome is result else "evaluation.html", data, None, parts)


def sweep_report(data: ProblemData, sweep: Sweep) -> str:
    label, line = LABELS[sweep.vary], sweeps.main_figure(sweep)
    figures = dict(zip((point.value for point in sweep.points), line.values, strict=True))
    by_count = declared(ProblemOptions)[sweep.vary].metadata["sets_count"]
    trade_off, totals = [], []
    for point in sweep.planned:
        result, count = point.result, len(point.result.open_sites)
        proved = result.status == Status.OPTIMAL
        title = f"{label} {formatting.exact(point.value)}: {counted(count, 'site')}"
        across = count if by_count else point.value
        trade_off.append((across, point.mean_trip, proved, title))
        up = figures[point.value]
        totals.append(
            (point.value, up and up * (100 if line.kind == "share" else 1), proved, title)
        )
    spent = "Sites open" if by_count else label
    parts = {
        "sweep": sweep,
        "plan_warnings": (),
        "label": label,
        "conclusion": conclusions.conclude_sweep(sweep),
        "answer": answers.sweep_answer(sweep),
        "trade_off": charts.curve(spent, in_unit("Mean trip", data.context.unit), trade_off),
        "totals": charts.curve(label, line.title, totals, "%" if line.kind == "share" else ""),
        "line": line,
        "moves": sweeps.moves(sweep),
        "steady": sweeps.steady(sweep),
        "has_today": sweeps.has_today(sweep),
        "existing": {data.context.site_ids[site] for site in data.context.question.existing},
        "presence": sections.presence(sweep, data.context.site_ids),
    }
    return _render("sweep.html", data, sweep.vary, parts)


def _render(template: str, data: ProblemData, varied: str | None, parts: dict[str, Any]) -> str:
    question, names = data.context.question, data.context.names
    shared = {
        "candidates": len(data.context.site_ids) - len(question.competitors),
        "objective": question.objective,
        "unit": data.context.unit,
        "bounded": has_load_bounds(data.instance),
        "group_by": data.context.group_by,
        "shown": partial(shown, question.objective),
        "titled": lambda sites: [titled(site, names) for site in sites],
        "assumptions": assumptions(data, varied),
        "rules": rules(data),
        "rationed": is_rationed(data.instance, question),
        "warnings": data.context.warnings,
        "most_rows": sections.MOST_ROWS,
    }
    return templates().get_template(template).render(parts | shared)


@cache
def templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("rutloc.outputs.html"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for name in ("duration", "exact", "figure", "percent", "signed"):
        environment.filters[name] = getattr(formatting, name)
    environment.filters |= {"counted": counted, "gap_of": conclusions.gap_of, "in_unit": in_unit}
    environment.globals |= {"script": script(), "colours": maps.COLOURS}
    return environment
