"""Better cost shares within one window, by the bundle method. All other districts' shares stand."""

from collections.abc import Callable, Iterator

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.districts.bundle import Bundle, Metric
from rutloc_core.districts.district import District, instance_of
from rutloc_core.districts.items import CostSharing
from rutloc_core.districts.measuring import measured
from rutloc_core.districts.oracle import Oracle
from rutloc_core.districts.records import Record, by_site
from rutloc_core.districts.schedule import MOST_MOVING
from rutloc_core.search.search import Search
from rutloc_core.tree.node import FREE, OPEN

FINEST = 2e-3
"""Differences under this share of the capped bound's gap are not worth pursuing."""
_LEAST_FRACTION = 0.02
"""A site's shares move only if the window's districts together have this fraction of it."""
_RIDGE = 0.02
"""How freely one site's share may move apart from those of its neighbours."""
_SETTLED = 0.05
"""The shares stand once a step hopes for less than this share of the gap."""
_FIRST_STRIDE, _STRIDES, _LONGER, _SHORTER = 6.0, (0.02, 30.0), 1.3, 0.9
_TELLING_STEPS, _LASTING = 30, 0.75
"""After this many steps, about this share of the gap is there to stay."""
_AUDITED, _LEAST_AUDITED, _HARMLESS = 3, 5, 0.1
"""An audit looks so many gaps below the best plan, a gap being at least so many finest steps. It
passes if it finds less than this share of the gap."""
_KICKS, _AUDITED_KICKS = (20, 8), (10, 2)
"""At first, and in each step. Fewer do where audits look for the plans that they missed."""
_NEW_COLUMNS, _SAVED_PLANS = 5, 20


