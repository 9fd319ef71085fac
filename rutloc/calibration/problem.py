"""The problem's options and tables, with the fitted α and attractiveness in them."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from rutloc.calibration.estimate import Estimate
from rutloc.calibration.setting import Setting
from rutloc.errors import InputError
from rutloc.options import TableOptions, among, declared
from rutloc.options.tables import NotedPath
from rutloc.problem.quotas import columns_named
from rutloc.readers import COLUMNS, Tables, read_tables
from rutloc.readers.named_columns import ROLES, with_single_options
from rutloc_core.arrays import Floats, Indices

_ABOUT_SITES = (
    "sites_sheet",
    "site_id_column",
    "sites_crs",
    "existing",
    "competitors",
    "status_values",
)
_ABOUT_COSTS = (
    *("costs", "costs_sheet", "zone_column", "site_column", "cost_column", "match_ids"),
    *("no_route", "diagonal_cost", "symmetric", "clock", "as_is", "cost_factor"),
)

Table = dict[str, list[Any]]


def calibrated_options(setting: Setting, estimate: Estimate) -> dict[str, Any]:
    """The user's own files are kept where they serve. Any other table is a mapping of columns."""
    options = {k: v for k, v in setting.options.items() if k not in declared(TableOptions)}
    if estimate.alpha.value is not None:
        options["alpha"] = estimate.alpha.value
    if setting.decay == "power":  # the only objective that has it
        options["objective"] = "capture"
        options.pop("within", None)
    for tables in _with_users_files(setting, estimate):
        if _reads_alike(tables, setting.tables):
            return tables | options
    own = {"zones": _zones(setting, estimate, "zone"), "sites": _sites(setting, estimate, "site")}
    return {"costs": _costs(setting), "as_is": True} | own | options


def _with_users_files(setting: Setting, estimate: Estimate) -> Iterator[dict[str, Any]]:
    """Table options that replace the sites alone, and then the zones too."""
    stated = with_single_options(TableOptions(**among(setting.options, TableOptions)))
    given = {name: value for name, value in vars(stated).items() if value is not None}
    given["column"] = tuple(each for each in stated.column if "zones" in ROLES[each.split("=")[0]])
    if not is_path(given.get("costs", "")):
        return
    sites = {"sites": _sites(setting, estimate, given.get("site_column", "site"))}
    if is_path(given.get("zones", "")) and setting.tables.demand.any():
        yield {name: value for name, value in given.items() if name not in _ABOUT_SITES} | sites
    zones = {"zones": _zones(setting, estimate, given.get("zone_column", "zone"))}
    yield {name: value for name, value in given.items() if name in _ABOUT_COSTS} | zones | sites


def _reads_alike(options: dict[str, Any], tables: Tables) -> bool:
    """An option may rest on a table that is replaced, such as one that names its columns."""
    try:
        again = read_tables(TableOptions(**options))
    except InputError:
        return False
    same_ids = (again.zone_ids, again.site_ids) == (tables.zone_ids, tables.site_ids)
    return same_ids and np.allclose(again.costs.block(), tables.costs.block(), rtol=1e-9, atol=0)


def _sites(setting: Setting, estimate: Estimate, key: str) -> Table:
    tables = setting.tables
    columns = _points(setting, tables.site_points) | _declared(tables, "sites")
    options = setting.options
    for name in columns_named(options.get("quota", ()), options.get("quotas")):
        if tables.site_column and columns.get(name) is None:
            columns[name] = tables.site_column(name)
    return _table(key, tables.site_ids, columns | {"attractiveness": estimate.attractiveness})


def _declared(tables: Tables, table: str) -> dict[str, Any]:
    found = {k: getattr(tables, each.field) for k, each in COLUMNS.items() if each.table == table}
    return {"label" if k == "name" else k: found[k] for k in found}  # the ids may be in "name"


def _zones(setting: Setting, estimate: Estimate, key: str) -> Table:
    """Without a demand of their own, the zones have their observed trips."""
    tables, trips = setting.tables, estimate.trips
    columns = _points(setting, tables.zone_points) | _declared(tables, "zones")
    columns |= {
        "demand": tables.demand if tables.demand.any() or trips is None else trips.sum(axis=1),
        "alpha": tables.alpha if estimate.alpha.value is None else None,
    }
    if (groups := setting.options.get("group_by")) and tables.zone_column:
        columns.setdefault(groups, tables.zone_column(groups))
    return _table(key, tables.zone_ids, columns)


def _costs(setting: Setting) -> Table:
    costs = setting.tables.costs.block()
    zones, sites = pair_ids(setting, *np.indices(costs.shape).reshape(2, -1))
    return {"zone": zones, "site": sites, "cost": _cells(costs.ravel())}


def pair_ids(setting: Setting, zones: Indices, sites: Indices) -> list[list[str]]:
    sides = (setting.tables.zone_ids, zones), (setting.tables.site_ids, sites)
    return [np.array(ids, object)[places].tolist() for ids, places in sides]


def is_path(source: Any) -> bool:
    """One that a problem file can name."""
    return isinstance(source, str | os.PathLike) and not (
        isinstance(source, NotedPath) and source.parts
    )


def _points(setting: Setting, points: Floats | None) -> dict[str, Any]:
    axes = ("lon", "lat") if setting.tables.geographic else ("x", "y")
    return {} if points is None else dict(zip(axes, points.T, strict=True))


def _table(key: str, ids: Iterable[str], columns: Mapping[str, Any]) -> Table:
    filled = {name: _cells(each) for name, each in columns.items() if each is not None}
    return {key: list(ids)} | {name: each for name, each in filled.items() if name != key}


def _cells(values: Any) -> list[Any]:
    if not isinstance(values, np.ndarray):
        return list(values)
    if values.dtype == np.bool_:
        return ["yes" if each else "no" for each in values]
    return np.where(np.isfinite(values), values, None).tolist()  # type: ignore[call-overload]
