"""The order in which to build a plan's new sites: each gains most after those before it."""

import heapq
import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from rutloc.analysis.figures import PlanFigures, core_of
from rutloc.problem.context import Context
from rutloc.problem.objectives import Objective, mask_of
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.models import build_model
from rutloc_core.models.choice import choice_of
from rutloc_core.models.choice.offers import offers
from rutloc_core.models.choice.protocol import Offer
from rutloc_core.problem.instance import Instance

_MOST_SITES, _MOST_PAIRS = 1_000, 5_000_000
"""New sites, and their pairs with zones. These take a few seconds."""
_PRICING_WORK = 2e9
"""In steps of arithmetic, as for the margins."""


class Step(NamedTuple):
    site: int
    gain: float | None
    """The fall in the total cost. There is none while some demand has nowhere to go."""


@dataclass
class BuildOrder:
    """It is worked out when it is first read, since it can take longer than the solve."""

    known: tuple[tuple[str, float | None], ...] = ()
    given: Any = None
    """Until then, the arguments of `build_order`."""

    @classmethod
    def of(cls, figures: PlanFigures) -> Self:
        given = figures.instance, figures.context, figures.plan
        return cls(given=None if figures.total_cost is None else given)

    @property
    def steps(self) -> tuple[tuple[str, float | None], ...]:
        if given := self.given:
            self.known = tuple((given[1].site_ids[j], gain) for j, gain in build_order(*given))
            self.given = None
        return self.known

    def __getstate__(self) -> dict[str, object]:
        return {"known": self.steps, "given": None}


@dataclass(frozen=True, kw_only=True)
class Ordered:
    """What a result and an evaluation say of the order of building."""

    _order: BuildOrder = field(default_factory=BuildOrder, repr=False, compare=False)

    @property
    def build_order(self) -> tuple[str, ...]:
        """The added sites, each the one that gains most after those before it."""
        return tuple(site for site, _ in self._order.steps)

    @property
    def build_gains(self) -> tuple[float | None, ...]:
        """What each of those takes off `total_cost`. None while some demand has nowhere to go."""
        return tuple(gain for _, gain in self._order.steps)


def build_order(arrays: Instance, context: Context, plan: Mask) -> list[Step]:
    """It starts from the existing sites that stay. It is empty for a very large plan."""
    question = context.question
    new = plan & ~mask_of(question.existing, arrays)
    if not 0 < new.sum() <= _MOST_SITES:
        return []
    instance = core_of(arrays, context).without_idle_zones()
    if (costs := instance.costs.part(sites=new)).size > _MOST_PAIRS:
        return []
    built = (plan & ~new) | (mask_of(question.competitors, arrays) & instance.constraints.required)
    rough = instance
    if not question.objective.serves_all:  # the other zones add a constant
        rough = instance.with_zones(costs.pairs().counts > 0)
    steps = _Network(rough, question.objective, built, new).steps()
    return _within_bounds(instance, built, steps) if instance.capacitated else steps


