"""The bounds of `travel.py` and `capture.py`, where each zone has a list of the sites it reaches.

A list is a `SparseCosts` that holds u or f in the place of costs. Work goes by runs of zones, so
that it needs little memory beside the lists.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rutloc.checker.capture import Capture
from rutloc.checker.problem import is_measured, with_zones
from rutloc.checker.reading import require_finite
from rutloc.checker.travel import MARGIN, Travel
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.costs import SparseCosts
from rutloc_core.problem.instance import Instance

_SPARE = 1.25
"""A list that must grow goes this many times as far as was asked."""
Spread = Callable[[Floats], Floats]
"""Turns a number for each zone into one for each pair."""


class ListedTravel(Travel):
    """Under `nearest` on coordinates the lists start empty, and grow as the steps need."""

    def __init__(self, instance: Instance) -> None:
        instance = with_zones(instance, instance.demand > 0)
        costs, self.fixed = instance.costs, instance.fixed_costs
        self.smooth, zones = instance.model == "logit", len(instance.demand)
        alpha = instance.alpha if self.smooth else 1.0
        self.weights, outside = instance.demand / alpha, alpha * instance.outside_costs
        self.measured = costs if not self.smooth and is_measured(costs) else None
        if self.smooth:
            bonus = np.log(instance.attractiveness)
            costs = costs.pairs().map(lambda c, zone, site: instance.alpha[zone] * c - bonus[site])
        elif self.measured is None:
            costs = costs.pairs()
        self.best = np.nan_to_num(np.minimum(costs.least(), outside), posinf=0.0)
        self.outside = self.best - outside
        self.edge = np.full(zones, -np.inf if self.measured is None else 0.0)
        """No site that a zone does not list has a higher u."""
        pairs = costs.pairs(np.inf if self.measured is None else self.best)
        self.pairs = _utilities(pairs, self.best)
        self.offset = -float(self.weights @ self.best)
        self.magnitude = float(self.weights @ (np.abs(self.best) + self.smooth))
        parts = (instance.demand, pairs.costs, outside, self.fixed)
        self.whole = not self.smooth and all((part == np.floor(part)).all() for part in parts)
        self.whole &= self.measured is None or self.measured.floored

    def above(self, levels: Floats) -> SparseCosts:
        self._lengthen(levels)
        return self.pairs.where(self.pairs.costs > levels.repeat(self.pairs.counts))

    def levels(self, plan: Mask) -> Floats:
        return self._at_least(np.full(len(self.weights), -np.inf), plan)

    def capped_y(self, opened: Mask, free: Indices, y: Floats) -> tuple[float, Floats]:
        return self._capped(opened, free, y, y < 0)

    def capped_t(self, opened: Mask, free: Indices, t: Floats) -> tuple[float, Floats]:
        if self.smooth:
            return self._capped(opened, free, t, np.ones(len(t), bool))
        self._lengthen(t := self._at_least(t, opened))
        gains = _by_site(self.pairs, self.weights, lambda u, each: np.maximum(u - each(t), 0))
        return sum(self.total(t, self.fixed[opened])), gains[free] * (1 + MARGIN)

    def losses(self, plan: Mask) -> Floats:
        if self.measured is None:
            pairs = _among(self.pairs, plan)
        else:  # only a zone's two best sites matter
            costs = self.measured.without(~plan)
            pairs = _utilities(costs.pairs(costs.reach(np.full(len(self.best), 2))), self.best)
        best, level = _best(pairs), self._joined(pairs, self.outside)
        best &= pairs.costs > self.outside[zones := pairs.zones]
        # Subtracting a zone's best f from its sum could cancel, so the others are summed afresh.
        rest = self._joined(pairs.where(~best), self.outside)
        fall = level * (1 + MARGIN * np.sign(-level)) - rest
        fall -= MARGIN * np.abs(np.nan_to_num(rest, neginf=0.0))
        terms = np.where(best, fall[zones], 0.0)
        if self.smooth:
            terms[~best] = -np.log1p(-np.exp((pairs.costs - level[zones])[~best]))
        losses = np.bincount(pairs.sites, self.weights[zones] * terms, len(plan))
        return losses.astype(float) * (1 - MARGIN)

    def _lowest(self) -> Floats:
        lowest = self.pairs.by_zone(np.minimum, self.pairs.costs)
        if self.measured is not None:
            lowest = np.minimum(self.best - min(self.measured.longest, self.measured.limit), 0)
        return np.where(self.outside > -np.inf, self.outside, lowest)

    def _capped(
        self, opened: Mask, free: Indices, numbers: Floats, logs: Mask
    ) -> tuple[float, Floats]:
        """A zone's number is y, or with `logs` t. In that case its f are divided by B."""
        base = self.levels(opened)
        shift = np.where(logs, np.maximum(numbers, base), 0.0)
        b = np.exp(np.maximum(base - shift, -600))
        y = np.where(logs, 1 - b, np.maximum(numbers, 1e-200))
        inverse = 1 / (b + y)

        def h(u: Floats, each: Spread) -> Floats:
            # h rises with u, at a slope of at most 1, so neither clip can lower it.
            u, cap, scale = u - each(shift), each(y), each(inverse)
            low = np.minimum(f := np.exp(u.clip(-600, 600)), cap)
            return low * scale + np.log1p((f - low) * scale) + np.maximum(u - 600, 0)

        constant = sum(self.total(shift + np.log(b + y) - y * inverse, self.fixed[opened]))
        return constant, _by_site(self.pairs, self.weights, h)[free] * (1 + MARGIN)

    def _at_least(self, floor: Floats, plan: Mask) -> Floats:
        """The plan's levels, or these where they are higher."""
        levels = np.empty(len(floor))
        for run, chunk in self.pairs.chunks():
            levels[run] = self._joined(_among(chunk.pairs(), plan), self.outside[run])
        levels = np.maximum(levels, floor)
        if self.measured is not None and (short := levels < self.edge).any():
            least = self.measured.part(short).least(plan)
            levels[short] = np.maximum(levels[short], self.best[short] - least)
        return levels

    def _joined(self, pairs: SparseCosts, outside: Floats) -> Floats:
        top = np.maximum(pairs.by_zone(np.maximum, pairs.costs, -np.inf), outside)
        if not self.smooth:
            return top
        sums = pairs.by_zone(np.add, np.exp(pairs.costs - top.repeat(pairs.counts)))
        return top + np.log(sums + np.exp(outside - np.maximum(top, -1e300)))

    def _lengthen(self, levels: Floats) -> None:
        """List every pair whose u is above its zone's level."""
        if self.measured is None or not (short := levels < self.edge).any():
            return
        best = self.best[short]
        limits = best - _SPARE * levels[short] + MARGIN * np.abs(best)
        longer = _utilities(self.measured.part(short).pairs(limits), best)
        places = np.where(short, len(short) + short.cumsum() - 1, np.arange(len(short)))
        self.pairs = SparseCosts.stacked([self.pairs, longer]).part(places)
        self.edge[short] = best - limits


