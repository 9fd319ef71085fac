"""The columns of each table that `--out` writes."""

from collections.abc import Iterable, Sequence
from dataclasses import fields

import numpy as np

from rutloc.analysis.alternatives import differences
from rutloc.analysis.effects import Group, Sources, demand_sources, groups
from rutloc.analysis.figures import PlanFigures
from rutloc.api.result import Result
from rutloc.api.sweep import Sweep
from rutloc.outputs.formats import Column, Table, as_csv, as_geojson
from rutloc_core.arrays import Floats, Indices

SMALLEST_SHARE = 1e-6
"""Under logit everyone goes everywhere. A flow below this share of its zone gets no row."""


def plan_tables(plan: PlanFigures, best: PlanFigures | None) -> dict[str, Table]:
    """All but the flows, which may be many. `best` is the optimum beside a given plan."""
    tables = {"sites": _sites(plan, best), "zones": _zones(plan, best)}
    return tables | ({"groups": _groups(plan, best)} if plan.context.zone_groups else {})


def flows_table(plan: PlanFigures) -> Table:
    visits = plan.visits
    made = np.flatnonzero((visits.shares >= SMALLEST_SHARE) & (visits.people > 0))
    return _flows(plan, made[np.argsort(visits.zones[made], kind="stable")])


def plan_files(plan: PlanFigures, best: PlanFigures | None) -> dict[str, Iterable[str]]:
    places, site_ids = plan.places, plan.context.site_ids
    tables = plan_tables(plan, best)
    sites, zones = tables["sites"], tables["zones"]
    ids = [*places.zone_ids, *site_ids]
    site_texts = [*site_ids, *(plan.context.site_names or ())]
    files: dict[str, Iterable[str]] = {
        "sites.csv": as_csv(sites, site_texts),
        "zones.csv": as_csv(zones, ids),
        "flows.csv": as_csv(flows_table(plan), ids),
    }
    if "groups" in tables:
        files["groups.csv"] = as_csv(tables["groups"], plan.context.zone_groups or ())
    if places.site_points is not None:
        files["sites.geojson"] = as_geojson(sites, "Point", places.site_points, places.crs)
    if places.zone_points is not None:
        files["zones.geojson"] = as_geojson(zones, "Point", places.zone_points, places.crs)
    if flows := main_flows(plan):
        files["flows.geojson"] = as_geojson(flows[0], "LineString", flows[1], places.crs)
    return files


def main_flows(plan: PlanFigures) -> tuple[Table, Floats] | None:
    """From each zone with demand to its most used site: the rows, and the ends of their lines."""
    places = plan.places
    if places.site_points is None or places.zone_points is None:
        return None
    starts = np.flatnonzero((plan.main_sites >= 0) & (plan.demand > 0))
    ends = places.zone_points[starts], places.site_points[plan.main_sites[starts]]
    return _flows(plan, plan.visits.main[starts]), np.stack(ends, axis=1)


def ranking_files(result: Result) -> dict[str, Iterable[str]]:
    if not result.alternatives:
        return {}
    rows = differences(result.alternatives)
    lists = {
        "opens": [", ".join(row.opens) for row in rows],
        "in_place_of": [", ".join(row.lacks) for row in rows],
        "open_sites": [", ".join(plan.open_sites) for plan in result.alternatives],
    }
    table: dict[str, Column] = {
        "rank": [row.rank for row in rows],
        "total_cost": [row.total_cost for row in rows],
        "worse_by": [row.excess for row in rows],
        **lists,
    }
    return {"alternatives.csv": as_csv(table, [text for each in lists.values() for text in each])}


def sweep_files(sweep: Sweep, site_ids: Sequence[str]) -> dict[str, Iterable[str]]:
    tables = sweep_tables(sweep, site_ids)
    return {
        "sweep.csv": as_csv(tables["points"], ()),
        "sites.csv": as_csv(tables["sites"], site_ids),
    }


