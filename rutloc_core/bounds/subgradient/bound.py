"""The bound that the search calls: it sets a node up, descends, certifies and branches."""

import math

import numpy as np

from rutloc_core.arrays import Mask
from rutloc_core.bounds.protocol import Bound, Multipliers, Relaxation
from rutloc_core.bounds.subgradient import descent, handover, rows
from rutloc_core.bounds.subgradient.certificate import certify
from rutloc_core.bounds.subgradient.choice import choose_sites
from rutloc_core.bounds.subgradient.planner import Planner
from rutloc_core.bounds.subgradient.selection import Room
from rutloc_core.bounds.subgradient.tables import Utilities, tables_of
from rutloc_core.bounds.subgradient.tiles import enter, list_tiles
from rutloc_core.kernels.simd import WIDTH
from rutloc_core.models.nearest import Nearest
from rutloc_core.models.protocol import Stop
from rutloc_core.problem.constraints import Constraints
from rutloc_core.tree.node import OPEN, Branch, Node

_TILES_PER_CALL = 4_000_000
"""Some milliseconds of work, after which `stop` is asked."""
_ROOT_STEPS_PER_CALL, _ROOT_STEPS_PER_PLAN = 50, 100
_MARGIN, _NO_FLOOR = 0.25, 1e6
_DENSE_NODES = 30
"""Once a node lists most tiles, this many more list all, and so never need to list them again."""


class SubgradientBound:
    rule = "capped_bound"

    def __init__(self, model: Utilities, constraints: Constraints) -> None:
        self.finds_plans = not model.soft
        """Its interchange ignores dispersion, so for logit it is no match for Heuristic 2."""
        self._soft, self._offset, self._rounding = model.soft, model.offset, model.scale.rounding
        self._table, limits = constraints.inequalities
        self._limits, self._prices = limits.copy(), np.zeros(len(limits))
        self._tables = tables_of(model)
        self.planner = Planner(model, constraints, self._tables)
        self._chosen = np.zeros(model.sites, np.int64)
        self._free, self._dense = 0, 0

    def relax(self, node: Node, target: float, stop: Stop) -> Relaxation:
        utility, table, _, exact, lanes, sites, roster, _, _ = self._tables
        state, soft, limits = node.state, self._soft, self._limits
        free, regions, opened, fixed = enter(
            utility, table, exact, lanes, sites, roster, state, node.warm, soft
        )
        limits[0], limits[1], others = node.max_count, -node.min_count, self._table[2:]
        left = limits[2:] - others @ (state == OPEN) if len(others) else limits[2:]
        least, most = node.min_count - opened, node.max_count - opened
        room = Room(free, regions, least, most, others, left, self._prices[2:])
        constant, plan, root = self._offset - fixed, None, len(node.warm) == 0
        if root:
            plan, target = self._descend_at_root(node, room, constant, target, stop)
        else:
            self._descend(room, target - constant, stop)
        priced = (self._table, limits, self._prices)
        bound, reduced, x = certify(
            utility,
            exact,
            lanes,
            sites,
            roster,
            state,
            room,
            *priced,
            constant,
            self._rounding,
            soft,
        )
        if bound > target and (root or self.planner.is_due()):
            plan, target = self.planner.improve(state, x, target) or (plan, target)
        self._free = free
        return Relaxation(bound, reduced, x, lanes[rows.BEST].copy(), plan=plan)

    def multipliers(self) -> Multipliers:
        zones = self._tables.exact[rows.MULTIPLIER, self._tables.places]
        at_most, at_least = self._prices[:2]
        return Multipliers(
            "t" if self._soft else "nearest", zones, at_most - at_least, self._prices[2:]
        )

    def branch(self, node: Node, relaxation: Relaxation, target: float, regions: bool) -> Branch:
        """Split on the count only where another row binds: elsewhere that doubles the tree."""
        if regions and self._prices[2:].any():
            count = float(relaxation.x.sum())
            if node.min_count < count < node.max_count and 0.1 < count % 1 < 0.9:
                return int(count)
        _, table, _, _, lanes, sites, roster, columns, _ = self._tables
        likeness = math.inf if not regions else 0.3 if self._soft else 0.5
        size = choose_sites(
            table,
            lanes,
            sites,
            roster,
            columns,
            self._free,
            node.state,
            relaxation.x,
            likeness,
            self._chosen,
        )
        return self._chosen[:size].copy()

    def _descend(self, room: Room, aim: float, stop: Stop) -> None:
        _, table, tiles, _, lanes, sites, roster, columns, _ = self._tables
        free, progress = room.free, descent.START.copy()
        margin = _NO_FLOOR if self._dense else _MARGIN
        listed = self._list(free, margin)
        dense = listed * WIDTH > 0.55 * free * table.shape[1]
        self._dense = self._dense - 1 if self._dense else dense * _DENSE_NODES
        while True:
            steps = 1 + _TILES_PER_CALL // (listed + free)
            end = descent.descend(
                tiles, lanes, sites, roster, columns, progress, room, aim, steps, False, self._soft
            )
            if end == descent.DONE or stop():
                return
            if end == descent.BELOW_FLOOR:
                margin *= 1.5
                listed = self._list(free, margin)

    def _descend_at_root(
        self, node: Node, room: Room, constant: float, target: float, stop: Stop
    ) -> tuple[Mask | None, float]:
        """Look for plans on the way, since a step's length is only as good as the target."""
        _, _, tiles, _, lanes, sites, roster, columns, _ = self._tables
        free, progress = room.free, descent.START.copy()
        plan, due = None, _ROOT_STEPS_PER_PLAN
        while True:
            listed, aim = self._list(free, _MARGIN), target - constant
            steps = min(1 + _TILES_PER_CALL // (listed + free), _ROOT_STEPS_PER_CALL)
            end = descent.descend(
                tiles, lanes, sites, roster, columns, progress, room, aim, steps, True, self._soft
            )
            if end == descent.DONE or stop():
                return plan, target
            if progress[descent.STEPS] >= due:
                due += _ROOT_STEPS_PER_PLAN
                x = 1.0 * (node.state == OPEN)
                x[roster[rows.SITE, :free]] = sites[rows.MEAN, :free]
                plan, target = self.planner.improve(node.state, x, target) or (plan, target)

    def _list(self, free: int, margin: float) -> int:
        utility, table, tiles, exact, lanes, _, roster, columns, _ = self._tables
        return list_tiles(
            utility, table, tiles, exact, lanes, roster, columns, free, margin, self._soft
        )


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
