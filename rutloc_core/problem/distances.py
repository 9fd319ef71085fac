"""Costs that are computed from coordinates when they are asked for, so that none is held."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.costs import (
    ALL,
    MOST_PAIRS,
    Change,
    Costs,
    Pick,
    SparseCosts,
    TooLargeError,
    checked_dense,
)

EARTH_RADIUS_KM = 6371.0088
_BLOCK_PAIRS = 1 << 18
_SAMPLED_ZONES, _SAMPLED_PAIRS = 4096, 1 << 18
_ZONES_AT_ONCE = 1 << 18
_FEW_SITES, _MANY_ZONES = 256, 1 << 17
"""With so few sites a kernel is quicker than the tree. So many zones pay for loading it."""
_RADIUS_STEP = 1.25
"""Zones whose limits differ by less than this factor share one search of the tree."""


@dataclass(frozen=True, eq=False)
class Distances(Costs):
    """Great-circle kilometres between longitudes and latitudes, or straight lines in x and y.

    A k-d tree only proposes pairs, with room to spare. Every cost comes from `_measure`, so it is
    the same to the last bit however it is asked for.
    """

    zone_points: Floats
    site_points: Floats
    geographic: bool = False
    factor: float = 1.0
    """Multiplies each distance."""
    floored: bool = False
    """Whether each is then rounded down to a whole number."""
    limit: float = np.inf
    """A pair that costs more is out of reach."""
    shut: Mask | None = None
    """Sites that nobody reaches."""
    change: Change | None = None
    """Applied last. Costs with a change are found by listing all pairs up to the limit."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.zone_points), len(self.site_points)

    @cached_property
    def size(self) -> int:
        zones, sites = self.shape
        if self.limit == np.inf or not zones:
            return zones * sites
        sample = self._placed(self.zone_points[:: 1 + zones // _SAMPLED_ZONES])
        counts = self._tree.query_ball_point(sample, self._radius(self.limit), return_length=True)
        return int(counts.mean() * zones)

    @property
    def longest(self) -> float:
        """No finite cost is higher, before any change."""
        across = np.hypot(*np.ptp(np.vstack([self.zone_points, self.site_points]), axis=0))
        return 1.01 * self.factor * float(np.pi * EARTH_RADIUS_KM if self.geographic else across)

    def values(self) -> Floats:
        return self.part(np.s_[:: 1 + self.size // _SAMPLED_PAIRS]).pairs().costs

    def part(self, zones: Pick = ALL, sites: Pick = ALL) -> Self:
        change, shut = self.change, None if self.shut is None else self.shut[sites]
        if (whole := change) is not None:
            rows, columns = _numbers(zones, self.shape[0]), _numbers(sites, self.shape[1])

            def change(costs: Floats, zone: Any, site: Any) -> Floats:
                return whole(costs, rows[zone], columns[site])

        points: Any = {
            "zone_points": self.zone_points[zones],
            "site_points": self.site_points[sites],
        }
        part = replace(self, **points, shut=shut, change=change)
        if sites is ALL and "_tree" in vars(self):
            vars(part)["_tree"] = self._tree
        return part

    def map(self, change: Change) -> Self:
        if (first := self.change) is None:
            return replace(self, change=change)
        return replace(self, change=lambda costs, *pair: change(first(costs, *pair), *pair))

    def within(self, limit: float) -> Costs:
        return super().within(limit) if self.change else replace(self, limit=min(self.limit, limit))

    def without(self, sites: Mask) -> Self:
        return replace(self, shut=sites if self.shut is None else self.shut | sites)

    def block(self, zones: Pick = ALL, sites: Pick = ALL) -> Floats:
        part = self.part(zones, sites)
        table = np.empty(checked_dense(part.shape))
        rows, columns = np.arange(len(table))[:, None], np.arange(table.shape[1])
        step = max(1, _BLOCK_PAIRS // max(len(columns), 1))
        for first in range(0, len(table), step):
            table[first : first + step] = part._costs(rows[first : first + step], columns)
        return table if part.shut is None else np.where(part.shut, np.inf, table)

    def least(self, sites: Pick = ALL) -> Floats:
        if self.change:
            return super().least(sites)
        least, among = np.full(self.shape[0], np.inf), self.part(sites=sites)
        for first in range(0, len(least) if len(among._usable) else 0, _ZONES_AT_ONCE):
            part = among.part(run := np.s_[first : first + _ZONES_AT_ONCE])
            far, near = among._tree.query(self._placed(part.zone_points), 2)
            least[run] = part._costs(np.arange(len(near)), among._usable[near[:, 0]])
            # The tree rounds in its own way, so it cannot settle a near tie.
            tied = np.flatnonzero((far[:, 1] <= self._widened(far[:, 0])) & (least[run] < np.inf))
            if len(tied):
                least[run][tied] = part.part(tied).pairs(least[run][tied]).least()
        return least

    def nearest(self) -> SparseCosts:
        """Each zone's cheapest pairs, ties and all. The costs must have no change."""
        zones = np.arange(self.shape[0])
        usable = self._usable
        placed = self._placed(self.zone_points)
        if not len(usable):
            return self.pairs()
        if len(usable) <= _FEW_SITES and len(zones) >= _MANY_ZONES:
            from rutloc_core.kernels.nearest_points import two_nearest

            near, second = np.empty_like(zones), np.empty(len(zones))
            two_nearest(placed.T.copy(), self._placed(self.site_points[usable]), near, second)
        else:
            far, near = self._tree.query(placed, 2)
            near, second = near[:, 0], far[:, 1]
        least = self._costs(slice(None), sites := usable[near])
        pairs = SparseCosts(np.arange(len(zones) + 1), sites.astype(np.int32), least, self.shape[1])
        if not (tied := second <= self._radius(np.minimum(least, self.limit))).any():
            return pairs.where(least < np.inf)
        close, pairs = self.part(tied).pairs(least[tied]), pairs.where(~tied & (least < np.inf))
        close = close.pairs(close.least())
        return pairs.joined(zones[tied][close.zones], close.sites, close.costs)

    def reach(self, counts: Indices) -> Floats:
        """For each zone, a cost within which it has that many sites; inf if it has fewer."""
        limits = np.full(len(counts), np.inf)
        for count in np.unique(counts[counts <= len(self._usable)]):
            zones = np.flatnonzero(counts == count)
            last = self._tree.query(self._placed(self.zone_points[zones]), [count])[1][:, 0]
            limits[zones] = self._costs(zones, self._usable[last])
        return limits

    def pairs(self, limits: Floats | float = np.inf) -> SparseCosts:
        zones = self.shape[0]
        limits = np.broadcast_to(limits, zones)
        radii = self._radius(np.minimum(np.inf if self.change else limits, self.limit))
        radii = np.broadcast_to(radii, zones)
        sample = np.s_[:: 1 + zones // _SAMPLED_ZONES]
        points = self._placed(self.zone_points[sample])
        counts = self._tree.query_ball_point(points, radii[sample], return_length=True)
        if (expected := counts.sum() * zones / max(len(counts), 1)) > MOST_PAIRS:
            raise TooLargeError(
                f"this needs about {expected:,.0f} pairs of a zone and a site, and the limit is"
                f" {MOST_PAIRS:,}"
            )
        step = max(1, int(8 * _BLOCK_PAIRS * zones / max(expected, 4 * zones, 1)))
        runs = [np.s_[first : first + step] for first in range(0, max(zones, 1), step)]
        return SparseCosts.stacked([self.part(r)._near(radii[r]).pairs(limits[r]) for r in runs])

    def arrays(self) -> dict[str, NDArray[Any]]:
        if self.change:
            return self.pairs().arrays()
        return {
            "costs_zone_points": self.zone_points,
            "costs_site_points": self.site_points,
            "costs_shut": np.zeros(self.shape[1], bool) if self.shut is None else self.shut,
            "costs_measure": np.array([self.geographic, self.factor, self.floored, self.limit]),
        }

    @cached_property
    def _usable(self) -> Indices:
        return np.arange(self.shape[1]) if self.shut is None else np.flatnonzero(~self.shut)

    @cached_property
    def _tree(self) -> Any:
        return _tree_of(self._placed(self.site_points[self._usable]))

    def _near(self, radii: Floats) -> SparseCosts:
        """Every pair within these radii of the tree, and a few more."""
        placed, found = self._placed(self.zone_points), [np.empty((2, 0), np.int32)]
        groups = np.ceil(np.log(radii) / np.log(_RADIUS_STEP))
        for group in np.unique(groups):
            zones = np.flatnonzero(groups == group)
            near = _tree_of(placed[zones]).sparse_distance_matrix(
                self._tree, radii[zones].max(), output_type="ndarray"
            )
            found.append(np.array([zones[near["i"]], self._usable[near["j"]]], np.int32))
        zones, sites = np.hstack(found)
        return SparseCosts.of_pairs(zones, sites, self._costs(zones, sites), self.shape)

    def _costs(self, zones: Any, sites: Any) -> Floats:
        costs = self._measure(self.zone_points[zones], self.site_points[sites]) * self.factor
        costs = np.floor(costs) if self.floored else costs
        costs[costs > self.limit] = np.inf
        return self.change(costs, zones, sites) if self.change else costs

    def _measure(self, starts: Floats, ends: Floats) -> Floats:
        if not self.geographic:
            return np.hypot(starts[..., 0] - ends[..., 0], starts[..., 1] - ends[..., 1])
        lon, lat, end_lon, end_lat = (np.radians(p[..., k]) for p in (starts, ends) for k in (0, 1))
        haversine = np.sin((lat - end_lat) / 2) ** 2
        haversine += np.cos(lat) * np.cos(end_lat) * np.sin((lon - end_lon) / 2) ** 2
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))

    def _placed(self, points: Floats) -> Floats:
        """Where the tree has them: on a sphere, in three dimensions."""
        if not self.geographic:
            return points
        lon, lat = np.radians(points).T
        across = np.cos(lat)
        return np.column_stack([across * np.cos(lon), across * np.sin(lon), np.sin(lat)])

    def _radius(self, costs: Floats | float) -> Floats:
        """How far the tree must look to find every pair that costs no more than this."""
        length = np.maximum(np.floor(costs) + 1 if self.floored else costs, 0) / self.factor
        if self.geographic:
            length = 2 * np.sin(np.minimum(length / (2 * EARTH_RADIUS_KM), np.pi / 2))
        return self._widened(length)

    def _widened(self, lengths: Floats) -> Floats:
        return lengths * (1 + 1e-9) + (1e-13 if self.geographic else 1e-150)


def stored_costs(arrays: dict[str, Any], sites: int) -> Costs:
    """Undo `Costs.arrays`, for any form. Those entries are taken out of `arrays`."""
    if "costs_starts" in arrays:
        parts = (arrays.pop(name) for name in ("costs_starts", "costs_sites", "costs"))
        pairs = SparseCosts(next(parts), next(parts), next(parts), sites)
        if not pairs.is_ordered():
            raise ValueError("its list of pairs is out of order")
        return pairs
    if "costs_measure" not in arrays:
        return Costs.of(arrays.pop("costs"))
    geographic, factor, floored, limit = arrays.pop("costs_measure").tolist()
    zones, places = (arrays.pop(f"costs_{side}_points").astype(float) for side in ("zone", "site"))
    shut = arrays.pop("costs_shut").astype(bool)
    if (zones.shape[1:], places.shape, shut.shape) != ((2,), (sites, 2), (sites,)) or not (
        factor > 0 and np.isfinite(zones).all() and np.isfinite(places).all()
    ):
        raise ValueError("its coordinates cannot be measured")
    return Distances(zones, places, bool(geographic), factor, bool(floored), limit, shut)


def _tree_of(points: Floats) -> Any:
    from scipy.spatial import cKDTree

    return cKDTree(points, balanced_tree=False, compact_nodes=False)


def _numbers(pick: Pick, count: int) -> Indices:
    if isinstance(pick, slice):
        return np.arange(*pick.indices(count))
    return np.arange(count)[pick]