class CostSharer:
    """`shares` is a table of the moving sites: a row for each district, and then each row's."""

    row_multipliers: Floats

    def __init__(
        self, search: Search, item: CostSharing, plan: Mask, target: Callable[[], float]
    ) -> None:
        """The whole problem's `target` is read only if the window is the whole problem."""
        self.item, self.steps, self.settled = item, 0, False
        state, records, random = item.node.state, item.records, np.random.default_rng(item.seed)
        self.moving = np.flatnonzero(state >= FREE) if item.whole else self._contested()
        self._own = [np.isin(each.sites, self.moving) for each in records]
        """For each district: which of its sites move. `_places` has their columns."""
        self._places = [
            self.moving.searchsorted(r.sites[k]) for r, k in zip(records, self._own, strict=True)
        ]
        self.fractions, shares = np.zeros((2, len(records), len(self.moving)))
        self.oracles, metrics, held = [], [], 0.0
        for d, (record, own, places) in enumerate(
            zip(records, self._own, self._places, strict=True)
        ):
            self.fractions[d, places], shares[d, places] = record.fractions[own], record.shares[own]
            measures = measured(search, state, plan, record, item.kind_of_caps)
            kept = np.isin(measures.sites, record.sites[own])
            block = measures.factor[kept] @ measures.factor[kept].T
            block[np.diag_indices_from(block)] *= 1 + _RIDGE
            metrics.append(Metric(self.moving.searchsorted(measures.sites[kept]), block))
            district = District(search, state, record.zones, record.sites, record.shares)
            self.oracles.append(
                Oracle(district, record, plan, item.worth, int(random.integers(2**31)))
            )
            held += district.model.value(plan[district.sites] | district.given)
        self._read_rows(search, shares)
        self.bundle = self._new_bundle(metrics)
        self.shares = self._fitted(shares, self.row_multipliers)
        self._feed()
        held = max(held, self.estimate() - item.root_gap)
        self.target = target if item.whole else lambda: held
        self.finest = FINEST * item.root_gap + 1e-12 * abs(self.estimate()) + 1e-300

    def estimate(self, shares: Floats | None = None) -> float:
        """The window's part of the bound, if no district has a better plan than those known."""
        return float(self.bundle.best(self.shares if shares is None else shares).sum()) - self._paid

    def run(self, is_late: Callable[[], bool]) -> Iterator[None]:
        """Improve the shares, pausing often. Each oracle is left charged with the last of them."""
        item, stride, calm = self.item, _FIRST_STRIDE, 0
        first, kicks = _AUDITED_KICKS if item.whole else _KICKS
        yield from self._search(self.shares, kicks if len(item.records[0].plans) else first)
        while len(self.moving) and calm < 2 and self.steps < item.steps and not is_late():
            before = self.estimate()
            gap = max(before - self.target(), self.finest)
            if self.steps == _TELLING_STEPS and _LASTING * gap > item.loose:
                return
            moved = self.bundle.step(self.shares, stride, 1e-3 * gap)
            lengths = np.maximum((self._table**2).sum(axis=1), 1e-300)
            multipliers = -(moved[len(self.oracles) :] * self._table).sum(axis=1) / lengths
            multipliers = np.maximum(multipliers, 0.0)
            tried = self._fitted(moved[: len(self.oracles)], multipliers)
            hoped = before - self.estimate(tried)
            yield from self._search(tried, kicks)
            gained = self.estimate() - self.estimate(tried)
            if gained > 0:
                self.shares, self.row_multipliers = tried, multipliers
            stride *= _LONGER if gained > hoped / 2 > 0 else _SHORTER if gained < 0 else 1.0
            stride, self.steps = float(np.clip(stride, *_STRIDES)), self.steps + 1
            self.bundle.trim(len(self.oracles))
            if not item.coarse and (hoped < _SETTLED * gap or before < self.target() + self.finest):
                before = self.estimate()
                for oracle in self._charged(self.shares):
                    yield from oracle.audit(_AUDITED * max(gap, _LEAST_AUDITED * self.finest))
                self._feed()
                missed = self.estimate() - before
                calm = calm + 1 if missed < max(_HARMLESS * gap, self.finest / 2) else 0
        self.settled = calm == 2 or self.steps == item.steps
        for oracle in self._charged(self.shares) if item.whole else ():
            yield from oracle.audit(self.finest) if item.coarse else oracle.try_the_rest()

    def records(self) -> list[Record]:
        found, bundle = [], self.bundle
        for d, oracle in enumerate(self._charged(self.shares)):
            record, (order, values) = self.item.records[d], oracle.ranked()
            count, shares = len(record.sites), oracle.shares
            plans = np.array([oracle.plan(number)[:count] for number in order[:_SAVED_PLANS]])
            x, weights = 1.0 * plans[0], bundle.weights * (bundle.owners == d)
            if weights.any():
                x[self._own[d]] = (weights @ bundle.plans)[self._places[d]]
            # A site with a negative share is given, and what it pays is counted with the whole.
            unpaid, known = np.minimum(shares, 0.0).sum(), np.full(count, np.inf)
            known[oracle.matters] = oracle.best_with_each()[oracle.matters] + unpaid
            changes = {"shares": shares, "known": known, "x": x, "plans": plans}
            found.append(record._replace(**changes, best=float(values[0] + unpaid)))
        return found

    def all_row_multipliers(self) -> Floats:
        multipliers = self.item.row_multipliers * (not self.item.whole)
        multipliers[self._rows] = self.row_multipliers
        return multipliers

    def _contested(self) -> Indices:
        """The sites that matter to the window, and to more than one of its districts."""
        records, sites = self.item.records, len(self.item.node.state)
        together = by_site(records, [each.fractions for each in records], sites)
        most = np.zeros(sites)
        for each in records:
            most[each.sites] = np.maximum(most[each.sites], each.fractions)
        rest = np.where(together > _LEAST_FRACTION, together - most, 0.0)
        return np.sort(np.argsort(-rest)[: min(np.count_nonzero(rest > 0), MOST_MOVING)])

    def _read_rows(self, search: Search, shares: Floats) -> None:
        """In a whole window, keep the rows that some choice of free sites would break."""
        (table, limits), opened = search.constraints.inequalities, self.item.node.state == OPEN
        left, table = limits - table @ opened, table[:, self.moving]
        self._rows = np.flatnonzero(self.item.whole & (np.maximum(table, 0).sum(axis=1) > left))
        self._table, self._left = table[self._rows], left[self._rows]
        self.row_multipliers = self.item.row_multipliers[self._rows]
        fixed = instance_of(search).fixed_costs
        self._fixed = fixed[self.moving] if self.item.whole else shares.sum(axis=0)
        self._paid = float(fixed @ opened) if self.item.whole else 0.0

    def _new_bundle(self, metrics: list[Metric]) -> Bundle:
        """A row is a part with two columns, at its limit and well within it."""
        stiffness = sum(each.block.trace() for each in metrics) / max(len(self.moving), 1) or 1.0
        sizes = [np.abs(row[row != 0]).mean() if row.any() else 1.0 for row in self._table]
        rows = [
            Metric.along(row * stiffness**0.5 / n)
            for row, n in zip(self._table, sizes, strict=True)
        ]
        bundle = Bundle([*metrics, *rows], len(self.moving))
        for q, (row, left) in enumerate(zip(self._table, self._left, strict=True)):
            plans = np.outer([left, left - 4 * sizes[q]], row) / (row @ row or 1.0)
            bundle.add(np.full(2, len(metrics) + q), plans, np.zeros(2))
        return bundle

    def _fitted(self, shares: Floats, multipliers: Floats) -> Floats:
        """Shares of one sign that add up to each site's cost, and the rows' own below them."""
        totals = self._fixed + multipliers @ self._table
        parts = np.maximum(shares * np.where(totals < 0, -1, 1), 0.0) * (self.fractions > 0)
        parts = parts / np.maximum(parts.sum(axis=0), 1e-300) + 1e-9 * self.fractions
        return np.vstack(
            [parts * (totals / parts.sum(axis=0)), -multipliers[:, None] * self._table]
        )

    def _charged(self, shares: Floats) -> list[Oracle]:
        for d, oracle in enumerate(self.oracles):
            own = oracle.shares
            own[self._own[d]] = shares[d, self._places[d]]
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
        for d, (oracle, own) in enumerate(zip(self.oracles, self._own, strict=True)):
            known = set(self.bundle.values[self.bundle.owners == d].tolist())
            standing = oracle.shares * ~own
            for number in oracle.ranked()[0][:_NEW_COLUMNS]:
                plan, opened = np.zeros(len(self.moving)), oracle.plan(number)[: len(own)]
                plan[self._places[d]] = opened[own]
                value = oracle.travel(number) - float(standing @ opened)
                if value not in known or not self.bundle.has(d, plan):
                    owners.append(d)
                    plans.append(plan)
                    values.append(value)
        if owners:
            self.bundle.add(np.array(owners), np.array(plans), np.array(values))
