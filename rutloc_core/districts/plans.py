"""Better incumbents, a window at a time: hold every site outside it, and anneal those within."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np

from rutloc_core.arrays import Indices, Mask
from rutloc_core.districts.district import District, instance_of
from rutloc_core.districts.items import PlanWindow
from rutloc_core.districts.loads import bounded
from rutloc_core.districts.terms import Terms
from rutloc_core.heuristics.annealing import Annealer
from rutloc_core.models.protocol import SetFunction
from rutloc_core.paper.heuristics import heuristic_1
from rutloc_core.problem.constraints import Constraints, Inequalities, Row
from rutloc_core.search.search import Search
from rutloc_core.tree.incumbent import Incumbent
from rutloc_core.tree.node import CLOSED, OPEN

_SWEEPS, _HOTTEST, _COLDEST = 100, 0.015, 0.003
"""Temperatures are shares of what an open site is usually worth. On four generated counties, many
such runs found the optimum more often than a few longer ones."""
_WORK_BETWEEN_PAUSES = 2_000_000
"""In pairs of a zone and an open site."""
_LEAST_PULL = 0.1
"""A zone is far if no site of the window pulls it this hard, beside its open sites together."""
_KEPT_GAIN, _HALVINGS = 0.8, 3
"""Changes are made together if they then gain this share of what they gained apart. Or else they
are halved, but only so often: each try evaluates the whole map."""
_COUNT_CHANGES = (0, 1, 0, -1)


class Change(NamedTuple):
    dropped: Indices
    added: Indices
    gain: float
    """As its window saw it."""


class Improver:
    """Far zones hardly feel a move, so what they gain from each site comes off its fixed cost."""

    def __init__(self, search: Search, item: PlanWindow, plan: Mask) -> None:
        self.item, self.random = item, np.random.default_rng(item.seed)
        sites, zones, fixed = item.sites, item.zones, instance_of(search).fixed_costs[item.sites]
        state = np.where(plan, OPEN, CLOSED).astype(np.int16)
        whole = District(search, state, zones, sites, fixed)
        self.first, self._judge = plan[whole.sites], cast(SetFunction, whole.model)
        if len(item.prices):
            self._judge = bounded(search, zones, whole.sites, len(sites))
        terms, near = Terms(whole.model, whole.state, self.first), whole
        pulled = terms.pull[: len(sites)].max(axis=0) >= _LEAST_PULL * terms.pull[self.first].sum(
            axis=0
        )
        if pulled.any() and not pulled.all():
            far = District(search, state, zones[~pulled], sites, fixed)
            costs = -far.model.increments(plan[far.sites])[: len(sites)]
            near = District(search, state, zones[pulled], sites, costs)
            terms = Terms(near.model, near.state, plan[near.sites])
        self.annealer, self._given = Annealer(near.model, terms.neighbours(), item.seed), near.given
        table, limits = search.constraints.inequalities
        left = limits - table @ plan + table[:, sites] @ plan[sites]
        self.rows = Inequalities(table[:, near.sites] * ~near.given, left)
        count = Row.count(len(near.sites), *(np.array([-left[1], left[0]]) + near.given.sum()))
        others = (
            Row("", row, high=limit)
            for row, limit in zip(self.rows.table[2:], left[2:], strict=True)
        )
        self._constraints = Constraints.of(len(near.sites), count, *others, required=near.given)
        self.best, self._value = plan[sites], self._evaluate(plan[sites])
        self._first_value = self._value
        self._barred: dict[int, tuple[float, Mask]] = {}
        """For a change of count that the constraints forbid here: the best plan with it."""

    def run(self, is_late: Callable[[], bool]) -> Iterator[None]:
        """Try the districts' own choices, and then anneal."""
        item = self.item
        if len(item.wanted):
            self._recombine(item.wanted)
        for number in range(item.runs):
            yield from self._cool(_COUNT_CHANGES[number % len(_COUNT_CHANGES)], is_late)

    def changes(self) -> list[Change]:
        """The first leads from the incumbent to the best plan. The others would follow it."""
        sites, first = self.item.sites, self.first[: len(self.best)]
        steps = [(first, self.best, self._value - self._first_value)]
        steps += [(self.best, plan, value - self._value) for value, plan in self._barred.values()]
        return [Change(sites[old & ~new], sites[new & ~old], gain) for old, new, gain in steps]

    def _cool(self, change: int, is_late: Callable[[], bool]) -> Iterator[None]:
        """With a `change`, the count is held that far from the best plan's."""
        (table, limits), plan = self.rows, self._widened(self.best)
        count, choices = self.best.sum() + change, np.flatnonzero(self.best == (change < 0))
        barred = not -limits[1] <= count <= limits[0]
        if change and len(choices) and not (barred and self._is_alone):
            plan[self.random.choice(choices)] ^= True
            limits = np.append([count, -count], limits[2:])
        self.annealer.keep_to(Inequalities(table, limits))
        temperatures = self.item.worth * np.geomspace(_HOTTEST, _COLDEST, _SWEEPS)
        batch = 1 + _WORK_BETWEEN_PAUSES // (len(self.annealer.model.weights) * max(count, 1))
        for first in range(0, _SWEEPS, batch):
            if is_late():
                break
            plan = self.annealer.run(plan, self._given, temperatures[first : first + batch], False)
            yield
        if barred and not self._is_alone:
            plan = self.annealer.run(plan, self._given)[: len(self.best)]
            found = self._evaluate(plan), plan
            self._barred[change] = max(self._barred.get(change, found), found, key=lambda at: at[0])
        else:
            self._recombine(plan[: len(self.best)])

    def _recombine(self, other: Mask) -> None:
        """Climb from the other plan, and from the best with one district's part of the other."""
        first, owners = self.best, self.item.owners
        self._climb(other)
        other = other if self.best is first else first
        for owner in np.unique(owners[other != self.best]):
            self._climb(np.where(owners == owner, other, self.best))

    @property
    def _is_alone(self) -> bool:
        """Whether no other window could make up for a change of count."""
        return len(np.unique(self.item.owners)) >= self.item.total

    def _climb(self, start: Mask) -> None:
        plan, rows = self._widened(start), self.rows
        if (rows.table @ plan > rows.limits).any():
            plan = heuristic_1(self.annealer.model, self._constraints, plan)
        self.annealer.keep_to(rows)
        plan = self.annealer.run(plan, self._given)
        if (rows.table @ plan <= rows.limits).all():
            plan = plan[: len(start)]
            if (value := self._evaluate(plan)) > self._value:
                self.best, self._value = plan, value

    def _widened(self, own: Mask) -> Mask:
        return np.append(own, self._given[len(own) :])

    def _evaluate(self, own: Mask) -> float:
        return float(self._judge.value(np.append(own, self.first[len(own) :])))


