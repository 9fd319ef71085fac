"""A plan's figures as people read them. A plus is always a gain, and levels change in words."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from rutloc.analysis.changes import Change
from rutloc.analysis.effects import Overview
from rutloc.problem.objectives import Objective
from rutloc_core.formatting import change_in, exact, figure


class Line(NamedTuple):
    """A row of a table that sets plans side by side. An indented title is a part of one above."""

    title: str
    values: list[float | None]
    kind: Literal["amount", "trip", "share", "gain"] = "amount"
    """A gain is the last plan's over the first, and is its only value."""

    @property
    def change(self) -> str:
        if len(self.values) < 2 or self.values[0] is None or self.values[1] is None:
            return ""
        return in_words(self.values[1] - self.values[0], self.values[1], self.kind)


def in_words(rise: float, level: float | None, kind: str) -> str:
    """A change in a level has no sign, which could be read as a gain or as a loss."""
    if kind == "share":
        points = f"{'up' if rise > 0 else 'down'} {abs(100 * rise):.1f} points"
        return points if abs(rise) >= 0.0005 else "same" if abs(rise) < 1e-9 else "about the same"
    if kind == "trip":
        size, word = change_in(abs(rise), level).lstrip("+"), "longer" if rise > 0 else "shorter"
        size = min(size, figure(abs(rise)), key=len) if size != "0" else size
    else:
        size = figure(abs(rise)) if abs(rise) > 1e-9 * abs(level or 0) else "0"
        word = "more" if rise > 0 else "fewer"
    return "same" if size == "0" else f"{size} {word}"


def shown(objective: Objective, cost: float | None) -> float | None:
    """A total, a bound or a change in the total, with the sign that people expect."""
    return None if cost is None else 0.0 + objective.sense.sign * cost


def total_title(objective: Objective, charged: bool = False, unit: str = "travel") -> str:
    """What `shown` gives. `charged` says whether any fixed cost is paid."""
    title = f"{objective.title} (utility)" if unit == "utility" else objective.title
    return title + objective.sense.net_title if charged else title


def total_unit(objective: Objective, cost_unit: str, unit: str | None) -> str:
    """What totals, gains and losses are in. `unit` is that of travel costs."""
    if objective.sense.sign < 0:
        return "people"
    if cost_unit == "utility":
        return "units of utility"
    if unit and objective.sums_trips:
        return f"person-{unit}"
    return unit if unit and not objective.adds_up else "units of cost"


def with_unit(text: str, unit: str | None) -> str:
    return f"{text} {unit}" if unit else text


def in_unit(title: str, unit: str | None) -> str:
    return f"{title}, in {unit}" if unit else title


def reach_of(limit: float, unit: str | None) -> str:
    return f"{exact(limit)} {unit}" if unit else f"a cost of {exact(limit)}"


def change_between(before: Overview, after: Overview) -> Change:
    """Zone by zone if the first is today's network, and otherwise as far as their figures tell."""
    if after.against_today and not before.against_today:
        return after.against_today
    old, new, more = before.total_cost, after.total_cost, before.unreached - after.unreached
    alike = before.fits and after.fits and math.isclose(before.unreached, after.unreached)
    paid = after.fixed_cost - before.fixed_cost
    return Change(
        gain=None if old is None or new is None else old - new + paid,
        newly_reached=max(more, 0.0),
        no_longer_reached=max(-more, 0.0),
        trip_before=before.mean_trip if alike else None,
        trip_after=after.mean_trip if alike else None,
    )


def net_gain(before: Overview, after: Overview) -> float | None:
    gain = change_between(before, after).gain
    return None if gain is None else gain + before.fixed_cost - after.fixed_cost


