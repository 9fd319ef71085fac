"""What the heuristics, the search and the bounds ask of a model. Reports ask `choice`."""

import math
from collections.abc import Callable
from typing import Protocol, TypeGuard

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.constraints import Constraints
from rutloc_core.problem.scale import Scale


class SetFunction(Protocol):
    """A submodular G over sets of sites."""

    sites: int
    scale: Scale
    iterates: bool = False
    """Whether it is `Iterated`."""

    def value(self, plan: Mask) -> float:
        """G(plan), or -inf if the plan leaves a zone with demand unserved."""

    def increments(self, plan: Mask, unwanted: Mask | None = None) -> Floats:
        """ρ_j(plan - j) for each site j in the plan, and ρ_j(plan) for each of the others (37).

        All are finite. Serving a zone that would otherwise go unserved counts as a gain of more
        than -scale.worst plus every fixed cost, which steers the heuristics to feasible plans.
        A model may save work by giving any finite number for `unwanted` sites outside the plan.
        """


class Iterated(SetFunction, Protocol):
    """One with bounds on its loads, which takes an iteration to evaluate a plan."""

    submodular: bool
    """It is not, under least loads."""

    def estimates(self, plan: Mask) -> Floats:
        """Cheap stand-ins for the increments. From a feasible plan no move does better."""

    def increment(self, plan: Mask, j: int) -> float: ...


class Utilities(SetFunction, Protocol):
    """What subgradient steps and districts read. G = offset + Σ weights · terms - Σ fixed costs."""

    smooth: bool
    """Whether a zone gains from more sites than its best one. Then it has `LogitTables`."""
    capture: bool = False
    """Whether a zone's term is the share won."""
    weights: Floats
    fixed_costs: Floats
    offset: float

    @property
    def utility(self) -> Floats:
        """Sites by zones, measured from the best alternative, or under capture from the outside."""

    @property
    def outside(self) -> Floats:
        """The outside option's utility in each zone."""


class LogitTables(Utilities, Protocol):
    """What Newton steps read. Tables are sites by zones, and the outside option's row is last."""

    f: Floats
    p: Floats
    """One row of weights."""
    order: Indices
    """The zone in each column."""


def is_capacitated(model: SetFunction) -> TypeGuard[Iterated]:
    return model.iterates


def is_smooth(model: Utilities) -> TypeGuard[LogitTables]:
    return model.smooth


def feasible_value(model: SetFunction, constraints: Constraints, plan: Mask) -> float:
    """G(plan), or -inf if the plan breaks a constraint."""
    return model.value(plan) if constraints.allows(plan) else -math.inf


Stop = Callable[[], bool]
"""Says whether to stop now. Long loops ask it several times a second."""


def never() -> bool:
    return False
