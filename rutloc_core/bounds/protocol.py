"""What the search asks of a bound."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, Self

import numpy as np

from rutloc_core.arrays import Floats, Mask, Singles
from rutloc_core.models.protocol import Stop
from rutloc_core.tree.node import Branch, Fork, Node


class Multipliers(NamedTuple):
    """The numbers from which a checker recomputes a dual bound and its reduced values.

    A proof keeps the top four bytes of each of `zones`, so the bound must have been computed
    with the other four at zero: see `charging.rounded`. Each is measured from its zone's best
    alternative, the outside option included, in utility.
    """

    kind: str
    """ "y" or "t" = log(b + y) for the capped bound; "nearest" for its limit, where the
    multiplier is minus the extra cost that the zone is assumed to pay."""
    zones: Floats
    """One for each zone with demand, in the instance's order."""
    of_count: float
    of_rows: Floats
    """Never negative. One for each of `Constraints.beside_count`, and then one for each of the
    node's quotas, unless those are all zero."""
    cuts: Callable[[], Floats] | None = None
    """Gives the rounding cuts that are charged too. A proof then keeps `zones` in full."""

    @classmethod
    def of(cls, kind: str, zones: Floats, inequalities: Floats) -> Self:
        """From a multiplier for each inequality. The count's two lead, and become one."""
        return cls(kind, zones, inequalities[0] - inequalities[1], inequalities[2:])

    @property
    def inequalities(self) -> Floats:
        return np.append([max(self.of_count, 0.0), max(-self.of_count, 0.0)], self.of_rows)


class Relaxation(NamedTuple):
    """A bound's answer at a node. Its arrays have an entry for every site."""

    bound: float
    """No feasible plan of the node has a higher G, rounding allowed for."""
    reduced: Floats
    """For a free site j: `bound - |reduced[j]|` bounds the plans that close j if the entry is
    positive, and those that open it otherwise. Zeros claim nothing."""
    x: Floats
    """The relaxed plan, from 0 to 1. It only guides."""
    warm: Singles
    """The children's `Node.warm`."""
    plan: Mask | None = None
    """A plan met on the way that may beat the incumbent. The search checks and evaluates it."""
    unfinished: bool = False
    """Whether the bound only paused, so that the node is to be relaxed again and not split."""


class Bound(Protocol):
    """One search uses a bound at a time, so it may keep scratch space between calls."""

    rule: str = "capped_bound"
    """The name in `settings.RULES` that its prunings are counted by."""
    finds_plans: bool = False
    """Whether `Relaxation.plan` takes the place of rounding and of most of the seeding."""
    climbs: bool = True
    """Whether the paper's rules and heuristics run. Each of their moves reads every pair."""
    divisible: bool = True
    """Whether districts may take their first cost shares from its multipliers."""

    def leaves_small_gaps(self, node: Node) -> bool:
        """Whether a tree from this node closes its gaps as fast as districts would."""
        return False

    def relax(self, node: Node, target: float, stop: Stop) -> Relaxation:
        """Bound a propagated node with a free site. Effort may end once `bound <= target`."""

    def multipliers(self) -> Multipliers:
        """The multipliers behind the latest relaxation. Asked only of models with proofs."""

    def branch(
        self, node: Node, relaxation: Relaxation, target: float, regions: bool
    ) -> Branch | Fork:
        """Choose how to split the node just relaxed, some of whose sites have been fixed since.

        Both children must be smaller than the node. Without `regions`, choose a single site.
        """
