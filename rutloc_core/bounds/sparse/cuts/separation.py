"""Find cuts that a relaxed plan breaks.

A set of rows gives one if its right sides have an odd sum, and if its slacks, with the fractions of
the variables that it holds an odd number of times, add up to less than 1.
"""

import numpy as np
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

from rutloc_core.arrays import Floats, Indices
from rutloc_core.bounds.sparse.cuts.elimination import eliminate, spread
from rutloc_core.bounds.sparse.cuts.pool import Cuts
from rutloc_core.bounds.sparse.cuts.radii import Radii

WHOLE = 1e-6
"""An x this near to a whole number counts as whole."""
_MOST_SLACK = 0.55
_HIGHEST_RANK, _MOST_TERMS = 6, 50
"""Cuts within these are rows for further cuts. Longer ones slowed rl5934 with 400 open."""
_BLOCK = 1024
"""Fractional variables are taken this many at a time, neighbours together."""


class Fractions:
    """A relaxed plan's fractional sites, and the radii and cuts that it all but meets exactly."""

    def __init__(self, radii: Radii, pool: Cuts, x: Floats, cover: Floats, z: Floats) -> None:
        self._radii, self._pool, self._x = radii, pool, x
        doubts = np.minimum(x, 1 - x)
        self.sites = np.flatnonzero(doubts > WHOLE)
        loose = (pool.radii @ z + pool.terms @ x - pool.needs).clip(0)
        ranks = np.array([each.rank for each in pool.origins], int)
        fit = (loose < _MOST_SLACK / 2) & (ranks < _HIGHEST_RANK)
        fit &= np.diff(pool.terms.indptr) <= _MOST_TERMS
        self._cuts = np.flatnonzero(fit & (pool.terms @ (doubts > WHOLE) > 0))
        cuts = pool.among(self._cuts)
        shared = np.zeros(len(z), bool)
        """A z in no cut is in one row alone, where it counts as slack."""
        shared[cuts.radii.indices] = z[cuts.radii.indices] > WHOLE
        slacks = (z + cover - 1).clip(0) + z * ~shared
        holding = shared | (radii.cover((doubts > WHOLE).astype(float)) > 0)
        self._tight = tight = np.flatnonzero(holding & (slacks < _MOST_SLACK))
        members, own = radii.members(tight), np.flatnonzero(shared)
        ones = csr_array(
            (np.ones(len(tight)), tight, np.arange(len(tight) + 1)), (len(tight), len(z))
        )
        parts = [
            [members[:, self.sites], ones[:, own]],
            [cuts.terms[:, self.sites], cuts.radii[:, own]],
        ]
        self._table = table = csr_array(block_array(parts, format="csr"))
        table.data %= 2
        table.eliminate_zeros()
        self._doubts = np.append(doubts[self.sites], z[own])
        self._slacks = np.append(slacks[tight], loose[self._cuts])
        high = 1.0 * (x > 0.5)
        self._odd = np.append(1 + members @ high, cuts.needs + cuts.terms @ high) % 2 > 0
        self._sizes = np.append(np.diff(members.indptr), np.diff(cuts.terms.indptr))
        self._links = csr_array(table.T @ table)

    def groups(self) -> Indices:
        """A number for each fractional site, which those that share rows have in common."""
        return connected_components(self._links, directed=False)[1][: len(self.sites)]

    def leaders(self) -> Indices:
        """The most open site of each group."""
        order = np.argsort(-self._x[self.sites], kind="stable")
        return self.sites[order[np.unique(self.groups()[order], return_index=True)[1]]]

    def cuts(self, random: np.random.Generator) -> Cuts:
        table, filled = self._table, np.flatnonzero(np.diff(self._table.indptr))
        chosen, lengths = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
        if len(filled):
            places = reverse_cuthill_mckee(self._links, symmetric_mode=True).argsort()
            blocks = (places + (random.integers(_BLOCK) if len(places) > _BLOCK else 0)) // _BLOCK
            ends = (
                f.reduceat(blocks[table.indices], table.indptr[filled])
                for f in (np.minimum, np.maximum)
            )
            sizes = self._sizes[filled] + 2 * random.random(len(filled))
            order = np.lexsort((sizes, self._slacks[filled].round(4)))
            low, high = (each[order] for each in ends)
            for block in np.unique(blocks):
                rows = filled[order[(low == block) & (high == block)]]
                found, counts = self._sets(rows, np.flatnonzero(blocks == block))
                chosen.append(rows[found])
                lengths.append(counts)
        rows, starts = np.concatenate(chosen), np.append(0, np.concatenate(lengths).cumsum())
        radii, earlier = len(self._radii.last), len(self._pool.needs)
        numbers = np.append(self._tight, radii + self._cuts)[rows]
        sets = csr_array((np.ones(len(rows)), numbers, starts), (len(starts) - 1, radii + earlier))
        return self._pool.derive(self._radii, sets[:, :radii], sets[:, radii:], self._x)

    def _sets(self, rows: Indices, columns: Indices) -> tuple[Indices, Indices]:
        """The variables that would cost a cut most are eliminated first."""
        columns = columns[self._doubts[columns].argsort()]
        part = self._table[rows][:, columns]
        given = part.indptr.astype(np.int64), part.indices.astype(np.int64), self._odd[rows]
        found, ends, scores = eliminate(*given, self._slacks[rows], self._doubts[columns])
        return spread(found, ends, np.argsort(-scores), len(rows), 2 + len(columns) // 2)
