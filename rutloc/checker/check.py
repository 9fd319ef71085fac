"""Check a proof's claim: that no feasible plan has a G = -total cost above a ceiling.

The root holds every feasible plan. Each step takes one open node, and splits it in two, discards
part of it, or closes it. So after every step, an optimal plan lies in an open node or in something
discarded. The proof is valid if the bound of everything discarded, and of every node that a stopped
solve left open, is under the ceiling. The file supplies choices and multipliers, and no bound.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from rutloc.checker.digest import differences
from rutloc.checker.models import Model, model_of
from rutloc.checker.nodes import FREE, Node
from rutloc.checker.reading import Header, InvalidProofError, Step, read_header, read_steps, require
from rutloc.checker.rules import RULES
from rutloc_core.problem.constraints import Constraints
from rutloc_core.problem.instance import Instance

TOLERANCE = 1e-9
"""A claimed cost or bound holds to this share of itself, or of a thousandth of the terms' size."""
OPEN_BYTES = 1 << 30
"""The most memory that the open nodes may take."""


@dataclass(frozen=True)
class Verification:
    """What a proof shows. Its numbers are the checker's own; one that does not exist is None."""

    valid: bool
    claim: str | None = None
    """ "optimal", "infeasible", or "bound" for a solve that stopped early."""
    total_cost: float | None = None
    lower_bound: float | None = None
    open_sites: tuple[str, ...] = ()
    steps: int = 0
    message: str = ""
    """The first thing that fails."""


def check(file: BinaryIO, instance: Instance, site_ids: Sequence[str]) -> Verification:
    tree = None
    try:
        with np.errstate(all="ignore"):  # infinities are meant, and NaN fails every comparison
            header = read_header(file)
            require(header.claim != "pending", "it is still to be fetched, by `rutloc wait`")
            wrong = ", ".join(differences(instance, header.digest)).replace("_", " ")
            require(not wrong, f"it is for a problem that differs from this one in: {wrong}")
            model = model_of(instance)
            value = _plan_value(header, model, instance.constraints, site_ids)
            tree = Tree(model, instance.constraints, _ceiling(header, model, value))
            for step in read_steps(file, len(model.weights), len(site_ids)):
                tree.take(step)
            bound = max(tree.finish(complete=header.claim != "bound"), value)
    except InvalidProofError as error:
        return Verification(False, steps=tree.steps if tree else 0, message=str(error))
    lower_bound = None if header.claim == "infeasible" else _cost(bound)
    sites = tuple(header.open_sites)
    return Verification(True, header.claim, _cost(value), lower_bound, sites, tree.steps)


def _plan_value(header: Header, model: Model, rules: Constraints, ids: Sequence[str]) -> float:
    """G of the header's plan, which must be feasible and cost what is stated; -inf with no plan."""
    if header.total_cost is None:
        require(header.claim != "optimal" and not header.open_sites, "its plan has no stated cost")
        return -math.inf
    require(header.claim != "infeasible", "it gives a plan for a problem that it calls infeasible")
    named = set(header.open_sites)
    plan = np.array([site in named for site in ids])
    require(plan.sum() == len(header.open_sites), "its plan has an unknown site, or one twice")
    require(plan[rules.required].all(), "its plan lacks a required site")
    require(not plan[rules.forbidden].any(), "its plan opens a forbidden site")
    for row in rules.rows:
        require(row.allows(row.coefficients[plan].sum()), f"its plan breaks the {row.name}")
    value = model.value(plan)[0]
    require(math.isfinite(value), "its plan leaves a zone unserved")
    agrees = abs(value + header.total_cost) <= _tolerance(model, value)
    require(agrees, f"its plan costs {-value:.12g}, not the stated {header.total_cost:.12g}")
    return value


def _ceiling(header: Header, model: Model, value: float) -> float:
    if header.claim == "infeasible":
        return model.worst()
    stated = math.inf if header.lower_bound is None else -header.lower_bound
    top = min(value, stated) if header.claim == "optimal" else stated
    ceiling = top + _tolerance(model, top)
    require(value <= ceiling, "its own plan costs less than its lower bound")
    return ceiling


def _tolerance(model: Model, value: float) -> float:
    return TOLERANCE * max(abs(value), 1e-3 * model.magnitude)


def _cost(value: float) -> float | None:
    return 0.0 - float(value) if math.isfinite(value) else None


class Tree:
    """The open nodes, by key. A key is only a name: each node is built here, from the root."""

    def __init__(self, model: Model, rules: Constraints, ceiling: float) -> None:
        self.model, self.rules, self.ceiling = model, rules, ceiling
        self.open: dict[int, Node] = {}
        self.steps, self.held, self.highest = 0, 0, -math.inf
        self._hold(0, Node.root(rules))

    def take(self, step: Step) -> None:
        self.steps += 1
        try:
            require(step.node in self.open, "no open node has this key")
            numbers = (step.multipliers, step.other_prices, (step.count_price, step.row_price))
            require(np.isfinite(np.concatenate(numbers)).all(), "a number is NaN or infinite")
            node = self.open.pop(step.node)
            self.held -= node.nbytes
            node.propagate(self.rules)
            if step.rule in RULES:
                self._apply(step, node)
            else:
                self._split(step, node)
        except InvalidProofError as error:
            where = f"step {self.steps:,} ({step.rule} at node {step.node})"
            raise InvalidProofError(f"{where} fails: {error}") from None

    def finish(self, complete: bool) -> float:
        """Return the highest G that a feasible plan can have."""
        for key, node in self.open.items():
            require(not complete, f"node {key} is never closed")
            self._discard(node.bound, f"node {key} is never closed, and")
        return self.highest

    def _apply(self, step: Step, node: Node) -> None:
        fixed = step.opened.tolist() + step.closed.tolist()
        if fixed:
            free = len(set(fixed)) == len(fixed) and node.state[fixed].min() >= FREE
            require(free, "it fixes a site that is not free, or one twice")
        bound, lost = RULES[step.rule](self.model, self.rules, node, step)
        require(not math.isnan(bound), "its bound is not a number")
        node.bound = min(node.bound, bound)
        if fixed:
            self._discard(lost, "what its fixings discard")
            node.open(step.opened)
            node.close(step.closed)
        if step.closes:
            self._discard(node.bound, "the node")
        else:
            self._hold(step.node, node)

    def _split(self, step: Step, node: Node) -> None:
        if step.rule == "split_sites":
            children = node.split_sites(step.closed)
        elif step.rule == "split_quota":
            children = node.split_quota(step.closed, step.threshold)
        else:
            children = node.split_count(step.threshold)
        for key, child in zip(step.children, children, strict=True):
            self._hold(key, child)

    def _hold(self, key: int, node: Node) -> None:
        require(key not in self.open, "a child has the key of an open node")
        self.open[key] = node
        self.held += node.nbytes
        require(self.held <= OPEN_BYTES, "more nodes are open than the checker has room for")

    def _discard(self, bound: float, what: str) -> None:
        if self.model.whole and math.isfinite(bound):
            bound = math.floor(bound)
        if not bound <= self.ceiling:
            raise InvalidProofError(
                f"{what} may hold a plan that costs {-bound:.12g},"
                f" and the claim needs at least {-self.ceiling:.12g}"
            )
        self.highest = max(self.highest, bound)
