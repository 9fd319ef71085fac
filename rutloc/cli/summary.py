"""A result in words."""

from collections.abc import Sequence
from itertools import compress

from rutloc.analysis.totals import (
    all_lines,
    fairness_lines,
    in_unit,
    shown,
    source_titles,
    titled,
    total_title,
)
from rutloc.api.display import cells
from rutloc.api.result import Result
from rutloc.cli.ranking import ranking_blocks
from rutloc.cli.terminal import columns, say, show, show_blocks
from rutloc.outputs.answers import answer, on_groups
from rutloc.outputs.conclusions import aim_of, gap_of, unit_of
from rutloc.problem.objectives import OBJECTIVES
from rutloc.wording import counted, listed_ids, sentence
from rutloc_core.formatting import duration, number
from rutloc_core.status import Status

MOST_ROWS, _MOST_NEW = 15, 6
"""So that a summary fits one screen."""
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
        f"{duration(result.seconds)}  best {best}"
        f"  bound {bound}  gap {gap_of(result)}  nodes {result.nodes:,}"
        f"  {result.phase}"
    ).rstrip()


def _print_summary(result: Result) -> None:
    tasks = f", {counted(result.tasks, 'task')} on workers" if result.tasks else ""
    effort = f"{counted(result.nodes, 'node')}{tasks}, {duration(result.seconds)}"
    head = [*filter(None, [answer(result)]), _headline(result)]
    if result.message and result.status != Status.FAILED:
        head.append(sentence(result.message))
    if result.today and result.overview:
        moves = list(compress(result.decision, (result.added_sites, result.closed_sites)))
        body = [moves, _figures(result), _new_sites(result)]
    else:
        body = [_sites(result), _figures(result)]
    body += [_remarks(result), _fairness(result), *ranking_blocks(result), _proof(result)]
    show_blocks(head, *body, _sample(result), [effort])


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
    if result.overview is None:
        return []
    plans = [each for each in (result.today, result.overview) if each]
    lines = all_lines(OBJECTIVES[result.objective], plans, result.cost_unit, result.unit)
    if result.today:
        return columns([("", "Today", "Plan"), *map(cells, lines)])
    return columns([cells(line) for line in lines[1:] if not line.title.startswith("Fixed")])


def _fairness(result: Result) -> list[str]:
    if not (result.aversion and result.overview):
        return []
    title = f"At an aversion of {result.aversion:.6g}"
    if result.least_cost is None:
        return [f"{title}. The plan of least cost is not known."]
    if result.least_cost_sites == result.open_sites:
        return [f"{title}, fairness costs nothing: this is also the plan of least cost."]
    lines = fairness_lines([result.least_cost, result.overview], result.unit)
    return columns([(title, "Least cost", "Plan"), *map(cells, lines)])


def _proof(result: Result) -> list[str]:
    """The level of the total matters only beside its bound."""
    objective, rows = OBJECTIVES[result.objective], []
    if result.total_cost is not None:
        title, unit = total_title(objective, bool(result.fixed_cost)), unit_of(result)
        title = title if unit in ("people", "units of cost") else in_unit(title, unit)
        rows = [(title, number(shown(objective, result.total_cost)))]
    if result.fixed_cost:
        rows.append(("  fixed", number(result.fixed_cost)))
        rows += [] if result.travel_cost is None else [("  travel", number(result.travel_cost))]
    return columns([*rows, *_bounds(result)])


def _bounds(result: Result) -> list[tuple[str, str]]:
    objective = OBJECTIVES[result.objective]
    whose = "so many sites" if result.target else "any plan"
    limit = objective.sense.limit_title.format(
        whose=whose, win="net" if result.fixed_cost else "win"
    )
    rows = {
        limit: number(shown(objective, result.lower_bound)),
        "Gap": gap_of(result),
        "With every site open": number(result.demand_winnable),
    }
    known = (result.lower_bound, result.gap, result.demand_winnable)
    return [row for row, each in zip(rows.items(), known, strict=True) if each is not None]


