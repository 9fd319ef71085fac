"""What the checker takes from a problem's arrays. It works out for itself all that follows."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, TypeGuard

import numpy as np
from numpy.typing import NDArray

from rutloc.checker.reading import require
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.constraints import Constraints, Row
from rutloc_core.problem.costs import Costs
from rutloc_core.problem.distances import Distances
from rutloc_core.problem.instance import Instance

SLACK = 1e-12
"""The share by which a sum may pass its limit, unless it counts sites."""
_MANY_SIDES = 16


class Side(NamedTuple):
    """terms · plan <= limit."""

    name: str
    terms: Floats
    limit: float


class Rules:
    """The constraints. `sides` has the finite ends of each row beside the count, upper first."""

    def __init__(self, given: Constraints) -> None:
        self.required, self.forbidden = given.required, given.forbidden
        count, *others = given.rows
        self.least, self.most = int(count.low), int(count.high)
        self.sides = [side for row in others for side in sides_of(row)]
        self.with_count = [*sides_of(count), *self.sides]

    def near(self, state: NDArray[Any]) -> list[Side]:
        """The sides that may decide a site. Leaving one out would only keep more plans."""
        if len(self.sides) < _MANY_SIDES:
            return self.sides
        sides, sites, terms, room = self._listed
        free = state[sites] >= 0
        least = np.bincount(sides, terms * ((state[sites] == -1) | (free & (terms < 0))), len(room))
        near = least > room
        near[sides[free & (least[sides] + np.abs(terms) > room[sides])]] = True
        return [self.sides[q] for q in near.nonzero()[0]]

    @cached_property
    def _listed(self) -> tuple[Indices, Indices, Floats, Floats]:
        """Each term that is not 0, with its side and its site. The limits, less any rounding."""
        table, limits = (np.array([side[k] for side in self.sides]) for k in (1, 2))
        sides, sites = table.nonzero()
        whole = (table % 1 == 0).all(axis=1) & (np.abs(limits) < 1e9)
        return sides, sites, table[sides, sites], limits - 1e-9 * np.abs(limits) * ~whole

    def require_feasible(self, plan: Mask) -> None:
        require(plan[self.required].all(), "its plan lacks a required site")
        require(not plan[self.forbidden].any(), "its plan opens a forbidden site")
        for side in self.with_count:
            require(side.terms[plan].sum() <= side.limit, f"its plan breaks the {side.name}")


def sides_of(row: Row) -> list[Side]:
    sides = []
    slack = 0.0 if np.isin(row.coefficients, (-1, 0, 1)).all() else SLACK
    for end, sign, limit in [("greatest", 1.0, row.high), ("least", -1.0, -row.low)]:
        if math.isfinite(limit):
            terms, limit = sign * row.coefficients, limit + slack * abs(limit)
            # A term above the room breaks the row in any plan. Cut short, it still does.
            room = abs(limit - np.minimum(terms, 0).sum())
            sides.append(Side(f"{end} {row.name}", np.minimum(terms, 2 * room + 1), limit))
    return sides


def any_count(required: Mask, forbidden: Mask, *rows: Row) -> Constraints:
    count = Row("count", np.ones(len(required)), 0, len(required))
    return Constraints(required, forbidden, (count, *rows))


def load_bounds(instance: Instance) -> tuple[Floats, Floats]:
    """Each site's least and greatest load."""
    sites, least, most = len(instance.fixed_costs), instance.min_loads, instance.capacities
    return (
        np.zeros(sites) if least is None else least,
        np.full(sites, np.inf) if most is None else most,
    )


def is_capacitated(instance: Instance) -> bool:
    """Whether some plan could break a bound on a load."""
    least, most = load_bounds(instance)
    return bool(least.any() or (most < instance.demand[instance.demand > 0].sum()).any())


def is_measured(costs: Costs) -> TypeGuard[Distances]:
    """Whether they are plain distances, whose near pairs can be found without listing the rest."""
    return isinstance(costs, Distances) and costs.change is None


def with_zones(instance: Instance, zones: Mask | Indices) -> Instance:
    if zones.dtype == bool and zones.all():
        return instance
    return replace(
        instance,
        demand=instance.demand[zones],
        costs=instance.costs.part(zones),
        alpha=instance.alpha[zones],
        outside_costs=instance.outside_costs[zones],
    )
