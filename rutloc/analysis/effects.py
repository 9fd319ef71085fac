"""What a plan means for people, beside today: overall, by group, and for each new site."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rutloc.analysis.changes import Change, changes, known, nearest_costs, totals
from rutloc.analysis.figures import PlanFigures
from rutloc.analysis.trips import Trips, round_step
from rutloc_core.arrays import Floats, Indices
from rutloc_core.capabilities import MODELS


@dataclass(frozen=True)
class Within:
    cost: float
    share: float
    """Of all demand, whose trip costs no more."""


@dataclass(frozen=True, kw_only=True)
class Overview:
    """A plan in a few figures. One that does not exist is None."""

    open_count: int
    total_cost: float | None
    fixed_cost: float
    travel_cost: float | None
    travelling: float | None
    staying_home: float | None
    choice_value: float | None
    """`travel_cost` is `travelling` plus `staying_home` less this, all in the total's unit."""
    demand_won: float | None
    share_won: float | None
    unserved: float
    places_missing: float
    mean_trip: float | None
    within: tuple[Within, ...]
    access: tuple[Within, ...] = ()
    """The same for the way to the nearest open site, wherever people go."""
    covered_within: float | None = None
    served: float = 0.0
    """The demand at the plan's own sites."""
    unreached: float = 0.0
    """The demand with no site in reach, whether or not it needs one."""
    fits: bool = True
    """Whether the loads can keep to their bounds."""
    against_today: Change | None = None
    """None for today's own network, and where there is none."""
    worst_tenth: float | None = None
    """Under `fair`: the mean trip of the tenth of travellers whose zones travel farthest."""
    without_place: float | None = None
    """Under `coverage` with capacities: the demand that has a site within reach, but no place."""


@dataclass(frozen=True)
class Group:
    group: str
    zones: int
    demand: float
    mean_trip: float | None
    today_mean_trip: float | None
    mean_trip_change: float | None
    share_won: float | None
    today_share_won: float | None
    objective_value: float | None = None
    """The group's part of the objective's figure, without fixed costs."""
    unreached: float = 0.0
    gain: float | None = None
    newly_reached: float | None = None
    same_people_today_trip: float | None = None
    same_people_trip: float | None = None
    """These four are against today, as in `Change`."""


@dataclass(frozen=True)
class Sources:
    """Where a new site's demand goes today."""

    own_sites: float
    competitors: float
    nobody: float


def thresholds(plan: PlanFigures) -> list[float]:
    """Three round costs that most trips fall among."""
    if not (mean := plan.mean_trip) or mean < 1e-300:
        return []
    return [float(f"{each * round_step(0.4 * mean):.12g}") for each in (1, 2, 3)]


def overview(plan: PlanFigures, limits: list[float]) -> Overview:
    travel, weight, won = plan.travel_cost, plan.context.weight, plan.demand_won
    travelling = home = choice = None
    shortfall = plan.loads.shortfall if plan.loads else None
    if travel is not None and plan.objective.sums_trips:
        travelling = weight * plan.trips.total
        if (staying := plan.outside_shares) is not None:
            costs = plan.instance.outside_costs
            home = float(plan.instance.demand @ (staying * np.where(np.isinf(costs), 0, costs)))
        if (model := MODELS[plan.context.model]).sampled or not model.all_or_nothing:
            choice = travelling + (home or 0.0) - travel
    nearest, demand = nearest_costs(plan), plan.demand
    today = plan.today if (plan.plan != plan.existing).any() else None
    return Overview(
        open_count=len(plan.opened),
        total_cost=plan.total_cost,
        fixed_cost=plan.fixed_cost,
        travel_cost=travel,
        travelling=travelling,
        staying_home=home,
        choice_value=choice,
        demand_won=won,
        share_won=None if won is None else won / float(plan.demand.sum()),
        unserved=float(plan.demand @ plan.unserved),
        places_missing=shortfall.places / weight if shortfall else 0.0,
        mean_trip=plan.mean_trip,
        within=tuple(map(Within, limits, plan.trips.shares_within(limits))),
        access=tuple(Within(k, float(demand @ (nearest <= k) / demand.sum())) for k in limits),
        covered_within=plan.context.question.within,
        served=float(plan.drawn.sum()),
        unreached=float(demand @ np.isinf(nearest)),
        fits=not plan.breaks_bounds,
        against_today=changes(today, plan, None)[0] if today else None,
        worst_tenth=_worst_tenth(plan.trips) if plan.context.question.aversion else None,
        without_place=None if (full := plan.shares_turned_away) is None else float(demand @ full),
    )


