"""Cuts, and how each was derived."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from rutloc_core.arrays import Floats, Indices
from rutloc_core.bounds.sparse.cuts.radii import Radii


@dataclass(frozen=True, eq=False, slots=True)
class Origin:
    """The rows whose sum was halved."""

    radii: Indices
    cuts: tuple["Origin", ...]
    complemented: Indices
    """The set U."""
    rank: int
    """One more than the highest among those cuts."""


class Cuts(NamedTuple):
    """radii · z + terms · x >= needs. The first two are sparse tables, with a row for each cut."""

    radii: Any
    terms: Any
    needs: Floats
    origins: Any

    @classmethod
    def none(cls, radii: int, sites: int) -> "Cuts":
        return cls(csr_array((0, radii)), csr_array((0, sites)), np.zeros(0), np.zeros(0, object))

    def derive(self, radii: Radii, chosen: Any, earlier: Any, x: Floats) -> "Cuts":
        """New cuts from sets of radii and sets of these cuts, each rounded as suits this x."""
        used = np.unique(chosen.indices)
        own = csr_array(chosen + earlier @ self.radii)
        terms = csr_array(chosen[:, used] @ radii.members(used) + earlier @ self.terms)
        others = terms.copy()
        others.data = terms.data % 2 * (x[terms.indices] > 0.5)
        own.data, terms.data = np.ceil(own.data / 2), np.ceil((terms.data - others.data) / 2)
        others.eliminate_zeros()
        needs = np.ceil((chosen.sum(axis=1) + earlier @ self.needs - others.sum(axis=1)) / 2)
        origins = np.empty(len(needs), object)
        rows = (np.split(each.indices, each.indptr[1:-1]) for each in (chosen, earlier, others))
        for cut, some, parents, sites in zip(range(len(needs)), *rows, strict=False):
            cuts = tuple(self.origins[parents])
            origins[cut] = Origin(some, cuts, sites, 1 + max((c.rank for c in cuts), default=0))
        return Cuts(own, terms, needs, origins)

    def among(self, kept: Any) -> "Cuts":
        return Cuts(*(each[kept] for each in self))

    def joined(self, more: "Cuts") -> "Cuts":
        radii, terms = (vstack([self[k], more[k]], format="csr") for k in range(2))
        return Cuts(radii, terms, *(np.append(self[k], more[k]) for k in (2, 3)))

    def record(self, radii: Radii, charges: Floats) -> Floats:
        """The cuts and their ancestors as a proof holds them, the lowest rank first."""
        charged, waiting = dict(zip(self.origins, charges, strict=True)), list(self.origins)
        while waiting:
            new = [each for each in waiting.pop().cuts if each not in charged]
            charged |= dict.fromkeys(new, 0.0)
            waiting += new
        cuts = sorted(charged, key=lambda cut: cut.rank)
        places = {cut: place for place, cut in enumerate(cuts)}
        heads = [(charged[c], c.rank, len(c.radii), len(c.cuts), len(c.complemented)) for c in cuts]
        chosen = np.concatenate([np.zeros(0, np.int64), *(cut.radii for cut in cuts)])
        return np.concatenate(
            [
                [len(cuts)],
                np.ravel(heads, "F"),
                radii.zones[chosen],
                radii.thresholds[chosen],
                [places[each] for cut in cuts for each in cut.cuts],
                *(cut.complemented for cut in cuts),
            ]
        )
