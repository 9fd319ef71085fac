"""Random nodes, the plans that a node holds, and a search that starts from no incumbent."""

import numpy as np
from hypothesis import assume

from rutloc_core.solve.in_process import LocalSolve
from rutloc_core.solve.report import Limits
from rutloc_core.tree.branching import propagate
from rutloc_core.tree.node import CLOSED, FREE, OPEN, Node
from tests import enumeration


def random_node(instance, seed, quotas=0):
    """A propagated node with a choice left: some sites fixed, and up to two regions."""
    random, rules = np.random.default_rng(seed), instance.constraints
    node, sites = Node.root(rules), len(rules.required)
    drawn = random.choice([CLOSED, OPEN, FREE, FREE, FREE, 1, 1, 2], sites)
    node.state[:] = np.where(node.state == FREE, np.minimum(drawn, sites), node.state)
    free = propagate(node.state, node.min_count, node.max_count, *rules.beside_count)
    assume(free > 0)
    rows = [random.choice([-1, 1], quotas), random.integers(1, 4, quotas)]
    node.quotas = np.column_stack([*rows, random.integers(1, 2**sites, quotas)])
    return node


def feasible_plans(instance):
    """Every plan that meets the constraints, a row each, and their values."""
    plans = np.array(list(enumeration.plans(len(instance.fixed_costs))))
    plans = plans[[enumeration.is_allowed(instance, plan) for plan in plans]]
    return plans, np.array([enumeration.value(instance, plan) for plan in plans])


def holds(node, plans):
    """Which of the plans lie in the node."""
    state = node.state
    inside = plans[:, state == OPEN].all(1) & ~plans[:, state == CLOSED].any(1)
    inside &= (node.min_count <= plans.sum(1)) & (plans.sum(1) <= node.max_count)
    for label in set(state[state > FREE]):
        inside &= plans[:, state == label].any(1)
    for sign, count, bits in node.quotas:
        inside &= sign * (plans @ (bits >> np.arange(len(state)) & 1) - count) <= 0
    return inside


def plans_of(instance, node):
    """The node's feasible plans, a row each, and their values."""
    plans, values = feasible_plans(instance)
    inside = holds(node, plans)
    return plans[inside], values[inside]


def claims(relaxation, plans):
    """The most that a relaxation allows each plan: its bound, less the dearest departure."""
    reduced = relaxation.reduced
    against = np.where(plans, reduced < 0, reduced > 0) * np.abs(reduced)
    return relaxation.bound - against.max(axis=1) * (1 - 1e-12)


def unseeded(search, limits=None):
    """Search from no incumbent, since a good one hides a wrong bound."""
    solve = LocalSolve(search, limits or Limits())
    while (report := solve.report()).status == "running":
        solve.step()
    return report