def merge(search: Search, incumbent: Incumbent, changes: Sequence[Change]) -> None:
    """Make the changes that the incumbent lacks and gains from. Those far apart add up.

    One that raises the count is paired with one that lowers it, if neither can be made alone.
    """
    if not incumbent.plan:
        return
    ranked = sorted(changes, key=lambda change: -change.gain)
    _try_together(
        search, incumbent, [each for each in ranked if each.gain > 0 and _rise(each) == 0]
    )
    more, fewer = ([each for each in ranked if _rise(each) * sign > 0] for sign in (1, -1))
    if search.constraints.min_count < search.constraints.max_count:
        _try_together(search, incumbent, [each for each in more + fewer if each.gain > 0])
    pairs = [
        Change(np.append(a.dropped, b.dropped), np.append(a.added, b.added), a.gain + b.gain)
        for a, b in zip(more, fewer, strict=False)
    ]
    _try_together(search, incumbent, [each for each in pairs if each.gain > 0])


def _rise(change: Change) -> int:
    return len(change.added) - len(change.dropped)


def _try_together(
    search: Search, incumbent: Incumbent, changes: list[Change], halvings: int = _HALVINGS
) -> None:
    """Evaluate all at once. If they gain much less than they should, try each half."""
    assert incumbent.plan
    before, sites, made = incumbent.plan, set(incumbent.plan.sites), []
    for each in changes:
        if sites.issuperset(each.dropped.tolist()) and sites.isdisjoint(each.added.tolist()):
            sites = sites.difference(each.dropped.tolist()).union(each.added.tolist())
            made.append(each)
    found = search.plan_of(sites) if made else None
    hoped = _KEPT_GAIN * sum(each.gain for each in made)
    if halvings and len(made) > 1 and not (found and found.value > before.value + hoped):
        _try_together(search, incumbent, made[: len(made) // 2], halvings - 1)
        _try_together(search, incumbent, made[len(made) // 2 :], halvings - 1)
    incumbent.offer(found)
