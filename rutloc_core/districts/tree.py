"""One district's tree. It bounds the district's best plan, and its best that opens each site."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rutloc_core.arrays import Floats, Mask
from rutloc_core.bounds.protocol import Bound, Relaxation
from rutloc_core.districts.annealing import Annealer
from rutloc_core.districts.district import District
from rutloc_core.districts.items import DistrictTree
from rutloc_core.districts.terms import Terms
from rutloc_core.models.protocol import Stop
from rutloc_core.problem.packing import UnreadableError
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from rutloc_core.search.trace import Trace
from rutloc_core.search.visit import Visitor
from rutloc_core.tree.incumbent import Incumbent
from rutloc_core.tree.node import CLOSED, FREE, OPEN, Fork, Node, child_key
from rutloc_core.tree.subtree import Subtree

_NODES_PER_CLIMB = 12
_FEW_CLAIMS = 2
_ALL_BUT_WHOLE = 0.3
"""A relaxed plan whose fractions pay less than this share of a site gains little from a quota."""


def root_key(item: DistrictTree) -> int:
    return child_key(-(item.round << 20 | item.number) - 2, 0)


class DistrictSearch(Search):
    def __init__(self, search: Search, item: DistrictTree) -> None:
        self.district = district = District(
            search, item.node.state, item.zones, item.prices, item.prices > 0
        )
        model, constraints = district.model, district.constraints
        make: Callable[..., Bound] = type(search.bound)  # type: ignore[assignment]
        super().__init__(model, constraints, Settings(), make(model, constraints))
        state = Node.root(constraints).state
        own = Terms(model, state, state != CLOSED).like_sites()
        like = np.zeros((len(item.prices), own.shape[1]), np.int64)
        like[district.sites] = district.sites[own]
        self.annealer = Annealer(district, like, 0)
        self.annealer.warmth[:-1] = model.fixed_costs / (model.fixed_costs.max() or 1.0)
        self.trace_of = lambda: (
            Trace(constraints, district.sites) if search.settings.proof else None
        )


class DistrictVisitor(Visitor):
    """A node is closed once it is under the top, and under each claim that it has not settled.

    The paper's rules stay out: they discard plans that are not the best, which claims are about.
    """

    search: DistrictSearch

    def __init__(self, search: DistrictSearch, item: DistrictTree, stop: Stop) -> None:
        super().__init__(search, Incumbent(), stop)
        self.item, self.top, self.trace = item, item.top, search.trace_of()
        sites = search.district.sites
        self.claims, self._useless = item.claims[sites], item.useless[sites]
        self.claims[search.district.given] = np.inf
        root = Node.root(search.constraints)
        root.key = root_key(item)
        self.start = item.nodes or Subtree((root,))
        masks = np.ones((1, len(sites)), bool) if item.unsettled is None else item.unsettled
        if {masks.shape[1], len(self.start.nodes[0].state)} != {len(sites)}:
            raise UnreadableError("unreadable work: its nodes are not of this district")
        self._masks = {node.key: mask for node, mask in zip(self.start.nodes, masks, strict=True)}
        self._unsettled: Mask = masks[0]
        self._reached = np.full(len(sites), -np.inf)
        """For each site: the highest bound on plans that open it, in all that is settled."""
        self._rules_due, self._level = math.inf, self.top

    @property
    def target(self) -> float:
        return self._level

    def visit(self, given: Node) -> tuple[Node, ...]:
        self._settle(self._masks.pop(given.key) & (given.state != CLOSED))
        children = super().visit(given)
        self._masks.update((child.key, self._unsettled) for child in children)
        return children

    def give_up(self, nodes: tuple[Node, ...]) -> None:
        """Leave these nodes open for good, at their own bounds."""
        for node in nodes:
            self._unsettled = self._masks[node.key] & (node.state != CLOSED)
            self._discard(node.bound)

    def proved(self) -> Floats:
        """For every site of the problem: a bound on the settled plans that open it."""
        return self._widened(np.where(self.search.district.given, np.inf, self._reached))

    def rest(self, part: Subtree, share: int, allowance: float, seconds: float) -> DistrictTree:
        masks = np.array([self._masks[node.key] for node in part.nodes])
        aims: dict[str, Any] = {"top": self.top, "claims": self._widened(self.claims)}
        return replace(
            self.item,
            **aims,
            nodes=part,
            unsettled=masks,
            share=share,
            allowance=allowance,
            seconds=seconds,
        )

    def _widened(self, own: Floats) -> Floats:
        wide = np.full(len(self.item.claims), np.inf)
        wide[self.search.district.sites] = own
        return wide

    def _discard(self, bound: float) -> None:
        super()._discard(bound)
        np.maximum(self._reached, bound, out=self._reached, where=self._unsettled)

    def _settle(self, unsettled: Mask) -> None:
        self._unsettled = unsettled
        self._level = min(self.top, self.claims.min(where=unsettled, initial=np.inf))

    def _offer(self, plan: Mask) -> float:
        """Raise what this plan shows to be too low."""
        value, slack = self.search.model.value(plan), self.item.slack
        if value > self.top - slack / 2:
            self.top = value + slack
        beaten = plan & (self.claims < value + slack / 4)
        if beaten.any():
            raised = value + slack / 2
            self.claims[beaten] = np.where(raised < self._useless[beaten], raised, np.inf)
        self._settle(self._unsettled)
        return value

    def _find_plans(self, node: Node, relaxation: Relaxation) -> None:
        if relaxation.plan is not None:
            self._offer(relaxation.plan)
        if self.nodes % _NODES_PER_CLIMB == 0 and relaxation.bound > self._level:
            start = np.where(node.state < FREE, node.state == OPEN, relaxation.x > 0.5)
            self._offer(self.search.annealer.run(start, node.state < FREE))
        opening = relaxation.bound + np.minimum(relaxation.reduced, 0.0) * (1 - 1e-12)
        settled = self._unsettled & (opening <= self.claims)
        np.maximum(self._reached, opening, out=self._reached, where=settled)
        self._settle(self._unsettled & ~settled)

    def _choose(self, bound: Bound, node: Node, relaxation: Relaxation) -> Fork:
        """Once only a few claims keep a node open, probe their sites one by one."""
        fork = super()._choose(bound, node, relaxation)
        claimed = self._unsettled & (self.claims < node.bound) & (node.state != CLOSED)
        if node.bound > self.top or not claimed.any() or (node.state[claimed] == OPEN).any():
            return fork
        sites, x = np.flatnonzero(claimed), relaxation.x
        prices = self.search.district.model.fixed_costs
        fractions = prices @ (np.minimum(x, 1 - x) * (node.state >= FREE))
        if len(sites) > _FEW_CLAIMS and fractions > _ALL_BUT_WHOLE * prices.max():
            return fork
        hardest = (np.minimum(relaxation.reduced[sites], 0.0) - self.claims[sites]).argmax()
        return Fork(sites[[hardest]], fork.first, fork.first)
