"""An evaluation or a sweep in words."""

from collections.abc import Sequence

from rutloc.analysis.totals import shown, titled
from rutloc.api.display import cells
from rutloc.api.evaluate import Evaluation
from rutloc.api.result import Result
from rutloc.api.sweep import LABELS, Point, Sweep
from rutloc.cli.terminal import columns, show, show_blocks
from rutloc.outputs.conclusions import conclude_evaluation, conclude_sweep
from rutloc.problem.objectives import OBJECTIVES
from rutloc.problem.problem import Problem
from rutloc.wording import listed_ids
from rutloc_core.formatting import gap_percent, number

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
    show_blocks([conclusion.title, *conclusion.lines], figures, columns(sites))


def _load(plan: Evaluation | Result, site: str) -> str:
    if site not in plan.demand_drawn:
        return "closed"
    drawn = number(plan.demand_drawn[site])
    return f"{drawn} of {plan.capacities[site]:,.12g}" if site in plan.capacities else drawn


def print_sweep(sweep: Sweep, as_json: bool) -> None:
    if as_json:
        show(sweep.to_json())
        return
    head = (LABELS[sweep.vary], "Status", "Sites", sweep.total_title, "Gap", "Mean trip", "Change")
    rows = zip(map(_row, sweep.points), _changes(sweep.points), strict=True)
    table = columns([head, *((*row, change) for row, change in rows)], left=(0, len(head) - 1))
    reasons = [
        f"At {point.value:,.12g}: {point.result.message}"
        for point in sweep.points
        if point.result.message
    ]
    steady = [f"Open throughout: {listed_ids(sweep.always_open, None)}"] if sweep.planned else []
    conclusion = conclude_sweep(sweep)
    show_blocks(table, reasons, [*steady, conclusion.title, *conclusion.lines])


def _row(point: Point) -> tuple[str, ...]:
    result = point.result
    start = (f"{point.value:,.12g}", result.status)
    if result.total_cost is None:
        return (*start, "", "", "", "")
    figures = (
        number(shown(OBJECTIVES[result.objective], result.total_cost)),
        gap_percent(result.gap),
        number(point.mean_trip),
    )
    return (*start, f"{len(result.open_sites):,}", *figures)


def _changes(points: Sequence[Point]) -> list[str]:
    """How each point's plan differs from the last plan before it."""
    changes: list[str] = []
    last: dict[str, None] = {}
    for point in points:
        moves = {}
        if point.result.total_cost is not None:
            plan = dict.fromkeys(point.result.open_sites)
            moves["opens"] = [site for site in plan if site not in last]
            moves["closes"] = [site for site in last if site not in plan]
            last = plan
        text = "; ".join(f"{verb} {listed_ids(sites)}" for verb, sites in moves.items() if sites)
        changes.append(text)
    return changes
