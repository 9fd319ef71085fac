"""What the heuristics, the search and the reports ask of a model."""

import math
from collections.abc import Callable
from typing import Protocol

from rutloc_core.arrays import Floats, Mask
from rutloc_core.problem.constraints import Constraints
from rutloc_core.problem.instance import Instance
from rutloc_core.problem.scale import Scale


class Objective(Protocol):
    """A submodular G over sets of sites."""

    sites: int
    scale: Scale

    def value(self, plan: Mask) -> float:
        """G(plan), or -inf if the plan leaves a zone with demand unserved."""

    def increments(self, plan: Mask, unwanted: Mask | None = None) -> Floats:
        """ρ_j(plan - j) for each site j in the plan, and ρ_j(plan) for each of the others (37).

        All are finite. Serving a zone that would otherwise go unserved counts as a gain of more
        than -scale.worst plus every fixed cost, which steers the heuristics to feasible plans.
        A model may save work by giving any finite number for `unwanted` sites outside the plan.
        """


class Model(Objective, Protocol):
    """An objective that comes from people's choices. Its arrays follow the instance's zones."""

    def expected_costs(self, plan: Mask) -> Floats:
        """E_i(plan) for each zone, in the unit of travel costs; inf for an unserved zone."""

    def shares(self, plan: Mask) -> Floats:
        """Zones by sites: the share of each zone that goes to each site (20).

        What a served zone's row lacks of 1 takes the outside option.
        """


Builder = Callable[[Instance], Model]


def is_capacitated(model: Objective) -> bool:
    """Whether it is a `capacitated.model.Capacitated`, which takes an iteration to price a plan."""
    return hasattr(model, "allocator")


def feasible_value(model: Objective, constraints: Constraints, plan: Mask) -> float:
    """G(plan), or -inf if the plan breaks a constraint."""
    return model.value(plan) if constraints.allows(plan) else -math.inf


Stop = Callable[[], bool]
"""Says whether to stop now. Long loops ask it several times a second."""


def never() -> bool:
    return False
