"""What each objective reads, what the core solves for it, and what people call it.

Other code asks this table, and compares no objective's name.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.problem.instance import Instance

REACHED = 1 - 1e-10
"""A plan that wins this much of its target reaches it, so that rounding costs no site."""


class Question(NamedTuple):
    """What is asked of a problem's arrays, as JSON can hold it. Sites are indices."""

    name: str = "cost"
    within: float | None = None
    target: float | None = None
    power_decay: bool = False
    existing: Sequence[int] = ()
    competitors: Sequence[int] = ()

    @property
    def objective(self) -> "Objective":
        return OBJECTIVES[self.name]

    @property
    def sequence(self) -> str | None:
        """The option that makes this a sequence of solves, which has no proof and no one job."""
        if self.objective.largest:
            return f"--objective {self.name}"
        return None if self.target is None else "--target"

    @property
    def charges_sites(self) -> bool:
        """Whether fixed costs count."""
        return self.sequence is None


@dataclass(frozen=True, kw_only=True)
class Objective:
    restate: Callable[[Instance, Question], Instance] = lambda instance, question: instance
    """Makes the core's instance of one whose competitors are part of the outside option."""
    options: tuple[str, ...] = ()
    """Which of `within`, `target`, `decay` and `cost_unit` it reads."""
    choice: bool = True
    """Whether people choose by the model, and may stay home. If not, the nearest site counts."""
    nested: bool = True
    capacities: bool = False
    wins: bool = False
    """Whether the total is fixed costs less the demand won, so that a zone may reach no site."""
    largest: bool = False
    """Whether the total is the largest of the zones' costs, and not their sum."""
    title: str
    """What its figure is called."""
    verb: str
    """What a plan does with that figure."""
    aim: str
    """Completes "No plan"."""
    meaning: str
    """Explains the figure to a reader of the report."""


def mask_of(sites: Sequence[int], instance: Instance) -> Mask:
    mask = np.zeros(len(instance.fixed_costs), bool)
    mask[list(sites)] = True
    return mask


def winning(instance: Instance, shares: Floats, anyway: Floats | float = 0.0) -> Instance:
    """The `nearest` problem in which a zone gives its best open site this share of its demand."""
    return Instance.of(
        "nearest",
        instance.demand,
        np.where(shares > 0, -shares, np.inf),
        instance.fixed_costs,
        outside_costs=0.0 - anyway,
        constraints=instance.constraints,
    )


def _capture(instance: Instance, question: Question) -> Instance:
    if "alpha" in MODELS[instance.model].options:
        return replace(instance, model="capture")
    costs, others = instance.costs.block(), instance.outside_costs[:, None]
    return winning(instance, (costs < others) + 0.5 * ((costs == others) & np.isfinite(costs)))


def _coverage(instance: Instance, question: Question) -> Instance:
    assert question.within is not None
    by_us = instance.costs.block() <= question.within
    by_others = instance.outside_costs <= question.within
    return winning(instance, by_us.astype(float), by_others.astype(float))


OBJECTIVES = {
    "cost": Objective(
        options=("cost_unit",),
        capacities=True,
        title="Total cost",
        verb="costs",
        aim="costs less",
        meaning="The total cost is the fixed costs of the open sites plus everyone's expected cost"
        " of travel. Where people choose, that expected cost credits them with the value of having"
        " a choice, so it differs from the mean trip and can be negative.",
    ),
    "capture": Objective(
        restate=_capture,
        options=("target", "decay"),
        nested=False,
        wins=True,
        title="Demand won",
        verb="wins",
        aim="wins more demand",
        meaning="The demand won is the demand that goes to the plan's sites, and neither to a"
        " competitor nor nowhere. A fixed cost is the demand that a site must win to break even.",
    ),
    "coverage": Objective(
        restate=_coverage,
        options=("target", "within"),
        choice=False,
        wins=True,
        title="Demand covered",
        verb="covers",
        aim="covers more demand",
        meaning="A zone is covered if an open site, a competitor's too, is within the longest trip"
        " allowed. Loads count covered zones, and trips count all, each at its nearest site."
        " A fixed cost is the demand that a site must cover to break even.",
    ),
    "worst": Objective(
        choice=False,
        largest=True,
        title="Longest trip",
        verb="has a longest trip that costs",
        aim="has a shorter longest trip",
        meaning="The longest trip is the greatest cost from a zone with demand to its nearest open"
        " site, a competitor's too.",
    ),
}
