"""Better incumbents: annealing at the incumbent's count and beside it, and districts' own plans."""

from collections.abc import Iterator, Sequence

import numpy as np

from rutloc_core.arrays import Indices, Mask, States
from rutloc_core.districts.district import District
from rutloc_core.heuristics.annealing import Annealer
from rutloc_core.models.protocol import Utilities, feasible_value
from rutloc_core.paper.heuristics import heuristic_1
from rutloc_core.problem.constraints import Inequalities
from rutloc_core.search.search import Search
from rutloc_core.tree.incumbent import Incumbent, Plan
from rutloc_core.tree.node import CLOSED, OPEN

_SWEEPS = 400
_PART = 14
"""Open sites in a part that is cooled by itself."""
_HOTTEST, _COLDEST = 0.015, 0.001
"""As shares of what an open site is usually worth."""
_WORK_BETWEEN_PAUSES = 2_000_000
"""In pairs of a zone and an open site."""


def usual_worth(model: Utilities, plan: Mask) -> float:
    """What the middling open site saves in travel."""
    return float(np.median((model.increments(plan) + model.fixed_costs)[plan]))


class Improver:
    """Searches among the sites that a node leaves, and offers the incumbent what it finds."""

    def __init__(
        self, search: Search, state: States, neighbours: Indices, incumbent: Incumbent, seed: int
    ) -> None:
        self.search, self.state, self.incumbent = search, state, incumbent
        model = search.tables
        everyone = np.arange(len(model.weights))
        self.whole = District(search, state, everyone, model.fixed_costs, state != CLOSED)
        self.annealer, self.random = (
            Annealer(self.whole.model, self.whole.own_neighbours(neighbours), seed),
            np.random.default_rng(seed),
        )
        table, limits = search.constraints.inequalities
        own = table[:, self.whole.sites] * ~self.whole.given
        self.rows = Inequalities(own, limits - table @ (state == OPEN))

    def anneal(self, change: int, in_parts: bool) -> Iterator[None]:
        """Cool from the incumbent, pausing often. With a `change`, hold the count that far off.

        A large plan is seldom cooled well everywhere at once, so it may be done `in_parts`.
        """
        count = len(self.incumbent.plan.sites) if self.incumbent.plan else 0
        parts = count // _PART if in_parts and count >= 2 * _PART else 0
        for _ in range(parts or min(count, 1)):
            assert self.incumbent.plan
            start = self.incumbent.plan.mask(len(self.state))
            plan = self._own(start)
            movable = (self._part(plan) if parts else True) & ~self.whole.given
            yield from self._cool(plan, movable, change, usual_worth(self.search.tables, start))

    def _cool(self, plan: Mask, movable: Mask, change: int, worth: float) -> Iterator[None]:
        temperatures, (table, limits) = worth * np.geomspace(_HOTTEST, _COLDEST, _SWEEPS), self.rows
        count = np.count_nonzero(plan & ~self.whole.given) + change
        if change and -limits[1] <= count <= limits[0]:
            limits = np.append([count, -count], limits[2:])
            if len(choices := np.flatnonzero((plan == (change < 0)) & movable)):
                plan[self.random.choice(choices)] ^= True
        self.annealer.keep_to(Inequalities(table, limits))
        work = len(self.whole.model.weights) * np.count_nonzero(plan & movable)
        batch = 1 + _WORK_BETWEEN_PAUSES // (work + 1)
        for first in range(0, _SWEEPS, batch):
            plan = self.annealer.run(
                plan, ~movable, temperatures[first : first + batch], climb=False
            )
            yield
        self._climb(plan)

    def _part(self, plan: Mask) -> Mask:
        """The sites around a random one, as far as it takes to hold some that are open."""
        part = np.zeros(len(plan), bool)
        part[self.random.choice(np.flatnonzero(plan))] = True
        size = 0
        while size < part.sum() and np.count_nonzero(part & plan) < _PART:
            size = part.sum()
            part[self.annealer.neighbours[part]] = True
        return part

    def recombine(self, assignment: Indices, plans: Sequence[Mask]) -> Iterator[None]:
        """Let each site's owner district choose for it: all districts at once, then one by one."""
        wishes = np.array(plans)[assignment, np.arange(len(assignment))]
        self._climb(self._own(wishes))
        for owner in range(len(plans) if self.incumbent.plan else 0):
            now = self.incumbent.plan.mask(len(assignment))  # type: ignore[union-attr]
            if (now != wishes)[assignment == owner].any():
                self._climb(self._own(np.where(assignment == owner, wishes, now)))
                yield

    def _own(self, plan: Mask) -> Mask:
        return plan[self.whole.sites] | self.whole.given

    def _climb(self, plan: Mask) -> None:
        search, full = self.search, self.state == OPEN
        full[self.whole.sites] = plan
        if not search.constraints.allows(full):
            plan = self._own(heuristic_1(search.model, search.constraints, full))
        self.annealer.keep_to(self.rows)
        full = self.state == OPEN
        full[self.whole.sites] = self.annealer.run(plan, self.whole.given)
        self.incumbent.offer(Plan.of(feasible_value(search.model, search.constraints, full), full))
