"""One district's tree. It bounds the district's best plan, and its best that opens each site."""

import math
from dataclasses import replace

import numpy as np

from rutloc_core.arrays import Floats, Mask
from rutloc_core.bounds.protocol import Bound, Relaxation
from rutloc_core.districts.district import District, instance_of
from rutloc_core.districts.earlier import with_given_sites
from rutloc_core.districts.items import DistrictTree
from rutloc_core.districts.terms import Terms
from rutloc_core.heuristics.annealing import Annealer
from rutloc_core.models.protocol import Stop
from rutloc_core.problem.packing import UnreadableError
from rutloc_core.search.bound_choice import bound_class, bound_name
from rutloc_core.search.search import Search
from rutloc_core.search.settings import Settings
from rutloc_core.search.trace import Trace
from rutloc_core.search.visit import Visitor
from rutloc_core.tree.incumbent import Incumbent
from rutloc_core.tree.node import CLOSED, FREE, OPEN, Fork, Node, child_key
from rutloc_core.tree.subtree import Subtree

_NODES_PER_CLIMB = 12
_FEW_THRESHOLDS = 2
_ALL_BUT_WHOLE = 0.3
"""A relaxed plan whose fractions pay less than this share of a site gains little from a quota."""


def root_key(item: DistrictTree) -> int:
    return child_key(-(item.round << 20 | item.number) - 2, 0)


class DistrictSearch(Search):
    def __init__(self, search: Search, item: DistrictTree) -> None:
        self.district = district = District(
            search, item.node.state, item.zones, item.sites, item.shares
        )
        model, constraints, instance = district.model, district.constraints, instance_of(search)
        make = search.make_bound
        if instance.sparse or make is None:
            make = bound_class(bound_name(instance.model, model, constraints))
        super().__init__(model, constraints, Settings(), make(model, constraints))
        terms = Terms(model, district.state, np.ones(model.sites, bool))
        self.annealer = Annealer(model, terms.neighbours(), 0)
        self.annealer.scales[:-1] = model.fixed_costs / (model.fixed_costs.max() or 1.0)
        self.trace_of = lambda: (
            Trace(constraints, district.sites) if search.settings.proof else None
        )


class DistrictVisitor(Visitor):
    """A node is closed once it is under the top, and under each threshold that it has not settled.

    The paper's rules stay out: they discard all plans but the best, and thresholds bound those.
    """

    search: DistrictSearch

    def __init__(self, search: DistrictSearch, item: DistrictTree, stop: Stop) -> None:
        super().__init__(search, Incumbent(), stop)
        self.item, self.top, self.trace = item, item.top, search.trace_of()
        sites, given = search.district.sites, (0, int(search.district.given.sum()))
        self.thresholds = np.pad(item.thresholds, given, constant_values=np.inf)
        self._useless, root = np.pad(item.useless, given), Node.root(search.constraints)
        root.key = root_key(item)
        self.start = item.nodes or Subtree((root,))
        masks = np.ones((1, len(sites)), bool) if item.unsettled is None else item.unsettled
        if not item.total and masks.shape[1] >= len(item.sites):
            self.start, masks = with_given_sites(self.start, masks, root, len(item.sites))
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
            self.discard(node.bound)

    def proved(self) -> Floats:
        """For each charged site: a bound on the settled plans that open it."""
        return self._reached[: len(self.item.sites)]

    def rest(self, part: Subtree, portion: int, allowance: float) -> DistrictTree:
        masks = np.array([self._masks[node.key] for node in part.nodes])
        return replace(
            self.item,
            top=self.top,
            thresholds=self.thresholds[: len(self.item.sites)].copy(),
            nodes=part,
            unsettled=masks,
            portion=portion,
            allowance=allowance,
        )

    def discard(self, bound: float) -> None:
        super().discard(bound)
        np.maximum(self._reached, bound, out=self._reached, where=self._unsettled)

    def _settle(self, unsettled: Mask) -> None:
        self._unsettled = unsettled
        self._level = min(self.top, self.thresholds.min(where=unsettled, initial=np.inf))

    def offer(self, plan: Mask) -> float:
        """Raise what this plan shows to be too low."""
        value, slack = self.search.model.value(plan), self.item.slack
        if value > self.top - slack / 2:
            self.top = value + slack
        beaten = plan & (self.thresholds < value + slack / 4)
        if beaten.any():
            raised = value + slack / 2
            self.thresholds[beaten] = np.where(raised < self._useless[beaten], raised, np.inf)
        self._settle(self._unsettled)
        return value

    def find_plans(self, node: Node, relaxation: Relaxation) -> None:
        if relaxation.plan is not None:
            self.offer(relaxation.plan)
        if self.nodes % _NODES_PER_CLIMB == 0 and relaxation.bound > self._level:
            start = np.where(node.state < FREE, node.state == OPEN, relaxation.x > 0.5)
            self.offer(self.search.annealer.run(start, node.state < FREE))
        opening = relaxation.bound + np.minimum(relaxation.reduced, 0.0) * (1 - 1e-12)
        settled = self._unsettled & (opening <= self.thresholds)
        np.maximum(self._reached, opening, out=self._reached, where=settled)
        self._settle(self._unsettled & ~settled)

    def choose(self, bound: Bound, node: Node, relaxation: Relaxation) -> Fork:
        """Once only a few thresholds keep a node open, probe their sites one by one."""
        fork = super().choose(bound, node, relaxation)
        targeted = self._unsettled & (self.thresholds < node.bound) & (node.state != CLOSED)
        if node.bound > self.top or not targeted.any() or (node.state[targeted] == OPEN).any():
            return fork
        sites, x = np.flatnonzero(targeted), relaxation.x
        shares = self.search.district.model.fixed_costs
        fractions = shares @ (np.minimum(x, 1 - x) * (node.state >= FREE))
        if len(sites) > _FEW_THRESHOLDS and fractions > _ALL_BUT_WHOLE * shares.max():
            return fork
        hardest = (np.minimum(relaxation.reduced[sites], 0.0) - self.thresholds[sites]).argmax()
        return Fork(sites[[hardest]], fork.first, fork.first)
