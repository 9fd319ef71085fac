"""The bound that the search calls: it relaxes a node, looks for plans and branches."""

import math

import numpy as np

from rutloc_core.bounds.protocol import Bound, Multipliers, Relaxation
from rutloc_core.bounds.subgradient import descent, handover, rows
from rutloc_core.bounds.subgradient.choice import choose_sites
from rutloc_core.bounds.subgradient.planner import Planner
from rutloc_core.bounds.subgradient.relaxation import (
    BEGIN,
    FINISH,
    FREE,
    GO_ON,
    MULTIPLIERS,
    new_workspace,
    relax,
)
from rutloc_core.bounds.subgradient.tables import Utilities, tables_of
from rutloc_core.models.nearest import Nearest
from rutloc_core.models.protocol import Stop
from rutloc_core.problem.constraints import Constraints
from rutloc_core.tree.node import OPEN, Branch, Node

_ROOT_STEPS_PER_PLAN = 100


class SubgradientBound:
    rule = "capped_bound"

    def __init__(self, model: Utilities, constraints: Constraints) -> None:
        self.finds_plans = not model.soft
        """Its interchange ignores dispersion, so for logit it is no match for Heuristic 2."""
        self._soft, self._tables = model.soft, tables_of(model)
        self._space = new_workspace(model, self._tables, constraints)
        self._multipliers, self._levels = (
            self._space.by_row[MULTIPLIERS],
            self._tables.singles[rows.BEST],
        )
        self.planner = Planner(model, constraints, self._tables)
        self._chosen = np.zeros(model.sites, np.int64)

    def relax(self, node: Node, target: float, stop: Stop) -> Relaxation:
        """At the root it looks for plans on the way: a step is only as good as its target."""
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
                plan, target = self.planner.improve(state, x, target) or (plan, target)
        if bound > target and (root or self.planner.is_due()):
            plan, target = self.planner.improve(state, x, target) or (plan, target)
        return Relaxation(bound, reduced, x, self._levels.copy(), plan)

    def multipliers(self) -> Multipliers:
        zones = self._tables.exact[rows.MULTIPLIER, self._tables.places]
        return Multipliers.of("t" if self._soft else "nearest", zones, self._multipliers)

    def branch(self, node: Node, relaxation: Relaxation, target: float, regions: bool) -> Branch:
        """Split on the count only where another row binds: elsewhere that doubles the tree."""
        if regions and len(self._multipliers) > 2 and self._multipliers[2:].any():
            count = float(relaxation.x.sum())
            if node.min_count < count < node.max_count and 0.1 < count % 1 < 0.9:
                return int(count)
        _, table, _, _, singles, sites, indices, columns, _ = self._tables
        likeness = math.inf if not regions else 0.3 if self._soft else 0.5
        size = choose_sites(
            table,
            singles,
            sites,
            indices,
            columns,
            int(self._space.progress[FREE]),
            node.state,
            relaxation.x,
            likeness,
            self._chosen,
        )
        return self._chosen[:size].copy()


class ManySitesBound(handover.Handover):
    """Made from a model and its constraints like any bound, so that a district can have one."""

    def __init__(self, model: Nearest, constraints: Constraints) -> None:
        bound = SubgradientBound(model, constraints)
        super().__init__(model, constraints, bound, bound.planner)


def _bound_for(model: Utilities, constraints: Constraints) -> Bound:
    if isinstance(model, Nearest) and min(constraints.max_count, model.sites) >= handover.MANY:
        return ManySitesBound(model, constraints)
    return SubgradientBound(model, constraints)


BOUND = _bound_for
