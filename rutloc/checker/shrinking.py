"""A sparse problem with fewer zones and pairs, in which every feasible plan has the same G.

Required sites join the outside option, and pairs that no plan can use are left out. Zones with no
pair left become one last zone. Under `nearest`, zones that then agree become one, in the place of
the first.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rutloc.checker.problem import is_capacitated, is_measured
from rutloc.checker.reading import NO_ROOM, require
from rutloc_core.arrays import Floats
from rutloc_core.problem.costs import MOST_PAIRS, SparseCosts
from rutloc_core.problem.instance import Instance

_RUN_PAIRS, _NEAR_ZONES = 1 << 21, 1 << 13


class _Zones(NamedTuple):
    pairs: SparseCosts
    demand: Floats
    outside: Floats
    alpha: Floats


def is_shrinkable(instance: Instance) -> bool:
    additive = instance.model in ("nearest", "logit")
    return instance.sparse and additive and not is_capacitated(instance)


def shrunk(instance: Instance) -> Instance:
    smooth, count = instance.model == "logit", len(instance.demand)
    step = max(1, _RUN_PAIRS * count // max(instance.costs.size, count, 1))
    if not smooth and is_measured(instance.costs):  # only near pairs are listed
        step = max(step, _NEAR_ZONES)
    parts, heads, total, size = list[_Zones](), 0.0, 0.0, 0
    for first in range(0, max(count, 1), step):
        pairs, demand, outside, alpha = _with_choice(instance, np.s_[first : first + step])
        settled = (pairs.counts == 0) & (outside < np.inf)
        heads, total = heads + demand[settled].sum(), total + demand[settled] @ outside[settled]
        kept = ~settled & (demand > 0)
        zones = _Zones(pairs.part(kept), demand[kept], outside[kept], alpha[kept])
        parts.append(zones if smooth else _merged(zones))
        require((size := size + parts[-1].pairs.size) <= MOST_PAIRS, NO_ROOM)
    lists, *columns = zip(*parts, strict=True)
    zones = _Zones(SparseCosts.stacked(lists), *map(np.concatenate, columns))
    zones = zones if smooth or len(parts) == 1 else _merged(zones)
    last = (heads, total / (heads or 1.0)) if smooth else (abs(total), np.sign(total))
    return replace(
        instance,
        costs=replace(zones.pairs, starts=np.append(zones.pairs.starts, zones.pairs.size)),
        demand=np.append(zones.demand, last[0]),
        outside_costs=np.append(zones.outside, last[1]),
        alpha=np.append(zones.alpha, instance.alpha[0]),
    )


def _expected_costs(pairs: SparseCosts, pull: Floats, alpha: Floats, outside: Floats) -> Floats:
    """Of a logit choice among the outside option and all sites with any pull."""
    pairs = pairs.where(pull[pairs.sites] > 0)
    zones = pairs.zones
    felt = pairs.costs - np.log(pull[pairs.sites]) / alpha[zones]
    least = np.nan_to_num(np.minimum(pairs.by_zone(np.minimum, felt, np.inf), outside), posinf=0.0)
    sums = pairs.by_zone(np.add, np.exp(alpha[zones] * (least[zones] - felt)))
    return least - np.log(sums + np.exp(alpha * (least - outside))) / alpha


def _with_choice(instance: Instance, run: slice) -> _Zones:
    costs, rules, pull = instance.costs.part(run), instance.constraints, instance.attractiveness
    outside, alpha = instance.outside_costs[run], instance.alpha[run]
    free = ~rules.required & ~rules.forbidden
    if instance.model == "logit":
        pairs = costs.pairs()
        if rules.required.any():
            outside = _expected_costs(pairs, pull * rules.required, alpha, outside)
        pairs = pairs.where((free & (pull > 0))[pairs.sites])
    else:
        costs = costs if is_measured(costs) else costs.pairs()
        outside = np.minimum(outside, costs.least(rules.required))
        pairs = costs.without(~free).pairs(outside)
        pairs = pairs.where(pairs.costs < outside.repeat(pairs.counts))
    return _Zones(pairs, instance.demand[run], outside, alpha)


def _merged(zones: _Zones) -> _Zones:
    """Zones with equally many pairs are rows of a table, whose bytes are compared."""
    counts, first = zones.pairs.counts, np.empty(len(zones.demand), np.int64)
    for count in np.unique(counts):
        alike = zones.pairs.part(members := np.flatnonzero(counts == count))
        sites, costs = (each.reshape(len(members), count) for each in (alike.sites, alike.costs))
        table = np.column_stack([sites, costs, zones.outside[members]]).astype(float) + 0.0
        rows = table.view(f"V{8 * table.shape[1]}").ravel()
        _, places, kinds = np.unique(rows, return_index=True, return_inverse=True)
        first[members] = members[places[kinds]]
    kept, kinds = np.unique(first, return_inverse=True)
    demand = np.bincount(kinds, zones.demand).astype(float)
    return _Zones(zones.pairs.part(kept), demand, zones.outside[kept], zones.alpha[kept])
