"""Anneal a plan among some candidate sites. The rows start out lenient, and end strict."""

import numpy as np
from scipy.sparse import csr_array

from rutloc_core.arrays import Floats, Mask
from rutloc_core.heuristics.sparse.moves import UNSERVED, Network, Walk, begin, sweep
from rutloc_core.models.protocol import Stop
from rutloc_core.models.sparse.lists import BEST
from rutloc_core.models.sparse.model import SparseModel
from rutloc_core.models.sparse.shortlists import bases, shortlisted
from rutloc_core.problem.constraints import Constraints

_COOLING = 0.03
"""The last temperature, as a share of the first."""
_LEAST_SWEEPS, _MOST_SWEEPS = 4, 2000
_MOVE_WORK = 60
"""What a move costs beside its pairs, counted in pairs."""
_REACH = 1.5
"""Under `nearest`, a list goes this many times as far as its cap."""
_LEAST_STRICTNESS, _STRICT, _SLOW_RISE, _FAST_RISE = 1e-3, 10, 1.5, 30
"""The fine for a broken row, in what a usual site saves, and its factors below and above that."""


class Annealing:
    def __init__(
        self, model: SparseModel, constraints: Constraints, candidates: Mask, caps: Floats
    ) -> None:
        """Under `nearest`, a zone's list is cut off a little beyond its cap."""
        self._required = constraints.required
        self._sites = sites = np.flatnonzero(candidates & ~self._required & ~constraints.forbidden)
        numbers = np.full(model.sites, -1)
        numbers[sites] = np.arange(len(sites))
        base = lowest = bases(model.lists, self._required)
        if model.lists.form == BEST:
            lowest = np.maximum(base, model.edge)
        short = shortlisted(model.lists, numbers, lowest, _REACH * caps)
        fallback = short.base
        if short.form == BEST:  # a zone beyond its list is taken to go further still
            fallback = np.maximum(np.maximum(base[short.zones], _REACH * fallback), -UNSERVED)
        by_zone = (short.strengths, short.sites, short.starts)
        by_site = csr_array(by_zone, (len(short.zones), len(sites))).tocsc()
        zones = by_site.indices.astype(np.uint32)
        self._network = Network(
            *(short.form, short.starts, short.sites, short.strengths),
            *(by_site.indptr.astype(np.int64), zones, by_site.data),
            *(short.weights, fallback, np.append(model.fixed_costs[sites], 0.0)),
        )
        table, limits = constraints.inequalities
        sizes = np.abs(table[:, sites])
        self._units = sizes.sum(axis=1) / np.maximum(np.count_nonzero(sizes, axis=1), 1)
        self._units[self._units == 0] = 1.0
        self._terms = np.vstack([table[:, sites].T, np.zeros(len(limits))]) / self._units
        self._terms = np.ascontiguousarray(self._terms)
        self._left = (limits - table @ self._required) / self._units
        self.sweep_work = 4 * len(zones) + 2 * _MOVE_WORK * len(sites)

    def run(
        self,
        start: Mask,
        multipliers: Floats,
        worth: float,
        temperature: float,
        work: float,
        seed: int,
        stop: Stop,
    ) -> Mask:
        """`worth` is what a usual site saves, and the first `temperature` is a share of that."""
        network, plan, zones = self._network, start[self._sites], len(self._network.weights)
        excess = plan @ self._terms[:-1] - self._left - 1e-9
        walk = Walk(plan, np.zeros(zones), np.zeros(zones), np.zeros(zones, np.int64), excess)
        begin(network, walk)
        given = (network, walk, self._terms, multipliers * self._units)
        random, first = np.random.default_rng(seed), temperature * worth
        sweeps = int(np.clip(work / max(self.sweep_work, 1), _LEAST_SWEEPS, _MOST_SWEEPS))
        for done in np.linspace(0, 1, sweeps if len(plan) else 0):
            if stop():
                break
            sweep(*given, first * _COOLING**done, first, random)
        strictness = max(first, _LEAST_STRICTNESS * worth)
        for _ in range(100 if len(plan) else 0):  # the cheapest repairs come first
            sweep(*given, 0.0, strictness, random)
            if (walk.excess <= 0).all() and not (walk.excess * multipliers < -1e-6 * worth).any():
                break
            if strictness > _STRICT * worth and (walk.excess <= 0).all():
                break
            strictness *= _SLOW_RISE if strictness < _STRICT * worth and not stop() else _FAST_RISE
        found = self._required.copy()
        found[self._sites] = plan
        return found