def _worst_tenth(trips: Trips) -> float | None:
    people = trips.demand * trips.by_zone()
    if not (some := people > 0).any():
        return None
    means = trips.by_zone(lambda run: run.people * run.costs)[some] / people[some]
    order = np.argsort(-means)
    counted = np.diff(np.minimum(people[some][order].cumsum(), people.sum() / 10), prepend=0.0)
    return float(np.average(means[order], weights=counted))


def groups(plan: PlanFigures, today: PlanFigures | None) -> tuple[Group, ...]:
    """In the order of their names, or of their numbers. Empty without `group_by`."""
    if (values := plan.context.zone_groups) is None or len(values) != len(plan.demand):
        return ()
    names = sorted(set(values), key=_natural)
    place = {name: at for at, name in enumerate(names)}
    of_zone = np.array([place[each] for each in values])
    trips, won = _by_group(plan, of_zone)
    trips_today, won_today = (
        _by_group(today, of_zone) if today else np.full((2, len(names)), np.nan)
    )
    figures = np.column_stack([trips, trips_today, trips - trips_today, won, won_today]).tolist()
    sizes, demand = np.bincount(of_zone).tolist(), np.bincount(of_zone, plan.demand).tolist()
    parts = plan.objective.sense.sign * totals(plan, of_zone, np.ones(len(of_zone), bool))
    unreached = np.bincount(of_zone, plan.demand * np.isinf(nearest_costs(plan))).tolist()
    found = [
        Group(name, size, people, *map(known, row), known(value), lost)  # type: ignore[call-arg, arg-type]
        for name, size, people, row, value, lost in zip(
            names, sizes, demand, figures, parts.tolist(), unreached, strict=True
        )
    ]
    return tuple(map(_against, found, changes(today, plan, of_zone)) if today else found)


def _against(group: Group, change: Change) -> Group:
    return replace(
        group,
        gain=change.gain,
        newly_reached=change.newly_reached,
        same_people_today_trip=change.trip_before,
        same_people_trip=change.trip_after,
    )


def demand_sources(plan: PlanFigures) -> dict[str, Sources]:
    """For each new site, under an objective that wins demand.

    What the new sites take of a zone is set against what the existing sites lose there, then
    against what the competitors lose. The rest went to no site.
    """
    if plan.shares_won is None:
        return {}
    is_new, ids = plan.plan & ~plan.existing, plan.context.site_ids
    if not (plan.existing | plan.competitors).any():
        return {ids[j]: Sources(0.0, 0.0, float(plan.visits.loads[j])) for j in plan.opened}
    today = plan.today or plan.of_mask(plan.instance, plan.context, plan.existing)
    new = plan.visits.picked(is_new[plan.visits.sites] & (plan.visits.shares > 0))

    def fall(before: Trips, after: Trips) -> Floats:
        """In the share of the zone of each trip to a new site."""
        return before.by_zone()[new.zones] - after.by_zone()[new.zones]

    taken = new.by_zone()[new.zones]
    own = np.clip(fall(today.visits, plan.visits) + taken, 0, taken)
    theirs = np.clip(fall(today.rival_visits, plan.rival_visits), 0, taken - own)
    rest = taken - own - theirs
    parts = (own, theirs, np.where(rest > 1e-12, rest, 0))
    sums = np.array(
        [np.bincount(new.sites, new.people * each / taken, len(ids)) for each in parts], float
    )
    return {ids[site]: Sources(*sums[:, site].tolist()) for site in np.flatnonzero(is_new)}


def _by_group(plan: PlanFigures, of_zone: Indices) -> Floats:
    """Two rows: the mean trips, and the shares won."""
    trips = plan.trips
    won = plan.demand * (np.nan if plan.shares_won is None else plan.shares_won)
    travel = trips.by_zone(lambda run: run.people * run.costs)
    sums = [travel, won, plan.demand * trips.by_zone(), plan.demand]
    totals = np.array([np.bincount(of_zone, each) for each in sums], np.float64)
    with np.errstate(invalid="ignore"):
        return totals[:2] / totals[2:]


def _natural(name: str) -> tuple[float, str]:
    try:
        return (number, name) if math.isfinite(number := float(name)) else (math.inf, name)
    except ValueError:
        return math.inf, name.casefold() or "\U0010ffff"