class ListedCapture(Capture):
    def __init__(self, instance: Instance) -> None:
        instance = with_zones(instance, instance.demand > 0)
        self.weights, self.fixed = instance.demand, instance.fixed_costs
        alpha, outside, pull = instance.alpha, instance.outside_costs, instance.attractiveness

        def f(costs: Floats, zone: Any, site: Any) -> Floats:
            return self._f(alpha[zone] * (outside[zone] - costs) + np.log(pull[site]))

        self.pairs = _among(instance.costs.pairs(), pull > 0).map(f)
        self.magnitude = self._magnitude()

    def losses(self, plan: Mask) -> Floats:
        pairs = _among(self.pairs, plan)
        f, zones, best = pairs.costs, pairs.zones, _best(pairs)
        others = pairs.by_zone(np.add, np.where(best, 0.0, f))
        rest = 1 + np.where(best, others[zones], pairs.by_zone(np.add, f)[zones] - f)
        terms = self.weights[zones] * f / (rest * (rest + f))
        return np.bincount(pairs.sites, terms, len(plan)).astype(float) * (1 - MARGIN)

    def _sums(self, plan: Mask) -> Floats:
        sums = np.empty(len(self.weights))
        for run, chunk in self.pairs.chunks():
            pairs = _among(chunk.pairs(), plan)
            sums[run] = pairs.by_zone(np.add, pairs.costs)
        return sums

    def _gains(self, free: Indices, s: Floats, y: Floats, inverse: Floats) -> Floats:
        def h(f: Floats, each: Spread) -> Floats:
            low = np.minimum(f, each(y))
            return low * each(inverse) + (f - low) / (each(1 + s) + f)

        return _by_site(self.pairs, self.weights * inverse, h)[free] * (1 + MARGIN)


def _utilities(pairs: SparseCosts, best: Floats) -> SparseCosts:
    u = best.repeat(pairs.counts)
    u -= pairs.costs
    return replace(pairs, costs=u)


def _among(pairs: SparseCosts, sites: Mask) -> SparseCosts:
    places = np.flatnonzero(sites[pairs.sites])
    starts = places.searchsorted(pairs.starts)
    return SparseCosts(starts, pairs.sites[places], pairs.costs[places], pairs.width)


def _best(pairs: SparseCosts) -> Mask:
    """Marks the first pair in each zone that has its highest number."""
    top = pairs.by_zone(np.maximum, pairs.costs).repeat(pairs.counts)
    places, best = np.flatnonzero(pairs.costs == top), np.zeros(pairs.size, bool)
    best[places[np.diff(pairs.zones[places], prepend=-1) > 0]] = True
    return best


def _by_site(pairs: SparseCosts, weights: Floats, h: Callable[[Floats, Spread], Floats]) -> Floats:
    """Σ_i weight_i h_ij for each site."""
    sums = np.zeros(pairs.width)
    for run, chunk in pairs.chunks():
        part = chunk.pairs()

        def each(numbers: Floats, run: slice = run, counts: Indices = part.counts) -> Floats:
            return numbers[run].repeat(counts)

        sums += np.bincount(part.sites, h(part.costs, each) * each(weights), pairs.width)
    require_finite(sums)
    return sums
