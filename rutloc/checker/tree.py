"""A tree's open nodes, and how a step changes them."""

import math

import numpy as np

from rutloc.checker.models import Model, width
from rutloc.checker.nodes import FREE, Node
from rutloc.checker.problem import Rules
from rutloc.checker.reading import InvalidProofError, Step, are_finite, require
from rutloc.checker.rules import RULES, Bounds

OPEN_BYTES = 1 << 30
"""The most memory that the open nodes may take."""


class Tree:
    """The open nodes, by key. A key is only a name: each node is built here, from the root."""

    model: Model
    portable = True
    """Whether its model is small enough to copy to other processes."""

    def __init__(self, rules: Rules, ceiling: float, key: int = 0) -> None:
        self.rules, self.ceiling = rules, ceiling
        self.open: dict[int, Node] = {}
        self.held, self.highest = 0, -math.inf
        self.hold(key, Node.root(rules))

    def take(self, step: Step) -> None:
        require(step.node in self.open, "no open node has this key")
        numbers = (step.multipliers, step.of_others, step.of_count, step.of_first_row)
        require(are_finite(*numbers), "a number is NaN or infinite")
        wanted = (
            width(self.model) if step.rule in ("capped_y", "capped_t") else len(step.multipliers)
        )
        require(len(step.multipliers) == wanted, "it needs one multiplier for each zone")
        node = self.release(step.node)
        node.propagate(self.rules)
        if step.rule.startswith("split"):
            self._split(step, node)
        else:
            self._apply(step, node)

    def finish(self, complete: bool) -> float:
        """Return the highest G that a feasible plan can have."""
        for key, node in self.open.items():
            require(not complete, f"node {key} is never closed")
            self._discard(node, node.bound, f"node {key} is never closed, and")
        return self.highest

    def hold(self, key: int, node: Node) -> None:
        require(key not in self.open, "a child has the key of an open node")
        self.open[key] = node
        self.held += node.nbytes
        require(self.held <= OPEN_BYTES, "more nodes are open than the checker has room for")

    def release(self, key: int) -> Node:
        self.held -= self.open[key].nbytes
        return self.open.pop(key)

    def emptied(self) -> "Tree":
        """A tree that takes steps as this one does, and has no open node."""
        other = Tree(self.rules, self.ceiling)
        other.model, other.open, other.held = self.model, {}, 0
        return other

    def absorb(self, other: "Tree") -> None:
        """Take over what is open in a tree from `emptied`, and what it has discarded."""
        self.highest = max(self.highest, other.highest)
        for key, node in other.open.items():
            self.hold(key, node)

    def rest(self) -> None:
        """Let go of what can be built again."""

    def _conclude(self, step: Step, node: Node) -> Bounds:
        return RULES[step.rule](self.model, self.rules, node, step)

    def _apply(self, step: Step, node: Node) -> None:
        if fixed := len(step.opened) + len(step.closed):
            sites = np.concatenate([step.opened, step.closed])
            free = len(set(sites.tolist())) == np.count_nonzero(node.state[sites] >= FREE) == fixed
            require(free, "it fixes a site that is not free, or one twice")
        bound, lost = self._conclude(step, node)
        require(not math.isnan(bound), "its bound is not a number")
        node.bound = min(node.bound, bound)
        if fixed:
            self._discard(node, lost, "what its fixings discard")
            node.open(step.opened)
            node.close(step.closed)
        if step.closes:
            self._discard(node, node.bound, "the node")
        else:
            self.hold(step.node, node)

    def _split(self, step: Step, node: Node) -> None:
        if step.rule == "split_sites":
            children = node.split_sites(step.closed)
        elif step.rule == "split_quota":
            children = node.split_quota(step.closed, step.threshold)
        else:
            children = node.split_count(step.threshold)
        for key, child in zip(step.children, children, strict=True):
            self.hold(key, child)

    def _discard(self, node: Node, bound: float, what: str) -> None:
        if self.model.whole and math.isfinite(bound):
            bound = math.floor(bound)
        if not bound <= self.ceiling:
            raise InvalidProofError(
                f"{what} may hold a plan that costs {-bound:.12g},"
                f" and the claim needs at least {-self.ceiling:.12g}"
            )
        self.highest = max(self.highest, bound)
