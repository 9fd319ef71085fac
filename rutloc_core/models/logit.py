"""The multinomial logit model (59), with attractiveness and an outside option."""

from functools import cached_property

import numpy as np

from rutloc_core.arrays import Floats, Mask
from rutloc_core.kernels.simd import aligned
from rutloc_core.kernels.zone_order import ROWS_AT_ONCE, clustered_order
from rutloc_core.models import logit_kernels
from rutloc_core.models.protocol import LogitTables
from rutloc_core.problem.instance import Instance
from rutloc_core.problem.scale import Scale


class Logit(LogitTables):
    """G = offset + Σ weights · log(Σ f over the plan and the outside option) - Σ fixed costs.

    Each zone's f is measured from its best alternative, so that costs in metres do not underflow.
    """

    smooth = True

    def __init__(self, instance: Instance) -> None:
        zones, self.sites = instance.costs.shape
        self.alpha = instance.alpha
        self.weights = instance.demand / instance.alpha
        self.fixed_costs = instance.fixed_costs.copy()
        self.u = aligned(self.sites + 1, zones)
        utility = self.u[:, :zones]  # built in place, as the table may fill much of the memory
        np.multiply(instance.costs.block().T, -self.alpha, out=utility[:-1])
        with np.errstate(divide="ignore"):
            utility[:-1] += np.log(instance.attractiveness)[:, None]
        utility[-1] = -self.alpha * instance.outside_costs
        top = utility.max(axis=0)
        top = np.where(np.isfinite(top), top, 0.0)
        utility -= top
        self.offset = float(self.weights @ top)

        lowest = utility.min(axis=0, where=np.isfinite(utility), initial=0.0)
        magnitude = float(self.weights @ (np.abs(top) + 1))
        spread = float(np.abs(self.fixed_costs).sum() - self.weights @ lowest)
        self.scale = Scale.of(magnitude, self.offset, spread)
        self.penalty = 4 * (spread + magnitude)

        self.order = clustered_order(utility)
        self.f, self.p = aligned(self.sites + 1, zones), aligned(1, zones)
        self.p[0, :zones], self.u[:-1, zones:] = self.weights[self.order], -np.inf
        for first in range(0, self.sites + 1, ROWS_AT_ONCE):
            rows = np.s_[first : first + ROWS_AT_ONCE]
            utility[rows] = utility[rows][:, self.order]
            np.exp(self.u[rows], out=self.f[rows], where=self.u[rows] > -700)

    @cached_property
    def utility(self) -> Floats:
        return np.ascontiguousarray(self.u[:-1, self.order.argsort()])

    @cached_property
    def outside(self) -> Floats:
        return self.u[-1, self.order.argsort()]

    def value(self, plan: Mask) -> float:
        return self.offset + logit_kernels.value(self.f, self.u, self.p, self.fixed_costs, plan)

    def increments(self, plan: Mask, unwanted: Mask | None = None) -> Floats:
        tables = (self.f, self.u, self.p, self.fixed_costs)
        skipped = plan if unwanted is None else unwanted
        return logit_kernels.increments(*tables, plan, skipped, self.penalty)


def build(instance: Instance) -> Logit:
    return Logit(instance)
