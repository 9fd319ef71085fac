"""A node is a set of plans. Splitting and propagating it lose no feasible plan."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from rutloc.checker.problem import Rules
from rutloc.checker.reading import MOST_QUOTAS, require
from rutloc_core.arrays import Floats, Indices

CLOSED, OPEN, FREE = -2, -1, 0


class Quota(NamedTuple):
    """The condition sign · (the open sites among the members - limit) <= 0."""

    sign: int
    limit: int
    members: bytes
    """A bit for each site."""


@dataclass(slots=True)
class Node:
    """The plans that agree with `state`, open a site in each region, and meet counts and quotas.

    A state above FREE marks a free site of the region with that label.
    """

    state: NDArray[Any]
    least: int
    most: int
    bound: float = math.inf
    """No plan of the node has a higher G. It is -inf once the node is known to be empty."""
    quotas: tuple[Quota, ...] = ()
    opening: Floats | None = None
    """In a district: for each site, a bound on the node's plans that open it."""

    @classmethod
    def root(cls, rules: Rules) -> Self:
        state = np.zeros(len(rules.required), np.int16 if len(rules.required) < 30000 else np.int32)
        state[rules.required], state[rules.forbidden] = OPEN, CLOSED
        clash = (rules.required & rules.forbidden).any()
        return cls(state, rules.least, rules.most, -math.inf if clash else math.inf)

    @property
    def nbytes(self) -> int:
        own = self.state.nbytes + (0 if self.opening is None else self.opening.nbytes)
        return 400 + own + len(self.quotas) * (150 + len(self.state) // 8)

    def copy(self) -> Self:
        rest = (self.least, self.most, self.bound, self.quotas, self.opening)
        return type(self)(self.state.copy(), *rest)

    def split_count(self, count: int) -> tuple[Self, Self]:
        """At most `count` sites open, or more do."""
        fewer, more = self.copy(), self.copy()
        fewer.most, more.least = min(self.most, count), max(self.least, count + 1)
        return fewer, more

    def split_quota(self, sites: Indices, count: int) -> tuple[Self, Self]:
        """At most `count` of these sites open, or more do."""
        require((self.state[sites] >= FREE).all(), "one of its sites is not free")
        require(len(self.quotas) < MOST_QUOTAS, "the node has too many quotas")
        members = np.packbits(np.bincount(sites, minlength=len(self.state)) > 0).tobytes()
        fewer, more = self.copy(), self.copy()
        fewer.quotas += (Quota(1, count, members),)
        more.quotas += (Quota(-1, count + 1, members),)
        if count == 0:
            fewer.close(sites)
        return fewer, more

    def split_sites(self, sites: Indices) -> tuple[Self, Self]:
        """None of these sites opens, or at least one does."""
        around = set(self.state[sites].tolist())
        require(len(around) == 1 and min(around) >= FREE, "its sites are not free in one region")
        none, some = self.copy(), self.copy()
        none.close(sites)
        some._satisfy(sites[:1])
        # A site leaves its region only by closing, or as the region ends: so this label is unused.
        some.state[sites] = sites[0] + 1
        return none, some

    def open(self, sites: Indices) -> None:
        if len(sites):
            self._satisfy(sites)
            self.state[sites] = OPEN

    def close(self, sites: Indices) -> None:
        labels = self._regions_of(sites)
        self.state[sites] = CLOSED
        if not all(np.count_nonzero(self.state == label) for label in labels):
            self.bound = -math.inf

    def propagate(self, rules: Rules) -> None:
        """Fix the sites for which the regions and the rows leave no choice."""
        state = self.state
        while self.bound > -math.inf:
            sizes = np.bincount(state - CLOSED, minlength=2)
            opened, possible, regions = int(sizes[1]), len(state) - int(sizes[0]), sizes[3:]
            fewest = opened + int(np.count_nonzero(regions))
            miscounted = max(self.least, fewest) > self.most or possible < self.least
            if miscounted:
                self.bound = -math.inf
            elif len(lone := (regions == 1).nonzero()[0]):
                state[state == lone[0] + 1] = OPEN
            elif opened < possible == self.least:
                self.open((state >= FREE).nonzero()[0])
            elif fewest == self.most and (state == FREE).any():
                state[state == FREE] = CLOSED
            elif not sum(self._apply_row(side.terms, side.limit) for side in rules.near(state)):
                return

    def _apply_row(self, row: Floats, limit: float) -> bool:
        """Draw what row · plan <= limit implies. Say whether that changed the node."""
        free = self.state >= FREE
        least = row[(self.state == OPEN) | (free & (row < 0))].sum()
        forced = free & (least + np.abs(row) > limit)
        if least > limit:
            self.bound = -math.inf
        else:
            self.open((forced & (row < 0)).nonzero()[0])
            self.close((forced & (row > 0)).nonzero()[0])
        return bool(least > limit or forced.any())

    def _satisfy(self, sites: Indices) -> None:
        """Drop the regions of these sites. Dropping a condition loses no plan."""
        for label in self._regions_of(sites):
            self.state[self.state == label] = FREE

    def _regions_of(self, sites: Indices) -> set[int]:
        return set(self.state[sites].tolist()) - {FREE}
