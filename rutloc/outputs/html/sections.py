"""The rows of a report's tables."""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from rutloc.analysis.alternatives import differences, in_all, stand_ins
from rutloc.analysis.figures import PlanFigures
from rutloc.analysis.totals import reach_of, titled
from rutloc.api.result import Result
from rutloc.api.sweep import Sweep
from rutloc.outputs.problem_data import ProblemData
from rutloc.problem.constraint_words import conditions_of
from rutloc.problem.constraints import KINDS
from rutloc.problem.objectives import mask_of
from rutloc.wording import listed_ids
from rutloc_core.capabilities import MODELS
from rutloc_core.formatting import DASH, exact, figure, signed

MOST_ROWS = 2_000
_FEW = 7
_GRID_ZONES, _GRID_SITES = 40, 25
_BLOCKERS = {"loads": "infeasible"}


class Change(NamedTuple):
    """Closing or adding one site."""

    site: str
    cost: str
    remark: str


class Load(NamedTuple):
    site: str
    drawn: float
    mean_trip: float
    closing: Change
    is_new: bool
    place: int


def loads(plan: PlanFigures, order: Sequence[str]) -> list[Load]:
    """Any sites that are new to today's network, in this order, and then the busiest first."""
    drawn, means = plan.visits.loads, plan.visits.site_means
    new = ~plan.existing & plan.existing.any()
    ranks = {site: rank for rank, site in enumerate(order if new.any() else ())}
    turns = np.array([ranks.get(site, len(ranks)) for site in plan.open_sites])
    return [
        Load(
            plan.context.site_ids[site],
            drawn[site],
            means[site],
            _change(plan, site),
            new[site],
            site,
        )
        for site in plan.opened[np.lexsort([-plan.drawn, turns, ~new[plan.plan]])]
    ]


def closing(plan: PlanFigures) -> list[tuple[str, float, float]]:
    """The id, demand and mean trip today of each site that closes, the busiest first."""
    if (today := plan.today) is None:
        return []
    return [
        (plan.context.site_ids[site], today.visits.loads[site], today.visits.site_means[site])
        for site in today.opened[np.argsort(-today.drawn, kind="stable")]
        if not plan.plan[site]
    ]


def additions(plan: PlanFigures) -> list[Change]:
    """The closed sites that would do most good, or least harm."""
    ranked = np.lexsort([plan.margins.cost, plan.margins.unserved])
    free = ~plan.plan & ~plan.instance.constraints.forbidden
    return [_change(plan, site) for site in ranked[free[ranked]][:_FEW]]


def farthest_zones(plan: PlanFigures) -> list[tuple[str, float, float, str]]:
    """The id, demand, mean trip and main site of the zones that travel most."""
    ids, means = plan.places.zone_ids, plan.trips.zone_means
    going, sites = (
        np.flatnonzero((plan.demand > 0) & ~np.isnan(means)),
        (*(titled(site, plan.names) for site in plan.context.site_ids), DASH),
    )
    return [
        (ids[zone], plan.demand[zone], means[zone], sites[plan.main_sites[zone]])
        for zone in going[np.argsort(-means[going], kind="stable")[:_FEW]].tolist()
    ]


def share_grid(plan: PlanFigures) -> list[tuple[str, list[float]]]:
    """Each zone's shares of the open sites, if they fit on a page."""
    busy = np.flatnonzero(plan.demand)
    if len(busy) > _GRID_ZONES or not 1 < len(plan.opened) <= _GRID_SITES:
        return []
    made, grid = plan.visits.picked(plan.visits.people > 0), np.zeros((len(busy), len(plan.opened)))
    grid[busy.searchsorted(made.zones), plan.opened.searchsorted(made.sites)] = made.shares
    return [
        (plan.places.zone_ids[zone], row)
        for zone, row in zip(busy.tolist(), grid.tolist(), strict=True)
    ]


def without_route(data: ProblemData, plan: PlanFigures) -> float:
    """The demand whose trip has no route, and takes its cost from `--unreachable-cost`."""
    if data.problem is None or data.problem.unreachable_cost is None:
        return 0.0
    given, visits = data.problem.tables.costs.block(), plan.visits  # that option fills a full table
    return float(visits.people @ np.isinf(given[visits.zones, visits.sites]))


def presence(sweep: Sweep, site_ids: Sequence[str]) -> list[tuple[str, list[tuple[int, int]], int]]:
    """Each site that some plan adds or closes, the start and length of its open runs, their sum."""
    results = [point.result for point in sweep.planned]
    moved = {site for each in results for site in (*each.added_sites, *each.closed_sites)}
    return runs_of([moved.intersection(each.open_sites) for each in results], site_ids)


