"""How people fare under one plan against another. Like is compared with like."""

import math
from dataclasses import dataclass

import numpy as np

from rutloc.analysis.figures import PlanFigures
from rutloc_core.arrays import Floats, Indices


@dataclass(frozen=True, kw_only=True)
class Change:
    gain: float | None
    """The fall in the total, without fixed costs, over the zones that both plans serve."""
    newly_reached: float
    no_longer_reached: float
    """The demand that has a site in reach under only one of the plans."""
    trip_before: float | None
    trip_after: float | None
    """Means over the same people: those who go to a site under both plans."""
    to_nearest: bool = False
    """One plan does not fit its demand, so both means are of the way to the nearest site."""


def nearest_costs(plan: PlanFigures) -> Floats:
    """From each zone to its nearest open site, a competitor's too, wherever people go."""
    if not plan.objective.choice:
        return plan.expected_costs
    return plan.instance.costs.least(plan.plan | plan.competitors)


def comparable_trips(before: PlanFigures, after: PlanFigures) -> tuple[Floats, Floats, bool]:
    """Each zone's trip under both, or NaN, and whether those are to the nearest site."""
    if not (before.breaks_bounds or after.breaks_bounds):
        return before.trips.zone_means, after.trips.zone_means, False
    old, new = (np.where(c < np.inf, c, np.nan) for c in map(nearest_costs, (before, after)))
    return old, new, True


def changes(before: PlanFigures, after: PlanFigures, of_zone: Indices | None) -> list[Change]:
    """For each group of zones, or else one for all."""
    demand = after.demand

    def sums(values: Floats) -> Floats:
        found = values.sum(keepdims=True) if of_zone is None else np.bincount(of_zone, values)
        return np.asarray(found, float)

    old, new, to_nearest = comparable_trips(before, after)
    going = demand * np.minimum(before.trips.by_zone(), after.trips.by_zone())
    with np.errstate(invalid="ignore"):
        trips = [sums(going * np.nan_to_num(each)) / sums(going) for each in (old, new)]
    had, has = (nearest_costs(each) < np.inf for each in (before, after))
    both = ~(before.unserved | after.unserved)
    gains = totals(before, of_zone, both) - totals(after, of_zone, both)
    rows = np.column_stack(
        [gains, sums(demand * (has & ~had)), sums(demand * (had & ~has)), *trips]
    )
    return [
        Change(
            gain=known(gain),
            newly_reached=newly,
            no_longer_reached=lost,
            trip_before=known(was),
            trip_after=known(now),
            to_nearest=to_nearest,
        )
        for gain, newly, lost, was, now in rows.tolist()
    ]


def totals(plan: PlanFigures, of_zone: Indices | None, counted: np.ndarray) -> Floats:
    """Each group's part of the total, without fixed costs, over its `counted` zones."""
    weights, costs = plan.instance.demand, plan.zone_costs
    members = [np.flatnonzero(counted & (weights > 0))]
    if of_zone is not None:
        own = of_zone[members[0]]
        ends = np.bincount(own, minlength=of_zone.max() + 1).cumsum()[:-1]
        members = np.split(members[0][own.argsort(kind="stable")], ends)
    usable = not plan.breaks_bounds
    total = plan.objective.total
    return np.array([total(weights[k], costs[k]) if usable and len(k) else np.nan for k in members])


def known(value: float) -> float | None:
    return value + 0.0 if math.isfinite(value) else None
