"""The pairs of very many zones with few sites, listed a tile of the map at a time.

Neighbours reach nearly the same sites, so a small full table for each tile is several times quicker
than a search of the tree for each zone.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rutloc_core.arrays import Floats, Indices
from rutloc_core.problem.costs import SparseCosts
from rutloc_core.problem.distances import Distances

_FEWEST_ZONES, _ZONES_FOR_A_SITE = 1 << 15, 32
_TILE_ZONES, _RUN_PAIRS = 1024, 1 << 17


def suits_tiles(costs: Distances) -> bool:
    zones, sites = costs.shape
    return zones >= max(_FEWEST_ZONES, _ZONES_FOR_A_SITE * sites)


def tiled_pairs(costs: Distances) -> Iterator[tuple[Indices, SparseCosts]]:
    """Groups of zones, with the pairs that `costs.pairs()` has for them."""
    plain = Distances(costs.zone_points, costs.site_points, costs.geographic, costs.factor)
    uncut = costs if costs.change else replace(costs, limit=np.inf)  # cutting twice takes time
    limit = min(np.inf if costs.change else costs.limit, np.finfo(float).max)
    zones: list[Indices] = []
    parts: list[SparseCosts] = []
    for tile in _tiles(costs.zone_points):
        points = costs.zone_points.take(tile, axis=0)
        centre = replace(plain, zone_points=np.array([[each.mean() for each in points.T]]))
        reach = costs.limit + costs.floored + replace(centre, site_points=points).block().max()
        near = np.flatnonzero(centre.block()[0] <= reach * (1 + 1e-6))
        table = uncut.block(tile, near)
        kept = table <= limit
        places, starts = np.flatnonzero(kept), np.append(0, kept.sum(axis=1).cumsum())
        sites = np.tile(near.astype(np.int32), len(tile))[places]
        zones.append(tile)
        parts.append(SparseCosts(starts, sites, table.take(places), costs.shape[1]))
        if sum(each.size + each.shape[0] for each in parts) >= _RUN_PAIRS:
            yield np.concatenate(zones), SparseCosts.stacked(parts)
            zones, parts = [], []
    if parts:
        yield np.concatenate(zones), SparseCosts.stacked(parts)


def _tiles(points: Floats) -> Iterator[Indices]:
    """Halve the zones across their longer side, until few are left."""
    waiting = [(np.arange(len(points)), points.T.copy())]
    while waiting:
        zones, own = waiting.pop()
        if len(zones) <= _TILE_ZONES:
            yield zones
            continue
        order = own[np.ptp(own, axis=1).argmax()].argpartition(len(zones) // 2)
        waiting += [(zones[half], own.take(half, axis=1)) for half in np.array_split(order, 2)]
