"""The capped bound as the search sees it."""

import math

from rutloc_core.bounds.logit import ascent, fork, terms, workspace
from rutloc_core.bounds.node_rows import new_node_rows
from rutloc_core.bounds.protocol import Bound, Multipliers, Relaxation
from rutloc_core.models.protocol import LogitTables, Stop
from rutloc_core.problem.constraints import Constraints
from rutloc_core.tree.node import MOST_QUOTAS, Fork, Node, Quota

_ITERATIONS, _ROOT_ITERATIONS = 40, 200
_WORK_BETWEEN_POLLS = 100_000_000
"""In pairs of a zone and a site: about a tenth of a second."""


class CappedBound(Bound):
    def __init__(self, model: LogitTables, constraints: Constraints) -> None:
        self._space = workspace.new_workspace(model, new_node_rows(constraints))
        self._columns = model.order.argsort()
        self._x = self._space.sites[workspace.X, :-1]
        self._reduced = self._space.sites[workspace.BEST, :-1]
        self._iterations = min(max(_WORK_BETWEEN_POLLS // (model.f.size + 1), 3), _ITERATIONS)
        self._rows = 0

    def relax(self, node: Node, target: float, stop: Stop) -> Relaxation:
        self._rows = len(self._space.node_rows.given) + len(node.quotas)
        given = (self._space, node.state, node.min_count, node.max_count, node.quotas, node.warm)
        bound = math.inf
        for _ in range(0, _ITERATIONS if len(node.warm) else _ROOT_ITERATIONS, self._iterations):
            bound, done = ascent.ascend(*given, bound, target, self._iterations)
            if done or stop():
                break
        return Relaxation(bound, self._reduced, self._x, node.warm)

    def multipliers(self) -> Multipliers:
        space, y = self._space, self._space.zones[terms.BEST_Y].take(self._columns)
        return Multipliers.of(
            "y", y, space.node_rows.unscaled(space.best_multipliers[: self._rows])
        )

    def branch(self, node: Node, relaxation: Relaxation, target: float, regions: bool) -> Fork:
        # With no incumbent the target is far off, and says nothing of the gap left to close.
        gap = min(relaxation.bound - target, self._space.unit)
        sets = regions and len(node.quotas) < MOST_QUOTAS
        sites, most, fewer, more = fork.choose(self._space, node.state, self._rows, gap, sets)
        return Fork(Quota(sites, most) if len(sites) > 1 else sites, fewer, more)


BOUND = CappedBound
