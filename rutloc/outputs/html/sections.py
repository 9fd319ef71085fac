"""The rows of a report's tables."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rutloc.analysis.alternatives import differences, in_all, stand_ins
from rutloc.analysis.figures import PlanFigures
from rutloc.analysis.totals import titled
from rutloc.api.result import Result
from rutloc.api.sweep import Sweep
from rutloc.outputs.problem_data import ProblemData
from rutloc.problem.constraints import KINDS
from rutloc_core.formatting import figure, signed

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
    build_ranks = np.array([ranks.get(site, len(ranks)) for site in plan.open_sites])
    return [
        Load(
            plan.context.site_ids[site],
            drawn[site],
            means[site],
            _change(plan, site),
            new[site],
            site,
        )
        for site in plan.opened[np.lexsort([-plan.drawn, build_ranks, ~new[plan.plan]])]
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
    ids, means, used = plan.places.zone_ids, plan.trips.zone_means, plan.trips.sites
    going, sites = (
        np.flatnonzero((plan.demand > 0) & ~np.isnan(means)),
        [titled(site, plan.names) for site in plan.context.site_ids],
    )
    return [
        (ids[zone], plan.demand[zone], means[zone], sites[used[plan.trips.main[zone]]])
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


def _change(plan: PlanFigures, site: int) -> Change:
    blockers = [name for name in reversed(plan.blocks) if plan.blocks[name][site]]
    if blockers and blockers[0] not in KINDS:  # it is the reason that cannot be got round
        blockers = blockers[:1]
    remarks = [KINDS[k].remark if k in KINDS else _BLOCKERS.get(k, k) for k in blockers]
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
