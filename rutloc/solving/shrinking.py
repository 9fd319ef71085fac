"""Keep only the pairs and zones that a plan can make a difference to. Every plan keeps its cost.

A proof's checker repeats these steps by its own code, so the order of the zones is part of a
proof's format: each comes where its first member did, and the settled ones last.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rutloc.errors import InputError
from rutloc.problem.holding import tabled
from rutloc.problem.objectives import won_whole
from rutloc.readers.data.limits import check_pairs
from rutloc_core.arrays import Floats, Indices
from rutloc_core.capabilities import MODELS
from rutloc_core.problem.costs import SparseCosts, TooLargeError
from rutloc_core.problem.distances import Distances
from rutloc_core.problem.instance import Instance

_CHUNK_PAIRS, _SMALL_SAMPLE = 1 << 21, 1 << 17
_FEW_SITES, _MANY_ZONES = 512, 1 << 16
"""With so few sites and so many zones, it pays to merge zones before their pairs are listed."""
_LONG_LIST = 64
"""Past so many sites for a zone, lists that grow on demand are better than whole ones."""
_CURE = "Give a lower --max-cost, or merge zones."
_SEARCH_BYTES = 60
"""What a search holds for each pair."""


class _Zones(NamedTuple):
    """Zones that have a choice left, and two sums over those that have none."""

    pairs: SparseCosts
    demand: Floats
    outside: Floats
    alpha: Floats
    settled_demand: float
    settled_total: float


def shrunk(instance: Instance, table: bool = True) -> Instance:
    """The instance for a search, if its costs are sparse and it can be made smaller.

    With `table`, a modest result gets a full table of costs.
    """
    model = MODELS[instance.model]
    if not (instance.sparse and model.additive) or instance.capacitated:
        return instance
    costs, (zones, sites) = instance.costs, instance.costs.shape
    stride = 1 + max(costs.size // _CHUNK_PAIRS, min(costs.size // _SMALL_SAMPLE, 16))
    sample, listed = _with_choice(instance, np.s_[::stride])
    if _lists_grow(instance) and listed * stride > zones * min(_LONG_LIST, sites / 2):
        return instance
    check_pairs(sample.pairs.size * stride, _SEARCH_BYTES, _CURE)
    small = folded(instance, listed * stride)
    return tabled(small) if table else small


def folded(instance: Instance, size: int | None = None) -> Instance:
    """Required sites join the outside option, and zones that then agree become one.

    `size` is about how many pairs are listed on the way.
    """
    count = len(instance.demand)
    size = instance.costs.size if size is None else size
    step = max(1, _CHUNK_PAIRS * count // max(size, count, 1))
    runs = (np.s_[first : first + step] for first in range(0, max(count, 1), step))
    parts = [_with_choice(instance, run)[0] for run in runs]
    pairs, *columns, heads, totals = zip(*parts, strict=True)
    demand, outside, alpha = map(np.concatenate, columns)
    zones = _Zones(SparseCosts.stacked(pairs), demand, outside, alpha, sum(heads), sum(totals))
    total = zones.settled_total
    if MODELS[instance.model].all_or_nothing:  # whole numbers stay whole
        zones, last = _merged(zones) if len(parts) > 1 else zones, (abs(total), np.sign(total))
    else:
        last = zones.settled_demand, total / (zones.settled_demand or 1.0)
    return replace(
        instance,
        costs=replace(zones.pairs, starts=np.append(zones.pairs.starts, zones.pairs.size)),
        demand=np.append(zones.demand, last[0]),
        outside_costs=np.append(zones.outside, last[1]),
        alpha=np.append(zones.alpha, instance.alpha[0]),
    )


def alike(pairs: SparseCosts, outside: Floats) -> tuple[Indices, Indices]:
    """The first zone of each kind, in order, and each zone's kind.

    A hash proposes the kinds. Each zone is then compared with the first of its kind, in full.
    """
    terms = _mixed(_mixed(pairs.sites.astype(np.uint64)) ^ (pairs.costs + 0.0).view(np.uint64))
    keys = pairs.by_zone(np.add, terms) ^ _mixed((outside + 0.0).view(np.uint64))
    _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
    own, first, counts = np.arange(len(keys)), firsts[kinds], pairs.counts
    first = np.where((counts == counts[first]) & (outside == outside[first]), first, own)
    theirs = pairs.part(first)
    differs = (theirs.sites != pairs.sites) | (theirs.costs != pairs.costs)
    first = np.where(pairs.by_zone(np.logical_or, differs), own, first)
    return np.flatnonzero(first == own), (first == own).cumsum()[first] - 1


def _mixed(bits: np.ndarray) -> np.ndarray:
    for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9):
        bits = (bits ^ (bits >> np.uint64(31)) ^ np.uint64(factor)) * np.uint64(factor)
    return bits ^ (bits >> np.uint64(29))


def _lists_grow(instance: Instance) -> bool:
    costs = instance.costs
    lazy = isinstance(costs, Distances) and not costs.change
    return lazy and MODELS[instance.model].all_or_nothing


def _merges_unlisted(instance: Instance) -> bool:
    costs, (zones, sites) = instance.costs, instance.costs.shape
    covering = isinstance(costs, Distances) and costs.change is won_whole
    return covering and sites <= _FEW_SITES and zones >= _MANY_ZONES


def _with_choice(instance: Instance, run: slice) -> tuple[_Zones, int]:
    """These zones, and how many pairs it took to find them."""
    costs, rules = instance.costs.part(run), instance.constraints
    demand, outside, alpha = instance.demand[run], instance.outside_costs[run], instance.alpha[run]
    free, best = ~rules.required & ~rules.forbidden, MODELS[instance.model].all_or_nothing
    if _merges_unlisted(instance):
        from rutloc_core.problem.kinds import same_reach

        assert isinstance(costs, Distances)
        first, kinds = same_reach(costs, np.where(demand > 0, outside, np.nan))
        costs, outside, alpha = costs.part(first), outside[first], alpha[first]
        demand = np.bincount(kinds, demand).astype(float)
    if _lists_grow(instance):
        outside = np.minimum(outside, costs.least(rules.required))
        pairs = costs.without(~free).pairs(outside)
    else:
        pairs = costs.pairs()
        if rules.required.any():
            fixed = pairs.where(rules.required[pairs.sites])
            nearest = np.minimum(outside, fixed.by_zone(np.minimum, fixed.costs, np.inf))
            outside = nearest if best else _logsum(fixed, instance.attractiveness, alpha, outside)
    listed, counts = pairs.size, pairs.counts
    if best:
        pairs = pairs.where(free[pairs.sites] & (pairs.costs < outside.repeat(counts)))
    else:
        pairs = pairs.where((free & (instance.attractiveness > 0))[pairs.sites])
    settled = (pairs.counts == 0) & np.isfinite(outside)
    sums = float(demand[settled].sum()), float(demand[settled] @ outside[settled])
    kept = ~settled & (demand > 0)
    zones = _Zones(pairs.part(kept), demand[kept], outside[kept], alpha[kept], *sums)
    return _merged(zones) if best else zones, listed


def _logsum(pairs: SparseCosts, pull: Floats, alpha: Floats, outside: Floats) -> Floats:
    """The expected cost of a logit choice between these pairs and the outside option."""
    pairs = pairs.where(pull[pairs.sites] > 0)
    zone = pairs.zones
    felt = pairs.costs - np.log(pull[pairs.sites]) / alpha[zone]
    least = np.minimum(pairs.by_zone(np.minimum, felt, np.inf), outside)
    origin = np.where(np.isfinite(least), least, 0.0)
    sums = pairs.by_zone(np.add, np.exp(alpha[zone] * (origin[zone] - felt)))
    return least - np.log(np.maximum(sums + np.exp(alpha * (origin - outside)), 1.0)) / alpha


def _merged(zones: _Zones) -> _Zones:
    first, kinds = alike(zones.pairs, zones.outside)
    return zones._replace(
        pairs=zones.pairs.part(first),
        demand=np.bincount(kinds, zones.demand).astype(float),
        outside=zones.outside[first],
        alpha=zones.alpha[first],
    )


@contextmanager
def refusing_too_large() -> Iterator[None]:
    """Where the core finds that costs will not fit, the user can put that right."""
    try:
        yield
    except TooLargeError as error:
        raise InputError(f"the problem is too large: {error}. {_CURE}") from error