def all_lines(
    objective: Objective, plans: Sequence[Overview], cost_unit: str, unit: str | None
) -> list[Line]:
    """What was asked for comes first. The level of a total cost is left to the proof."""
    lines = [Line("Open sites", [each.open_count for each in plans])]
    if wins := plans[0].demand_won is not None:
        limit = plans[0].covered_within
        title = "People won" if limit is None else f"People within {reach_of(limit, unit)}"
        left = [each.without_place for each in plans]
        title = title if left[0] is None else title.replace("within", "with a place within", 1)
        lines.append(Line(title, [each.demand_won for each in plans]))
        lines.append(Line("  share of all", [each.share_won for each in plans], "share"))
        lines += _placeless_lines(plans) if any(left) else []
    elif not objective.adds_up:
        lines.append(Line(in_unit(objective.title, unit), [e.total_cost for e in plans], "trip"))
    lines += _trip_lines(plans, unit)
    if any(each.worst_tenth is not None for each in plans):
        lines.append(Line("  of the worst-off tenth", [e.worst_tenth for e in plans], "trip"))
    for alike in zip(*(each.access for each in plans if not wins), strict=False):
        title = f"Have a site within {reach_of(alike[0].cost, unit)}"
        lines.append(Line(title, [each.share for each in alike], "share"))
    if not wins and any(each.unreached for each in plans):
        lines.append(Line("People with no site in reach", [each.unreached for each in plans]))
    if any(each.places_missing for each in plans):
        lines.append(Line("Places missing", [each.places_missing for each in plans]))
    charged = any(each.fixed_cost for each in plans)
    if len(plans) == 1 and charged:
        title = in_unit("Fixed costs", total_unit(objective, cost_unit, unit))
        lines.append(Line(title, [plans[0].fixed_cost]))
    if len(plans) == 2 and objective.adds_up and (charged or not wins):
        lines += _gain_lines(plans[0], plans[1], total_unit(objective, cost_unit, unit))
    return lines


def fairness_lines(plans: Sequence[Overview], unit: str | None) -> list[Line]:
    """What a fair plan gains and gives up, beside the plan of least cost."""
    return [
        Line(in_unit("Equivalent trip", unit), [each.total_cost for each in plans], "trip"),
        Line(in_unit("Mean trip", unit), [each.mean_trip for each in plans], "trip"),
        Line("  of the worst-off tenth", [each.worst_tenth for each in plans], "trip"),
    ]


def _placeless_lines(plans: Sequence[Overview]) -> list[Line]:
    """A new site can raise the number who find sites full, as it brings them within reach."""
    if not (last := plans[-1]).demand_won or not last.share_won:
        return []
    full = [each.without_place or 0.0 for each in plans]
    left = [last.demand_won / last.share_won - (each.demand_won or 0.0) for each in plans]
    far = [max(round(a - b, 6), 0.0) for a, b in zip(left, full, strict=True)]
    return [
        Line("People with no place", [*left]),
        Line("  no site is that near", [*far]),
        Line("  the sites that near are full", [*full]),
    ]


def _trip_lines(plans: Sequence[Overview], unit: str | None) -> list[Line]:
    """Two means stand side by side only if they are of the same people, under the same rules."""
    title = "Mean trip of those in reach" if plans[-1].unreached else "Mean trip"
    title = title if plans[-1].without_place is None else "Mean trip of those with a place"
    own = Line(in_unit(title, unit), [e.mean_trip if e.fits else None for e in plans], "trip")
    if len(plans) == 1:
        return [own]
    change = change_between(*plans)
    paired = [change.trip_before, change.trip_after]
    if all(math.isclose(a or 0, b or 0) for a, b in zip(own.values, paired, strict=True)):
        return [own]
    if None not in own.values:
        own.values[0] = None
    title = "Mean way to the nearest site" if change.to_nearest else "Mean trip of the same people"
    return [own] if None in paired else [own, Line(in_unit(title, unit), paired, "trip")]


def _gain_lines(before: Overview, after: Overview, unit: str) -> Iterator[Line]:
    if (gain := net_gain(before, after)) is None:
        return
    whose = " for those served in both" if before.unserved or after.unserved else ""
    yield Line(f"Gain (+) or loss (-){whose}, in {unit}", [gain], "gain")

    def fall(name: str) -> float:
        old, new = getattr(before, name), getattr(after, name)
        return 0.0 if old is None or new is None else old - new

    parts = {
        "people reached": -fall("demand_won"),
        "travelling": fall("travelling"),
        "staying home": fall("staying_home"),
        "choice of sites": -fall("choice_value"),
        "fixed costs": fall("fixed_cost"),
    }
    if not whose and sum(map(bool, parts.values())) > 1:
        yield from (Line(f"  in {name}", [part], "gain") for name, part in parts.items() if part)


def source_titles(objective: Objective) -> dict[str, str]:
    """For the fields of `Sources`."""
    new = "New demand" if objective.choice else "Newly covered"
    return {"own_sites": "From our sites", "competitors": "From competitors", "nobody": new}


def titled(site: str, names: Mapping[str, str]) -> str:
    return f"{names[site]} ({site})" if names.get(site) not in (None, "", site) else site
