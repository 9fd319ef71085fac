"""What each objective reads, what the core solves for it, and how it evaluates a plan.

Other code asks the objective, and compares no objective's name.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from rutloc.problem.changes import Change
from rutloc.problem.senses import LEAST, MOST
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.problem.costs import Costs
from rutloc_core.problem.instance import Instance

HIGHEST_POWER = 200.0
"""The fair objective cuts the aversion times a cost at this, so that nothing overflows."""


class Question(NamedTuple):
    """What is asked of a problem's arrays, as JSON can hold it. Sites are indices."""

    name: str = "cost"
    within: float | None = None
    target: float | None = None
    power_decay: bool = False
    existing: Sequence[int] = ()
    competitors: Sequence[int] = ()
    alternatives: int | None = None
    aversion: float | None = None
    demand: float = 1.0
    by_logit: bool = False
    """With all the `demand`, what it takes to turn the core's fair total into a trip."""

    @property
    def objective(self) -> "Objective":
        return OBJECTIVES[self.name].given(self)

    @property
    def sequence(self) -> str | None:
        """The option that makes this a sequence of solves."""
        if not self.objective.summed:
            return f"--objective {self.name}"
        return None if self.target is None else "--target"

    @property
    def without_charges(self) -> str | None:
        """The option under which fixed costs do not count."""
        return self.sequence or (None if self.objective.charges else f"--objective {self.name}")

    @property
    def charges_sites(self) -> bool:
        return self.without_charges is None


class Objective:
    """The core solves `restate`, and every figure comes from `zone_costs`: the two must agree."""

    options: tuple[str, ...] = ()
    """Which of `within`, `target`, `aversion`, `decay` and `cost_unit` it reads."""
    choice = True
    """Whether people choose by the model, and may stay home. If not, the nearest site counts."""
    capacities = False
    serves_all = True
    """Whether every zone with demand must have somewhere to go."""
    summed = True
    """Whether the total is a sum over zones and open sites, which one search can minimise."""
    charges = True
    """Whether fixed costs can be a part of that sum."""
    sums_trips = False
    """Whether a zone counts its expected cost, so that the total can be told in trips."""
    many_ties = False
    """Whether it is blind to most trips, where everyone takes the nearest site."""
    halves_ties = False
    """Whether the plan gets half of a zone where it ties with a rival or with staying home."""
    sense = LEAST
    title: str
    """What its figure is called."""
    verb: str
    """What a plan does with that figure."""
    aim: str
    """Completes "No plan"."""
    meaning: str
    """Explains the figure to a reader of the report."""

    @property
    def adds_up(self) -> bool:
        """Whether the total that users see is a sum. If not, it is the cost of one trip."""
        return self.summed and self.charges

    def given(self, question: Question) -> "Objective":
        """With the question's parameters, if its totals depend on any."""
        return self

    def solved_as(self, model: str) -> str:
        """The core's model for people who choose by this one. It is empty if there is none."""
        return MODELS[model].solved_as

    def restate(self, instance: Instance, question: Question) -> Instance:
        """The core's instance, from one of that model whose competitors are merged."""
        return instance

    def original_costs(self, costs: Floats) -> Floats:
        """Undo `restate`, if that can be done, so that a job need not store both tables."""
        return costs

    def zone_costs(self, question: Question, expected_costs: Floats, shares: Floats) -> Floats:
        """What a head in each zone counts. `shares` are those that go to the plan's own sites."""
        won = self.shares_won(question, expected_costs, shares)
        return expected_costs if won is None else -won

    def shares_won(
        self, question: Question, expected_costs: Floats, shares: Floats
    ) -> Floats | None:
        """Of each zone, if the objective counts demand."""
        return None

    def total(self, demand: Floats, zone_costs: Floats) -> float:
        """Without the fixed costs. Every zone has demand."""
        return float(demand @ zone_costs)

    def stated(self, total: float) -> float:
        """The total that users see, from the core's. It rises with it."""
        return total

    def rises(self, changes: Iterable[Change]) -> Floats:
        """What switching each site adds to that total."""
        return sum((e.summed(e.demand, e.after - e.now) for e in changes), np.zeros(1))


def mask_of(sites: Sequence[int], instance: Instance) -> Mask:
    mask = np.zeros(len(instance.fixed_costs), bool)
    mask[list(sites)] = True
    return mask


def _winning(instance: Instance, costs: Costs, anyway: Floats) -> Instance:
    """The `nearest` problem whose costs are minus the share of a zone that each site would win."""
    return replace(instance, costs=costs, outside_costs=0.0 - anyway, nests=0 * instance.nests)


class Cost(Objective):
    options = ("cost_unit",)
    capacities = sums_trips = True
    title, verb, aim = "Total cost", "costs", "costs less"
    meaning = (
        "The total cost is the fixed costs of the open sites plus everyone's expected cost of"
        " travel. Where people choose, that expected cost credits them with the value of having a"
        " choice, so it differs from the mean trip and can be negative."
    )


