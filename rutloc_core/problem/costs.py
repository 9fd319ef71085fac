"""The cost of each trip from a zone to a site, held as a full table or as a list of pairs.

`distances.py` has a third form, which computes them from coordinates.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from rutloc_core.arrays import Floats, Indices, Int32s, Mask

Pick = Mask | Indices | list[int] | slice
"""Some zones or some sites, none of them twice."""
ALL = slice(None)
Change = Callable[[Floats, Any, Any], Floats]
"""New costs, from the old ones and from their zones and sites. The three broadcast together."""
MOST_DENSE = 100_000_000
"""The most zones × sites in a full table."""
MOST_PAIRS = 200_000_000
"""The most pairs in a list."""
_CHUNK_PAIRS = 1 << 21


class TooLargeError(ValueError):
    """The costs that were asked for would pass `MOST_DENSE` or `MOST_PAIRS`."""


class Costs(ABC):
    """Zones by sites. An infinite cost is a site that the zone cannot reach."""

    @staticmethod
    def of(table: Any) -> "Costs":
        if isinstance(table, Costs):
            return table
        return DenseCosts(np.ascontiguousarray(table, np.float64))

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]: ...

    @property
    @abstractmethod
    def size(self) -> int:
        """How many pairs are held. For computed costs, about how many are finite."""

    @abstractmethod
    def values(self) -> Floats:
        """The costs that are held, some perhaps infinite. Computed costs give only a sample."""

    @abstractmethod
    def part(self, zones: Pick = ALL, sites: Pick = ALL) -> "Costs": ...

    @abstractmethod
    def map(self, change: Change) -> "Costs":
        """The change must leave an infinite cost infinite. It may make others so."""

    @abstractmethod
    def pairs(self, limits: Floats | float = np.inf) -> "SparseCosts":
        """The finite costs that are at most the limit, or each zone's own limit."""

    @abstractmethod
    def arrays(self) -> dict[str, NDArray[Any]]:
        """What is stored. Each name starts with "costs"."""

    def within(self, limit: float) -> "Costs":
        """A pair that costs more than this is out of reach."""
        return self.map(lambda costs, *_: np.where(costs <= limit, costs, np.inf))

    def without(self, sites: Mask) -> "Costs":
        """The same shape, with these sites out of everyone's reach."""
        return self.map(lambda costs, _, site: np.where(sites[site], np.inf, costs))

    def chunks(self) -> Iterator[tuple[slice, "Costs"]]:
        """Runs of zones with about two million pairs each, for work in bounded memory."""
        zones = self.shape[0]
        step = max(1, _CHUNK_PAIRS * zones // max(self.size, zones, 1))
        for first in range(0, zones, step):
            run = slice(first, min(first + step, zones))
            yield run, self.part(run)

    def block(self, zones: Pick = ALL, sites: Pick = ALL) -> Floats:
        """A full table, for reading only. With no arguments it is the whole of it."""
        part = self.part(zones, sites)
        table = np.full(checked_dense(part.shape), np.inf)
        for run, chunk in part.chunks():
            pairs = chunk.pairs()
            table[run][pairs.zones, pairs.sites] = pairs.costs
        return table

    def least(self, sites: Pick = ALL) -> Floats:
        """Each zone's least cost to one of these sites."""
        least = np.empty(self.shape[0])
        for run, chunk in self.chunks():
            pairs = chunk.part(sites=sites).pairs()
            least[run] = pairs.by_zone(np.minimum, pairs.costs, np.inf)
        return least

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("costs are no array: ask for a block of them, or for their pairs")


@dataclass(frozen=True, eq=False)
class DenseCosts(Costs):
    table: Floats

    @property
    def shape(self) -> tuple[int, int]:
        zones, sites = self.table.shape
        return zones, sites

    @property
    def size(self) -> int:
        return self.table.size

    def values(self) -> Floats:
        return self.table.ravel()

    def block(self, zones: Pick = ALL, sites: Pick = ALL) -> Floats:
        if isinstance(zones, slice) or isinstance(sites, slice):
            return self.table[zones, sites]
        return self.table[np.ix_(np.asarray(zones), np.asarray(sites))]

    def part(self, zones: Pick = ALL, sites: Pick = ALL) -> Costs:
        return Costs.of(self.block(zones, sites))

    def least(self, sites: Pick = ALL) -> Floats:
        return self.table[:, sites].min(axis=1, initial=np.inf)

    def map(self, change: Change) -> Costs:
        zones, sites = self.shape
        return Costs.of(change(self.table, np.arange(zones)[:, None], np.arange(sites)))

    def pairs(self, limits: Floats | float = np.inf) -> "SparseCosts":
        kept = self.table <= np.minimum(np.reshape(limits, (-1, 1)), np.finfo(float).max)
        sites = kept.nonzero()[1].astype(np.int32)
        return SparseCosts(_starts(kept.sum(axis=1)), sites, self.table[kept], self.shape[1])

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {"costs": self.table}


@dataclass(frozen=True, eq=False)
class SparseCosts(Costs):
    """The finite costs, zone after zone. A pair that is absent is out of reach."""

    starts: Indices
    """Zone i has the pairs from starts[i] up to starts[i + 1]."""
    sites: Int32s
    """Within a zone, they rise."""
    costs: Floats
    width: int
    """The number of sites."""

    @classmethod
    def of_pairs(cls, zones: Any, sites: Any, costs: Any, shape: tuple[int, int]) -> "SparseCosts":
        """From pairs in any order, none of them twice. Infinite costs are left out."""
        from scipy.sparse import csr_array

        rows = csr_array((np.asarray(costs, np.float64), (zones, sites)), shape)
        if rows.nnz != len(costs):
            raise ValueError("a pair is listed twice")
        starts, columns = rows.indptr.astype(np.int64), rows.indices.astype(np.int32, copy=False)
        return cls(starts, columns, rows.data, shape[1]).where(rows.data != np.inf)

    @classmethod
    def stacked(cls, parts: Sequence["SparseCosts"]) -> "SparseCosts":
        """The zones of each in turn."""
        columns = zip(*((each.counts, each.sites, each.costs) for each in parts), strict=True)
        counts, sites, costs = map(np.concatenate, columns)
        return cls(_starts(counts), sites, costs, parts[0].width)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.starts) - 1, self.width

    @property
    def size(self) -> int:
        return len(self.costs)

    @property
    def counts(self) -> Indices:
        """How many sites each zone reaches."""
        return np.diff(self.starts)

    @property
    def zones(self) -> Int32s:
        """Each pair's zone. It is worked out at each call."""
        return np.arange(self.shape[0], dtype=np.int32).repeat(self.counts)

    def by_zone(self, join: np.ufunc, numbers: NDArray[Any], empty: float = 0) -> NDArray[Any]:
        """Join a number for each pair into one for each zone, as by `np.add` or `np.minimum`."""
        joined, some = np.full(self.shape[0], empty, numbers.dtype), self.counts > 0
        joined[some] = join.reduceat(numbers, self.starts[:-1][some])
        return joined

    def joined(self, zones: Any, sites: Any, costs: Floats) -> "SparseCosts":
        """With these further pairs."""
        zones, sites = np.append(self.zones, zones), np.append(self.sites, sites)
        return self.of_pairs(zones, sites, np.append(self.costs, costs), self.shape)

    def transposed(self) -> "SparseCosts":
        """For each site, its zones."""
        from scipy.sparse import csr_array

        columns = csr_array((self.costs, self.sites, self.starts), self.shape).tocsc()
        starts, zones = columns.indptr.astype(np.int64), columns.indices.astype(np.int32)
        return SparseCosts(starts, zones, columns.data, self.shape[0])

    def where(self, kept: Mask) -> "SparseCosts":
        """Only the pairs that are marked."""
        if kept.all():
            return self
        starts = _starts(self.by_zone(np.add, kept.astype(np.int32)))
        return SparseCosts(starts, self.sites[kept], self.costs[kept], self.width)

    def values(self) -> Floats:
        return self.costs

    def part(self, zones: Pick = ALL, sites: Pick = ALL) -> "SparseCosts":
        first, last = self.starts[:-1][zones], self.starts[1:][zones]
        starts = _starts(last - first)
        places: Any = slice(first[0], last[-1]) if len(first) else slice(0)
        if (first[1:] != last[:-1]).any():
            places = np.arange(starts[-1]) + (first - starts[:-1]).repeat(last - first)
        rows = SparseCosts(starts, self.sites[places], self.costs[places], self.width)
        return rows if sites is ALL else rows._among(np.arange(self.width)[sites])

    def map(self, change: Change) -> "SparseCosts":
        costs = np.empty(self.size)
        for run, chunk in self.chunks():
            pairs, places = chunk.pairs(), slice(self.starts[run.start], self.starts[run.stop])
            costs[places] = change(pairs.costs, pairs.zones + run.start, pairs.sites)
        return SparseCosts(self.starts, self.sites, costs, self.width).where(costs != np.inf)

    def pairs(self, limits: Floats | float = np.inf) -> "SparseCosts":
        if isinstance(limits, np.ndarray):
            return self.where(self.costs <= limits.repeat(self.counts))
        return self if limits == np.inf else self.where(self.costs <= limits)

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {"costs_starts": self.starts, "costs_sites": self.sites, "costs": self.costs}

    def is_ordered(self) -> bool:
        """Whether the arrays are as this class describes them. Kernels check no index."""
        starts, sites = self.starts, self.sites
        if (starts.dtype, sites.dtype, starts.ndim, sites.ndim) != (np.int64, np.int32, 1, 1):
            return False
        if sites.shape != self.costs.shape or starts[:1].tolist() != [0] or starts[-1] != self.size:
            return False
        inside = sites.min(initial=0) >= 0 and sites.max(initial=0) < self.width
        falls = np.flatnonzero(sites[1:] <= sites[:-1]) + 1
        return bool(inside and (self.counts >= 0).all() and np.isin(falls, starts).all())

    def _among(self, sites: Indices) -> "SparseCosts":
        numbers = np.full(self.width, -1, np.int32)
        numbers[sites] = np.arange(len(sites))
        renumbered = SparseCosts(self.starts, numbers[self.sites], self.costs, len(sites))
        kept = renumbered.where(renumbered.sites >= 0)
        if (np.diff(sites) > 0).all():
            return kept
        return SparseCosts.of_pairs(kept.zones, kept.sites, kept.costs, kept.shape)


def checked_dense(shape: tuple[int, int]) -> tuple[int, int]:
    if shape[0] * shape[1] > MOST_DENSE:
        raise TooLargeError(
            f"this needs a full table of {shape[0]:,} zones by {shape[1]:,} sites, and the limit"
            f" for one is {MOST_DENSE:,} pairs"
        )
    return shape


def _starts(counts: NDArray[Any]) -> Indices:
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts
