"""The order in which to build a plan's new sites: each gains most after those before it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np

from rutloc.analysis.figures import PlanFigures, core_of
from rutloc.analysis.greedy import Greedy
from rutloc.analysis.network import Network
from rutloc.problem.context import Context
from rutloc.problem.objectives import mask_of
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.models import build_model
from rutloc_core.problem.instance import Instance

_MOST_PAIRS, _SAMPLED_PAIRS, _PROBED_PAIRS = 5_000_000, 400_000, 50_000
"""Of a zone and a new site. Past the first, sites are ranked on a sample with about the second."""
_RANKING_ZONES, _MOST_ZONES = 250_000, 1_000_000
"""Past the first, a sample is taken from as many pairs as the second. Past that, it is always
taken, and for the gains too."""
_LONG_LIST = 20
"""With more pairs than this for a zone, it pays to drop those that no longer matter."""
_PRICING_WORK = 2e9
"""In steps of arithmetic, as for the margins."""

Gains = tuple[float | None, ...]


@dataclass
class BuildOrder:
    """Each part is worked out when it is first read, since it can take longer than the solve."""

    known_sites: tuple[str, ...] | None = ()
    known_gains: Gains | None = ()
    building: Any = None
    """A `Building`, until both are known."""

    @classmethod
    def of(cls, figures: PlanFigures) -> Self:
        if figures.total_cost is None or not (figures.plan & ~figures.existing).any():
            return cls()
        return cls(None, None, Building(figures.instance, figures.context, figures.plan))

    @property
    def sites(self) -> tuple[str, ...]:
        if self.known_sites is None and self.building:
            self.known_sites = tuple(self.building.context.site_ids[j] for j in self.building.order)
        return self.known_sites or ()

    @property
    def gains(self) -> Gains:
        if self.known_gains is None and self.building:
            self.known_gains, self.known_sites = self.building.gains(), self.sites
            self.building = None
        return self.known_gains or ()

    def __getstate__(self) -> dict[str, object]:
        return {"known_sites": self.sites, "known_gains": self.gains, "building": None}


@dataclass(frozen=True, kw_only=True)
class Ordered:
    """What a result and an evaluation say of the order of building."""

    _order: BuildOrder = field(default_factory=BuildOrder, repr=False, compare=False)

    @property
    def build_order(self) -> tuple[str, ...]:
        """The added sites, each the one that gains most after those before it."""
        return self._order.sites

    @property
    def build_gains(self) -> tuple[float | None, ...]:
        """What each of those takes off `total_cost`. None while some demand has nowhere to go."""
        return self._order.gains


class Building:
    """A plan's new sites, which start from the existing sites that stay."""

    def __init__(self, arrays: Instance, context: Context, plan: Mask) -> None:
        self._arrays, self.context, self._plan = arrays, context, plan
        self._new = plan & ~mask_of(context.question.existing, arrays)
        self._objective = context.question.objective

    @property
    def order(self) -> Indices:
        return self._bounded[0] if self._arrays.capacitated else self._unbounded

    def gains(self) -> Gains:
        """The fall in the total at each step. There is none while some demand has nowhere to go."""
        with np.errstate(invalid="ignore"):
            gains = self._bounded[1] if self._arrays.capacitated else self._falls()
        return tuple(each if math.isfinite(each) else None for each in gains.tolist())

    @cached_property
    def _instance(self) -> Instance:
        """Where no zone needs a site, those that the new ones do not reach only add a constant."""
        instance = core_of(self._arrays, self.context).without_idle_zones()
        if instance.sparse and not (self._objective.serves_all or instance.capacitated):
            own = instance.costs.part(sites=self._new)
            if own.size <= _MOST_PAIRS and (reached := own.pairs().counts > 0).any():
                return instance.with_zones(reached)
        return instance

    @property
    def _start(self) -> Mask:
        theirs = mask_of(self.context.question.competitors, self._arrays)
        return (self._plan & ~self._new) | (theirs & self._instance.constraints.required)

    @cached_property
    def _unbounded(self) -> Indices:
        """Where all take the nearest site, twice the sites leave half the pairs that matter. So
        those are listed again each time that the network has doubled."""
        built, left, ranks = self._start, self._new.copy(), np.zeros(len(self._new), complex)
        narrows = MODELS[self._instance.model].all_or_nothing
        while count := int(left.sum()):
            zones, so_far = self._zones_for(built, left), int(built.sum())
            greedy = Greedy(Network(zones, built, left), left)
            long = greedy.size > _PROBED_PAIRS + _LONG_LIST * len(zones.demand)
            if narrows and (long or zones is not self._instance):
                count = min(count, 1 + so_far)
            if self._objective.summed or greedy.build_for_farthest(count, so_far):
                greedy.build(count)
            done = greedy.sites[greedy.built]
            built[done], left[done], ranks[done] = True, False, greedy.ranks[greedy.built]
        new = np.flatnonzero(self._new)
        return new[ranks[new].argsort(kind="stable")]

    def _zones_for(self, built: Mask, left: Mask) -> Instance:
        """All of them, or a sample if too many of their pairs with the sites left matter."""
        instance, zones, sites = self._instance, len(self._instance.demand), int(left.sum())
        if zones * sites <= _MOST_PAIRS and zones <= _RANKING_ZONES:
            return instance
        probed = np.s_[:: 1 + zones * sites // (_PROBED_PAIRS * (1 + min(int(built.sum()), 100)))]
        probe, limits = instance.costs.part(probed), instance.outside_costs[probed]
        narrows = MODELS[instance.model].all_or_nothing
        near = np.minimum(probe.least(built), limits) if narrows else np.inf
        pairs = probe.part(sites=left).pairs(near).size * zones / len(limits)
        if pairs <= _MOST_PAIRS and zones <= _RANKING_ZONES:
            return instance
        if max(pairs, zones) <= _MOST_ZONES:
            if narrows:
                return instance
            return instance.with_zones(instance.costs.part(sites=left).pairs().counts > 0)
        return self._sample(int(min(zones * _SAMPLED_PAIRS / max(pairs, 1), _RANKING_ZONES)))

    def _sample(self, count: int) -> Instance:
        """Zones that stand for all the demand. In a sum, the larger ones are likelier."""
        demand = self._instance.demand
        ends = (demand if self._objective.summed else np.ones(len(demand))).cumsum()
        marks = (np.arange(count := max(count, 1)) + np.random.default_rng(0).random(count)) / count
        zones, times = np.unique(ends[:-1].searchsorted(marks * ends[-1]), return_counts=True)
        return replace(
            whole := self._instance,
            demand=times * (demand.sum() / count),
            costs=whole.costs.part(zones),
            alpha=whole.alpha[zones],
            outside_costs=whole.outside_costs[zones],
        )

    def _falls(self) -> Floats:
        """Each zone meets its sites in their order. All zones take their next at the same time."""
        instance, order = self._instance, self.order
        instance = instance if len(instance.demand) <= _MOST_ZONES else self._sample(_MOST_ZONES)
        network, turns = Network(instance, self._start, self._new), np.argsort(order)
        falls, highest = np.zeros(len(order)), np.full(len(order) + 1, -np.inf)
        ends = [0, len(order)]
        if (
            MODELS[instance.model].all_or_nothing
            and len(instance.demand) * len(order) > _PROBED_PAIRS
        ):
            ends = [0, *(4**k for k in range(32) if 4**k < len(order)), len(order)]
        for first, last in pairwise(ends):
            pairs = network.pairs(mask_of(order[first:last].tolist(), instance))
            steps = turns[(first <= turns) & (turns < last)][pairs.sites]
            listed, counts = np.lexsort(np.stack([steps, pairs.zones])), pairs.counts
            for k in range(counts.max(initial=0)):
                at = listed[pairs.starts[zones := np.flatnonzero(counts > k)] + k]
                given = zones, order[steps[at]], pairs.costs[at]
                now, after = network.trial(*given)
                network.add(*given)
                fall = np.where(now < np.inf, instance.demand[zones] * (now - after), 0.0)
                falls += np.bincount(steps[at], fall, len(order))
                np.maximum.at(highest, steps[at], now)
        highest[-1] = (now := network.now()).max()
        totals = highest = np.maximum.accumulate(highest[::-1])[::-1]
        if self._objective.summed:
            sums = instance.demand @ now + np.append(falls[::-1].cumsum()[::-1], 0.0)
            totals = np.array([*map(self._objective.stated, sums.tolist())])
        gains = (
            falls - instance.fixed_costs[order]
            if self._objective.adds_up
            else totals[:-1] - totals[1:]
        )
        return np.where(highest[:-1] < np.inf, gains, np.nan)

    @cached_property
    def _bounded(self) -> tuple[Indices, Floats]:
        """Each trial needs its own evaluation, so a large problem tries only the likeliest."""
        left, plan = self._unbounded.tolist(), self._start
        work = 2 * len(self._instance.demand) * (int(plan.sum()) + len(left) + 5) ** 2 * len(left)
        if (tried := int(_PRICING_WORK / work)) == 0:
            return self._unbounded, np.full(len(left), np.nan)
        model = build_model(self._instance)
        order, gains, now = [], [], model.value(plan)
        while left:
            values = [model.value(plan | (np.arange(len(plan)) == site)) for site in left[:tried]]
            order.append(left.pop(int(np.argmax(values))))
            gains.append(max(values) - now if min(now, max(values)) > -math.inf else math.nan)
            plan[order[-1]], now = True, max(values)
        return np.array(order), np.array(gains)
