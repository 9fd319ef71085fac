"""The bound of `nearest` with rounding cuts, each of which is derived again here.

A radius is a zone and a utility θ. With z = 1 if no open site is above θ, every plan has
z + Σ x >= 1 over the sites above θ. Take any such rows, any earlier cuts, and the rows -x_j >= -1
for any sites j. Their sum has whole terms, and no variable is negative, so it still holds when it
is halved and every number is rounded up.

Adding μ >= 0 times a cut's slack lowers the value of no plan. A zone's term then is its best open
utility, plus μ / P for each of its radii that this alternative lies beyond.
"""

from typing import Any

import numpy as np

from rutloc.checker.reading import require, require_finite
from rutloc.checker.travel import MARGIN, Travel
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.costs import SparseCosts

_HIGHEST_RANK = 16
_LARGEST_TERM = 2.0**30
"""Sums of such whole numbers are exact."""
_MOST_MEMBERS = 200_000_000
_ROUNDING = 1e-15


class _Numbers:
    """A step's numbers, taken from the front."""

    def __init__(self, numbers: Floats) -> None:
        self.left = numbers

    def take(self, count: int) -> Floats:
        require(count <= len(self.left), "its cuts are cut short")
        taken, self.left = self.left[:count], self.left[count:]
        return taken

    def below(self, limit: float, count: int) -> Indices:
        taken = self.take(count)
        require(((taken % 1 == 0) & (taken >= 0) & (taken < limit)).all(), "a cut is damaged")
        return taken.astype(np.int64)


def with_cuts(model: Travel, opened: Mask, free: Indices, given: Floats) -> tuple[float, Floats]:
    """Return c and g with G(opened + T) <= c + Σ_T (g_j - a_j) for every set T of free sites."""
    numbers, weights, sites = _Numbers(given), model.weights, len(opened)
    t, count = numbers.take(len(weights)), int(numbers.below(len(given), 1)[0])
    charges, ranks = numbers.take(count), numbers.below(_HIGHEST_RANK, count)
    require((charges >= 0).all() and (np.diff(ranks) >= 0).all(), "a cut is damaged")
    radii, earlier, bounded = (numbers.below(len(given), count) for _ in range(3))
    zones, thresholds = numbers.below(len(weights), radii.sum()), numbers.take(radii.sum())
    parents = _table(earlier, numbers.below(count, earlier.sum()), count)
    others = _table(bounded, numbers.below(sites, bounded.sum()), sites)
    require(len(numbers.left) == 0, "it holds numbers that no cut uses")
    distinct, named = np.unique(np.array([zones, thresholds]), axis=1, return_inverse=True)
    zones, thresholds = distinct[0].astype(np.int64), distinct[1]
    chosen = _table(radii, named.ravel(), len(zones))

    lowest = np.full(len(t), np.inf)
    np.minimum.at(lowest, zones, thresholds)
    pairs = model.above(lowest)
    places, inside = _members(pairs, zones, thresholds)
    members = _table(pairs.counts[zones], pairs.sites[places], sites, inside)
    z_terms, x_terms, needs = _derived(ranks, chosen, members, parents, others)

    lifts = charges @ z_terms * (1 + MARGIN) / weights[zones]
    rises = np.bincount(zones, lifts, len(t))
    t = np.maximum(t, model.levels(np.zeros(sites, bool)) + rises * (1 + _ROUNDING))
    pairs = model.above(t - rises - MARGIN * (np.abs(t) + rises))
    places, inside = _members(pairs, zones, thresholds)
    lifted = np.bincount(places, lifts.repeat(pairs.counts[zones]) * ~inside, pairs.size)
    cap, u = t.repeat(pairs.counts), pairs.costs
    h = np.maximum(u + lifted - cap + _ROUNDING * (np.abs(u) + lifted + np.abs(cap)), 0)
    gains = np.bincount(pairs.sites, h * weights.repeat(pairs.counts), sites) + charges @ x_terms
    constant = sum(model.total(t, model.fixed[opened])) + gains[opened].sum() * (1 + MARGIN)
    constant += MARGIN * (charges @ np.abs(needs)) - charges @ needs
    require_finite(constant, gains)
    return float(constant), gains[free] * (1 + MARGIN)


def _derived(ranks: Indices, chosen: Any, members: Any, parents: Any, others: Any) -> Any:
    """Each cut's terms in z and in x, and its right side. It may use cuts of a lower rank."""
    from scipy.sparse import vstack

    z_terms, x_terms, needs = chosen[:0], others[:0], np.zeros(0)
    for rank in np.unique(ranks):
        own = np.flatnonzero(ranks == rank)
        require(parents[own].indices.max(initial=-1) < own[0], "a cut rests on a later one")
        rows, used = chosen[own], parents[own][:, : own[0]]
        z, x = rows + used @ z_terms, rows @ members + used @ x_terms - others[own]
        need = rows.sum(axis=1) + used @ needs - others[own].sum(axis=1)
        sizes = np.abs(np.concatenate([z.data, x.data, need]))
        require((sizes < _LARGEST_TERM).all() and (x.data >= 0).all(), "a cut is damaged")
        z.data, x.data = np.ceil(z.data / 2), np.ceil(x.data / 2)
        z_terms, x_terms = vstack([z_terms, z], "csr"), vstack([x_terms, x], "csr")
        needs = np.append(needs, np.ceil(need / 2))
    return z_terms, x_terms, needs


def _members(pairs: SparseCosts, zones: Indices, thresholds: Floats) -> tuple[Indices, Mask]:
    """The places of the pairs of each radius's zone in turn, and which lie within the radius."""
    counts = pairs.counts[zones]
    require(counts.sum() <= _MOST_MEMBERS, "its cuts are larger than the checker has room for")
    places = np.arange(counts.sum()) + (pairs.starts[zones] - counts.cumsum() + counts).repeat(
        counts
    )
    return places, pairs.costs[places] > thresholds.repeat(counts)


def _table(counts: Indices, columns: Any, width: int, kept: Any = True) -> Any:
    """A sparse table that counts how often each row lists each column."""
    from scipy.sparse import csr_array

    rows = np.arange(len(counts)).repeat(counts)
    return csr_array((np.ones(len(rows)) * kept, (rows, columns)), (len(counts), width))
