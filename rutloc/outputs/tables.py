"""The columns of each table that `--out` writes."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from rutloc.analysis.figures import PlanFigures
from rutloc.api.sweep import Sweep
from rutloc.outputs.formats import Table, as_csv, as_geojson
from rutloc.problem.objectives import OBJECTIVES
from rutloc_core.arrays import Floats, Indices

SMALLEST_SHARE = 1e-6
"""Under logit everyone goes everywhere. A flow below this share of its zone gets no row."""


def plan_files(plan: PlanFigures, best: PlanFigures | None) -> dict[str, Iterable[str]]:
    """`best` is the optimum beside a given plan."""
    places, site_ids = plan.places, plan.labels.site_ids
    sites, zones = _sites(plan, best), _zones(plan, best)
    ids = [*places.zone_ids, *site_ids]
    site_texts = [*site_ids, *(plan.labels.site_names or ())]
    flows = _flows(plan, *np.nonzero((plan.shares >= SMALLEST_SHARE) & (plan.trips > 0)))
    files: dict[str, Iterable[str]] = {
        "sites.csv": as_csv(sites, site_texts),
        "zones.csv": as_csv(zones, ids),
        "flows.csv": as_csv(flows, ids),
    }
    if places.site_points is not None:
        files["sites.geojson"] = as_geojson(sites, "Point", places.site_points, places.crs)
    if places.zone_points is not None:
        files["zones.geojson"] = as_geojson(zones, "Point", places.zone_points, places.crs)
    if places.site_points is not None and places.zone_points is not None:
        starts = np.flatnonzero((plan.main_sites >= 0) & (plan.demand > 0))
        ends = plan.main_sites[starts]
        lines = [
            [places.zone_points[zone], places.site_points[site]]
            for zone, site in zip(starts, plan.opened[ends], strict=True)
        ]
        files["flows.geojson"] = as_geojson(
            _flows(plan, starts, ends), "LineString", lines, places.crs
        )
    return files


def sweep_files(sweep: Sweep, site_ids: Sequence[str]) -> dict[str, Iterable[str]]:
    results = [point.result for point in sweep.points]
    points: dict[str, Iterable[Any]] = {
        "value": [point.value for point in sweep.points],
        "status": [each.status for each in results],
        "sites_open": [
            None if each.total_cost is None else len(each.open_sites) for each in results
        ],
    }
    for name in ("total_cost", "fixed_cost", "travel_cost", "lower_bound", "gap"):
        points[name] = [getattr(each, name) for each in results]
    points["mean_trip"] = [point.mean_trip for point in sweep.points]
    if any(OBJECTIVES[each.objective].wins for each in results):
        points["demand_won"] = [each.demand_won for each in results]
        points["share_won"] = [each.share_won for each in results]

    plans = {point.value: set(point.result.open_sites) for point in sweep.planned}
    opened = {
        f"open_at_{at:.15g}": [site in plan for site in site_ids] for at, plan in plans.items()
    }
    sites = {
        "site": site_ids,
        "always_open": [site in sweep.always_open for site in site_ids],
        "times_open": [sum(site in plan for plan in plans.values()) for site in site_ids],
    }
    return {"sweep.csv": as_csv(points, ()), "sites.csv": as_csv(sites | opened, site_ids)}


def _sites(plan: PlanFigures, best: PlanFigures | None) -> Table:
    table: dict[str, Iterable[Any]] = {
        "site": plan.labels.site_ids,
        "open": plan.plan,
        "demand_drawn": _spread(plan, plan.drawn, 0.0),
        "mean_trip": _spread(plan, plan.site_means, np.nan),
        "fixed_cost": plan.instance.fixed_costs,
        "cost_to_close": np.where(plan.plan, plan.margins.cost, np.nan),
        "cost_to_add": np.where(plan.plan, np.nan, plan.margins.cost),
        "unserved_if_changed": plan.margins.unserved,
        "change_barred_by": plan.blocked_by,
    }
    if plan.labels.site_names:
        table["name"] = plan.labels.site_names
    if plan.existing.any():
        table["existing"] = plan.existing
    if plan.competitors.any():
        theirs = np.full(len(plan.plan), np.nan)
        theirs[plan.competitors] = plan.demand @ plan.competitor_shares
        table |= {"competitor": plan.competitors, "competitor_demand": theirs}
    if best:
        table |= {"optimum_open": best.plan, "optimum_demand_drawn": _spread(best, best.drawn, 0.0)}
    return table


def _zones(plan: PlanFigures, best: PlanFigures | None) -> Table:
    table: dict[str, Iterable[Any]] = {
        "zone": plan.places.zone_ids,
        "demand": plan.demand,
        "served": np.isfinite(plan.expected_costs),
        "expected_cost": plan.expected_costs,
        "mean_trip": plan.zone_means,
        "main_site": [None if site < 0 else plan.open_sites[site] for site in plan.main_sites],
        "main_share": plan.shares.max(axis=1, initial=0.0),
    }
    if plan.outside_shares is not None:
        table["outside_share"] = plan.outside_shares
    if plan.competitors.any():
        table["competitor_share"] = plan.competitor_shares.sum(axis=1)
    if plan.objective.wins:
        table["share_won"] = plan.shares_won
    if best:
        table |= {
            "optimum_expected_cost": best.expected_costs,
            "optimum_mean_trip": best.zone_means,
        }
    return table


def _flows(plan: PlanFigures, zones: Indices, sites: Indices) -> Table:
    """`sites` are positions among the open ones."""
    return {
        "zone": np.array(plan.places.zone_ids, object)[zones],
        "site": np.array(plan.open_sites, object)[sites],
        "demand": plan.trips[zones, sites],
        "share": plan.shares[zones, sites],
        "travel_cost": plan.trip_costs[zones, sites],
    }


def _spread(plan: PlanFigures, at_open_sites: Floats, elsewhere: float) -> Floats:
    values = np.full(len(plan.plan), elsewhere)
    values[plan.plan] = at_open_sites
    return values
