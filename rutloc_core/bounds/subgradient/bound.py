"""The bound that the search calls: it relaxes a node, looks for plans and branches."""

import math

import numpy as np

from rutloc_core.arrays import Floats, Indices
from rutloc_core.bounds.protocol import Bound, Multipliers, Relaxation
from rutloc_core.bounds.subgradient import descent, handover, rows
from rutloc_core.bounds.subgradient.choice import choose_sites
from rutloc_core.bounds.subgradient.relaxation import (
    BEGIN,
    FINISH,
    FREE,
    GO_ON,
    LIMITS,
    MULTIPLIERS,
    new_workspace,
    relax,
)
from rutloc_core.bounds.subgradient.tables import tables_of
from rutloc_core.heuristics.interchange import Interchange
from rutloc_core.heuristics.protocol import Hint
from rutloc_core.models.nearest import Nearest
from rutloc_core.models.protocol import Stop, Utilities
from rutloc_core.problem.constraints import Constraints
from rutloc_core.tree.incumbent import Plan
from rutloc_core.tree.node import OPEN, Branch, Node

_ROOT_STEPS_PER_PLAN = 100
_MOST_CHARGED = 48
"""Of many rows. Any subset of them gives a true bound."""
_FRACTIONAL = 0.4
"""A count is worth a branch if it is within this of a half."""
_SIMILARITY, _SMOOTH_SIMILARITY = 0.5, 0.3
"""The least that joins a site to a region, under `nearest` and under logit."""


class SubgradientBound(Bound):
    def __init__(self, model: Utilities, constraints: Constraints) -> None:
        self.finder = Interchange(model, constraints) if isinstance(model, Nearest) else None
        self.finds_plans, self._model = self.finder is not None, model
        self._smooth, self._tables = model.smooth, tables_of(model)
        self._space = new_workspace(model, self._tables, constraints)
        self._multipliers = self._space.by_row[MULTIPLIERS]
        self._levels = self._tables.singles[rows.BEST]
        self._chosen = np.zeros(model.sites, np.int64)
        self._constraints, self._x = constraints, np.zeros(model.sites)
        self._charged = np.arange(len(self._multipliers))

    def relax(self, node: Node, target: float, stop: Stop) -> Relaxation:
        """At the root it looks for plans on the way: a step is only as good as its target."""
        if self._constraints.has_many_rows:
            self._charge(self._pressing(self._x) if len(node.warm) else np.arange(2))
        state, space, plan, root = node.state, self._space, None, len(node.warm) == 0
        given = (state, node.min_count, node.max_count, node.warm)
        reduced, x = np.empty(len(state)), np.empty(len(state))
        order, due = BEGIN, _ROOT_STEPS_PER_PLAN if root else math.inf
        while math.isnan(bound := relax(space, order, *given, target, due, reduced, x)):
            order = FINISH if stop() else GO_ON
            if order == GO_ON and space.progress[descent.STEPS] >= due:
                due += _ROOT_STEPS_PER_PLAN
                free, x[:] = int(space.progress[FREE]), state == OPEN
                x[self._tables.indices[rows.SITE, :free]] = self._tables.sites[rows.MEAN, :free]
                if found := self._improve(Hint(state, x, target, at_root=True), stop):
                    plan, target = found.mask(len(x)), self._model.scale.target(found.value, 0.0)
        if bound > target and (found := self._improve(Hint(state, x, target, at_root=root), stop)):
            plan = found.mask(len(x))
        self._x = x
        return Relaxation(bound, reduced, x, self._levels.copy(), plan)

    def _pressing(self, x: Floats) -> Indices:
        """The count, and the rows that the latest relaxed plan paid for or broke most."""
        table, limits = self._constraints.inequalities
        excess = table[:, x > 0] @ x[x > 0] - limits
        excess[self._charged[self._multipliers > 0]] += 1.0
        excess[:2] = np.inf
        worst = np.argsort(-excess, kind="stable")[:_MOST_CHARGED]
        return np.sort(worst[excess[worst] > -0.5])

    def _charge(self, charged: Indices) -> None:
        table, limits = self._constraints.inequalities
        by_row = np.zeros((len(self._space.by_row), len(charged)))
        by_row[LIMITS] = limits[charged]
        self._space = self._space._replace(terms=table[charged], by_row=by_row)
        self._charged, self._multipliers = charged, by_row[MULTIPLIERS]

    def _improve(self, hint: Hint, stop: Stop) -> Plan | None:
        return self.finder.improve(hint, stop) if self.finder else None

    def multipliers(self) -> Multipliers:
        zones = self._tables.exact[rows.MULTIPLIER, self._tables.places]
        of_rows = np.zeros(len(self._constraints.inequalities.limits))
        of_rows[self._charged] = self._multipliers
        return Multipliers.of("t" if self._smooth else "nearest", zones, of_rows)

    def branch(self, node: Node, relaxation: Relaxation, target: float, regions: bool) -> Branch:
        """Split on the count only where another row binds: elsewhere that doubles the tree."""
        if regions and len(self._multipliers) > 2 and self._multipliers[2:].any():
            count = float(relaxation.x.sum())
            if node.min_count < count < node.max_count and abs(count % 1 - 0.5) < _FRACTIONAL:
                return int(count)
        _, table, _, _, singles, sites, indices, columns, _ = self._tables
        least = _SMOOTH_SIMILARITY if self._smooth else _SIMILARITY
        tables = (table, singles, sites, indices, columns, int(self._space.progress[FREE]))
        given = (node.state, relaxation.x, least if regions else math.inf)
        size = choose_sites(*tables, *given, self._chosen)
        return self._chosen[:size].copy()


def _bound_for(model: Utilities, constraints: Constraints) -> Bound:
    bound = SubgradientBound(model, constraints)
    many_open = min(constraints.max_count, model.sites) >= handover.MANY
    if bound.finder and (many_open or constraints.has_many_rows):
        return handover.Handover(bound.finder.model, constraints, bound, bound.finder)
    return bound


BOUND = _bound_for
