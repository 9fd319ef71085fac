"""A result in words."""

from rich.cells import cell_len

from rutloc.api.result import Result
from rutloc.cli.terminal import printable, say, show

_HEADLINES = {
    "optimal": "Optimal: no plan costs less.",
    "within_gap": "Within the gap asked for: a plan that costs a little less may exist.",
    "time_limit": "Stopped at the time limit.",
    "node_limit": "Stopped at the node limit.",
    "cancelled": "Cancelled.",
    "heuristic": "A heuristic's plan: it is not proved optimal.",
    "infeasible": "Infeasible.",
    "failed": "Failed.",
    "queued": "Queued.",
    "running": "Running.",
}
_UNFINISHED = ("time_limit", "node_limit", "cancelled", "queued", "running")


def print_result(result: Result, as_json: bool) -> None:
    """Why there is no plan goes to standard error, with or without JSON."""
    if as_json:
        show(result.to_json())
    if result.status in ("infeasible", "failed"):
        say(f"{_HEADLINES[result.status]} {result.message[:1].upper()}{result.message[1:]}")
        if result.total_cost is None:
            return
    if not as_json:
        show(summary(result))


def progress(result: Result) -> str:
    return (
        f"{result.seconds:.1f} s  best {number(result.total_cost)}"
        f"  bound {number(result.lower_bound)}  gap {percent(result.gap)}  nodes {result.nodes:,}"
    )


def summary(result: Result) -> str:
    blocks = [[_headline(result)], _figures(result), _sites(result), _sample(result)]
    tasks = f", {_counted(result.tasks, 'task')} on workers" * (result.tasks > 0)
    blocks.append([f"{_counted(result.nodes, 'node')}{tasks}, {result.seconds:.2f} s"])
    return "\n\n".join("\n".join(block) for block in blocks if block)


def number(value: float | None) -> str:
    if value is None:
        return "none"
    return f"{value:,.2f}" if value == 0 or 10 <= abs(value) < 1e18 else f"{value:.6g}"


def percent(gap: float | None) -> str:
    if gap is None:
        return "none"
    return f"{gap:.2%}" if gap >= 1e-4 else "0%" if gap <= 1e-9 else "<0.01%"


def columns(rows: list[tuple[str, ...]]) -> list[str]:
    """Lay out a table, with its first column to the left and the others to the right."""
    cells = [[printable(cell).replace("\n", "\\n") for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        lines.append("  ".join([row[0] + pads[0], *map(str.__add__, pads[1:], row[1:])]))
    return lines


def _headline(result: Result) -> str:
    if result.status == "optimal" and result.sample:
        return "Optimal for this sample of draws: no plan costs less on it."
    if result.status not in _UNFINISHED:
        return _HEADLINES[result.status]
    if result.total_cost is None:
        return f"{_HEADLINES[result.status]} No plan is known yet."
    return f"{_HEADLINES[result.status]} This is the best plan so far; it is not proved optimal."


def _figures(result: Result) -> list[str]:
    total = "Total cost" + " (utility)" * (result.cost_unit == "utility")
    costs = {
        total: result.total_cost,
        "  fixed": result.fixed_cost,
        "  travel": result.travel_cost,
        "Lower bound": result.lower_bound,
    }
    rows: list[tuple[str, ...]] = [
        (k, number(cost)) for k, cost in costs.items() if cost is not None
    ]
    return columns(rows + [("Gap", percent(result.gap))] * (result.gap is not None))


def _sites(result: Result) -> list[str]:
    if result.total_cost is None:
        return []
    title = _counted(len(result.open_sites), "open site")
    drawn = list(result.demand_drawn.items())
    if result.outside_demand is not None:
        drawn.append(("(outside option)", result.outside_demand))
    if not drawn:
        return [f"{title}: {', '.join(result.open_sites)}"]
    everyone = sum(demand for _, demand in drawn)
    style = ",.1f" if everyone >= 100 else ".4g"
    rows = [(site, f"{demand:{style}}", f"{demand / everyone:.1%}") for site, demand in drawn]
    return columns([(title, "Demand drawn", "Share"), *rows])


def _sample(result: Result) -> list[str]:
    sample = result.sample
    if sample is None or result.total_cost is None:
        return []
    lines = [f"These figures are exact for a sample of {_counted(sample.draws, 'draw')} a zone."]
    if sample.fresh_cost is not None:
        lines.append(
            f"On {sample.fresh_draws:,} fresh draws the plan costs {number(sample.fresh_cost)},"
            f" with a standard error of {number(sample.standard_error)}."
        )
    return lines


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
