"""The paper's rules: Propositions 8 to 11 and bounds (40) and (41).

At a node, O is the sites fixed open and S is O with every free site. The rules hold for any
submodular G. They stay sound beside regions, because each argues from a plan that is feasible for
the whole problem, whether or not it lies in the node.
"""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask, States
from rutloc_core.models.protocol import SetFunction, is_capacitated
from rutloc_core.problem.constraints import Constraints
from rutloc_core.tree.incumbent import Incumbent, Plan
from rutloc_core.tree.node import CLOSED, FREE, OPEN

NO_SITES: Indices = np.empty(0, np.int64)


class Conclusion(NamedTuple):
    """What one rule says of a node: that it is closed, or that some sites are fixed."""

    rule: str
    bound: float
    """No plan of the node has a higher G."""
    closes: bool = False
    opened: Indices = NO_SITES
    closed: Indices = NO_SITES


class PaperRules:
    def __init__(
        self,
        model: SetFunction,
        constraints: Constraints,
        enabled: Collection[str],
        maxima: Sequence[tuple[Plan, Mask]],
    ) -> None:
        """`maxima` are feasible weak local maxima of G without its constraints."""
        self.model, self.constraints = model, constraints
        self.enabled, self.maxima = enabled, maxima
        self.idle = is_capacitated(model) and not any(
            rule.startswith(("proposition", "bound")) for rule in enabled
        )
        """Whether to say nothing. Under least loads, not even an infeasible S rules a node out."""
        self.preference: Floats = np.zeros(model.sites)
        """After a conclusion that changes nothing: how much a branch on each site is worth."""

    def from_below(self, state: States, incumbent: Incumbent, target: float) -> Conclusion:
        """The rules that start from O and add sites: Propositions 8 and 11, and (40)."""
        if self.idle:
            return Conclusion("bound_40", math.inf)
        least, free = state == OPEN, state >= FREE
        if "proposition_8" in self.enabled:
            for plan, mask in self.maxima:
                if not (mask & ~least).any():  # every plan here is a superset of a maximum
                    incumbent.offer(plan)
                    return Conclusion("proposition_8", plan.value, closes=True)
        value = self.model.value(least)
        self.preference = rho = np.where(free, self.model.increments(least, ~free), 0.0)
        if not math.isfinite(value):  # O leaves a zone unserved, and these rules say nothing
            return Conclusion("bound_40", math.inf)
        if "proposition_8" in self.enabled and (rho <= 0).all() and self.constraints.allows(least):
            incumbent.offer(Plan.of(value, least))
            return Conclusion("proposition_8", value, closes=True)
        bound = self._bound("bound_40", value, rho)
        if bound <= target and "bound_40" in self.enabled:
            return Conclusion("bound_40", bound, closes=True)
        if "proposition_11" in self.enabled and self.constraints.may_move(-1, least, free):
            closed = (rho < -self._margin(value)).nonzero()[0]
            if len(closed):
                return Conclusion("proposition_11", bound, closed=closed)
        return Conclusion("bound_40", bound)

    def from_above(self, state: States, incumbent: Incumbent, target: float) -> Conclusion:
        """The rules that start from S and drop sites: Propositions 9 and 10, and (41)."""
        if self.idle:
            return Conclusion("bound_41", math.inf)
        most, free = state != CLOSED, state >= FREE
        if "proposition_9" in self.enabled:
            for plan, mask in self.maxima:
                if not (most & ~mask).any():  # every plan here is a subset of a maximum
                    incumbent.offer(plan)
                    return Conclusion("proposition_9", plan.value, closes=True)
        value = self.model.value(most)
        if value == -math.inf:  # not even S serves every zone
            return Conclusion("constraints", value, closes=True)
        rho = np.where(free, self.model.increments(most, ~free), 0.0)
        if "proposition_9" in self.enabled and (rho >= 0).all() and self.constraints.allows(most):
            incumbent.offer(Plan.of(value, most))
            return Conclusion("proposition_9", value, closes=True)
        bound = self._bound("bound_41", value, -rho)
        if bound <= target and "bound_41" in self.enabled:
            return Conclusion("bound_41", bound, closes=True)
        if "proposition_10" in self.enabled and self.constraints.may_move(1, state == OPEN, free):
            opened = (rho > self._margin(value)).nonzero()[0]
            if len(opened):
                return Conclusion("proposition_10", bound, opened=opened)
        return Conclusion("bound_41", bound)

    def _bound(self, rule: str, value: float, gains: Floats) -> float:
        if rule not in self.enabled:
            return math.inf
        gain, scale = float(np.maximum(gains, 0).sum()), self.model.scale
        bound = value + gain + scale.rounding * (abs(value) + gain + scale.magnitude)
        return math.inf if math.isnan(bound) else bound

    def _margin(self, value: float) -> float:
        """Propositions 10 and 11 need strict gains: as printed, twins can cut every optimum."""
        return 1e-11 * (abs(value) + self.model.scale.magnitude)
