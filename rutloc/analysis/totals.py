"""An objective's figures as people read them: demand won is never shown as a negative cost."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rutloc.analysis.effects import Overview
from rutloc.problem.objectives import Objective


class Line(NamedTuple):
    """A row of a table that sets plans side by side. An indented title is a part of one above."""

    title: str
    values: list[float | None]
    is_share: bool = False


def shown(objective: Objective, cost: float | None) -> float | None:
    """A total, a bound or a change in the total, with the sign that people expect."""
    return None if cost is None else 0.0 + objective.sense.sign * cost


def total_title(objective: Objective, charged: bool = False, unit: str = "travel") -> str:
    """What `shown` gives. `charged` says whether any fixed cost is paid."""
    title = f"{objective.title} (utility)" if unit == "utility" else objective.title
    return title + objective.sense.net_title if charged else title


def total_lines(
    objective: Objective, plans: Sequence[Overview], unit: str = "travel"
) -> list[Line]:
    """The total and its parts. `unit` is the option `cost_unit`."""
    totals = [shown(objective, each.total_cost) for each in plans]
    fixed: list[float | None] = [each.fixed_cost for each in plans]
    if any(each.demand_won is not None for each in plans):
        won = Line(objective.title, [each.demand_won for each in plans])
        share = Line("  share of all", [each.share_won for each in plans], True)
        net = [Line("  fixed costs", fixed), Line("  net of those", totals)] if any(fixed) else []
        return [won, share, *net]
    total = Line(total_title(objective, unit=unit), totals)
    if not objective.summed:
        return [total]
    return [total, Line("  fixed", fixed), Line("  travel", [each.travel_cost for each in plans])]


def people_lines(plans: Sequence[Overview], unit: str | None) -> list[Line]:
    """What the plans mean for those who travel. `unit` is that of travel costs."""
    suffix = f" {unit}" if unit else ""
    lines = [Line(f"Mean trip, in {unit}" if unit else "Mean trip", [e.mean_trip for e in plans])]
    for alike in zip(*(each.within for each in plans), strict=False):
        title = f"{'Within' if unit else 'Demand within'} {alike[0].cost:,.12g}{suffix}"
        lines.append(Line(title, [each.share for each in alike], True))
    if any(each.unserved for each in plans):
        lines.append(Line("Demand that reaches no site", [each.unserved for each in plans]))
    if any(each.places_missing for each in plans):
        lines.append(Line("Places missing", [each.places_missing for each in plans]))
    return lines


def travel_lines(plans: Sequence[Overview]) -> list[Line]:
    """Why the travel part of the total is not just the cost of the trips, where it is not."""
    parts = [
        Line("    travelling", [each.travelling for each in plans]),
        Line("    staying home", [each.staying_home for each in plans]),
        Line("    value of choice", [each.choice_value and -each.choice_value for each in plans]),
    ]
    parts = [part for part in parts if any(each is not None for each in part.values)]
    return parts if len(parts) > 1 else []


def all_lines(
    objective: Objective, plans: Sequence[Overview], cost_unit: str, unit: str | None
) -> list[Line]:
    return [
        Line("Open sites", [each.open_count for each in plans]),
        *total_lines(objective, plans, cost_unit),
        *travel_lines(plans),
        *people_lines(plans, unit),
    ]


def titled(site: str, names: Mapping[str, str]) -> str:
    return f"{site} ({names[site]})" if names.get(site) else site
