"""Join the cost, zones and sites tables by id."""

import csv
import gzip
from pathlib import Path
from typing import Any

import numpy as np

from rutloc.readers.tables import Columns, Tables


def _read(path: Any) -> dict[str, Any]:
    data = Path(path).read_bytes()
    text = (gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data).decode()
    return {each[0]: each[1:] for each in zip(*csv.reader(text.splitlines()), strict=True)}


def _numbers(table: dict[str, Any], *names: str | None) -> Any:
    return next((np.array(table[name], float) for name in names if name in table), None)


def _points(table: dict[str, Any]) -> Any:
    return np.array([table["x"], table["y"]], float).T.copy() if "x" in table else None


def read_tables(
    costs: Any = None, zones: Any = None, sites: Any = None, columns: Columns | None = None
) -> Tables:
    columns = columns or Columns()
    by_cost, by_zone, by_site = (_read(each) if each else {} for each in (costs, zones, sites))
    zone_ids, site_ids = (next(iter(each.values()), ()) for each in (by_zone, by_site))
    demand = _numbers(by_zone, columns.demand, "demand", "population")
    zone_points, site_points = _points(by_zone), _points(by_site or by_zone)
    if not by_cost:
        site_ids = site_ids or zone_ids
        matrix = np.linalg.norm(zone_points[:, None] - site_points, axis=2)
    else:
        if (columns.zone or "from_id") in by_cost:
            starts, ends = by_cost[columns.zone or "from_id"], by_cost[columns.site or "to_id"]
            values = _numbers(by_cost, columns.cost, "travel_time", "distance", "cost")
            pairs = dict(zip(zip(starts, ends, strict=True), values, strict=True))
        else:
            first, *ends = by_cost
            starts = by_cost[first]
            pairs = {(i, j): by_cost[j][k] for j in ends for k, i in enumerate(starts)}
        site_ids = site_ids or tuple(dict.fromkeys(ends))
        if not by_zone:
            people = dict(zip(starts, _numbers(by_cost, columns.demand, "demand"), strict=True))
            zone_ids, demand = tuple(people), np.array(list(people.values()))
        matrix = np.array([[pairs.get((i, j), np.inf) for j in site_ids] for i in zone_ids], float)
    return Tables(
        zone_ids,
        site_ids,
        demand,
        matrix,
        alpha=_numbers(by_zone, "alpha"),
        fixed_costs=_numbers(by_site, "fixed_cost"),
        build_costs=_numbers(by_site, "build_cost"),
        attractiveness=_numbers(by_site, "attractiveness"),
        nests=by_site.get("nest"),
        zone_points=zone_points,
        site_points=site_points,
    )
