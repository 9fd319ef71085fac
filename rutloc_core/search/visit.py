"""What happens at one node: propagate, apply the rules, bound, fix, and branch."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask, States
from rutloc_core.bounds.protocol import Bound, Relaxation
from rutloc_core.heuristics.protocol import Hint
from rutloc_core.kernels.compiled import kernel
from rutloc_core.models.protocol import Stop, feasible_value, is_capacitated
from rutloc_core.paper.propositions import NO_SITES
from rutloc_core.search.exploration import Counts, Exploration
from rutloc_core.search.search import Search
from rutloc_core.search.trace import Trace
from rutloc_core.tree.branching import fix, propagate, split
from rutloc_core.tree.incumbent import Incumbent, Plan
from rutloc_core.tree.node import FREE, OPEN, Branch, Fork, Node

_LONGEST_WAIT = 512


class Visitor:
    """Visits nodes for one slice of work, and keeps its accounts.

    A district's tree overrides `target`, `offer`, `find_plans`, `choose` and `discard`.
    """

    def __init__(self, search: Search, incumbent: Incumbent, stop: Stop) -> None:
        self.search, self.incumbent, self.stop = search, incumbent, stop
        self.nodes = 0
        self.pruned_by: Counter[str] = Counter()
        self.pruned_bound = -math.inf
        """The highest bound of anything discarded. It passes the incumbent only by the gap."""
        self.trace = Trace(search.constraints) if search.settings.proof else None
        self._rows = search.constraints.beside_count
        self.outer_bound = math.inf
        """That of the subtree being searched."""
        self._aim = (math.nan, math.nan)
        self._rules_due, self._rules_wait = 0.0, 1

    @property
    def target(self) -> float:
        """The highest bound that is pruned."""
        value = self.incumbent.value
        if value != self._aim[0]:
            self._aim = value, self.search.model.scale.target(value, self.search.settings.gap)
        return self._aim[1]

    def visit(self, given: Node) -> tuple[Node, ...]:
        """Return the node's children: none, if it is closed."""
        counts = (given.min_count, given.max_count)
        node = Node(given.bound, given.state.copy(), *counts, given.warm, given.key, given.quotas)
        if not self.tighten(node):
            return ()
        if (bound := self.search.bound) is None:
            fork = Fork(self._likeliest_site(node.state), node.warm, node.warm)
        elif self.relaxation.unfinished:
            return (node,)
        else:
            fork = self.choose(bound, node, self.relaxation)
        children = split(node, fork.branch)
        children[0].warm, children[1].warm = fork.first, fork.second
        if self.trace:
            self.trace.branch(fork.branch, children[0].key, children[1].key)
        return children

    def tighten(self, node: Node) -> bool:
        """Lower the node's bound and fix its sites, in place. Return whether it stays open."""
        if self.trace:
            self.trace.enter(node.key)
        if (inherited := min(node.bound, self.outer_bound)) <= self.target:
            self._close("inherited", inherited)
            return False
        self.nodes += 1
        if not self._propagate(node):
            return False
        bound = self.search.bound
        if (bound is None or self.nodes > self._rules_due) and not self._apply_paper_rules(node):
            return False
        return bound is None or self._apply_bound(bound, node)

    def apply_districts(
        self, node: Node, bound: float, opening: Floats, rows: Floats, known: float
    ) -> bool:
        """The same from the district bound, and its bound on the plans that open each site.

        `rows` are the inequalities' multipliers. The node had the bound `known` already.
        """
        self.outer_bound = bound = min(bound, known)
        closes = bound <= self.target
        closed = np.flatnonzero((node.state >= FREE) & (opening <= self.target) & (not closes))
        if self.trace:
            self.trace.enter(node.key)
            self.trace.districts(rows[0] - rows[1], rows[2:], closes, closed)
        if closes:
            self.pruned_by["district_bound"] += 1
        self.discard(bound if closes else opening[closed].max(initial=-math.inf))
        return not closes and self._fix(node, "district_closing", NO_SITES, closed)

    def report(self, unexplored: Sequence[object]) -> Exploration:
        counts = Counts(self.nodes, {rule: n for rule, n in self.pruned_by.items() if n})
        proof = self.trace.to_bytes() if self.trace else b""
        return Exploration(self.incumbent.plan, unexplored, counts, self.pruned_bound, proof)

    def offer(self, plan: Mask) -> float:
        value = feasible_value(self.search.model, self.search.constraints, plan)
        self.incumbent.offer(Plan.of(value, plan))
        return value

    def _propagate(self, node: Node) -> bool:
        """Draw what the constraints imply. Return whether a choice remains."""
        free = propagate(node.state, node.min_count, node.max_count, *self._rows)
        if free < 0:
            self.pruned_by["constraints"] += 1
            self._close("empty", -math.inf)
        elif free == 0 and self.trace and is_capacitated(self.search.model):
            # Where loads have bounds, a proof needs the prices even of a leaf.
            from rutloc_core.bounds.capacitated.certificates import of_plan

            value = self.offer(plan := node.state == OPEN)
            multipliers, margin = of_plan(self.search.model, plan)
            self.discard(value + margin)
            self.trace.dual(multipliers, True, NO_SITES, NO_SITES)
        elif free == 0:
            self._close("leaf", self.offer(node.state == OPEN))
        return free > 0

    def _fix(self, node: Node, rule: str, opened: Indices, closed: Indices) -> bool:
        self.pruned_by[rule] += len(opened) + len(closed)
        if fix(node.state, opened, closed):
            return self._propagate(node)
        self._close("empty", -math.inf)
        return False

    def _apply_paper_rules(self, node: Node) -> bool:
        """Apply the paper's rules until they fix no more. Return whether the node stays open.

        Beside a stronger bound they run at a task's first node, and then less often each time
        that they leave a node open.
        """
        rules = (self.search.rules.from_above, self.search.rules.from_below)
        step = idle = 0
        while idle < 2 and not (step > 1 and self.stop()):
            conclusion = rules[step % 2](node.state, self.incumbent, self.target)
            step += 1
            fixes = len(conclusion.opened) + len(conclusion.closed) > 0
            if self.trace and (conclusion.closes or fixes or conclusion.bound < node.bound):
                self.trace.paper(conclusion)
            if conclusion.closes:
                self.pruned_by[conclusion.rule] += 1
                self.discard(conclusion.bound)
                return False
            node.bound = min(node.bound, conclusion.bound)
            idle = 0 if fixes else idle + 1
            if fixes and not self._fix(node, conclusion.rule, conclusion.opened, conclusion.closed):
                return False
        self._rules_wait = min(4 * self._rules_wait, _LONGEST_WAIT)
        self._rules_due = self.nodes + self._rules_wait
        return True

    def _likeliest_site(self, state: States) -> Branch:
        worth = np.where(state >= FREE, np.nan_to_num(self.search.rules.preference), -np.inf)
        return np.array([worth.argmax()])

    def find_plans(self, node: Node, relaxation: Relaxation) -> None:
        rounds = "rounding" in self.search.enabled
        if relaxation.plan is not None and (rounds or self.search.settings.method == "intloc"):
            self.offer(relaxation.plan)
        if rounds and not (relaxation.bound <= self.target or self.search.bound_finds_plans):
            best = self.incumbent
            hint = Hint(node.state, relaxation.x, best.value, relaxation.bound, best.plan)
            best.offer(self.search.finder.improve(hint, self.stop))

    def _apply_bound(self, bound: Bound, node: Node) -> bool:
        """Bound the node and fix sites by their reduced values. Return whether it stays open."""
        self.relaxation = relaxation = bound.relax(node, self.target, self.stop)
        self.find_plans(node, relaxation)
        target = self.target
        closes = relaxation.bound <= target
        may_fix = not closes and "capped_fixing" in self.search.enabled
        opened, closed, lost = _decided(
            node.state, relaxation.reduced, relaxation.bound, target if may_fix else math.nan
        )
        if self.trace:
            self.trace.dual(bound.multipliers(), closes, opened, closed)
        if closes:
            self.pruned_by[bound.rule] += 1
            self.discard(relaxation.bound)
            return False
        node.bound, node.warm = min(node.bound, relaxation.bound), relaxation.warm
        if len(opened) or len(closed):
            self.discard(lost)
            return self._fix(node, "capped_fixing", opened, closed)
        return True

    def choose(self, bound: Bound, node: Node, relaxation: Relaxation) -> Fork:
        branch = bound.branch(node, relaxation, self.target, "regions" in self.search.enabled)
        return branch if isinstance(branch, Fork) else Fork(branch, node.warm, node.warm)

    def _close(self, reason: str, bound: float) -> None:
        if self.trace:
            self.trace.close(reason)
        self.discard(bound)

    def discard(self, bound: float) -> None:
        if bound > self.pruned_bound:
            self.pruned_bound = bound


@kernel
def _decided(
    state: States, reduced: Floats, bound: float, target: float
) -> tuple[Indices, Indices, float]:
    """The free sites whose other choice cannot beat the target, and that choice's best bound."""
    sites = np.empty(len(state), np.int64)
    opened, closed, lost = 0, len(state), -np.inf
    for j in range(len(state)):
        other = bound - abs(reduced[j]) * (1 - 1e-12)
        if state[j] >= FREE and other <= target:
            lost = max(lost, other)
            if reduced[j] > 0:
                sites[opened] = j
                opened += 1
            else:
                closed -= 1
                sites[closed] = j
    return sites[:opened], sites[closed:], lost