def _sites(result: Result) -> list[str]:
    if result.total_cost is None:
        return []
    title = counted(len(result.open_sites), "open site")
    others = {"(competitors)": result.competitor_demand, "(outside option)": result.outside_demand}
    rest = {name: each for name, each in others.items() if each is not None}
    placed = sum(result.demand_drawn.values()) + sum(rest.values())
    if not placed:
        return [f"{title}: {listed_ids(result.open_sites)}"]
    if (everyone := _all_demand(result)) - placed > 1e-9 * everyone:
        full = (result.overview and result.overview.without_place) or 0.0
        left = {"(near, with no place)": full, "(out of reach)": everyone - placed - full}
        rest |= {name: each for name, each in left.items() if each > 1e-9 * everyone}
    return _loads(result, title, result.open_sites, rest, MOST_ROWS)


def _new_sites(result: Result) -> list[str]:
    if not result.added_sites or not _all_demand(result):
        return []
    title = counted(len(result.added_sites), "new site")
    if result.build_order[1:]:
        title += ", in building order"
    return _loads(result, title, result.build_order or result.added_sites, {}, _MOST_NEW)


def _all_demand(result: Result) -> float:
    if result.demand_won and result.share_won:
        return result.demand_won / result.share_won
    others = (result.competitor_demand or 0.0) + (result.outside_demand or 0.0)
    return sum(result.demand_drawn.values()) + others


def _loads(
    result: Result, title: str, sites: Sequence[str], others: dict[str, float], most: int
) -> list[str]:
    """The first to build or else the busiest, and then the other places that people go."""
    drawn, everyone = result.demand_drawn, _all_demand(result)
    style = ",.1f" if everyone >= 100 else ".4g"
    in_order = result.today and result.build_order
    ranked = sites if in_order else sorted(sites, key=drawn.__getitem__, reverse=True)
    busiest = set(ranked[: most - (len(sites) > most)])
    if hidden := [site for site in sites if site not in busiest]:
        more = f"({len(hidden):,} more: see --out)"
        others = {more: sum(drawn[site] for site in hidden), **others}
    extras = _extra_columns(result, [site for site in sites if site in busiest], style)
    head = [title, "Demand drawn", "Share", *extras]
    rows = [
        (titled(site, result.site_names), drawn[site], [each[site] for each in extras.values()])
        for site in sites
        if site in busiest
    ]
    rows += [(name, each, []) for name, each in others.items()]
    return columns(
        [head, *([name, f"{n:{style}}", f"{n / everyone:.1%}", *extra] for name, n, extra in rows)]
    )


def _extra_columns(result: Result, sites: list[str], style: str) -> dict[str, dict[str, str]]:
    """Each one's cell for each site. A column with nothing in it is left out."""
    priced = f"One more place {'saves' if result.demand_won is None else 'covers'}"
    found = {
        "Capacity": result.capacities,
        priced: {k: max(price, 0) for k, price in result.site_prices.items()},
    }
    if result.today:
        for name, title in source_titles(OBJECTIVES[result.objective]).items():
            found[title] = {k: getattr(each, name) for k, each in result.demand_sources.items()}
    styles = {priced: ",.2f"}
    return {
        title: {k: f"{values[k]:{styles.get(title, style)}}" if k in values else "" for k in sites}
        for title, values in found.items()
        if any(map(values.get, sites))
    }


def _remarks(result: Result) -> list[str]:
    lines, prices = [on_groups(result.groups, result)], result.site_prices
    if result.capacities:
        dearest = sorted(result.full_sites, key=lambda site: -prices.get(site, 0))
        lines.append(
            f"Full: {listed_ids([titled(site, result.site_names) for site in dearest], 6)}."
        )
    held = [
        f"{titled(site, result.site_names)} at {result.demand_drawn[site]:,.6g}"
        for site, price in prices.items()
        if price < 0
    ]
    if held:
        lines.append(
            f"Held at a least load, by people who would rather go elsewhere: {listed_ids(held, 6)}."
        )
    return [line for line in lines if line]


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
