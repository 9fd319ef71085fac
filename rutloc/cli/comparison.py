"""An evaluation or a sweep in words."""

from rutloc.analysis.totals import in_unit, shown, titled, total_title
from rutloc.api.display import cell, cells, gain_cell
from rutloc.api.evaluate import Evaluation
from rutloc.api.result import Result
from rutloc.api.sweep import LABELS, Point, Sweep
from rutloc.cli.terminal import columns, show, show_blocks
from rutloc.outputs import sweeps
from rutloc.outputs.answers import evaluation_answer, sweep_answer
from rutloc.outputs.conclusions import conclude_evaluation, conclude_sweep, gap_of
from rutloc.problem.objectives import OBJECTIVES
from rutloc.problem.problem import Problem
from rutloc.wording import listed_ids
from rutloc_core.formatting import number

_MOST_SITES = 12
"""Those that differ between the two plans are shown first."""


def print_evaluation(given: Evaluation, problem: Problem, as_json: bool) -> None:
    if as_json:
        show(given.to_json())
        return
    conclusion, best, names = conclude_evaluation(given), given.optimum, problem.context.names
    titles, lines = given.side_by_side
    plans = (given, best)[: len(titles)]
    loads = [each.demand_drawn for each in plans]
    used = [site for site in problem.site_ids if any(site in load for load in loads)]
    changing = sorted(used, key=lambda site: all(site in load for load in loads))
    kept = set(changing[:_MOST_SITES])
    sites = [("Demand drawn", *titles)] + [
        (titled(site, names), *(_load(each, site) for each in plans))
        for site in used
        if site in kept
    ]
    if len(used) > len(kept):
        sites.append((f"({len(used) - len(kept):,} more: see --out)",))
    if given.competitor_demand is not None:
        sites.append(("(competitors)", *(number(each.competitor_demand) for each in plans)))
    if given.outside_demand is not None:
        sites.append(("(outside option)", *(number(each.outside_demand) for each in plans)))
    figures = columns([("", *titles), *map(cells, lines)])
    head = [evaluation_answer(given), conclusion.title, *conclusion.lines]
    show_blocks(head, figures, columns(sites), _totals(given, titles))


def _totals(given: Evaluation, titles: list[str]) -> list[str]:
    """The levels behind the comparison."""
    objective, plans = OBJECTIVES[given.objective], (given, given.optimum)[: len(titles)]
    charged = any(each.fixed_cost for each in plans)
    title = total_title(objective, charged, given.optimum.cost_unit)
    rows = [("", *titles), (title, *(number(shown(objective, e.total_cost)) for e in plans))]
    return columns(rows + [("  fixed", *(number(each.fixed_cost) for each in plans))] * charged)


def _load(plan: Evaluation | Result, site: str) -> str:
    if site not in plan.demand_drawn:
        return "closed"
    drawn = number(plan.demand_drawn[site])
    return f"{drawn} of {plan.capacities[site]:,.12g}" if site in plan.capacities else drawn


def print_sweep(sweep: Sweep, as_json: bool) -> None:
    if as_json:
        show(sweep.to_json())
        return
    line, unit = sweeps.main_figure(sweep), sweep.points[0].result.unit if sweep.points else None
    head = (LABELS[sweep.vary], "Status", "Sites", line.title, "Gap", in_unit("Mean trip", unit))
    figures = [
        gain_cell(each) if line.kind == "gain" else cell(each, line.kind == "share")
        for each in line.values
    ]
    rows = zip(map(_row, sweep.points, figures), sweeps.moves(sweep), strict=True)
    table = columns([(*head, "Plan"), *((*row, text) for row, text in rows)], left=(0, len(head)))
    reasons = [
        f"At {point.value:,.12g}: {point.result.message}"
        for point in sweep.points
        if point.result.message
    ]
    steady = [f"{title}: {listed_ids(sites, 40)}" for title, sites in sweeps.steady(sweep).items()]
    conclusion, lead = conclude_sweep(sweep), list(filter(None, [sweep_answer(sweep)]))
    show_blocks(lead, table, reasons, [*steady, conclusion.title, *conclusion.lines])


def _row(point: Point, figure: str) -> tuple[str, ...]:
    result = point.result
    start = (f"{point.value:,.12g}", result.status)
    if result.total_cost is None:
        return (*start, "", "", "", "")
    return (*start, f"{len(result.open_sites):,}", figure, gap_of(result), number(point.mean_trip))
