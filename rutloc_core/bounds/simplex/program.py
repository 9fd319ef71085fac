"""The linear program of a node, which starts from its parent's basis or from any t."""

import math
from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Indices, States
from rutloc_core.bounds.simplex.listing import list_entries, refresh
from rutloc_core.bounds.simplex.pivots import FULL, OPTIMAL, PAUSED, copy_changed, pivot
from rutloc_core.bounds.simplex.step import ZERO
from rutloc_core.bounds.simplex.tableau import empty_lists, empty_point, empty_work
from rutloc_core.models.nearest import Nearest
from rutloc_core.models.protocol import Stop
from rutloc_core.tree.node import CLOSED, OPEN

_BRANCHING_ROWS = 224
_MOST_SLOTS = 2500
_PIVOTS_PER_CALL = 50
_SPARE = 6
_SHAKE = 1e-6
"""Fixed costs are shaken by this share of the usual t, since ties would stall the pivots."""


class Basis(NamedTuple):
    block: Floats
    edge: Floats
    used: int
    places: Indices
    values: Floats
    """With `places`: the inverse's entries that are not zero."""

    @property
    def nbytes(self) -> int:
        return self.block.nbytes + self.edge.nbytes + 2 * self.values.nbytes


class Program:
    def __init__(self, model: Nearest, usual: float, rows: int) -> None:
        """`usual` is the size of a zone's t, and `rows` counts the problem's inequalities."""
        self._model, self.zones = model, len(model.weights)
        lines, sites = self.zones + rows + _BRANCHING_ROWS, model.sites
        slots = min(sites + 3, lines + 3, _MOST_SLOTS) | 1
        self.lists = empty_lists(lines, sites, 4 * (lines + sites))
        self.point, self._block = empty_point(lines, sites, slots)
        self._work = empty_work(lines, sites, slots)
        self._saved_block, self._saved_inverse = self._block.copy(), np.zeros((slots, slots))
        self._shake = _SHAKE * usual * np.random.default_rng(0).uniform(-1, 1, sites)
        self._fixed, self._noise = model.fixed_costs, 1e-12 * usual
        self._spare, self._edge = np.full(self.zones, _SPARE), np.zeros(lines)
        self._table, self._units = np.zeros((0, sites)), np.ones(0)
        self.bound, self.pivots = -math.inf, 0

    def restrict(self, state: States, table: Floats, limits: Floats) -> None:
        """Take a node's sites, and rows table · x <= limits. A row with no limit is idle."""
        point, self._units = self.point, np.abs(table).max(axis=1)
        self._units[self._units == 0] = 1.0
        self._table = table / -self._units[:, None]
        point.low[:-1], point.high[:-1] = state == OPEN, state != CLOSED
        point.need[: self.zones], point.need[self.zones :] = 1.0, 0.0
        needs = np.maximum(-limits / self._units, -10.0 * len(state))
        point.need[self.zones : self.zones + len(limits)] = needs

    def start(self, t: Floats, shift: Floats | None = None) -> None:
        """Begin with an empty basis, from the first lines' t. A shift replaces the shaking."""
        point = self.point
        self._clear()
        for slots in (point.line_slot, point.site_slot, point.slot_line, point.slot_site):
            slots[:] = -1
        point.t[: len(t)], point.t[len(t) :], point.used[0], point.x[:] = t, 0.0, 0, 0.0
        point.line_norm[:] = point.site_norm[:] = 1.0
        self._fixed = self._model.fixed_costs + (self._shake if shift is None else shift)

    def basis(self) -> Basis:
        used = int(self.point.used[0])
        inverse = self._work.inverse[:used, :used]
        places = np.flatnonzero((inverse > ZERO) | (inverse < -ZERO))
        return Basis(self._block.copy(), self._edge, used, places, inverse.flat[places])

    def resume(self, basis: Basis) -> None:
        """Go back to a basis. The rows that it was found under must lead those that follow."""
        self._clear()
        self._block[:], self._edge, used = basis.block, basis.edge, basis.used
        self._work.inverse[:used, :used].flat[basis.places] = basis.values
        self._fixed = self._model.fixed_costs + self._shake

    @property
    def t(self) -> Floats:
        """Of the zones and the rows."""
        return self.point.t[: self.zones + len(self._units)].copy()

    @property
    def multipliers(self) -> Floats:
        return np.maximum(self.t[self.zones :], 0.0) / self._units

    def solve(self, cutoff: float, stop: Stop) -> int:
        """Pivot until the bound is the highest or passes the cutoff. Return how that ends."""
        point, zones, last = self.point, self.zones, self.pivots + 50 * len(self.point.t)
        while True:
            self._list()
            while (end := self._pivot(cutoff, _PIVOTS_PER_CALL)) == PAUSED and not stop():
                if self.pivots > last:
                    return FULL
            self._edge = self.lists.cost[point.below - 1]
            # A zone that rests on the end of a list that was cut short needs a longer one.
            short = point.through[:zones] == self.lists.start[1 : zones + 1]
            short &= point.t[:zones] < -self._model.weights * self._model.outside
            short &= point.inner[:zones] < 1 - 1e-6
            if end != OPTIMAL or not short.any() or (self._spare[short] >= len(point.x)).all():
                return end
            self._spare[short] = np.minimum(2 * self._spare[short], len(point.x))

    def save(self) -> None:
        work, self._saved_block[:] = self._work, self._block
        copy_changed(work.inverse, self._saved_inverse, work.changed, self.point.used[0])

    def trial(self, row: int, limit: float, cutoff: float, most: int) -> float:
        """What so many pivots gain if an idle row gets a limit. Then return to what was saved."""
        before, work = self.bound, self._work
        self.point.need[self.zones + row] = -limit / self._units[row]
        self._pivot(cutoff, most)
        gain, self.bound = min(self.bound, cutoff) - before, before
        copy_changed(self._saved_inverse, work.inverse, work.changed, self.point.used[0])
        self._block[:] = self._saved_block
        return gain

    def _clear(self) -> None:
        used = self.point.used[0]
        self._work.inverse[:used, :used] = self._saved_inverse[:used, :used] = 0.0
        self._work.changed[:] = True

    def _pivot(self, cutoff: float, most: int) -> int:
        end, self.bound, pivots = pivot(
            self.lists, self.point, self._work, self.bound, cutoff, self._noise, most
        )
        self.pivots += pivots
        return end

    def _list(self) -> None:
        model, point = self._model, self.point
        given = (model.order, model.ranked, model.outside, model.weights, self._spare)
        while not list_entries(self.lists, point, *given, self._table, self._edge):
            self.lists = empty_lists(len(point.t), model.sites, 2 * len(self.lists.site))
        self.bound = refresh(self.lists, point, self._work, self._fixed, 100 * self._noise)
        if math.isnan(self.bound) and point.used[0]:
            self.start(self.t, self._fixed - model.fixed_costs)
            self._list()
