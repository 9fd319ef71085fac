"""The cost of each trip from a zone to a site. Only this module knows how they are held."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask

Pick = Mask | Indices | list[int] | slice
"""Some zones or some sites."""
ALL = slice(None)
Change = Callable[[Floats, Indices, Indices], Floats]
"""New costs, from the old ones and from their zones and sites. The three broadcast together."""


@dataclass(frozen=True, eq=False)
class Costs:
    """Zones by sites. An infinite cost is a site that the zone cannot reach."""

    _table: Floats

    @classmethod
    def of(cls, table: Any) -> "Costs":
        return table if isinstance(table, Costs) else cls(np.ascontiguousarray(table, np.float64))

    @property
    def shape(self) -> tuple[int, int]:
        zones, sites = self._table.shape
        return zones, sites

    @property
    def size(self) -> int:
        """How many pairs are held."""
        return self._table.size

    def values(self) -> Floats:
        """The costs that are held, zone by zone. Some may be infinite."""
        return self._table.ravel()

    def block(self, zones: Pick = ALL, sites: Pick = ALL) -> Floats:
        """A dense table, for reading only. With no arguments it is the whole of it."""
        if isinstance(zones, slice) or isinstance(sites, slice):
            return self._table[zones, sites]
        return self._table[np.ix_(np.asarray(zones), np.asarray(sites))]

    def part(self, zones: Pick = ALL, sites: Pick = ALL) -> "Costs":
        return Costs.of(self.block(zones, sites))

    def least(self, sites: Pick = ALL) -> Floats:
        """Each zone's least cost to one of these sites."""
        return self._table[:, sites].min(axis=1, initial=np.inf)

    def map(self, change: Change) -> "Costs":
        """The change must leave an infinite cost infinite. It may make others so."""
        zones, sites = self.shape
        return Costs.of(change(self._table, np.arange(zones)[:, None], np.arange(sites)))

    def without(self, sites: Mask) -> "Costs":
        """The same shape, with these sites out of everyone's reach."""
        return self.map(lambda costs, _, site: np.where(sites[site], np.inf, costs))

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("costs are no array: ask for a block of them")
