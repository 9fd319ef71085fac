"""Maximum capture: the demand that logit choice wins from the outside option, rivals included."""

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Mask
from rutloc_core.kernels import simd
from rutloc_core.kernels.compiled import inner, kernel
from rutloc_core.kernels.simd import WIDTH, aligned
from rutloc_core.kernels.zone_order import ROWS_AT_ONCE, clustered_order
from rutloc_core.models.protocol import LogitTables
from rutloc_core.problem.instance import Instance
from rutloc_core.problem.scale import Scale

_CERTAIN, _HOPELESS = 40.0, -230.0
"""Utilities over the outside option's at which a site wins all but 4e-18 of a zone, and 1e-100."""


class Capture(LogitTables):
    """G = Σ weights · S / (S + 1) - Σ fixed costs, where S is the sum of f over the plan.

    Each zone's f is measured from its outside option, so no ratio that matters overflows.
    """

    smooth = capture = True
    offset = 0.0

    def __init__(self, instance: Instance) -> None:
        zones, self.sites = instance.costs.shape
        self.weights = instance.demand.copy()
        self.fixed_costs = instance.fixed_costs.copy()
        self.f, self.p = aligned(self.sites + 1, zones), aligned(1, zones)
        utility = self.f[:-1, :zones]  # built in place, as the table may fill much of the memory
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            np.subtract(instance.outside_costs, instance.costs.block().T, out=utility)
            utility *= instance.alpha
            utility += np.log(instance.attractiveness)[:, None]
        np.fmax(utility, _HOPELESS, out=utility)  # NaN is a useless site, with no outside option
        np.minimum(utility, _CERTAIN, out=utility)
        self.order = clustered_order(utility, -_CERTAIN)
        for first in range(0, self.sites, ROWS_AT_ONCE):
            rows = utility[first : first + ROWS_AT_ONCE]
            rows[:] = np.where(rows > _HOPELESS, np.exp(rows), 0.0)[:, self.order]
        self.f[-1], self.p[0, :zones] = 1.0, self.weights[self.order]
        most = _won(self.f, self.p, np.ones(self.sites, bool))
        magnitude = max(most, 1e-30 * float(self.weights.sum()))
        self.scale = Scale.of(magnitude, 0.0, float(np.abs(self.fixed_costs).sum()))

    def value(self, plan: Mask) -> float:
        return _won(self.f, self.p, plan) - float(self.fixed_costs @ plan)

    def increments(self, plan: Mask, unwanted: Mask | None = None) -> Floats:
        skipped = plan if unwanted is None else unwanted
        return _gains(self.f, self.p, plan, skipped) - self.fixed_costs

    @property
    def utility(self) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self.f[:-1, self.order.argsort()])

    @property
    def outside(self) -> Floats:
        return np.zeros(len(self.weights))


def build(instance: Instance) -> Capture:
    return Capture(instance)


@inner
def _add_row(f: Floats, j: int, sums: Floats, source: int, to: int) -> None:
    for i in range(0, f.shape[1], WIDTH):
        simd.store(sums, to, i, simd.load(sums, source, i) + simd.load(f, j, i))


@kernel
def _won(f: Floats2D, p: Floats2D, plan: Mask) -> float:
    sums, won = np.zeros((1, f.shape[1])), simd.repeated(0.0)
    for j in range(len(plan)):
        if plan[j]:
            _add_row(f, j, sums, 0, 0)
    for i in range(0, f.shape[1], WIDTH):
        own = simd.load(sums, 0, i)
        won += simd.load(p, 0, i) * own / (own + 1.0)
    return simd.total(won)


@kernel
def _gains(f: Floats2D, p: Floats2D, plan: Mask, skipped: Mask) -> Floats:
    """What each site wins beside the plan's others, whose sum is taken afresh lest it cancel."""
    count = 0
    for j in range(len(plan)):
        count += plan[j]
    # Row k sums the plan's first k sites. The last row sums the outside option and the later ones.
    sums, gains, k = np.zeros((count + 2, f.shape[1])), np.zeros(len(plan)), 0
    for j in range(len(plan)):
        if plan[j]:
            _add_row(f, j, sums, k, k + 1)
            k += 1
    later = count + 1
    _add_row(f, len(plan), sums, later, later)
    for members in (False, True):
        for j in range(len(plan) - 1, -1, -1):
            if plan[j] == members and (members or not skipped[j]):
                k -= members
                gain = simd.repeated(0.0)
                for i in range(0, f.shape[1], WIDTH):
                    own = simd.load(f, j, i)
                    rest = simd.load(sums, k, i) + simd.load(sums, later, i)
                    gain += simd.load(p, 0, i) * own / (rest * (rest + own))
                gains[j] = simd.total(gain)
                if members:
                    _add_row(f, j, sums, later, later)
    return gains
