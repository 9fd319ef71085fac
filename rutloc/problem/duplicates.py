"""Sites that seem to be listed twice, as they often are in lists from OpenStreetMap."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from rutloc.readers import Tables
from rutloc.wording import counted, quoted
from rutloc_core.problem.distances import Distances

_NEAR_KM, _NEAR_SHARE = 0.1, 1e-3
"""Two sites of one name are one within this; on a plane, within this share of the sites' span."""
_MOST_ALIKE = 300


def duplicate_warnings(tables: Tables, shares: bool) -> Iterator[str]:
    """Sites of one name and place. If each site draws `shares`, also today's sites at one place.

    Candidates at one place may be the sizes that a plot can take, so their names must be the same.
    """
    none = np.zeros(len(tables.site_ids), np.bool_)
    today = np.any(
        [none if each is None else each for each in (tables.existing, tables.competitor)], axis=0
    )
    groups: dict[object, list[int]] = defaultdict(list)
    for site, name in enumerate(tables.site_names or ()):
        if name:
            groups[name.casefold(), *(() if today[site] else _facts(tables, site))].append(site)
    if shares and tables.site_points is not None:
        for site in np.flatnonzero(today).tolist():
            groups[tuple(tables.site_points[site].round(5))].append(site)
    alike = (each for each in groups.values() if 1 < len(each) <= _MOST_ALIKE)
    if twice := sorted({pair for each in alike for pair in _together(tables, each)}):
        first, second = (quoted(tables.site_ids[k]) for k in twice[0])
        names = {tables.site_names[k] for k in twice[0]} if tables.site_names else {""}
        name = names.pop() if len(names) == 1 else ""
        called = f", both called {quoted(name)}," if name else ""
        more = f" The same holds for {counted(len(twice) - 1, 'more pair')}." if twice[1:] else ""
        yield (
            f"The sites {first} and {second}{called} lie at one place, and seem to be one site"
            f" listed twice{', so that its pull counts twice' * shares}.{more} Leave one out with"
            " --ignore-sites; if they differ, --as-is says so."
        )


def _facts(tables: Tables, site: int) -> Iterator[float]:
    for each in (tables.fixed_costs, tables.build_costs, tables.attractiveness, tables.capacities):
        yield 0.0 if each is None else each[site]


def _together(tables: Tables, sites: list[int]) -> Iterator[tuple[int, int]]:
    if (points := tables.site_points) is not None:
        near = (
            _NEAR_KM
            if tables.geographic
            else _NEAR_SHARE * np.ptp(points[:: 1 + len(points) // 1000], axis=0).max()
        )
        same = Distances(points[sites], points[sites], tables.geographic).block() <= near
    else:
        costs = tables.costs.block(np.s_[:: 1 + len(tables.demand) // 200], sites).T
        same = (costs[:, None] == costs).all(axis=2) & np.isfinite(costs).any(axis=1)
    for first, second in np.argwhere(np.triu(same, 1)):
        yield sites[first], sites[second]
