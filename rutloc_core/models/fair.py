"""Logit choice, where a head counts e to the power of its expected cost."""

import numpy as np

from rutloc_core.arrays import Floats, Mask
from rutloc_core.kernels.simd import aligned
from rutloc_core.kernels.zone_order import clustered_order
from rutloc_core.models.protocol import LogitTables
from rutloc_core.problem.instance import Instance
from rutloc_core.problem.scale import Scale

_DEEPEST = 400.0
"""The bound reads no S below e^(-this / (γ + 2)), so that no power of it overflows."""
_BLOCK_PAIRS = 1 << 15


class Fair(LogitTables):
    """G = -Σ weights · S^(-γ) - Σ fixed costs, where γ = 1 / α and S sums f over what is open.

    Plans are evaluated in logarithms. The table `f` is only for bounds: its floor raises G.
    """

    smooth = True
    offset = 0.0

    def __init__(self, instance: Instance) -> None:
        zones, self.sites = instance.costs.shape
        self.fixed_costs, self.powers = instance.fixed_costs.copy(), 1 / instance.alpha
        u = np.vstack([instance.costs.block().T, instance.outside_costs]) * -instance.alpha
        with np.errstate(divide="ignore"):
            u[:-1] += np.log(instance.attractiveness)[:, None]
        top = np.nan_to_num(u.max(axis=0), neginf=0.0)
        self._u = u = np.ascontiguousarray(u - top)
        self.weights = instance.demand * np.exp(-self.powers * top)

        self._penalty = 0.0
        lowest = u.min(axis=0, where=np.isfinite(u), initial=0.0)
        spread = float(self._terms(np.maximum(lowest, u[-1])).sum())
        spread += float(np.abs(self.fixed_costs).sum())
        magnitude = float(self._terms(_log_sum(u).clip(0)).sum())
        self.scale, self._penalty = Scale.of(magnitude, 0.0, spread), 4 * spread

        self.order = clustered_order(u)
        self.f, self.p = aligned(self.sites + 1, zones), aligned(1, zones)
        self.f[:-1, :zones] = np.exp(np.maximum(u[:-1], -_DEEPEST))[:, self.order]
        self.f[-1] = 1.0
        self.f[-1, :zones] = np.exp(np.maximum(u[-1], -_DEEPEST / (self.powers + 2)))[self.order]
        self.p[0, :zones] = self.weights[self.order]

    @property
    def utility(self) -> Floats:
        return self._u[:-1]

    @property
    def outside(self) -> Floats:
        return self._u[-1]

    def value(self, plan: Mask) -> float:
        if np.isinf(levels := _log_sum(self._u[np.append(plan, True)])).any():
            return -np.inf
        return -float(self._terms(levels).sum() + self.fixed_costs @ plan)

    def increments(self, plan: Mask, unwanted: Mask | None = None) -> Floats:
        members, gains = np.flatnonzero(np.append(plan, True)), np.zeros(self.sites + 1)
        u, zones = self._u[members], np.arange(len(self.weights))
        levels, best = _log_sum(u), u.argmax(axis=0)
        now, origin = self._terms(levels), np.nan_to_num(levels, neginf=0.0)
        u[
            best, zones
        ] = -np.inf  # the sum without a zone's best would cancel, so it is taken afresh
        gains += np.bincount(members[best], self._terms(_log_sum(u)) - now, len(gains))
        gains[members] += np.expm1(-self.powers * np.log1p(-np.exp(u - origin))) @ now

        others = np.flatnonzero(~plan if unwanted is None else ~plan & ~unwanted)
        lost = np.isinf(levels)
        for block in np.array_split(others, 1 + len(others) * len(zones) // _BLOCK_PAIRS):
            lead = self._u[block] - origin
            rise = np.log1p(np.exp(np.minimum(lead, 40.0))) + np.maximum(lead - 40.0, 0.0)
            gains[block] = -np.expm1(-self.powers * rise) @ np.where(lost, 0.0, now)
            if lost.any():
                gains[block] += (now - self._terms(self._u[block]))[:, lost].sum(axis=1)
        return gains[:-1] - self.fixed_costs

    def _terms(self, levels: Floats) -> Floats:
        """What each zone costs at these log S. One that is unserved counts a penalty."""
        terms = self.weights * np.exp(-self.powers * levels)
        return np.where(levels > -np.inf, terms, self._penalty)


def _log_sum(u: Floats) -> Floats:
    top = u.max(axis=0)
    with np.errstate(divide="ignore"):
        return top + np.log(np.exp(u - np.nan_to_num(top, neginf=0.0)).sum(axis=0))


def build(instance: Instance) -> Fair:
    return Fair(instance)
