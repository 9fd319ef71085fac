"""The trips that an allocation may use: alternatives by zones, as a full table or as lists.

The last alternative is the outside option. Zones are padded to whole vectors, with no demand.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rutloc_core.arrays import Floats, Indices, Int32s, Mask
from rutloc_core.kernels.simd import aligned
from rutloc_core.problem.costs import Costs, DenseCosts, SparseCosts

_CELLS_FOR_A_ROUTE, _MOST_CELLS = 4, 1 << 24
"""A plan whose table has no more cells than these is quicker to allocate as a table."""


class Routes(ABC):
    """Wherever a method takes or gives a number for each route, it has the shape of `costs`."""

    costs: Floats
    width: int
    """The number of zones."""

    @staticmethod
    def of(costs: Costs, outside_costs: Floats) -> "Routes":
        from_zones = aligned(1, len(outside_costs))[0]
        from_zones[: len(outside_costs)] = outside_costs
        if isinstance(costs, DenseCosts):
            table = aligned(costs.shape[1] + 1, len(outside_costs))
            table[:-1, : len(outside_costs)], table[-1] = costs.table.T, from_zones
            return RouteTable(table, len(from_zones))
        pairs = costs.pairs().transposed()
        staying = np.flatnonzero(from_zones < np.inf).astype(np.int32)
        return RouteLists(
            np.append(pairs.costs, from_zones[staying]),
            len(from_zones),
            np.append(pairs.starts, pairs.size + len(staying)),
            np.append(pairs.sites, staying),
        )

    @abstractmethod
    def among(self, plan: Mask) -> "Routes":
        """A copy with only the plan's sites and the outside option."""

    @abstractmethod
    def of_zones(self, numbers: NDArray[Any]) -> NDArray[Any]:
        """Each route gets its zone's number."""

    @abstractmethod
    def of_sites(self, numbers: NDArray[Any]) -> NDArray[Any]:
        """Each route gets its alternative's number."""

    @abstractmethod
    def by_zone(self, join: np.ufunc, numbers: NDArray[Any], empty: float) -> NDArray[Any]:
        """Join the numbers of each zone's routes."""

    @abstractmethod
    def by_site(self, numbers: Floats) -> Floats:
        """Add up the numbers of each alternative's routes."""

    @abstractmethod
    def listed(self, numbers: Floats) -> tuple[Indices, Indices, Floats]:
        """The alternative, the zone and the number of each route whose number is above 0."""

    @abstractmethod
    def nearer(self, costs: Floats) -> Floats:
        """A cost that about a tenth of each zone's routes keep within. No cost is below 0."""

    @abstractmethod
    def transported(self, costs: Floats, *given: Floats) -> tuple[Floats, Floats, Mask]:
        """`nearest`'s prices and flows: see `transport.transported`."""

    @abstractmethod
    def balance(self, costs: Floats, *given: Any) -> tuple[float, float]:
        """Logit's prices and shares: see `balancing.balance`."""

    def least(self, costs: Floats) -> Floats:
        return self.by_zone(np.minimum, costs, np.inf)

    def any(self, marks: Mask) -> Mask:
        return self.by_zone(np.logical_or, marks, False)


@dataclass(frozen=True, eq=False)
class RouteTable(Routes):
    costs: Floats
    width: int

    def among(self, plan: Mask) -> Routes:
        return RouteTable(self.costs[np.append(plan, True)], self.width)

    def of_zones(self, numbers: NDArray[Any]) -> NDArray[Any]:
        return numbers

    def of_sites(self, numbers: NDArray[Any]) -> NDArray[Any]:
        return numbers[:, None]

    def by_zone(self, join: np.ufunc, numbers: NDArray[Any], empty: float) -> NDArray[Any]:
        return join.reduce(numbers, axis=0)

    def by_site(self, numbers: Floats) -> Floats:
        return numbers.sum(axis=1)

    def listed(self, numbers: Floats) -> tuple[Indices, Indices, Floats]:
        sites, zones = np.nonzero(numbers > 0)
        return sites, zones, numbers[sites, zones]

    def nearer(self, costs: Floats) -> Floats:
        near = np.sort(costs, axis=0)[: 2 + len(costs) // 10]
        return near.max(axis=0, where=near < np.inf, initial=0.0)

    def transported(self, costs: Floats, *given: Floats) -> tuple[Floats, Floats, Mask]:
        return _module("transport").transported(costs.T.copy(), *given)

    def balance(self, costs: Floats, *given: Any) -> tuple[float, float]:
        return _module("balancing").balance(costs, *given)


@dataclass(frozen=True, eq=False)
class RouteLists(Routes):
    costs: Floats
    width: int
    starts: Indices
    """Alternative j has the routes from starts[j] up to starts[j + 1]."""
    zones: Int32s

    @cached_property
    def sites(self) -> Int32s:
        return self.of_sites(np.arange(len(self.starts) - 1, dtype=np.int32))

    def among(self, plan: Mask) -> Routes:
        part = SparseCosts(self.starts, self.zones, self.costs, self.width)
        part = part.part(np.append(plan, True))
        if math.prod(part.shape) > min(_CELLS_FOR_A_ROUTE * part.size, _MOST_CELLS):
            return RouteLists(part.costs.copy(), self.width, part.starts, part.sites)
        table = np.full(part.shape, np.inf)
        table[part.zones, part.sites] = part.costs
        return RouteTable(table, self.width)

    def of_zones(self, numbers: NDArray[Any]) -> NDArray[Any]:
        return numbers[self.zones]

    def of_sites(self, numbers: NDArray[Any]) -> NDArray[Any]:
        return numbers.repeat(np.diff(self.starts))

    def by_zone(self, join: np.ufunc, numbers: NDArray[Any], empty: float) -> NDArray[Any]:
        joined = np.full(self.width, empty, numbers.dtype)
        join.at(joined, self.zones, numbers)
        return joined

    def by_site(self, numbers: Floats) -> Floats:
        return SparseCosts(self.starts, self.zones, self.costs, self.width).by_zone(np.add, numbers)

    def listed(self, numbers: Floats) -> tuple[Indices, Indices, Floats]:
        kept = numbers > 0
        return self.sites[kept].astype(np.int64), self.zones[kept].astype(np.int64), numbers[kept]

    def nearer(self, costs: Floats) -> Floats:
        """On a plane, that is half of the mean."""
        counts = np.bincount(self.zones, minlength=self.width)
        return self.by_zone(np.add, costs, 0.0) / np.maximum(2 * counts, 1)

    def transported(self, costs: Floats, *given: Floats) -> tuple[Floats, Floats, Mask]:
        return _module("sparse_transport").transported(self.starts, self.zones, costs, *given)

    def balance(self, costs: Floats, *given: Any) -> tuple[float, float]:
        return _module("sparse_balancing").balance(self, costs, *given)


def _module(name: str) -> Any:
    """Importing one compiles it, so only those in use are imported."""
    return import_module(f"{__package__}.{name}")
