"""A result in words."""

from rutloc.api.result import Result
from rutloc.cli.terminal import columns, say, show, show_blocks
from rutloc.wording import counted, listed_ids, sentence
from rutloc_core.status import Status

_HEADLINES = {
    Status.OPTIMAL: "Optimal: no plan costs less.",
    Status.WITHIN_GAP: "Within the gap asked for: a plan that costs a little less may exist.",
    Status.TIME_LIMIT: "Stopped at the time limit.",
    Status.NODE_LIMIT: "Stopped at the node limit.",
    Status.CANCELLED: "Cancelled.",
    Status.HEURISTIC: "A heuristic's plan: it is not proved optimal.",
    Status.INFEASIBLE: "Infeasible.",
    Status.FAILED: "Failed.",
    Status.QUEUED: "Queued.",
    Status.RUNNING: "Running.",
}
_UNFINISHED = (
    Status.TIME_LIMIT,
    Status.NODE_LIMIT,
    Status.CANCELLED,
    Status.QUEUED,
    Status.RUNNING,
)


def print_result(result: Result, as_json: bool) -> None:
    """Why there is no plan goes to standard error, with or without JSON."""
    if as_json:
        show(result.to_json())
    if result.status in (Status.INFEASIBLE, Status.FAILED):
        say(f"{_HEADLINES[result.status]} {sentence(result.message)}")
        if result.total_cost is None:
            return
    if not as_json:
        _print_summary(result)


def progress(result: Result) -> str:
    return (
        f"{result.seconds:.1f} s  best {number(result.total_cost)}"
        f"  bound {number(result.lower_bound)}  gap {percent(result.gap)}  nodes {result.nodes:,}"
    )


def _print_summary(result: Result) -> None:
    tasks = f", {counted(result.tasks, 'task')} on workers" if result.tasks else ""
    effort = f"{counted(result.nodes, 'node')}{tasks}, {result.seconds:.2f} s"
    show_blocks([_headline(result)], _figures(result), _sites(result), _sample(result), [effort])


def total_title(result: Result) -> str:
    return "Total cost (utility)" if result.cost_unit == "utility" else "Total cost"


def number(value: float | None) -> str:
    if value is None:
        return "none"
    return f"{value:,.2f}" if value == 0 or 10 <= abs(value) < 1e18 else f"{value:.6g}"


def percent(gap: float | None) -> str:
    if gap is None:
        return "none"
    return f"{gap:.2%}" if gap >= 1e-4 else "0%" if gap <= 1e-9 else "<0.01%"


def _headline(result: Result) -> str:
    if result.status == Status.OPTIMAL and result.sample:
        return "Optimal for this sample of draws: no plan costs less on it."
    if result.status not in _UNFINISHED:
        return _HEADLINES[result.status]
    if result.total_cost is None:
        return f"{_HEADLINES[result.status]} No plan is known yet."
    return f"{_HEADLINES[result.status]} This is the best plan so far; it is not proved optimal."


def _figures(result: Result) -> list[str]:
    costs = {
        total_title(result): result.total_cost,
        "  fixed": result.fixed_cost,
        "  travel": result.travel_cost,
        "Lower bound": result.lower_bound,
    }
    rows: list[tuple[str, ...]] = [
        (k, number(cost)) for k, cost in costs.items() if cost is not None
    ]
    return columns(rows if result.gap is None else [*rows, ("Gap", percent(result.gap))])


def _sites(result: Result) -> list[str]:
    if result.total_cost is None:
        return []
    title = counted(len(result.open_sites), "open site")
    drawn = list(result.demand_drawn.items())
    if result.outside_demand is not None:
        drawn.append(("(outside option)", result.outside_demand))
    if not drawn:
        return [f"{title}: {listed_ids(result.open_sites, None)}"]
    everyone = sum(demand for _, demand in drawn)
    style = ",.1f" if everyone >= 100 else ".4g"
    rows = [(site, f"{demand:{style}}", f"{demand / everyone:.1%}") for site, demand in drawn]
    return columns([(title, "Demand drawn", "Share"), *rows])


def _sample(result: Result) -> list[str]:
    sample = result.sample
    if sample is None or result.total_cost is None:
        return []
    lines = [f"These figures are exact for a sample of {counted(sample.draws, 'draw')} a zone."]
    if sample.fresh_cost is not None:
        lines.append(
            f"On {sample.fresh_draws:,} fresh draws the plan costs {number(sample.fresh_cost)},"
            f" with a standard error of {number(sample.standard_error)}."
        )
    return lines
