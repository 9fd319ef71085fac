"""Simulated annealing and descent for logit, capture and `nearest`, with moves to neighbours."""

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.heuristics import annealing_kernels as kernels
from rutloc_core.kernels.simd import aligned
from rutloc_core.models.protocol import Utilities, is_smooth
from rutloc_core.problem.constraints import Inequalities

_COLD = np.zeros(50)


class Annealer:
    """Holds a model's tables in float32. It reads the model's fixed costs anew for each run."""

    def __init__(self, model: Utilities, neighbours: Indices, seed: int) -> None:
        self.model, sites = model, model.sites
        if is_smooth(model):
            self._kind = kernels.SHARE if model.capture else kernels.LOG_SUM
            table, weights = model.f, model.p[0]
            table, nothing = np.where(table > 1e-25, table, 0.0), 0.0  # subnormals are slow
        else:
            self._kind, weights = kernels.BEST, model.weights
            table = np.vstack([model.utility, model.outside])
            nothing = 4 * min(table.min(where=np.isfinite(table), initial=0.0), -1e-30)
            table = np.maximum(table, nothing)
        zones = len(weights)
        self._f, self._zones = (
            aligned(n, zones, np.float32) for n in (sites + 2, kernels.ZONE_ROWS)
        )
        scale = abs(nothing) or 1.0
        self._f[np.r_[:sites, -1], :zones], self._f[sites, :zones] = table / scale, nothing / scale
        self._unit = float(weights.sum()) * scale or 1.0
        self._zones[kernels.WEIGHT, :zones] = weights * scale / self._unit
        self.neighbours = neighbours
        self._moves = np.full((sites + 1, 2 + neighbours.shape[1]), sites)
        """For each site: room for a random one, no site, and then its neighbours."""
        self._moves[:-1, 2:] = self.neighbours
        self.scales = np.ones(sites + 1)
        """The share of the temperature that moves of each site feel."""
        self._seed = np.array([seed], np.int64)
        self.keep_to(Inequalities(np.zeros((0, sites)), np.zeros(0)))

    def keep_to(self, rows: Inequalities) -> None:
        self._rows = np.ascontiguousarray(rows.table), rows.limits

    def run(
        self, start: Mask, frozen: Mask, temperatures: Floats = _COLD[:0], climb: bool = True
    ) -> Mask:
        """Sweep over the open sites at each temperature, and then climb until no move gains."""
        flags, fixed = np.zeros((2, len(start) + 1), bool), np.zeros(len(start) + 1)
        flags[0, :-1] = start
        flags[1, :-1] = frozen
        fixed[:-1] = self.model.fixed_costs / self._unit
        temperatures = np.concatenate([temperatures / self._unit, _COLD if climb else ()])
        sites = (fixed, self.scales, self._moves, *self._rows, flags[1], flags[0])
        kernels.anneal(self._f, self._zones, *sites, temperatures, self._seed, self._kind)
        return flags[0, :-1]
