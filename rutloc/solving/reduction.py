"""Shrink a problem of all or nothing, in which many zones are alike and many sites are useless."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.instance import Instance

_ROUNDS = 4
_MOST_COMPARED, _MOST_WORK = 6_000, 3e10
"""Comparing k lists of length n takes k² of memory and k² n of work: a second or two at most."""


def reduced(instance: Instance) -> Instance:
    """An instance with the same optimum, on which each plan that it allows has the same cost.

    The model is `nearest`, with only a few different costs. Sites keep their places: one that an
    optimal plan can do without is forbidden.
    """
    instance = _merged(instance.without_idle_zones())
    for _ in range(_ROUNDS):
        if not (useless := _dominated_sites(instance)).any():
            break
        was = instance.constraints
        constraints = replace(was, forbidden=was.forbidden | useless)
        instance = _merged(replace(instance, constraints=constraints))
    return instance


def reduced_cover(
    reach: Mask, terms: Floats, required: Mask, forbidden: Mask
) -> tuple[Indices, list[list[int]]]:
    """The zones that the cheapest cover must reach, and the sites that it can do without.

    Each such site comes with a stand-in, which reaches as many of those zones and has no larger
    term in any row. A proof's checker can confirm both, so proofs keep this reduction.
    """
    zones, free, stand_ins = np.arange(len(reach)), ~required & ~forbidden, []
    for _ in range(_ROUNDS):
        zones = zones[needed_zones(reach[zones] & (free | required), required)]
        if (matched := _subsets(reach[zones].T[free])) is None:
            break
        for row in terms[:, free]:
            matched &= row <= row[:, None]
        if not (outdone := _outdone(matched)).any():
            break
        sites = np.flatnonzero(free)
        better = (matched[outdone] & ~outdone).argmax(axis=1)
        stand_ins += np.column_stack([sites[outdone], sites[better]]).tolist()
        free[sites[outdone]] = False
    return zones, stand_ins


def needed_zones(reach: Mask, required: Mask) -> Indices:
    """Enough zones that a plan which reaches them reaches all. A zone with more choice follows."""
    zones = np.flatnonzero(~reach[:, required].any(axis=1))
    zones = zones[_alike(np.packbits(reach[zones], axis=1))[0]]
    inside = _subsets(reach[zones])
    return zones if inside is None else zones[~_outdone(inside.T)]


def _alike(keys: NDArray[np.uint8]) -> tuple[Indices, Indices]:
    """The first row of each kind, and each row's kind."""
    rows = np.ascontiguousarray(keys).view(f"V{keys.shape[1]}").ravel()
    return np.unique(rows, return_index=True, return_inverse=True)[1:]


def _merged(instance: Instance) -> Instance:
    """Keep only the costs that can matter, and make one zone of the zones that then agree."""
    constraints = instance.constraints
    assured = instance.costs.least(constraints.required)
    outside = np.minimum(instance.outside_costs, assured)
    costs = instance.costs.map(
        lambda costs, zone, site: np.where(
            (costs < outside[zone]) & ~constraints.forbidden[site], costs, np.inf
        )
    )
    instance = replace(instance, costs=costs, outside_costs=outside)
    keys = np.hstack([np.packbits(_layers(instance), axis=1), outside[:, None].view(np.uint8)])
    first, kind = _alike(keys)
    return replace(
        instance.with_zones(first), demand=np.bincount(kind, instance.demand).astype(float)
    )


def _layers(instance: Instance, axis: int = 1) -> Mask:
    """For each different cost, whether each pair costs no more. They are joined along this axis."""
    costs = instance.costs.block()
    levels = np.unique(costs[np.isfinite(costs)]).tolist() or [0.0]
    return np.concatenate([costs <= level for level in levels], axis=axis)


def _dominated_sites(instance: Instance) -> Mask:
    """The free sites that another matches for every zone, in fixed cost and in every row.

    A plan that has both must be able to drop one, or to open any other site in its place.
    """
    constraints, fixed = instance.constraints, instance.fixed_costs
    free = ~constraints.required & ~constraints.forbidden
    dominated = np.zeros(len(free), bool)
    if not free.any() or fixed[free].min() < 0:
        return dominated
    alike = len(constraints.rows) == 1 and np.ptp(fixed[free]) == 0
    if not (alike or _may_drop(instance, free)):
        return dominated
    if (matched := _subsets(_layers(instance, axis=0).T[free])) is None:
        return dominated
    for terms in (fixed[free], *constraints.inequalities.table[:, free]):
        matched &= terms <= terms[:, None]
    dominated[free] = _outdone(matched)
    lacking = constraints.min_count - np.count_nonzero(~constraints.forbidden & ~dominated)
    dominated[np.flatnonzero(dominated)[: max(lacking, 0)]] = False
    return dominated


def _may_drop(instance: Instance, free: Mask) -> bool:
    """Whether closing a free site keeps every feasible plan feasible."""
    table, limits = instance.constraints.inequalities
    highest = table @ instance.constraints.required + np.maximum(table, 0) @ free
    return bool(((highest <= limits) | (table[:, free] >= 0).all(axis=1)).all())


def _subsets(lists: Mask) -> Mask | None:
    """[a, b] says whether row a is within row b. None if there are too many to compare."""
    if not 0 < len(lists) <= _MOST_COMPARED or len(lists) * lists.size > _MOST_WORK:
        return None
    ones = lists.astype(np.float32)
    return ones @ ones.T == ones.sum(axis=1, keepdims=True)


def _outdone(matched: Mask) -> Mask:
    """[a, b] says whether b is as good as a. Of equals, all but the first are outdone."""
    return (matched & (~matched.T | np.tri(len(matched), k=-1, dtype=bool))).any(axis=1)
