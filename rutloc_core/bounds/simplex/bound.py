"""A node's rows, its program's solution and the certificate, as the search wants them."""

import numpy as np

from rutloc_core.arrays import Floats, Singles
from rutloc_core.bounds.node_rows import rows_at
from rutloc_core.bounds.protocol import Bound, Multipliers, Relaxation
from rutloc_core.bounds.simplex.certificate import certify
from rutloc_core.bounds.simplex.choice import Chooser
from rutloc_core.bounds.simplex.pivots import FULL, OPTIMAL
from rutloc_core.bounds.simplex.program import Basis, Program
from rutloc_core.models.nearest import Nearest
from rutloc_core.models.protocol import Stop, feasible_value, never
from rutloc_core.problem.constraints import Constraints, Inequalities
from rutloc_core.problem.scale import PROOF_ROUNDING
from rutloc_core.tree.node import FREE, Branch, Node, child_key

_GRAIN = 2.0**-20
"""The share by which a proof's four bytes can miss a multiplier."""
_WHOLE = 1e-6
_KEPT_BYTES = 128 << 20


class SimplexBound(Bound):
    """A node's `warm` is the t of its zones and its rows. The LP leaves regions to `charging`."""

    def __init__(self, model: Nearest, constraints: Constraints) -> None:
        self._model, self._constraints = model, constraints
        self._program: Program | None = None
        self._bases: dict[int, tuple[Basis, Node]] = {}
        """The parent of each child that is still to come, the oldest first."""
        self._cutoff, self._stop, self._solved = 0.0, never, False
        self._in_proof = model.scale.rounding >= PROOF_ROUNDING

    @property
    def pivots(self) -> int:
        return self._program.pivots if self._program else 0

    def warm_from(self, multipliers: Multipliers) -> Singles:
        table, zones = self._constraints.inequalities.table, multipliers.zones
        scaled = multipliers.inequalities * np.abs(table).max(axis=1)
        with np.errstate(over="ignore"):
            return np.append(-zones * self._model.weights, scaled).astype(np.float32)

    def relax(self, node: Node, target: float, stop: Stop) -> Relaxation:
        """Raise OverflowError if the program is too large for this method."""
        model, rows = self._model, rows_at(node, self._constraints)
        program = self._enter(node, rows)
        doubt = _GRAIN * float(program.point.t[: program.zones].sum())
        self._cutoff, self._stop, plan = model.offset - target + doubt, stop, None
        self._solved = self._solve(program)
        x = np.nan_to_num(program.point.x[:-1]).clip(0, 1)
        if self._solved and (np.minimum(x, 1 - x) < _WHOLE).all():
            plan = x > 0.5
            value = feasible_value(model, self._constraints, plan)
            target = max(target, model.scale.target(value, 0.0))
        bound, reduced = self._certify(program, node, rows)
        close = self._solved and bound < target + 2 * doubt and not model.scale.whole
        if bound > target and (close or plan is not None):
            bound, reduced = self._polish(program, node, rows, x)
        with np.errstate(over="ignore"):
            return Relaxation(bound, reduced, x, program.t.astype(np.float32), plan)

    def multipliers(self) -> Multipliers:
        return self._latest

    def branch(self, node: Node, relaxation: Relaxation, target: float, regions: bool) -> Branch:
        program, branch = self._program, None
        if program and self._solved:
            basis, bases = program.basis(), self._bases
            for side in range(2):
                bases[child_key(node.key, side)] = basis, node
            while len(bases) * basis.nbytes > 2 * _KEPT_BYTES:
                del bases[next(iter(bases))]
            self._cutoff = min(self._cutoff, self._model.offset - target)
            rows = rows_at(node, self._constraints)
            given = (node, rows, relaxation.x, self._cutoff, regions, self._stop)
            branch = self._chooser.choose(*given)
        if branch is None:
            doubt = np.minimum(relaxation.x, 1 - relaxation.x) - 1e-9 * np.abs(relaxation.reduced)
            free = np.flatnonzero(node.state >= FREE)
            return free[[doubt[free].argmax()]]
        return branch

    def _enter(self, node: Node, rows: Inequalities) -> Program:
        zones = len(self._model.weights)
        t = np.nan_to_num(node.warm[: zones + len(rows.limits)].astype(float), posinf=0).clip(0)
        if self._program is None:
            usual = t[:zones][t[:zones] > 0]
            size = float(np.median(usual)) if len(usual) else 1.0
            self._program = Program(self._model, size, len(self._constraints.inequalities.limits))
            self._chooser = Chooser(self._model, self._program)
        basis, parent = self._bases.pop(node.key, (None, node))
        if basis and np.array_equal(parent.quotas, node.quotas[: len(parent.quotas)]):
            self._program.resume(basis)
        else:
            self._program.start(t)
        self._program.restrict(node.state, *rows)
        return self._program

    def _solve(self, program: Program) -> bool:
        if (end := program.solve(self._cutoff, self._stop)) == FULL:
            raise OverflowError("the basis, or the number of pivots, has outgrown its limit")
        return end == OPTIMAL

    def _polish(
        self, program: Program, node: Node, rows: Inequalities, x: Floats
    ) -> tuple[float, Floats]:
        """Solve again without shaking, where only that or the rounding of t keeps a node open.

        In a proof each site must keep to its x by a margin that rounding cannot take away.
        """
        lists, point = program.lists, program.point
        zone = np.arange(program.zones).repeat(np.diff(lists.start[: program.zones + 1]))
        covered = point.t[zone] * (np.arange(len(zone)) < point.through[zone])
        margins = 2 * _GRAIN * np.bincount(lists.site[: len(zone)], covered, len(x) + 1)[:-1]
        program.start(program.t, self._in_proof * margins * (2 * x - 1))
        self._solve(program)
        self._solved = False
        return self._certify(program, node, rows)

    def _certify(self, program: Program, node: Node, rows: Inequalities) -> tuple[float, Floats]:
        model, point, zones = self._model, program.point, program.zones
        t, multipliers = -point.t[:zones] / model.weights, program.multipliers
        if self._in_proof:  # round to the side of a breakpoint that loses less
            lean = np.minimum(point.outer[:zones], 2) + point.inner[:zones] - 2
            nudge = np.select([lean < -_WHOLE, lean <= _WHOLE], [2**32 - 1, 2**31])
            t = (t.view(np.int64) + nudge >> 32 << 32).view(np.float64)
        multipliers[:2] -= multipliers[:2].min()
        self._latest = Multipliers.of("nearest", t, multipliers)
        given = (model.order, model.ranked, model.outside, model.weights, model.fixed_costs)
        return certify(
            *given, t, node.state, *rows, multipliers, model.offset, model.scale.rounding
        )
