"""The district bound. With the zones split into districts d, and any prices λ >= 0:

    G(O ∪ T) <= Σ_d v_d - Σ_O a_j + Σ_T (Σ_d λ_dj - a_j)

where v_d bounds the district's travel part less its prices, over all of the node's plans. So prices
that do not add up to a site's cost are charged in full, and buy nothing. Each v_d comes from a tree
of its own, which also bounds the plans that open each site.
"""

import math
from dataclasses import replace

import numpy as np

from rutloc.checker.models import Model, model_of
from rutloc.checker.nodes import CLOSED, FREE, OPEN, Node
from rutloc.checker.problem import Rules, any_count, is_capacitated, with_zones
from rutloc.checker.reading import Step, require
from rutloc.checker.rules import RULES, Bounds, priced, relaxed, with_fixings
from rutloc.checker.travel import MARGIN
from rutloc.checker.tree import OPEN_BYTES, Tree
from rutloc_core.problem.instance import Instance

_WITHOUT_BOUND = ("inherited", "empty", "leaf")


class District(Tree):
    """Nothing here is refused for its bound: what is discarded raises `highest` and `opening`."""

    def __init__(self, instance: Instance, node: Node, step: Step) -> None:
        require(not is_capacitated(instance), "this rule is not for sites that fill up")
        self.zones, self.state = step.multipliers != 0, node.state.copy()
        sites = len(self.state)
        require(len(step.other_prices) == sites, "it needs one price for each site")
        require(
            step.other_prices.min() >= 0 and self.zones.any(), "it has a negative price, or no zone"
        )
        self.prices = np.where(self.state >= FREE, step.other_prices, 0.0)
        # A site that costs nothing never lowers the district's value, so it is taken as open.
        closed = self.state == CLOSED
        rules = any_count(~closed & (self.prices == 0), closed)
        own = with_zones(instance, self.zones)
        costs = own.costs.without(closed)
        model = model_of(replace(own, costs=costs, fixed_costs=self.prices, constraints=rules))
        super().__init__(model, Rules(rules), math.inf, step.children[0])
        self.opening = np.full(sites, -math.inf)

    def leave(self) -> None:
        """Take the nodes that are still open at their own bounds."""
        for node in self.open.values():
            self._discard(node, node.bound, "")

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


class MainTree(Tree):
    """The problem's own tree, and the districts' trees that are under way."""

    def __init__(self, instance: Instance, model: Model, ceiling: float) -> None:
        super().__init__(model, Rules(instance.constraints), ceiling)
        self.instance, self.districts = with_zones(instance, instance.demand > 0), list[District]()
        self._taken = np.zeros(len(self.instance.demand), bool)

    def take(self, step: Step) -> None:
        home = next((each for each in self.districts if step.node in each.open), None)
        if home is not None:
            home.take(step)
        elif step.rule == "restart":
            self._restart(step)
        else:
            super().take(step)
        held = sum(each.held for each in self.districts)
        require(held <= OPEN_BYTES, "more nodes are open than the checker has room for")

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
        self._hold(step.node, root)

    def _conclude(self, step: Step, node: Node) -> Bounds:
        if step.rule == "districts":
            return self._add_up(step, node)
        if step.rule != "district":
            return super()._conclude(step, node)
        require(len(step.multipliers) == len(self._taken), "it needs one flag for each zone")
        require(not self._taken[step.multipliers != 0].any(), "a zone is in two districts")
        self.districts.append(District(self.instance, node, step))
        self._taken |= self.districts[-1].zones
        return RULES["inherited"](self.model, self.rules, node, step)

    def _add_up(self, step: Step, node: Node) -> Bounds:
        districts, self.districts = self.districts, []
        require(districts and self._taken.all(), "a zone is in no district")
        self._taken[:] = False
        for each in districts:
            require((each.state == node.state).all(), "a district is of another node")
            each.leave()
        require(len(step.opened) == 0, "this rule opens no site")
        tops = np.array([each.highest for each in districts])
        if tops.min() == -math.inf:  # no plan of the node serves this district
            return -math.inf, -math.inf
        if tops.max() == math.inf:  # a district has a node that no step has bounded
            return math.inf, math.inf
        free, fixed = node.state >= FREE, self.model.fixed
        paid, owed = (
            np.sum([each.prices[free] for each in districts], axis=0),
            fixed[node.state == OPEN],
        )
        constant = tops.sum() - owed.sum() + MARGIN * (np.abs(tops).sum() + np.abs(owed).sum())
        r = paid - fixed[free] + MARGIN * (paid + np.abs(fixed[free]))
        bound, r = priced(constant, r, self.rules, node, step)
        falls = np.sum([each.highest - each.opening[step.closed] for each in districts], axis=0)
        falls -= np.minimum(r[free.nonzero()[0].searchsorted(step.closed)], 0)
        return bound, bound - (1 - MARGIN) * falls.min(initial=math.inf)
