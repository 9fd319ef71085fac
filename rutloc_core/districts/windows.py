"""Group districts into windows. Those of one sweep share no district, so they run at once."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from rutloc_core.arrays import Floats, Indices
from rutloc_core.districts.district import instance_of
from rutloc_core.districts.grouping import grouped
from rutloc_core.districts.items import Aggregation, PlanWindow
from rutloc_core.districts.records import Record, by_site
from rutloc_core.districts.schedule import is_whole, plan_window_sizes
from rutloc_core.search.search import Search
from rutloc_core.tree.node import FREE, OPEN

_REPEAT = 0.15
"""A border counts this much less for each sweep that had it inside a window."""
_LEAST_FRACTION = 1e-4
"""A plan's window takes the zones of each district with this fraction of one of its sites."""


def _fractions(item: Aggregation) -> csr_array:
    """Districts by sites."""
    sites, fractions = (
        np.concatenate(each)
        for each in zip(*((r.sites, r.fractions) for r in item.records), strict=True)
    )
    starts = np.cumsum([0, *(len(each.sites) for each in item.records)])
    return csr_array((fractions, sites, starts), (item.total, len(item.node.state)))


def next_windows(item: Aggregation, size: float, random: np.random.Generator) -> Indices:
    """Each district's window. Borders that earlier sweeps cut are now kept inside."""
    fractions = _fractions(item)
    links = (fractions @ fractions.T).tocoo()
    for earlier in item.windows:
        links.data *= np.where(earlier[links.row] == earlier[links.col], _REPEAT, 1.0)
    links.data *= 1 + random.random(links.nnz)
    return grouped(links.tocsr(), np.ones(item.total), max(round(item.total / size), 1), random)


def plan_windows(
    item: Aggregation, groups: Sequence[Indices], runs: int, random: np.random.Generator
) -> list[PlanWindow]:
    """One for each group of districts. A site belongs to the district with most of it."""
    state, fractions, found = item.node.state, _fractions(item), []
    owners, most, wanted = np.full(len(state), -1), np.zeros(len(state)), np.zeros(len(state), bool)
    for each in item.records:
        own = each.fractions > most[each.sites]
        owners[each.sites[own]], most[each.sites[own]] = each.number, each.fractions[own]
        wanted[each.sites[own]] = each.plans[0, own] if len(each.plans) else False
    for group in groups:
        inside = np.isin(owners, group) & (state >= FREE)
        sites, near = np.flatnonzero(inside), np.flatnonzero(fractions @ inside > _LEAST_FRACTION)
        if len(sites):
            window = PlanWindow(
                **item.common(),
                seed=int(random.integers(2**31)),
                worth=item.worth,
                zones=np.sort(np.concatenate([item.records[d].zones for d in near])),
                sites=sites,
                owners=owners[sites],
                wanted=wanted[sites if len(item.records[0].plans) else sites[:0]],
                runs=runs,
            )
            found.append(window)
    return found


def plan_passes(
    search: Search, item: Aggregation, runs: int, workers: int, random: np.random.Generator
) -> list[PlanWindow]:
    """A bound that finds plans in a whole window does better there than annealing."""
    own_plans = search.bound_finds_plans and not instance_of(search).sparse
    if "annealing" not in search.enabled or (own_plans and is_whole(search, item)):
        return []
    groups = []
    for size in plan_window_sizes(search, item, workers):
        labels = next_windows(replace(item, windows=item.windows[:0]), size, random)
        groups += [np.flatnonzero(labels == each) for each in range(labels.max() + 1)]
    return plan_windows(item, groups, runs, random)


def site_totals(search: Search, multipliers: Floats) -> Floats:
    """What each site's shares are to add up to: its fixed cost and its rows' charges."""
    return instance_of(search).fixed_costs + multipliers @ search.constraints.inequalities.table


def mixed_plan(item: Aggregation) -> Floats:
    """What the districts favour together."""
    parts = [each.x * each.fractions for each in item.records]
    return by_site(item.records, parts, len(item.node.state))


def stepped_multipliers(search: Search, item: Aggregation, x: Floats) -> Floats:
    """Move each row's multiplier towards where this relaxed plan meets its limit.

    The step supposes that sites open in inverse proportion to what they cost.
    """
    state, multipliers = item.node.state, item.row_multipliers.copy()
    table, limits = search.constraints.inequalities
    x, costs = x * (state >= FREE), np.abs(site_totals(search, multipliers))
    ease = x / np.maximum(costs, 1e-3 * item.worth + 1e-300)
    for q, (row, limit) in enumerate(zip(table, limits, strict=True)):
        if q > 1 or not item.row_multipliers[1 - q] > 0:  # the count's two rows are one
            step = (row @ (x + (state == OPEN)) - limit) / (row**2 @ ease + 1e-300)
            multipliers[q] = (
                max(multipliers[q] + step, 0.0) if row**2 @ ease > 0 else multipliers[q]
            )
    return multipliers


def members(labels: Indices, records: Sequence[Record]) -> list[tuple[Record, ...]]:
    return [
        tuple(records[d] for d in np.flatnonzero(labels == w).tolist())
        for w in range(labels.max() + 1)
    ]
