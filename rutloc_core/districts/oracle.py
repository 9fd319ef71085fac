"""A district's good plans at given shares, by local search. An exact search only confirms them."""

from collections.abc import Iterator

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.districts.district import District
from rutloc_core.districts.records import Record
from rutloc_core.districts.terms import Terms
from rutloc_core.heuristics.annealing import Annealer

MATTERS = 0.08
"""A site matters to a district that pays this share of its cost."""
_MOST_AUDITED, _RECALLED, _GOOD, _MOST_CLOSED = 120, 300, 30, 10
"""Sites in an audit; the best plans that it, and a kick, start from; sites that a kick closes."""
_ANNEALED, _CLOSING = 0.1, 0.6
"""The share of kicks that anneal, and of the others that close an open site."""
_HOTTEST = (0.015, 0.074)
"""Such annealing starts between these shares of a site's worth."""
_SHAKE = np.array([0.01, 0.003])
_COOLING = np.geomspace(1, 0.13, 10)


class Oracle:
    """It remembers every plan that it has met, and starts from those that are now worth most."""

    def __init__(
        self, district: District, record: Record, plan: Mask, unit: float, seed: int
    ) -> None:
        """It starts from the record's plans and the problem's `plan`. `unit` is a site's worth."""
        self.district, self._unit, self._random = district, unit, np.random.default_rng(seed)
        start, self._count = plan[district.sites] | district.given, len(district.charged)
        neighbours = Terms(district.model, district.state, start).neighbours()
        self._annealer = Annealer(district.model, neighbours, seed)
        self._annealer.scales[: self._count] = record.fractions
        self.matters = np.flatnonzero(record.fractions > MATTERS)
        self._seen: set[bytes] = set()
        self._members = np.full((64, 8), self._count)
        """A row for each plan: its charged sites, padded with a site that has no share."""
        self._travel = np.zeros(64)
        self._size = 0
        self._shares = np.append(record.shares, 0.0)
        for saved in record.plans:
            self.offer(np.append(saved, district.given[self._count :]))
        self.offer(start)
        if not self._size:
            self.offer(np.ones(len(start), bool))

    @property
    def shares(self) -> Floats:
        return self._shares[:-1].copy()

    def charge(self, shares: Floats) -> None:
        self._shares[:-1] = self.district.model.fixed_costs[: self._count] = shares

    def offer(self, plan: Mask) -> float:
        """Remember a plan of the district's sites. Return its worth, or -inf if it is not new."""
        if (key := np.packbits(plan).tobytes()) in self._seen:
            return -np.inf
        self._seen.add(key)
        worth, members = self.district.model.value(plan), np.flatnonzero(plan[: self._count])
        if worth > -np.inf:
            rows, width = self._members.shape
            more = rows * (self._size == rows), max(len(members) - width, 0)
            if any(more):
                self._members = np.pad(
                    self._members, [(0, n) for n in more], constant_values=self._count
                )
                self._travel = np.pad(self._travel, (0, more[0]))
            self._members[self._size, : len(members)] = members
            self._travel[self._size] = worth + self._shares[members].sum()
            self._size += 1
        return worth

    def ranked(self) -> tuple[Indices, Floats]:
        """The numbers of the plans, the best first, and their worths."""
        worths = self._travel[: self._size] - self._shares[self._members[: self._size]].sum(axis=1)
        order = np.argsort(-worths)
        return order, worths[order]

    def plan(self, number: int) -> Mask:
        plan, members = self.district.given.copy(), self._members[number]
        plan[members[members < self._count]] = True
        return plan

    def travel(self, number: int) -> float:
        return float(self._travel[number])

    def best_with_each(self) -> Floats:
        """For each charged site, the worth of the best plan known to open it."""
        (order, worths), best = self.ranked(), np.full(self._count + 1, -np.inf)
        best[self._members[order[::-1]]] = worths[::-1, None]
        return best[:-1]

    def search(self, kicks: int) -> None:
        """Climb from the best plans, and from some that are shaken or have one site switched."""
        order, given, random = self.ranked()[0], self.district.given, self._random
        for number in {order[0], self._good(order)}:
            self.offer(self._annealer.run(self.plan(number), given))
        for _ in range(kicks):
            plan = self.plan(self._good(order))
            opened = self.matters[plan[self.matters]]
            if random.random() < _ANNEALED or not len(opened):
                temperature = np.exp(random.uniform(*np.log(_HOTTEST))) * self._unit
                self.offer(self._annealer.run(plan, given, temperature * _COOLING))
            else:
                site = random.choice(opened if random.random() < _CLOSING else self.matters)
                self.offer(self._annealer.run(self._switched(plan, site), given))

    def audit(self, near: float) -> Iterator[None]:
        """Force open each site that matters. Climb on from what comes that `near` to the best."""
        (order, worths), random = self.ranked(), self._random
        for site in random.permutation(self.matters)[:_MOST_AUDITED]:
            holders = order[(self._members[order[:_RECALLED]] == site).any(axis=1).nonzero()[0]]
            start = holders[0] if len(holders) and random.random() < 0.5 else self._good(order)
            plan = self.plan(start)
            plan[site] = False
            plan = self._switched(plan, site)
            if self.district.model.value(plan) > worths[0] - near:
                self.offer(self._annealer.run(plan, self.district.given))
            yield

    def try_the_rest(self) -> Iterator[None]:
        """Force open each site that matters and that no known plan opens."""
        best = self.plan(self.ranked()[0][0])
        for site in self.matters[np.isinf(self.best_with_each()[self.matters])]:
            self._switched(best.copy(), site, _SHAKE[:0])
            yield

    def _switched(self, plan: Mask, site: int, temperatures: Floats = _SHAKE) -> Mask:
        """Climb with the site held open; or, if it was open, with it and some neighbours closed."""
        frozen = self.district.given.copy()
        if plan[site]:
            neighbours = self._annealer.neighbours[site, : self._random.integers(_MOST_CLOSED)]
            frozen[neighbours], plan[neighbours] = True, False
            plan[site] = False
        else:
            plan[site] = True
        frozen[site] = True
        plan = self._annealer.run(plan, frozen, self._unit * temperatures)
        self.offer(plan)
        return plan

    def _good(self, order: Indices) -> int:
        return int(order[int(_GOOD * self._random.random() ** 2) % len(order)])
