"""An evaluation or a sweep in words."""

from collections.abc import Sequence

from rutloc.analysis.figures import PlanFigures
from rutloc.api.evaluate import Evaluation
from rutloc.api.sweep import LABELS, Point, Sweep
from rutloc.cli.summary import number, percent
from rutloc.cli.terminal import columns, show, show_blocks
from rutloc.outputs.conclusions import conclude_evaluation, conclude_sweep, name_of_best
from rutloc.outputs.totals import shown, sweep_title, titled, total_rows
from rutloc.problem.objectives import OBJECTIVES
from rutloc.problem.problem import Problem
from rutloc.wording import listed_ids


def print_evaluation(given: Evaluation, problem: Problem, as_json: bool) -> None:
    if as_json:
        show(given.to_json())
        return
    conclusion, best = conclude_evaluation(given), given.optimum
    plans: list[Evaluation | PlanFigures] = [given]
    if best.total_cost is not None:
        plans.append(PlanFigures.of(problem.arrays, problem.labels, best.open_sites))
    titles = ("Given", name_of_best(best))[: len(plans)]
    totals = total_rows(OBJECTIVES[best.objective], plans, best.cost_unit)
    names = problem.labels.names
    figures = [
        ("", *titles),
        *((title, *map(number, row)) for title, row in totals.items()),
        ("Mean trip", *(_trip(each.mean_trip) for each in plans)),
        ("Open sites", *(f"{len(each.open_sites):,}" for each in plans)),
    ]
    loads = (given.demand_drawn, best.demand_drawn)[: len(plans)]
    sites = [("Demand drawn", *titles)] + [
        (titled(site, names), *(number(load[site]) if site in load else "closed" for load in loads))
        for site in problem.site_ids
        if any(site in load for load in loads)
    ]
    if given.competitor_demand is not None:
        sites.append(("(competitors)", *(number(each.competitor_demand) for each in plans)))
    if given.outside_demand is not None:
        sites.append(("(outside option)", *(number(each.outside_demand) for each in plans)))
    show_blocks([conclusion.title, *conclusion.lines], columns(figures), columns(sites))


def print_sweep(sweep: Sweep, as_json: bool) -> None:
    if as_json:
        show(sweep.to_json())
        return
    head = (LABELS[sweep.vary], "Status", "Sites", sweep_title(sweep), "Gap", "Mean trip", "Change")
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
        percent(result.gap),
        _trip(point.mean_trip),
    )
    return (*start, f"{len(result.open_sites):,}", *figures)


def _trip(cost: float | None) -> str:
    """A column of trips on both sides of 10 keeps its decimal points in line."""
    return f"{cost:,.2f}" if cost is not None and 1 <= cost < 10 else number(cost)


def _changes(points: Sequence[Point]) -> list[str]:
    """How each point's plan differs from the last plan before it."""
    changes: list[str] = []
    last: tuple[str, ...] | None = None
    for point in points:
        moves = {}
        if point.result.total_cost is not None:
            plan = point.result.open_sites
            moves["opens"] = [site for site in plan if site not in (last or ())]
            moves["closes"] = [site for site in last or () if site not in plan]
            last = plan
        text = "; ".join(f"{verb} {listed_ids(sites)}" for verb, sites in moves.items() if sites)
        changes.append(text)
    return changes