class Capture(Objective):
    options = ("target", "decay")
    serves_all, many_ties, halves_ties, sense = False, True, True, MOST
    title, verb, aim = "Demand won", "wins", "wins more demand"
    meaning = (
        "The demand won is the demand that goes to the plan's sites, and neither to a competitor"
        " nor nowhere. A fixed cost is the demand that a site must win to break even."
    )

    def solved_as(self, model: str) -> str:
        return MODELS[model].capture

    def restate(self, instance: Instance, question: Question) -> Instance:
        if not MODELS[instance.model].all_or_nothing:
            return instance
        others = instance.outside_costs

        def lost(costs: Floats, zone: Indices, _: Indices) -> Floats:
            tied = (costs == others[zone]) & (costs < np.inf)
            return np.select([costs < others[zone], tied], [-1.0, -0.5], np.inf)

        near = instance.costs.pairs(others) if instance.sparse else instance.costs
        return _winning(instance, near.map(lost), np.zeros(len(others)))

    def shares_won(self, question: Question, expected_costs: Floats, shares: Floats) -> Floats:
        return shares


class Coverage(Objective):
    options = ("target", "within")
    choice, serves_all, many_ties, sense = False, False, True, MOST
    capacities = True
    title, verb, aim = "Demand covered", "covers", "covers more demand"
    meaning = (
        "A zone is covered if an open site, a competitor's too, is within the longest trip allowed."
        " A site draws the covered zones that are nearest to it, and the mean trip also counts"
        " those that are not covered. A fixed cost is the demand that a site must cover to break"
        " even."
    )

    def restate(self, instance: Instance, question: Question) -> Instance:
        assert question.within is not None
        costs = instance.costs.within(question.within).map(won_whole)
        return _winning(instance, costs, _covered(question, instance.outside_costs))

    def shares_won(self, question: Question, expected_costs: Floats, shares: Floats) -> Floats:
        return _covered(question, expected_costs)


def won_whole(costs: Floats, *_: object) -> Floats:
    """The change after which it only matters whether a pair is within reach."""
    return np.where(costs < np.inf, -1.0, np.inf)


def _covered(question: Question, costs: Floats) -> Floats:
    assert question.within is not None
    return (costs <= question.within).astype(float)


class Worst(Objective):
    choice, summed, many_ties = False, False, True
    title, verb = "Longest trip", "has a longest trip that costs"
    aim = "has a shorter longest trip"
    meaning = (
        "The longest trip is the greatest cost from a zone with demand to its nearest open site, a"
        " competitor's too."
    )

    def total(self, demand: Floats, zone_costs: Floats) -> float:
        return float(zone_costs.max())

    def rises(self, changes: Iterable[Change]) -> Floats:
        blocks = (np.append(each.now.max(initial=-np.inf), each.highest()) for each in changes)
        longest = reduce(np.maximum, blocks)
        return longest[1:] - longest[0]


class Fair(Objective):
    """The core sums P e^(K E) under logit, and P (e^(K E) - 1) / K under `nearest`."""

    options, charges = ("aversion",), False
    title, verb = "Equivalent trip", "has an equivalent trip that costs"
    aim = "has a shorter equivalent trip"
    meaning = (
        "The equivalent trip is a mean in which long trips weigh more. If everyone's trip cost this"
        " much, that would be as good as the plan. Where people choose, it credits them with the"
        " value of having a choice."
    )

    def __init__(self, question: Question) -> None:
        self._aversion = question.aversion or 1.0
        self._demand, self._by_logit = question.demand, question.by_logit

    def given(self, question: Question) -> Objective:
        return Fair(question)

    def solved_as(self, model: str) -> str:
        return MODELS[model].fair

    def restate(self, instance: Instance, question: Question) -> Instance:
        def weighed(costs: Floats, *_: object) -> Floats:
            power = np.minimum(self._aversion * costs, HIGHEST_POWER)
            each = power if self._by_logit else np.expm1(power) / self._aversion
            return np.where(costs < np.inf, each, np.inf)

        alpha = instance.alpha / (self._aversion if self._by_logit else 1.0)
        costs, outside = instance.costs.map(weighed), weighed(instance.outside_costs)
        costs = Costs.of(costs.block()) if self._by_logit else costs
        return replace(instance, costs=costs, outside_costs=outside, alpha=alpha)

    def original_costs(self, costs: Floats) -> Floats:
        return (costs if self._by_logit else np.log1p(self._aversion * costs)) / self._aversion

    def total(self, demand: Floats, zone_costs: Floats) -> float:
        below = np.exp(powers := self._aversion * (zone_costs - (top := float(zone_costs.max()))))
        if (mean := np.average(below, weights=demand)) < 0.5:
            return top + math.log(mean) / self._aversion
        return top + math.log1p(np.average(np.expm1(powers), weights=demand)) / self._aversion

    def stated(self, total: float) -> float:
        if self._by_logit:
            return math.log(total / self._demand) / self._aversion if total > 0 else -math.inf
        rise = self._aversion * total / self._demand
        return math.log1p(rise) / self._aversion if rise > -1 else -math.inf

    def rises(self, changes: Iterable[Change]) -> Floats:
        blocks = (np.append(e.demand @ e.now, super(Fair, self).rises([e])) for e in changes)
        now, *rises = sum(blocks, np.zeros(1)).tolist()
        return np.array([self.stated(now + each) - self.stated(now) for each in rises])


OBJECTIVES = {
    "cost": Cost(),
    "capture": Capture(),
    "coverage": Coverage(),
    "worst": Worst(),
    "fair": Fair(Question()),
}
