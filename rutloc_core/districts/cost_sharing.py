"""Cost shares for one partition: first from the capped bound, and then by the bundle method."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rutloc_core.arrays import Floats, Mask
from rutloc_core.districts.bundle import Bundle, Metric
from rutloc_core.districts.district import District
from rutloc_core.districts.items import CostSharing
from rutloc_core.districts.oracle import Oracle
from rutloc_core.districts.plans import usual_worth
from rutloc_core.districts.terms import Terms
from rutloc_core.search.search import Search
from rutloc_core.tree.node import CLOSED, FREE, OPEN

_MOST_STEPS, _COARSE_STEPS = 150, 100
_LEAST_SHARE = 1e-6
"""A district pays nothing for a site of which it would pay less than this share."""
_RIDGE = 0.02
"""How freely one site's share may move apart from those of the sites like it."""
_FINEST = 2e-3
"""Differences under this share of the capped bound's gap are not worth pursuing."""
_SETTLED = 0.05
"""The shares stand once a step hopes for less than this share of the gap."""
_LONGEST_STRIDE = 30.0
_NEW_COLUMNS, _SAVED_PLANS = 5, 40


class CostSharer:
    """Its shares are for the node's free sites: a row for each district, and then each row's."""

    def __init__(
        self, search: Search, item: CostSharing, plan: Mask, target: Callable[[], float]
    ) -> None:
        state, model = item.node.state, search.tables
        self.item, self.target, self.steps, self.stride = item, target, item.steps, item.stride
        self.free = np.flatnonzero(state >= FREE)
        fixed = model.fixed_costs
        self._fixed, self._paid = fixed[self.free], float(fixed[state == OPEN].sum())
        plan = (plan | (state == OPEN)) & (state != CLOSED)
        plan = plan if plan.any() else state != CLOSED
        terms, random = (
            Terms(model, state, plan),
            np.random.default_rng([search.settings.seed, item.round]),
        )
        count = max(2, round(plan[self.free].sum() / item.size + random.uniform(-0.4, 0.4)))
        self.assignment = (
            item.assignment if item.assignment is not None else terms.partition(count, random)
        )
        self.zones = [
            np.flatnonzero(self.assignment == d) for d in range(self.assignment.max() + 1)
        ]
        first, metrics = self._measure(terms)
        self._read_rows(search, state)
        self.bundle = self._new_bundle(metrics)

        self.neighbours, unit = terms.neighbours(), usual_worth(model, plan)
        self.oracles = []
        for zones, fractions in zip(self.zones, self.spread(self.fractions), strict=True):
            district = District(search, state, zones, 0 * fractions, fractions > 0)
            self.oracles.append(
                Oracle(district, self.neighbours, fractions, unit, int(random.integers(2**31)))
            )
            for start in (plan, state != CLOSED)[: 1 if model.value(plan) > -np.inf else 2]:
                self.oracles[-1].offer(start[district.sites] | district.given)
        if item.shares is None or item.row_multipliers is None:
            self.row_multipliers = item.first_row_multipliers[self._rows]
            short = np.maximum(self._totals(self.row_multipliers) - first.sum(axis=0), 0.0)
            self.shares = self._fitted(first + short * self.fractions, self.row_multipliers)
        else:
            self.row_multipliers, self.shares = item.row_multipliers, item.shares
            for owner, saved in zip(item.owners, item.plans, strict=True):  # type: ignore[arg-type]
                district = self.oracles[owner].district
                self.oracles[owner].offer(saved[district.sites] | district.given)

    @property
    def finest(self) -> float:
        gap = min(self.item.root_bound - self.target(), abs(self.item.root_bound))
        return _FINEST * max(gap, 0.0) + 1e-12 * abs(self.item.root_bound) + 1e-300

    def spread(self, table: Floats) -> Floats:
        """The districts' rows of a table of free sites, with a column for every site."""
        wide = np.zeros((len(self.zones), len(self.item.node.state)))
        wide[:, self.free] = table[: len(self.zones)]
        return wide

    def all_row_multipliers(self) -> Floats:
        shares = np.zeros(len(self.item.first_row_multipliers))
        shares[self._rows] = self.row_multipliers
        return shares

    def estimate(self, shares: Floats | None = None) -> float:
        """The bound, if no district has a better plan than those known."""
        return float(self.bundle.best(self.shares if shares is None else shares).sum()) - self._paid

    def run(self, coarse: bool) -> Iterator[None]:
        """Improve the shares, pausing often. Each oracle is left charged with the last of them."""
        yield from self._search(self.shares, 2 if self.steps else 10)
        calm = 0
        while calm < 2 and self.steps < (_COARSE_STEPS if coarse else _MOST_STEPS):
            before = self.estimate()
            gap = max(before - self.target(), self.finest)
            moved = self.bundle.step(self.shares, self.stride, 1e-3 * gap)
            lengths = np.maximum((self._table**2).sum(axis=1), 1e-300)
            row_multipliers = -(moved[len(self.zones) :] * self._table).sum(axis=1) / lengths
            row_multipliers = np.maximum(row_multipliers, 0.0)
            tried = self._fitted(moved[: len(self.zones)], row_multipliers)
            hoped = before - self.estimate(tried)
            yield from self._search(tried, 2)
            gained = self.estimate() - self.estimate(tried)
            if gained > 0:
                self.shares, self.row_multipliers = tried, row_multipliers
            self.stride *= 1.3 if gained > hoped / 2 > 0 else 0.9 if gained < 0 else 1.0
            self.stride, self.steps = min(max(self.stride, 0.02), _LONGEST_STRIDE), self.steps + 1
            self.bundle.trim(len(self.zones))
            if not coarse and (hoped < _SETTLED * gap or before < self.target() + self.finest):
                before = self.estimate()
                for oracle in self._charged(self.shares):
                    yield from oracle.audit(3 * max(gap, 5 * self.finest))
                self._feed()
                calm = calm + 1 if self.estimate() < before + max(gap / 10, self.finest / 2) else 0
        for oracle in self._charged(self.shares):
            yield from oracle.audit(self.finest) if coarse else oracle.try_the_rest()
        self._feed()

    def saved(self) -> CostSharing:
        """The item from which any process can go on."""
        owners, plans = [], []
        for owner, oracle in enumerate(self.oracles):
            for number in oracle.ranked()[0][:_SAVED_PLANS]:
                plans.append(np.zeros(len(self.item.node.state), bool))
                plans[-1][oracle.district.sites] = oracle.plan(number)
                owners.append(owner)
        state = {
            name: getattr(self, name)
            for name in ("steps", "assignment", "shares", "row_multipliers")
        }
        return replace(
            self.item, **state, stride=self.stride, plans=np.array(plans), owners=np.array(owners)
        )

    def _measure(self, terms: Terms) -> tuple[Floats, list[Metric]]:
        """Each district's part of the capped bound, its Hessian, and its share of each site."""
        item, weights = self.item, terms.model.weights
        first, wider, factors = [], [], []
        for zones in self.zones:
            h, wide, curvature = terms.capped(item.kind_of_multipliers, item.multipliers, zones)
            first.append(h @ weights[zones])
            wider.append(wide @ weights[zones])
            sites = np.flatnonzero(wider[-1] > 0)
            factors.append((sites, wide[sites] * np.sqrt(weights[zones] * curvature)))
        fractions = np.array(wider) / np.maximum(np.sum(wider, axis=0), 1e-300)
        fractions[fractions < _LEAST_SHARE] = 0.0
        fractions[0, fractions.sum(axis=0) == 0] = 1.0
        self.fractions = fractions / fractions.sum(axis=0)
        metrics = []
        for (sites, factor), own in zip(factors, self.fractions, strict=True):
            factor = factor[own[sites] > 0]
            block = factor @ factor.T
            block[np.diag_indices_from(block)] *= 1 + _RIDGE
            metrics.append(Metric(sites[own[sites] > 0], block))
        return np.array(first), metrics

    def _read_rows(self, search: Search, state: Any) -> None:
        """Keep the rows that some choice of free sites would break."""
        table, limits = search.constraints.inequalities
        left, table = limits - table @ (state == OPEN), table[:, self.free]
        self._rows = np.flatnonzero(np.maximum(table, 0).sum(axis=1) > left)
        self._table, self._left = table[self._rows], left[self._rows]

    def _new_bundle(self, metrics: list[Metric]) -> Bundle:
        """A row is a part with two columns, at its limit and well within it."""
        stiffness = sum(each.block.trace() for each in metrics) / len(self.free) or 1.0
        sizes = [np.abs(row[row != 0]).mean() if row.any() else 1.0 for row in self._table]
        rows = [
            Metric.along(row * stiffness**0.5 / n)
            for row, n in zip(self._table, sizes, strict=True)
        ]
        bundle = Bundle([*metrics, *rows], len(self.free))
        for q, (row, left) in enumerate(zip(self._table, self._left, strict=True)):
            plans = np.outer([left, left - 4 * sizes[q]], row) / (row @ row or 1.0)
            bundle.add(np.full(2, len(metrics) + q), plans, np.zeros(2))
        return bundle

    def _totals(self, row_multipliers: Floats) -> Floats:
        return self._fixed + row_multipliers @ self._table

    def _fitted(self, shares: Floats, row_multipliers: Floats) -> Floats:
        """Cost shares of one sign that add up to each site's cost, and the rows' own below them."""
        totals = self._totals(row_multipliers)
        parts = np.maximum(shares, 0.0) * (self.fractions > 0)
        parts = parts / np.maximum(parts.sum(axis=0), 1e-300) + 1e-9 * self.fractions
        return np.vstack(
            [parts * (totals / parts.sum(axis=0)), -row_multipliers[:, None] * self._table]
        )

    def _charged(self, shares: Floats) -> list[Oracle]:
        for oracle, own in zip(self.oracles, self.spread(shares), strict=True):
            oracle.charge(own)
        return self.oracles

    def _search(self, shares: Floats, kicks: int) -> Iterator[None]:
        for oracle in self._charged(shares):
            oracle.search(kicks)
            yield
        self._feed()

    def _feed(self) -> None:
        """Give the bundle each oracle's best plans at the shares that it is charged."""
        owners, plans, values = [], [], []
        for owner, oracle in enumerate(self.oracles):
            known = set(self.bundle.values[self.bundle.owners == owner].tolist())
            places = self.free.searchsorted(oracle.district.charged)
            for number in oracle.ranked()[0][:_NEW_COLUMNS]:
                plan = np.zeros(len(self.free))
                plan[places] = oracle.plan(number)[: len(places)]
                if oracle.travel(number) not in known or not self.bundle.has(owner, plan):
                    owners.append(owner)
                    plans.append(plan)
                    values.append(oracle.travel(number))
        if owners:
            self.bundle.add(np.array(owners), np.array(plans), np.array(values))
