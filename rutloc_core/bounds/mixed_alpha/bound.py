"""Bound a problem in which the sharpest zones have a lower α.

A logsum only rises as α falls, so that bounds the real problem too. It is loose only where two
open sites are all but equally near such a zone.
"""

import copy

import numpy as np

from rutloc_core.arrays import Floats
from rutloc_core.bounds.logit import terms
from rutloc_core.bounds.logit.bound import CappedBound
from rutloc_core.bounds.mixed_alpha.powers import powers
from rutloc_core.bounds.protocol import Multipliers, Relaxation
from rutloc_core.kernels.simd import aligned
from rutloc_core.models.logit import Logit
from rutloc_core.models.protocol import Stop
from rutloc_core.problem.constraints import Constraints
from rutloc_core.tree.node import OPEN, Node

_STORED = 4e-6
"""More than the share by which a proof's four bytes can move a multiplier."""


class MixedAlphaBound(CappedBound):
    divisible = False
    """Districts would read its multipliers as the real problem's y."""

    def __init__(self, model: Logit, constraints: Constraints) -> None:
        factors, tables = powers(model), copy.copy(model)
        tables.f, tables.p, u = aligned(*model.f.shape), model.p / factors, model.u * factors
        np.exp(u, out=tables.f, where=u > -700)
        super().__init__(tables, constraints)
        self._sharp = np.flatnonzero(factors < 1)
        self._factors, self._zones = factors[self._sharp], model.order[self._sharp]
        self._u, self._p = model.u[:, self._sharp], model.p[0, self._sharp]

    def relax(self, node: Node, target: float, stop: Stop) -> Relaxation:
        relaxation = super().relax(node, target, stop)
        self._open = np.append(node.state == OPEN, True)
        b, y = (self._space.zones[row, self._sharp] for row in (terms.BASE, terms.BEST_Y))
        self._k = (np.log(b + y) - y / (b + y)) / self._factors
        allowance = _STORED * float(self._p @ (np.abs(self._k) + 1))
        if relaxation.bound <= target < relaxation.bound + allowance:  # it stopped short of a step
            return self.relax(node, target - 2 * allowance, stop)
        return relaxation._replace(bound=relaxation.bound + allowance)

    def multipliers(self) -> Multipliers:
        """Each sharp zone gets the multiplier with the same k, whose every h is then no higher."""
        multipliers, base = super().multipliers(), np.logaddexp.reduce(self._u[self._open])
        t = np.minimum(_with_constant(self._k, base), 60.0)  # by then every h is as good as 0
        y = np.exp(t) * -np.expm1(np.minimum(base - t, 0.0)) * (1 + _STORED / 2)
        multipliers.zones[self._zones] = np.where(t < -400, t, y)
        return multipliers


def _with_constant(k: Floats, base: Floats) -> Floats:
    """The t >= base with t - 1 + exp(base - t) = k. Newton steps near it from above."""
    k = np.maximum(k, base)
    t = k + 1
    for _ in range(20):
        share = np.exp(base - t)
        t = t - (t - 1 + share - k) / np.maximum(1 - share, 1e-5)
    return t


BOUND = MixedAlphaBound