def sweep_tables(sweep: Sweep, site_ids: Sequence[str]) -> dict[str, Table]:
    results = [point.result for point in sweep.points]
    points: dict[str, Column] = {
        "value": [point.value for point in sweep.points],
        "status": [str(each.status) for each in results],
        "sites_open": [
            None if each.total_cost is None else len(each.open_sites) for each in results
        ],
    }
    for name in ("total_cost", "fixed_cost", "travel_cost", "lower_bound", "gap"):
        points[name] = [getattr(each, name) for each in results]
    points["mean_trip"] = [point.mean_trip for point in sweep.points]
    if any(each.demand_won is not None for each in results):
        points["demand_won"] = [each.demand_won for each in results]
        points["share_won"] = [each.share_won for each in results]

    plans = {point.value: set(point.result.open_sites) for point in sweep.planned}
    steady = set(sweep.always_open)
    opened = {
        f"open_at_{at:.15g}": [site in plan for site in site_ids] for at, plan in plans.items()
    }
    sites = {
        "site": site_ids,
        "always_open": [site in steady for site in site_ids],
        "times_open": [sum(site in plan for plan in plans.values()) for site in site_ids],
    }
    return {"points": points, "sites": sites | opened}


def _sites(plan: PlanFigures, best: PlanFigures | None) -> Table:
    table: dict[str, Column] = {
        "site": plan.context.site_ids,
        "open": plan.plan,
        "demand_drawn": plan.visits.loads,
        "mean_trip": plan.visits.site_means,
        "fixed_cost": plan.instance.fixed_costs,
        "cost_to_close": np.where(plan.plan, plan.margins.cost, np.nan),
        "cost_to_add": np.where(plan.plan, np.nan, plan.margins.cost),
        "unserved_if_changed": plan.margins.unserved,
        "change_barred_by": plan.blocked_by,
    }
    if plan.context.site_names:
        table["name"] = plan.context.site_names
    if plan.existing.any():
        table["existing"] = plan.existing
    if plan.competitors.any():
        theirs = np.where(plan.competitors, plan.rival_visits.loads, np.nan)
        table |= {"competitor": plan.competitors, "competitor_demand": theirs}
    if loads := plan.loads:
        table |= {
            "capacity": loads.capacities,
            "min_load": loads.min_loads,
            "full": loads.full,
            "price": np.where(plan.plan & (loads.shortfall is None), loads.prices, np.nan),
        }
    if sources := demand_sources(plan):
        for part in fields(Sources):
            table[f"from_{part.name}"] = [
                getattr(sources.get(site), part.name, np.nan) for site in plan.context.site_ids
            ]
    if best:
        table |= {"optimum_open": best.plan, "optimum_demand_drawn": best.visits.loads}
    return table


def _zones(plan: PlanFigures, best: PlanFigures | None) -> Table:
    table: dict[str, Column] = {
        "zone": plan.places.zone_ids,
        "demand": plan.demand,
        "served": np.isfinite(plan.expected_costs),
        "expected_cost": plan.expected_costs,
        "mean_trip": plan.trips.zone_means,
        "main_site": np.array([*plan.context.site_ids, None], object)[plan.main_sites],
        "main_share": np.append(plan.visits.shares, 0.0)[plan.visits.main],
    }
    if plan.outside_shares is not None:
        table["outside_share"] = plan.outside_shares
    if plan.competitors.any():
        table["competitor_share"] = plan.rival_visits.by_zone()
    if plan.shares_won is not None:
        table["share_won"] = plan.shares_won
    if plan.today:
        table["today_mean_trip"] = plan.today.trips.zone_means
    if best:
        table |= {
            "optimum_expected_cost": best.expected_costs,
            "optimum_mean_trip": best.trips.zone_means,
        }
    return table


def _groups(plan: PlanFigures, best: PlanFigures | None) -> Table:
    rows = groups(plan, plan.today)
    names = [e.name for e in fields(Group) if plan.shares_won is not None or "won" not in e.name]
    table = {name: [getattr(row, name) for row in rows] for name in names}
    if best:
        table["optimum_mean_trip"] = [row.mean_trip for row in groups(best, None)]
    return table


def _flows(plan: PlanFigures, rows: Indices) -> Table:
    """For these of the plan's visits."""
    made = plan.visits.picked(rows)
    return {
        "zone": np.array(list(plan.places.zone_ids), object)[made.zones],
        "site": np.array(plan.context.site_ids, object)[made.sites],
        "demand": made.people,
        "share": made.shares,
        "travel_cost": made.costs,
    }
