"""Any plan's figures, zone by zone and site by site, whether or not it is feasible."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from rutloc.analysis.flows import flows_of, is_rationed
from rutloc.analysis.loads import Loads
from rutloc.analysis.margins import Margins, margins_of
from rutloc.analysis.trips import Trips
from rutloc.problem.constraints import kind_of, label_of
from rutloc.problem.context import Context, Places
from rutloc.problem.loads import has_load_bounds
from rutloc.problem.objectives import Objective, mask_of
from rutloc.problem.restating import restated
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.models.choice.logit import nearer
from rutloc_core.problem.instance import Instance


@dataclass(frozen=True, eq=False)
class PlanFigures:
    """Demand is in the user's own count."""

    instance: Instance
    """Its zones are the user's: for a sampled model it lacks the noise."""
    context: Context
    plan: Mask
    expected_costs: Floats
    trips: Trips
    """Everyone's: to competitors too, and under `coverage` also beyond its limit."""

    @classmethod
    def of(cls, instance: Instance, context: Context, open_sites: Iterable[str]) -> Self:
        names = set(open_sites)
        return cls.of_mask(
            instance, context, np.array([site in names for site in context.site_ids])
        )

    @classmethod
    def of_mask(cls, instance: Instance, context: Context, plan: Mask) -> Self:
        timed = instance
        if context.completed:
            sites = plan | mask_of(context.question.competitors, instance)
            timed = replace(instance, costs=context.completed(instance.costs, sites))
        return cls(instance, context, plan, *flows_of(timed, context, plan))

    @property
    def objective(self) -> Objective:
        return self.context.question.objective

    @cached_property
    def names(self) -> dict[str, str]:
        return self.context.names

    @cached_property
    def existing(self) -> Mask:
        return mask_of(self.context.question.existing, self.instance)

    @cached_property
    def competitors(self) -> Mask:
        return mask_of(self.context.question.competitors, self.instance)

    @cached_property
    def today(self) -> Self | None:
        """The figures of the sites that exist, if any do."""
        if not self.existing.any():
            return None
        if (self.plan == self.existing).all():
            return replace(self)
        return self.of_mask(self.instance, self.context, self.existing)

    @property
    def places(self) -> Places:
        assert self.context.places is not None
        return self.context.places

    @cached_property
    def opened(self) -> Indices:
        return np.flatnonzero(self.plan)

    @cached_property
    def open_sites(self) -> tuple[str, ...]:
        return tuple(self.context.site_ids[site] for site in self.opened)

    @property
    def demand(self) -> Floats:
        return self.trips.demand

    @cached_property
    def unserved(self) -> Mask:
        """The zones with demand that reach no open site, and have no outside option."""
        if not self.objective.serves_all:
            return np.zeros(len(self.demand), bool)
        return (self.demand > 0) & np.isinf(self.expected_costs)

    @cached_property
    def visits(self) -> Trips:
        """The trips to the plan's own sites that count."""
        return self.trips.only(self._counted(self.plan))

    @cached_property
    def rival_visits(self) -> Trips:
        """The same for the competitors."""
        return self.trips.picked(self._counted(self.competitors))

    def _counted(self, sites: Mask) -> Mask:
        within = self.context.question.within
        return sites[self.trips.sites] & (True if within is None else self.trips.costs <= within)

    @property
    def drawn(self) -> Floats:
        """The demand at each open site."""
        return self.visits.loads[self.plan]

    @cached_property
    def loads(self) -> Loads | None:
        """None unless the problem bounds them."""
        if not has_load_bounds(self.instance):
            return None
        drawn = self.visits.loads
        rationed = is_rationed(self.instance, self.context.question)
        arrays = core_of(self.instance, self.context) if rationed else self.instance
        return Loads.of(arrays, self.plan | self.competitors, drawn, self.context.weight)

    @property
    def breaks_bounds(self) -> bool:
        return bool(self.loads and self.loads.shortfall)

    @cached_property
    def outside_shares(self) -> Floats | None:
        if np.isinf(self.instance.outside_costs).all():
            return None
        return np.maximum(1 - self.trips.by_zone(), 0.0)

    @property
    def competitor_demand(self) -> float | None:
        return float(self.rival_visits.loads.sum()) if self.competitors.any() else None

    @property
    def zone_costs(self) -> Floats:
        """What a head in each zone counts in the objective."""
        if (won := self.shares_won) is not None:
            return -won
        return self.objective.zone_costs(
            self.context.question, self.expected_costs, self.visits.by_zone()
        )

    @cached_property
    def shares_won(self) -> Floats | None:
        """The share of each zone that is won, or covered, if the objective counts that."""
        if is_rationed(self.instance, self.context.question):
            return self.trips.by_zone()
        own = self.visits.by_zone()
        return self.objective.shares_won(self.context.question, self.expected_costs, own)

    @property
    def shares_turned_away(self) -> Floats | None:
        """Under `coverage` with capacities: of each zone, those within reach who find no place."""
        if not is_rationed(self.instance, question := self.context.question):
            return None
        rest = (self.expected_costs <= (question.within or 0.0)) - self.trips.by_zone()
        return np.where(rest > 1e-9, rest, 0.0)

    @property
    def demand_won(self) -> float | None:
        return None if self.shares_won is None else float(self.demand @ self.shares_won)

    @property
    def outside_demand(self) -> float | None:
        return None if self.outside_shares is None else float(self.demand @ self.outside_shares)

    @cached_property
    def main_sites(self) -> Indices:
        """Each zone's most used site of the plan, or -1 if it uses none."""
        return np.append(self.visits.sites, -1)[self.visits.main]

    @property
    def mean_trip(self) -> float | None:
        return self.trips.mean

    @property
    def fixed_cost(self) -> float:
        return float(self.instance.fixed_costs[self.plan].sum())

    @property
    def travel_cost(self) -> float | None:
        return self._over_zones(self.zone_costs) if self.shares_won is None else None

    @cached_property
    def total_cost(self) -> float | None:
        rest = self._over_zones(self.zone_costs)
        return None if rest is None else self.fixed_cost + rest

    def has_total(self, total: float | None) -> bool:
        """Whether a search found this total, but for rounding and the precision of any prices."""
        if self.total_cost is None or total is None:
            return self.total_cost is total
        if math.isclose(self.total_cost, total, rel_tol=1e-6):
            return True
        size = self._over_zones(abs(self.zone_costs) + 1e-3 / self.instance.alpha) or 0.0
        return abs(self.total_cost - total) <= 1e-6 * size

    def _over_zones(self, values: Floats) -> float | None:
        if self.unserved.any() or self.breaks_bounds:
            return None
        busy = np.s_[:] if self.demand.all() else self.demand > 0
        return self.objective.total(self.instance.demand[busy], values[busy])

    @cached_property
    def margins(self) -> Margins:
        core = core_of(self.instance, self.context)
        plan = self.plan | (self.competitors & core.constraints.required)
        cost, unserved, infeasible = margins_of(core, plan, self.objective)
        cost[self.competitors] = unserved[self.competitors] = np.nan
        return Margins(cost, unserved / self.context.weight, infeasible)

    @cached_property
    def blocks(self) -> dict[str, Mask]:
        """For each kind of constraint, the sites that it keeps from closing or opening alone."""
        constraints, plan = self.instance.constraints, self.plan
        tests = {"loads": self.margins.infeasible} if self.loads else {}
        for row in reversed(constraints.rows):
            now, change = row.coefficients @ plan, np.where(plan, -1, 1) * row.coefficients
            low, high = row.limits
            broken = np.where(change > 0, now + change > high, now + change < low)
            if label_of(row):  # it holds only its own sites
                broken &= change != 0
            else:
                broken |= (change == 0) & ~plan & (now > high)
            tests[kind_of(row)] = broken | tests.get(kind_of(row), False)
        tests |= {
            "required": plan & constraints.required,
            "forbidden": ~plan & constraints.forbidden,
        }
        return tests | {"competitor": self.competitors}

    @property
    def blocked_by(self) -> list[str | None]:
        """For each site, the last of those kinds."""
        blocked_by = np.full(len(self.plan), None)
        for name, blocked in self.blocks.items():
            blocked_by[blocked] = name
        return blocked_by.tolist()


def core_of(arrays: Instance, context: Context) -> Instance:
    """The core's instance, but for a constant in the total."""
    sample, question = context.sample, context.question
    arrays = sample.expand() if sample else arrays
    if question.competitors and question.objective.sums_trips and MODELS[arrays.model].exponential:
        arrays = nearer(arrays, mask_of(question.competitors, arrays))
    return restated(arrays, question)
