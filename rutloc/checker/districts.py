"""The district bound. With the zones split into districts d, and any shares λ >= 0:

    G(O ∪ T) <= Σ_d v_d - Σ_O a_j + Σ_T (Σ_d λ_dj - a_j)

where v_d bounds the district's travel part less its shares, over all of the node's plans. So
shares that do not add up to a site's cost are charged in full, and buy nothing. Each v_d comes
from a tree of its own, which also bounds the plans that open each site.
"""

import copy
import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from rutloc.checker.capacities import at_prices
from rutloc.checker.models import Model, model_of, pairs_held
from rutloc.checker.nodes import CLOSED, FREE, OPEN, Node
from rutloc.checker.problem import Rules, any_count, is_capacitated, with_zones
from rutloc.checker.reading import Step, require
from rutloc.checker.rules import RULES, Bounds, charged, relaxed, with_fixings
from rutloc.checker.travel import MARGIN
from rutloc.checker.tree import OPEN_BYTES, Tree
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.instance import Instance

_WITHOUT_BOUND = ("inherited", "empty", "leaf")
_PORTABLE_PAIRS = 1 << 23


class District(Tree):
    """Nothing here is refused for its bound: what is discarded raises `highest` and `opening`.

    Its problem has only the sites that matter to its zones, numbered anew.
    """

    def __init__(self, instance: Instance, node: Node, step: Step) -> None:
        require(not is_capacitated(instance), "where sites fill up, it needs their prices first")
        zones = np.flatnonzero(step.multipliers)
        require(len(step.of_others) == len(node.state), "it needs one share for each site")
        require(step.of_others.min() >= 0 and len(zones), "it has a negative share, or no zone")
        shares, closed = np.where(node.state >= FREE, step.of_others, 0.0), node.state == CLOSED
        # A site that costs nothing never lowers the district's value, so it is taken as open.
        own, given = with_zones(instance, zones), ~closed & (shares == 0)
        limits = own.costs.least(given) if own.model == "nearest" and own.sparse else np.inf
        matters = shares > 0
        matters[0] = matters[own.costs.without(closed).pairs(limits).sites] = True
        self.sites, self.shares = np.flatnonzero(matters), shares[matters]
        self.instance = _among(own, matters, self.shares, closed[matters])
        super().__init__(Rules(self.instance.constraints), math.inf, step.children[0])
        self.opening = np.full(len(self.sites), -math.inf)

    @cached_property
    def model(self) -> Model:  # type: ignore[override]
        return model_of(self.instance)

    def rest(self) -> None:
        vars(self).pop("model", None)

    def take(self, step: Step) -> None:
        if len(step.opened) + len(step.closed):
            step = step._replace(opened=self._own(step.opened), closed=self._own(step.closed))
        super().take(step)

    def emptied(self) -> "District":
        other = copy.copy(self)
        other.open, other.held, other.opening = {}, 0, self.opening.copy()
        other.rest()
        return other

    def absorb(self, other: Tree) -> None:
        assert isinstance(other, District)
        super().absorb(other)
        np.maximum(self.opening, other.opening, out=self.opening)

    def leave(self) -> None:
        """Take the nodes that are still open at their own bounds."""
        for node in self.open.values():
            self._discard(node, node.bound, "")

    def _own(self, sites: Indices) -> Indices:
        places = self.sites.searchsorted(sites).clip(0, len(self.sites) - 1)
        require((self.sites[places] == sites).all(), "it names a site that is not free")
        return places

    def _conclude(self, step: Step, node: Node) -> Bounds:
        if step.rule in _WITHOUT_BOUND:
            return RULES[step.rule](self.model, self.rules, node, step)
        # The paper's rules discard plans that others beat, and `opening` is about such plans.
        require(step.rule.startswith("capped"), "this rule does not hold within a district")
        bound, r = relaxed(self.model, self.rules, node, step)
        opening = np.full(len(node.state), bound)
        opening[node.state >= FREE] += np.minimum(r, 0) * (1 - MARGIN)
        node.opening = opening if node.opening is None else np.minimum(opening, node.opening)
        return with_fixings(bound, r, node, step)

    def _discard(self, node: Node, bound: float, what: str) -> None:
        require(not math.isnan(bound), "its bound is not a number")
        own = bound if node.opening is None else np.minimum(node.opening, bound)
        np.maximum(self.opening, own, out=self.opening, where=node.state != CLOSED)
        self.highest = max(self.highest, bound)


def _among(instance: Instance, sites: Mask, shares: Floats, closed: Mask) -> Instance:
    """With only these sites, at these shares."""
    costs = instance.costs.part(sites=sites).without(closed)
    return replace(
        instance,
        costs=costs.pairs() if instance.sparse else costs,
        fixed_costs=shares,
        attractiveness=instance.attractiveness[sites],
        nests=np.unique(instance.nests[sites], return_inverse=True)[1],
        constraints=any_count(~closed & (shares == 0), closed),
        capacities=None,
        min_loads=None,
    )


