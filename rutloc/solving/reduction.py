"""Shrink a problem of all or nothing, in which many zones are alike and many sites are useless."""

from dataclasses import replace

import numpy as np

from rutloc.problem.holding import tabled
from rutloc.solving.shrinking import folded, shrunk
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.costs import Costs, SparseCosts
from rutloc_core.problem.instance import Instance

_ROUNDS, _COVER_ROUNDS = 4, 12


def reduced(instance: Instance) -> Instance:
    """An instance with the same optimum, on which each plan that it allows has the same cost.

    The model is `nearest`, with only a few different costs. Sites keep their places: one that an
    optimal plan can do without is forbidden.
    """
    small = shrunk(instance, table=False) if instance.sparse else folded(instance)
    for _ in range(_ROUNDS):
        if not (useless := _dominated_sites(small)).any():
            break
        constraints = replace(small.constraints, forbidden=small.constraints.forbidden | useless)
        small = folded(replace(small, constraints=constraints))
    if instance.sparse:
        return tabled(small)
    return replace(small, costs=Costs.of(small.costs.block()))


def reduced_cover(
    reach: SparseCosts, terms: Floats, required: Mask, forbidden: Mask
) -> tuple[Indices, list[list[int]]]:
    """The zones that the cheapest cover must reach, and the sites that it can do without.

    Each such site comes with a stand-in, which reaches as many of those zones and has no larger
    term in any row. A proof's checker can confirm both, so proofs keep this reduction.
    """
    zones, allowed, stand_ins = np.arange(reach.shape[0]), ~forbidden, []
    for _ in range(_COVER_ROUNDS):
        reach = reach.where(allowed[reach.sites])
        needed = needed_zones(reach, required)
        zones, reach = zones[needed], reach.part(needed)
        if not len(outdone := _outdone(reach, terms, allowed & ~required)):
            break
        stand_ins += outdone.tolist()
        allowed[outdone[:, 0]] = False
    return zones, stand_ins


def needed_zones(reach: SparseCosts, required: Mask) -> Indices:
    """Enough zones that a plan which reaches them reaches all. A zone with more choice follows."""
    from rutloc_core.problem.subsets import supersets

    zones = np.flatnonzero(~reach.by_zone(np.logical_or, required[reach.sites]))
    return np.delete(zones, supersets(reach.part(zones)))


def _outdone(reach: SparseCosts, terms: Floats, free: Mask) -> Indices:
    """Rows of a free site, and of another that can take its place."""
    from rutloc_core.problem.subsets import outdone_sites

    return np.flatnonzero(free)[outdone_sites(reach.part(sites=free), terms[:, free])]


def _dominated_sites(instance: Instance) -> Mask:
    """The free sites that another matches for every zone, in fixed cost and in every row.

    A plan that has both must be able to drop one, or to open any other site in its place.
    """
    constraints, fixed, pairs = instance.constraints, instance.fixed_costs, instance.costs.pairs()
    free = ~constraints.required & ~constraints.forbidden
    dominated = np.zeros(len(free), bool)
    if not free.any() or fixed[free].min() < 0:
        return dominated
    alike = len(constraints.rows) == 1 and np.ptp(fixed[free]) == 0
    if not (alike or constraints.may_move(-1, constraints.required, free)):
        return dominated
    # A zone comes once for each different cost, with the sites that cost no more.
    layers = [pairs.pairs(level) for level in np.unique(pairs.costs).tolist()] or [pairs]
    terms = np.vstack([fixed, constraints.inequalities.table])
    dominated[_outdone(SparseCosts.stacked(layers), terms, free)[:, 0]] = True
    lacking = constraints.min_count - np.count_nonzero(~constraints.forbidden & ~dominated)
    dominated[np.flatnonzero(dominated)[: max(lacking, 0)]] = False
    return dominated