class _Network:
    """The sites built so far. To each zone, those of one nest are as good as a single site."""

    def __init__(self, instance: Instance, objective: Objective, built: Mask, new: Mask) -> None:
        self._instance, self._objective, self._new = instance, objective, np.flatnonzero(new)
        self._choice, self._pairs = (
            choice_of(instance.model),
            instance.costs.part(sites=new).pairs(),
        )
        order = self._pairs.sites.argsort(kind="stable")
        ends = np.bincount(self._pairs.sites, minlength=len(self._new)).cumsum()[:-1]
        self._zones = np.split(self._pairs.zones[order].astype(np.int64), ends)
        self._costs = np.split(self._pairs.costs[order], ends)
        self._nests = np.unique(instance.nests[built | new])
        self._merged = np.full((len(instance.demand), len(self._nests)), np.inf)
        for k, nest in enumerate(self._nests):
            for [offer] in offers(instance, built & (instance.nests == nest)):
                self._merged[offer.zones, k] = self._as_one(offer)
        everyone = np.arange(len(instance.demand))
        nobody = Offer.listing(instance, everyone, everyone[:0], self._merged[:, :0])
        self._now = self._choice.switched(self._built(everyone), nobody).now[:, 0]

    def steps(self) -> list[Step]:
        """A site adds less to a larger plan, so only one that led before is ranked again."""
        queue, steps = sorted(map(self._rank, range(len(self._new)))), []
        while queue:
            if leaders := self._leaders([each[-1] for each in queue]):
                best = min(leaders, key=lambda k: (self._total(self._with(k)), self._rank(k)))
                queue = sorted(each for each in queue if each[-1] != best)
            else:
                while (fresh := self._rank(queue[0][-1])) > min(queue[1:3], default=fresh):
                    heapq.heapreplace(queue, fresh)
                best = heapq.heappop(queue)[-1]
            steps.append(self._build(best))
        return steps

    def _rank(self, k: int) -> tuple[float, float, int]:
        """Lowest for the site that gives most demand its first site, and then saves most."""
        now, after = self._switched(k)
        demand, first = self._instance.demand[self._zones[k]], np.isinf(now) & (after < np.inf)
        rise = demand @ (np.where(after < np.inf, after, 0) - np.where(now < np.inf, now, 0))
        paid = self._instance.fixed_costs[self._new[k]]
        return -float(demand[first].sum()), float(rise + paid), k

    def _leaders(self, left: list[int]) -> list[int]:
        """Where the total is no sum, the sites that help the zone that is worst off."""
        if self._objective.summed:
            return []
        row = self._pairs.part([worst := int(self._now.argmax())])
        return np.intersect1d(row.sites[row.costs < self._now[worst]], left).tolist()

    def _build(self, k: int) -> Step:
        site, zones, before = self._new[k], self._zones[k], self._total(self._now)
        self._now, nest = self._with(k), self._nests.searchsorted(self._instance.nests[site])
        both = np.column_stack([self._merged[zones, nest], self._costs[k]])
        pair = Offer.listing(self._instance, zones, np.array([site, site]), both)
        pull = np.array([1.0, self._instance.attractiveness[site]])
        self._merged[zones, nest] = self._as_one(replace(pair, attractiveness=pull))
        gain = before - self._total(self._now) - float(self._instance.fixed_costs[site])
        return Step(int(site), gain if math.isfinite(gain) else None)

    def _total(self, zone_costs: Floats) -> float:
        return self._objective.core_total(self._instance.demand, zone_costs)

    def _with(self, k: int) -> Floats:
        """What each zone counts with one more site, but for a constant of the zone's own."""
        (now, after), costs, zones = self._switched(k), self._now.copy(), self._zones[k]
        with np.errstate(invalid="ignore"):
            offset = np.nan_to_num(costs[zones] - now)
        costs[zones] = after + np.where(abs(offset) > 1e-12 * abs(now), offset, 0.0)
        return costs

    def _switched(self, k: int) -> tuple[Floats, Floats]:
        zones = self._zones[k]
        site = Offer.listing(self._instance, zones, self._new[[k]], self._costs[k][:, None])
        now, _, after = self._choice.switched(self._built(zones), site)
        return now[:, 0], after[:, 0]

    def _built(self, zones: Indices) -> Offer:
        offer = Offer.listing(self._instance, zones, 0 * self._nests, self._merged[zones])
        return replace(offer, attractiveness=np.ones(len(self._nests)), nests=self._nests)

    def _as_one(self, offer: Offer) -> Floats:
        alone = replace(offer, outside_costs=np.full_like(offer.outside_costs, np.inf))
        return self._choice.flows(alone).expected_costs


def _within_bounds(instance: Instance, built: Mask, unbounded: list[Step]) -> list[Step]:
    """Each trial needs its own evaluation, so a large problem tries only the likeliest sites."""
    model, left, plan = build_model(instance), [site for site, _ in unbounded], built.copy()
    work = 2 * len(instance.demand) * (plan.sum() + len(left) + 5) ** 2 * len(left)
    if (tried := int(_PRICING_WORK / work)) == 0:
        return [Step(site, None) for site in left]
    steps, now = [], model.value(plan)
    while left:
        values = [model.value(plan | (np.arange(len(plan)) == site)) for site in left[:tried]]
        site, after = left.pop(int(np.argmax(values))), max(values)
        steps.append(Step(site, after - now if min(now, after) > -math.inf else None))
        plan[site], now = True, after
    return steps
