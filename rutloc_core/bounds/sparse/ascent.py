"""One node's relaxed plan and caps, improved a round of steps at a time."""

import numpy as np

from rutloc_core.arrays import Floats, Mask, States
from rutloc_core.bounds.sparse import certificate
from rutloc_core.bounds.sparse.certificate import LEAST_CAP
from rutloc_core.bounds.sparse.certified import Certified, Terms, certified
from rutloc_core.bounds.sparse.steps import iterate, step_sizes
from rutloc_core.models.protocol import Stop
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
"""When a list must grow, so do those whose caps are this share of the way to their ends."""
_SITE_WORK, _ZONE_WORK, _LOGARITHM_WORK = 10, 4, 3
"""What these cost in a step, counted in pairs under `nearest`."""
_LEAST_STIFFNESS = 1e-3
"""Of a site, as a share of the mean."""
_DEEPEST = 1e150
AT_BASE = -(2.0**300)
"""Stands in a proof for any cap at its zone's base, since a repeated number takes no room."""


class Ascent:
    def __init__(
        self, model: SparseModel, state: States, rows: Inequalities, x: Floats, caps: Floats | None
    ) -> None:
        self.model, self.state, self.rows = model, state, rows
        self.free, self._opened = state >= FREE, state == OPEN
        self._nearest = model.lists.form == BEST
        self._left = rows.limits - rows.table @ self._opened
        self.x, self.base = np.where(self.free, x, 0.0), bases(model.lists, self._opened)
        self.caps = certificate.caps_near(model.lists, self.x) if caps is None else caps
        self.caps = np.maximum(self.caps, self._lowest)
        self.work = self.credited = 0.0
        """The pairs that it has read, and how many of those have earned a search for plans."""
        self.settled = self.partial = False
        """Whether further rounds can gain nothing, and whether the latest was cut short."""
        self._multipliers = np.zeros(len(rows.limits))
        self.latest = self.best = self._certify()
        self._multipliers = self.latest.multipliers.copy()

    def advance(self, count: int, stop: Stop) -> None:
        """Take that many steps, and go on from their mean: the steps themselves circle."""
        model, sites = self.model, np.flatnonzero(self.in_play())
        numbers = np.full(model.sites, -1)
        numbers[sites] = np.arange(len(sites))
        base = self._lowest if self._nearest else self.base
        short = shortlisted(model.lists, numbers, base, self.caps)
        xs, caps = (np.array([each, 0 * each]) for each in (self.x[sites], self.caps[short.zones]))
        scales = np.ones(len(short.zones))
        if self._nearest and len(scales):
            usual = caps[0].mean() or short.base.mean().clip(-1, -1e-9)
            scales = -_NEAREST_PACE * (caps[0] + usual)
        paces, stiffness = np.empty(len(scales)), np.zeros(len(sites))
        step_sizes(short, xs[0], caps[0], scales, paces, stiffness)
        steps = 1 / np.maximum(stiffness, _LEAST_STIFFNESS * stiffness.mean() or 1.0)
        rows = (np.ascontiguousarray(self.rows.table[:, sites]), self._left, self._multipliers)
        iterate(short, xs, caps, paces, steps, model.fixed_costs[sites], *rows, count)
        pairs = count * (len(short.sites) + _ZONE_WORK * len(paces)) + 2 * len(model.lists.sites)
        self.work += pairs * (1 if self._nearest else _LOGARITHM_WORK)
        self.work += count * _SITE_WORK * len(sites)
        self._multipliers[:2] -= self._multipliers[:2].min()
        self.x[sites] = np.where((xs[0] == 0) & (xs[1] < _FADED), 0.0, xs[1].clip(0, 1))
        # A zone with no site in play falls back on its base. With none, it calls for a site.
        unserved = self.caps / 4
        if self._nearest:
            unserved = np.maximum(2 * self.caps + self.caps.mean() - 1, -_DEEPEST)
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

    def dive(self, stop: Stop) -> Mask | None:
        """A plan from fixing sites and relaxing again. These steps are too slow for that."""
        return None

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
        model, caps = self.model, self.caps
        stored = caps
        if model.scale.rounding >= PROOF_ROUNDING:  # as a proof stores them: nearer to 0
            stored = (caps.view(np.int64) >> 32 << 32).view(np.float64)
            caps = np.where(caps > self.base, stored, caps) if self._nearest else stored
            stored = np.where(caps > self.base, stored, AT_BASE) if self._nearest else stored
        terms = Terms(model.lists, self.base, model.fixed_costs, model.offset, abs(model.offset))
        given = (self.state, self.rows, caps, self._multipliers, model.scale.rounding)
        return certified(terms, *given)._replace(caps=stored)
