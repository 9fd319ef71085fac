"""A result in words."""

from rutloc.api.result import Result
from rutloc.cli.terminal import columns, say, show, show_blocks
from rutloc.outputs.conclusions import aim_of
from rutloc.outputs.totals import shown, titled, total_rows
from rutloc.problem.objectives import OBJECTIVES
from rutloc.wording import counted, listed_ids, sentence
from rutloc_core.status import Status

_HEADLINES = {
    Status.WITHIN_GAP: "Within the gap asked for: a plan that is a little better may exist.",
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
    say(*(f"Warning: {warning}" for warning in result.warnings))


def progress(result: Result) -> str:
    objective = OBJECTIVES[result.objective]
    best, bound = (number(shown(objective, c)) for c in (result.total_cost, result.lower_bound))
    return (
        f"{result.seconds:.1f} s  best {best}"
        f"  bound {bound}  gap {percent(result.gap)}  nodes {result.nodes:,}"
    )


def _print_summary(result: Result) -> None:
    tasks = f", {counted(result.tasks, 'task')} on workers" if result.tasks else ""
    effort = f"{counted(result.nodes, 'node')}{tasks}, {result.seconds:.2f} s"
    head = [_headline(result)]
    if result.message and result.status != Status.FAILED:
        head.append(sentence(result.message))
    show_blocks(head, _figures(result), _changes(result), _sites(result), _sample(result), [effort])


def number(value: float | None) -> str:
    if value is None:
        return "none"
    return f"{value:,.2f}" if value == 0 or 10 <= abs(value) < 1e18 else f"{value:.6g}"


def percent(gap: float | None) -> str:
    if gap is None:
        return "none"
    return f"{gap:.2%}" if gap >= 1e-4 else "0%" if gap <= 1e-9 else "<0.01%"


def _headline(result: Result) -> str:
    aim = aim_of(result)
    if result.status == Status.OPTIMAL and result.sample:
        return f"Optimal for this sample of draws: no plan {aim} on it."
    if result.status == Status.OPTIMAL:
        return f"Optimal: no plan {aim}."
    if result.status not in _UNFINISHED:
        return _HEADLINES[result.status]
    if result.total_cost is None:
        return f"{_HEADLINES[result.status]} No plan is known yet."
    return f"{_HEADLINES[result.status]} This is the best plan so far; it is not proved optimal."


def _figures(result: Result) -> list[str]:
    objective = OBJECTIVES[result.objective]
    figures = {k: each for k, [each] in total_rows(objective, [result], result.cost_unit).items()}
    whose = "any plan" if result.target is None else "so many sites"
    most = f"Most that {whose} could {'net' if result.fixed_cost else 'win'}"
    figures[most if objective.wins else "Lower bound"] = shown(objective, result.lower_bound)
    rows = [(title, number(each)) for title, each in figures.items() if each is not None]
    if result.share_won is not None:
        rows.insert(1, ("  share of all", f"{result.share_won:.2%}"))
    if result.gap is not None:
        rows.append(("Gap", percent(result.gap)))
    others = {
        "Today's network, net"
        if objective.wins and result.fixed_cost
        else "Today's network": shown(objective, result.today_cost),
        "With every site open": result.demand_winnable,
    }
    return columns(rows + [(k, number(each)) for k, each in others.items() if each is not None])


def _changes(result: Result) -> list[str]:
    if not result.closed_sites and result.added_sites == result.open_sites:
        return []
    return [
        f"{verb}: {listed_ids([titled(site, result.site_names) for site in sites], None)}"
        for verb, sites in [("Opens", result.added_sites), ("Closes", result.closed_sites)]
    ]


def _sites(result: Result) -> list[str]:
    if result.total_cost is None:
        return []
    title = counted(len(result.open_sites), "open site")
    drawn = [(titled(site, result.site_names), each) for site, each in result.demand_drawn.items()]
    others = {"(competitors)": result.competitor_demand, "(outside option)": result.outside_demand}
    drawn += [(name, each) for name, each in others.items() if each is not None]
    everyone = sum(demand for _, demand in drawn)
    if not everyone:
        return [f"{title}: {listed_ids(result.open_sites, None)}"]
    if result.demand_won and result.share_won:
        placed, everyone = everyone, result.demand_won / result.share_won
        if everyone - placed > 1e-9 * everyone:
            drawn.append(("(out of reach)", everyone - placed))
    style = ",.1f" if everyone >= 100 else ".4g"
    rows = [(site, f"{demand:{style}}", f"{demand / everyone:.1%}") for site, demand in drawn]
    return columns([(title, "Demand drawn", "Share"), *rows])


def _sample(result: Result) -> list[str]:
    sample = result.sample
    if sample is None or result.total_cost is None:
        return []
    lines = [f"These figures are exact for a sample of {counted(sample.draws, 'draw')} a zone."]
    if sample.fresh_cost is not None:
        objective = OBJECTIVES[result.objective]
        fresh = f"{objective.verb} {number(shown(objective, sample.fresh_cost))}"
        lines.append(
            f"On {sample.fresh_draws:,} fresh draws the plan {fresh},"
            f" with a standard error of {number(sample.standard_error)}."
        )
    return lines
