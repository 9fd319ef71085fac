"""The report's table of groups. It shows the figure of the objective."""

from typing import NamedTuple

from rutloc.analysis.effects import Group, groups
from rutloc.analysis.figures import PlanFigures
from rutloc.analysis.totals import Line, in_unit, reach_of, total_unit
from rutloc_core.formatting import figure, signed

_MOST_GROUPS = 24


class Row(NamedTuple):
    line: Line
    demand: float
    start: float
    length: float
    """Both are percentages of the bar's column."""
    style: str
    extras: list[str]


class GroupTable(NamedTuple):
    groups: tuple[Group, ...]
    title: str
    extras: list[str]
    """The titles of further columns."""
    rows: list[Row]
    left_out: int


def group_table(plan: PlanFigures, before: PlanFigures | None) -> GroupTable | None:
    """The largest groups, each with a bar for its gain, or else for its own figure."""
    found = [each for each in groups(plan, before) if each.demand > 0]
    if not found:
        return None
    kept = {each.group for each in sorted(found, key=lambda each: -each.demand)[:_MOST_GROUPS]}
    listed = [each for each in found if each.group in kept]
    title, lines = _lines(plan, before, listed)
    lengths = [_length(line) for line in lines]
    low, high = min(0.0, *lengths), max(0.0, *lengths)
    scale, extras = 100 / (high - low or 1), _extras(plan, listed)
    rows = [
        Row(
            line,
            each.demand,
            round(scale * (min(length, 0) - low), 1),
            round(scale * abs(length), 1),
            ("gain" if length > 0 else "loss") if before else "",
            [column[k] for column in extras.values()],
        )
        for k, (each, line, length) in enumerate(zip(listed, lines, lengths, strict=True))
    ]
    return GroupTable(tuple(found), title, list(extras), rows, len(found) - len(listed))


def _lines(
    plan: PlanFigures, before: PlanFigures | None, listed: list[Group]
) -> tuple[str, list[Line]]:
    unit, limit = plan.context.unit, plan.context.question.within
    if wins := plan.shares_won is not None:
        title = "Share won" if limit is None else f"Share within {reach_of(limit, unit)}"
        title = title.replace("within", "with a place within", 1) if plan.loads else title
        pairs = [[each.today_share_won, each.share_won] for each in listed]
    elif not plan.objective.adds_up:
        title = in_unit(plan.objective.title, unit)
        olds = {e.group: e.objective_value for e in groups(before, None)} if before else {}
        pairs = [[olds.get(each.group), each.objective_value] for each in listed]
    elif before:
        unfit = before.breaks_bounds or plan.breaks_bounds
        title = in_unit("Mean way to the nearest site" if unfit else "Mean trip", unit)
        title += ", for the same people before and after"
        pairs = [[each.same_people_today_trip, each.same_people_trip] for each in listed]
    else:
        title, pairs = in_unit("Mean trip", unit), [[None, each.mean_trip] for each in listed]
    return title, [
        Line(each.group or "(blank)", pair if before else pair[1:], "share" if wins else "trip")
        for each, pair in zip(listed, pairs, strict=True)
    ]


def _length(line: Line) -> float:
    *others, last = line.values
    if not others or last is None:
        return last or 0.0
    return 0.0 if others[0] is None else (last - others[0]) * (1 if line.kind == "share" else -1)


def _extras(plan: PlanFigures, listed: list[Group]) -> dict[str, list[str]]:
    objective, context, found = plan.objective, plan.context, {}
    if plan.shares_won is not None:
        return {}
    if objective.adds_up and any(each.gain for each in listed):
        unit = total_unit(objective, context.cost_unit, context.unit)
        found[f"Gain, in {unit}"] = [
            figure(None) if e.gain is None else signed(e.gain) for e in listed
        ]
    counts: dict[str, list[float | None]] = {
        "Newly in reach": [each.newly_reached for each in listed],
        "No site in reach": [each.unreached for each in listed],
    }
    return found | {title: list(map(figure, each)) for title, each in counts.items() if any(each)}
