"""Proofs in parts, for the longest trip and for a target.

Each part is a search of a problem that is built here, from the data and the part's few choices.
It rules out a step down from the plan: a shorter trip, or fewer sites.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rutloc.checker.covering import require_no_cover
from rutloc.checker.models import model_of, without_loads
from rutloc.checker.problem import Rules, with_zones
from rutloc.checker.reading import Header, Part, read_part, require
from rutloc.checker.replay import Replay
from rutloc.checker.shrinking import is_shrinkable, shrunk
from rutloc.checker.stated import TOLERANCE, Stated
from rutloc_core.arrays import Indices, Mask
from rutloc_core.problem.costs import SparseCosts
from rutloc_core.problem.instance import Instance

REACHED = 1 - 1e-10
"""A plan that wins this much of a target below 1 reaches it."""
MISSED = 1 - 1e-12
"""A plan is ruled out only if it wins no more than this much of the target."""


class Shown(NamedTuple):
    """The plan's G, and a bound on the G of the best plan. Each is -inf where there is none."""

    value: float
    bound: float
    least_count: int | None = None


def longest_trip(
    replay: Replay, header: Header, plan: Mask | None, instance: Instance, stated: Stated
) -> Shown:
    arrays = with_zones(stated.arrays, stated.arrays.demand > 0)
    allowed, others = ~instance.constraints.forbidden, arrays.costs.least(stated.competitors)

    def longest(sites: Mask) -> float:
        return float(np.minimum(arrays.costs.least(sites), others).max())

    least, known = longest(allowed), math.inf if plan is None else longest(plan)
    for _ in range(header.parts):
        part = read_part(replay.file, *arrays.costs.shape)
        require(part.zones is not None and part.within is not None, "a part lacks zones or a cost")
        zones, within = np.array(part.zones, np.int64), float(part.within or 0)
        costs = arrays.costs.part(zones).without(~allowed)
        require((others[zones] > within).all(), "a competitor is within reach of a part's zone")
        require_no_cover(replay, part, costs.pairs(within), instance.constraints)
        # So in every plan one of these zones has a trip that costs more. The plan's is far enough.
        trips = np.append(costs.pairs(known).costs, others[zones])
        least = max(least, float(trips.min(where=trips > within, initial=known)))
    shown = Shown(-known, -least)
    _require_claim(header, shown, 0.0)
    return shown


def fewest_sites(
    replay: Replay, header: Header, plan: Mask | None, instance: Instance, share: float
) -> Shown:
    """The bound is on the plans with no more sites than this one, of which the best is one."""
    target = _Target(with_zones(instance, instance.demand > 0), share)
    rules = Rules(instance.constraints)
    top = min(rules.most, int(target.allowed.sum()))
    size = top if plan is None else int(plan.sum())
    least = max(rules.least, int(rules.required.sum())) if target.in_reach() else top + 1
    bound = target.most
    for _ in range(header.parts):
        part = read_part(replay.file, *target.searched.costs.shape)
        count, won = target.replayed(replay, part)
        if won is None or won <= target.goal * MISSED:
            least = max(least, count + 1)
        if won is not None and count >= size:
            bound = min(bound, won)
    value = -math.inf if plan is None else target.won_by(plan)
    shown = Shown(value, bound, least) if least <= top else Shown(value, -math.inf)
    require(plan is None or least <= size, "its parts rule out its own plan")
    if header.claim == "optimal":
        require(least == size, f"it does not rule out a plan of {least:,} sites, which is fewer")
    _require_claim(header, shown, target.model.magnitude)
    return shown


def _require_claim(header: Header, shown: Shown, magnitude: float) -> None:
    value, bound = shown[:2]
    if header.claim == "infeasible":
        require(bound == -math.inf, "it does not rule out every plan")
        return
    stated = math.inf if header.lower_bound is None else -header.lower_bound
    top = min(value, stated) if header.claim == "optimal" else stated
    require(
        bound <= top + TOLERANCE * max(abs(top), 1e-3 * magnitude),
        f"it shows a lower bound of {-bound:.12g}, and the claim needs at least {-top:.12g}",
    )
    require(value <= bound, "its own plan costs less than its lower bound")


class _Target:
    """The instance has no fixed costs, so G is the demand won. Parts are about `searched`."""

    def __init__(self, instance: Instance, share: float) -> None:
        self.instance, self.share, self.goal = instance, share, share * instance.demand.sum()
        small = shrunk(instance) if is_shrinkable(instance) else instance
        self.searched = with_zones(small, small.demand > 0)
        self.model = without_loads(model_of(self.searched))
        self.allowed = ~instance.constraints.forbidden
        self.most = sum(self.model.value(self.allowed))

    def in_reach(self) -> bool:
        if self.share == 1:
            return bool(self._won_whole(self.allowed).all())
        return bool(self.most > self.goal * MISSED)

    def won_by(self, plan: Mask) -> float:
        value, margin = self.model.value(plan)
        reached = value + margin >= self.goal * REACHED
        require(self._won_whole(plan).all() if self.share == 1 else reached, "its plan falls short")
        return value

    def replayed(self, replay: Replay, part: Part) -> tuple[int, float | None]:
        """The part's count, and the most that so many sites win: None if they miss the target."""
        require(part.max_count is not None, "a part lacks its count")
        count, given = part.max_count or 0, self.instance.constraints
        first = replace(given.rows[0], high=min(count, given.rows[0].high))
        rules = replace(given, rows=(first, *given.rows[1:]))
        if part.zones is None:
            return count, replay.bound(replace(self.searched, constraints=rules))
        require_no_cover(replay, part, self._needed(np.array(part.zones, np.int64)), rules)
        return count, None

    def _won_whole(self, plan: Mask) -> Mask:
        """Under `nearest` a cost is minus the share won. Under logit any rival takes some."""
        own, outside = self.instance.costs, self.instance.outside_costs
        if self.model.smooth:
            useful = plan & (self.instance.attractiveness > 0)
            return (own.least(useful) < np.inf) & (outside == np.inf)
        return np.minimum(own.least(plan), outside) == -1

    def _needed(self, zones: Indices) -> SparseCosts:
        """For each of these zones, the sites of which a plan that reaches the target has one."""
        instance = self.searched
        pairs = instance.costs.part(zones).without(~self.allowed).pairs()
        if self.model.smooth:
            require(self.share == 1, "under logit, only a target of 1 needs a cover")
            return pairs.where(instance.attractiveness[pairs.sites] > 0)
        best = pairs.least()
        winning = pairs.costs == best[pairs.zones]
        second = np.minimum(pairs.where(~winning).least(), instance.outside_costs[zones])
        loss = instance.demand[zones] * (second - best)
        needed = (loss > 0) & ((self.share == 1) | (self.most - loss <= self.goal * MISSED))
        require(needed.all(), "a part has a zone that the target can spare")
        return pairs.where(winning)