class MainTree(Tree):
    """The problem's own tree, and the districts' trees that are under way."""

    def __init__(self, instance: Instance, model: Model, ceiling: float) -> None:
        super().__init__(Rules(instance.constraints), ceiling)
        self.model, self.portable = model, pairs_held(model) <= _PORTABLE_PAIRS
        self.instance, self.districts = with_zones(instance, instance.demand > 0), list[District]()
        self._priced = self.instance
        """What the districts are cut from."""
        self._taken = np.zeros(len(self.instance.demand), bool)
        self._state = self.open[0].state
        """Of the node that the districts are under."""
        self._latest: Tree = self
        self._held_by_districts = 0

    def home_of(self, key: int) -> Tree:
        """Steps come in runs for one tree, and only that one keeps its model."""
        if key not in self._latest.open:
            self._latest.rest()
            self._latest = next((each for each in self.districts if key in each.open), self)
            self._held_by_districts = sum(each.held for each in self.districts)
        return self._latest

    def take(self, step: Step) -> None:
        if (home := self.home_of(step.node)) is not self:
            before = home.held
            home.take(step)
            self._count(home.held - before)
        elif step.rule == "restart":
            self._restart(step)
        else:
            super().take(step)

    def take_back(self, home: Tree, piece: Tree) -> None:
        home.absorb(piece)
        self._count(sum(each.held for each in self.districts) - self._held_by_districts)

    def _count(self, more: int) -> None:
        self._held_by_districts += more
        fits = self._held_by_districts <= OPEN_BYTES
        require(fits, "more nodes are open than the checker has room for")

    def _restart(self, step: Step) -> None:
        """A root that holds every open node takes their place, and the highest of their bounds."""
        root = Node.root(self.rules)
        for node in self.open.values():
            agreed = (node.state[step.opened] == OPEN).all() and (
                node.state[step.closed] == CLOSED
            ).all()
            require(agreed, "it fixes a site that an open node does not")
        root.state[step.opened], root.state[step.closed] = OPEN, CLOSED
        root.bound = max((node.bound for node in self.open.values()), default=-math.inf)
        self.open, self.held = {}, 0
        self.hold(step.node, root)

    def _conclude(self, step: Step, node: Node) -> Bounds:
        if step.rule == "districts":
            return self._add_up(step, node)
        if step.rule == "prices":
            require(is_capacitated(self.instance), "prices are for sites that fill up")
            require(len(step.of_others) == len(node.state), "it needs one price for each site")
            require(not self.districts, "a district has other prices")
            self._priced = at_prices(self.instance, step.of_others)
            return RULES["inherited"](self.model, self.rules, node, step)
        if step.rule != "district":
            return super()._conclude(step, node)
        require(len(step.multipliers) == len(self._taken), "it needs one flag for each zone")
        require(not self._taken[step.multipliers != 0].any(), "a zone is in two districts")
        self._require_same(node)
        self.districts.append(District(self._priced, node, step))
        self._taken, self._state = self._taken | (step.multipliers != 0), node.state.copy()
        self._count(self.districts[-1].held)
        return RULES["inherited"](self.model, self.rules, node, step)

    def _require_same(self, node: Node) -> None:
        same = not self.districts or (self._state == node.state).all()
        require(same, "a district is of another node")

    def _add_up(self, step: Step, node: Node) -> Bounds:
        self._require_same(node)
        districts, self.districts, self._held_by_districts = self.districts, [], 0
        require(districts and self._taken.all(), "a zone is in no district")
        self._taken[:] = False
        for each in districts:
            each.leave()
        require(len(step.opened) == 0, "this rule opens no site")
        tops = np.array([each.highest for each in districts])
        if tops.min() == -math.inf:  # no plan of the node serves this district
            return -math.inf, -math.inf
        if tops.max() == math.inf:  # a district has a node that no step has bounded
            return math.inf, math.inf
        free, fixed = node.state >= FREE, self._priced.fixed_costs
        paid, falls = np.zeros((2, len(fixed)))
        for each in districts:
            paid[each.sites] += each.shares
            falls[each.sites] += each.highest - each.opening
        paid, falls, owed = paid[free], falls[step.closed], fixed[node.state == OPEN]
        constant = tops.sum() - owed.sum() + MARGIN * (np.abs(tops).sum() + np.abs(owed).sum())
        r = paid - fixed[free] + MARGIN * (paid + np.abs(fixed[free]))
        bound, r = charged(constant, r, self.rules, node, step)
        falls -= np.minimum(r[free.nonzero()[0].searchsorted(step.closed)], 0)
        return bound, bound - (1 - MARGIN) * falls.min(initial=math.inf)
