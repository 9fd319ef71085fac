"""One node's relaxed plan and caps, improved a round of steps at a time."""

import math
from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Mask, States
from rutloc_core.bounds.sparse import certificate
from rutloc_core.bounds.sparse.certificate import LEAST_CAP
from rutloc_core.bounds.sparse.steps import iterate, step_sizes
from rutloc_core.models.sparse.lists import BEST
from rutloc_core.models.sparse.model import SparseModel
from rutloc_core.models.sparse.shortlists import bases, shortlisted
from rutloc_core.problem.constraints import Inequalities
from rutloc_core.problem.scale import PROOF_ROUNDING
from rutloc_core.tree.node import FREE, OPEN

_NEWCOMERS = 100
"""A round takes in as many new sites as the relaxed plan uses, and this many more."""
_NEAREST_PACE = 0.15
"""Under `nearest`, the share of its own and of the mean cap that a cap may move in a step. On
rl5934 with 100 and 1,000 open, a third of this and three times it were both slower."""
_FADED = 1e-3
"""A site leaves the relaxed plan if it ends a round at 0, with a mean x below this."""
_NEAR_EDGE = 0.8


class Certified(NamedTuple):
    bound: float
    reduced: Floats
    gains: Floats
    """Σ P h for each free site."""
    caps: Floats
    multipliers: Floats


class Ascent:
    def __init__(
        self, model: SparseModel, state: States, rows: Inequalities, x: Floats, caps: Floats | None
    ) -> None:
        self.model, self.state, self.rows = model, state, rows
        self.free, self._opened = state >= FREE, state == OPEN
        self._nearest, self._left = (
            model.lists.form == BEST,
            rows.limits - rows.table @ self._opened,
        )
        self.x, self.base = np.where(self.free, x, 0.0), bases(model.lists, self._opened)
        self.caps = certificate.caps_near(model.lists, self.x) if caps is None else caps
        self.caps = np.maximum(self.caps, self._lowest)
        self.work = 0
        """The pairs that it has read."""
        self._multipliers = np.zeros(len(rows.limits))
        self.latest = self.best = self._certify()
        self._multipliers = self.latest.multipliers.copy()

    def advance(self, count: int) -> None:
        """Take that many steps, and go on from their mean: the steps themselves circle."""
        model, sites = self.model, np.flatnonzero(self.in_play())
        numbers = np.full(model.sites, -1)
        numbers[sites] = np.arange(len(sites))
        base = self._lowest if self._nearest else self.base
        short = shortlisted(model.lists, numbers, base, self.caps)
        xs, caps = (np.array([each, 0 * each]) for each in (self.x[sites], self.caps[short.zones]))
        scales = np.ones(len(short.zones))
        if self._nearest and len(scales):
            scales = -_NEAREST_PACE * (
                caps[0] + (caps[0].mean() or short.base.mean().clip(-1, -1e-9))
            )
        paces, stiffness = np.empty(len(scales)), np.zeros(len(sites))
        step_sizes(short, xs[0], caps[0], scales, paces, stiffness)
        steps = 1 / np.maximum(stiffness, 1e-3 * stiffness.mean() or 1.0)
        rows = (np.ascontiguousarray(self.rows.table[:, sites]), self._left, self._multipliers)
        iterate(short, xs, caps, paces, steps, model.fixed_costs[sites], *rows, count)
        self.work += count * (len(short.sites) + 10 * len(sites)) + 2 * len(model.lists.sites)
        self._multipliers[:2] -= self._multipliers[:2].min()
        self.x[sites] = np.where((xs[0] == 0) & (xs[1] < _FADED), 0.0, xs[1].clip(0, 1))
        # A zone with no site in play falls back on its base. With none, it calls for a site.
        unserved = 2 * self.caps + self.caps.mean() - 1 if self._nearest else self.caps / 4
        self.caps = np.where(self.base > (-np.inf if self._nearest else 0), -np.inf, unserved)
        self.caps[short.zones] = caps[1]
        self.caps = np.maximum(self.caps, self._lowest)
        self.latest = self._certify()
        if self.latest.bound < self.best.bound:
            self.best = self.latest
        cut_short = model.edge > self.base
        if self._nearest and (cut_short & (self.caps <= model.edge * (1 - 1e-9))).any():
            model.lengthen(cut_short & (self.caps <= _NEAR_EDGE * model.edge))
            self.base = bases(model.lists, self._opened)
            self.caps = np.maximum(self.caps, self._lowest)

    def in_play(self) -> Mask:
        """The sites of the relaxed plan, and the others that look best."""
        used = self.x > 0
        others = np.flatnonzero(self.free & ~used)
        if len(others) > (most := np.count_nonzero(used) + _NEWCOMERS):
            others = others[np.argpartition(-self.latest.reduced[others], most)[:most]]
        used[others] = True
        return used

    @property
    def _lowest(self) -> Floats:
        if self._nearest:
            return np.maximum(self.base, self.model.edge)
        return np.full(len(self.base), LEAST_CAP)

    def _certify(self) -> Certified:
        model, fixed, caps = self.model, self.model.fixed_costs, self.caps
        stored = caps
        if (
            model.scale.rounding >= PROOF_ROUNDING
        ):  # as a proof stores them; under `nearest`, upwards
            stored = (caps.view(np.int64) >> 32 << 32).view(np.float64)
            caps = np.where(caps > self.base, stored, caps) if self._nearest else stored
            stored = np.where(caps > self.base, stored, -(2.0**300)) if self._nearest else stored
        gains = np.zeros(model.sites)
        constant, size = certificate.terms(model.lists, self.free, self.base, caps, gains)
        size += abs(model.offset) + gains.sum() + np.abs(fixed[self._opened]).sum()
        constant += model.offset - fixed[self._opened].sum()
        r, table = gains - fixed, self.rows.table[:, self.free]
        multipliers = _best_multipliers(r[self.free], table, self._left, self._multipliers)
        given = (constant, size, model.scale.rounding, r, self.state, *self.rows, multipliers)
        return Certified(*certificate.bound_of(*given), gains, stored, multipliers)


def _best_multipliers(r: Floats, table: Floats, left: Floats, start: Floats) -> Floats:
    """Row by row, the multiplier nearest to its start among those with the lowest bound."""
    multipliers = start.copy()
    reduced = r - multipliers @ table
    for q, row in enumerate(table):
        reduced += multipliers[q] * row
        slope = left[q] - row @ ((reduced > 0) | ((reduced == 0) & (row < 0)))
        if slope > 0:
            multipliers[q] = 0.0
            continue
        turning = row * reduced > 0
        turns = reduced[turning] / row[turning]
        order = turns.argsort()
        slopes = np.append(slope, slope + np.abs(row[turning])[order].cumsum())
        ends = np.concatenate([[0.0], turns[order], [math.inf]])
        low = ends[min(int(slopes.searchsorted(0, "left")), len(turns))]
        multipliers[q] = min(max(multipliers[q], low), ends[slopes.searchsorted(0, "right")])
        reduced -= multipliers[q] * row
    multipliers[:2] -= multipliers[:2].min()
    return multipliers