def ranking(result: Result, data: ProblemData) -> dict[str, object] | None:
    """The best few plans, without the existing sites that all of them keep."""
    if not (plans := result.alternatives):
        return None
    ids, question = data.context.site_ids, data.context.question
    kept = set(in_all(plans, [ids[site] for site in question.existing]))
    return {
        "rows": differences(plans),
        "in_all": in_all(plans, result.added_sites),
        "stand_ins": stand_ins(plans),
        "presence": runs_of([set(plan.open_sites) - kept for plan in plans], ids),
    }


def runs_of(
    plans: Sequence[set[str]], site_ids: Sequence[str]
) -> list[tuple[str, list[tuple[int, int]], int]]:
    rows, ever = [], set().union(*plans)
    for site in filter(ever.__contains__, site_ids):
        flags = [site in plan for plan in plans]
        edges = np.flatnonzero(np.diff([False, *flags, False])).reshape(-1, 2).tolist()
        rows.append((site, [(start, end - start) for start, end in edges], sum(flags)))
    return sorted(rows, key=lambda row: (-row[2], row[1]))


def assumptions(data: ProblemData, varied: str | None = None) -> Iterator[tuple[str, str]]:
    """What the problem states, except the option that a sweep varies."""
    instance, context, question = data.instance, data.context, data.context.question
    constraints, ids, (zones, sites) = instance.constraints, context.site_ids, instance.costs.shape
    demand, names = figure(instance.demand.sum() / context.weight), context.names
    unit = f"Demand times {context.unit or 'travel cost, such as person-minutes'}"
    yield "Zones", f"{zones:,}, with a demand of {demand}"
    yield "Candidate sites", f"{sites - len(question.competitors):,}"
    for title, group in [("Open today", question.existing), ("Competitors", question.competitors)]:
        if group:
            yield title, listed_ids([titled(ids[site], names) for site in group])
    if question.within is not None and varied != "within":
        yield "Covered within", reach_of(question.within, context.unit)
    if question.aversion is not None and varied != "aversion":
        yield "Aversion to inequality", f"{question.aversion:.6g}"
    if question.target is not None and varied != "target":
        yield "Target", f"{exact(100 * question.target)}% of the demand"
    yield "Choice", MODELS[context.model].meaning
    if "alpha" in MODELS[context.model].options and varied != "alpha":
        form = "as a power (Huff)" if question.power_decay else "per unit"
        yield "Sensitivity, α", f"{_span(instance.alpha)} {form} of travel cost"
    if "dissimilarity" in MODELS[context.model].options:
        yield "Dissimilarity", exact(instance.dissimilarity)
    if context.probit:
        yield "Noise, σ", exact(context.probit.sigma)
    if np.ptp(instance.attractiveness):
        yield "Attractiveness", _span(instance.attractiveness)
    ours = ~mask_of(question.competitors, instance)
    if varied != "fixed_cost" and question.charges_sites:
        yield "Fixed cost of a site", _span(instance.fixed_costs[ours])
    if "cost_unit" in question.objective.options:
        yield (
            "Unit of totals",
            f"{unit}, times α (utility)" if context.cost_unit == "utility" else unit,
        )
    if np.isfinite(instance.outside_costs).any():
        yield (
            "Cost of going to no site",
            _span(instance.outside_costs[np.isfinite(instance.outside_costs)]),
        )
    if data.problem and data.problem.unreachable_cost is not None:
        yield "Cost of a trip with no route", exact(data.problem.unreachable_cost)
    least, most = (each[ours] / context.weight for each in instance.load_bounds)
    if np.isfinite(most).any() and varied != "capacity":
        yield "Capacity of a site", _span(most[np.isfinite(most)])
    if least.any() and varied != "min_load":
        yield "Least load of a site", _span(least)
    for kind, title, limits in conditions_of(constraints):
        if kind != varied:
            yield title, limits
    for title, picked in [
        ("Must open", constraints.required),
        ("Must stay closed", constraints.forbidden & ours),
    ]:
        if picked.any():
            yield title, listed_ids([titled(site, names) for site in compress(ids, picked)])


def _change(plan: PlanFigures, site: int) -> Change:
    remarks = []
    if blocker := plan.blocked_by[site]:
        remarks.append(
            KINDS[blocker].remark if blocker in KINDS else _BLOCKERS.get(blocker, blocker)
        )
    if unserved := plan.margins.unserved[site]:
        remarks.append(f"leaves {figure(unserved)} unserved")
    elif plan.unserved.any():
        remarks.append("serves everyone")
    name = titled(plan.context.site_ids[site], plan.names)
    change = plan.margins.cost[site]
    return Change(
        name,
        signed(0.0 - change),
        "; ".join(filter(None, remarks)),
    )


def _span(values: np.ndarray) -> str:
    return " to ".join(dict.fromkeys([exact(values.min()), exact(values.max())]))
