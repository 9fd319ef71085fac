"""One node's relaxed plan and bound, improved a round of cuts at a time."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from rutloc_core.arrays import Floats, Mask, States
from rutloc_core.bounds.sparse.ascent import Ascent
from rutloc_core.bounds.sparse.certified import Terms, certified
from rutloc_core.bounds.sparse.cuts.opening import opening
from rutloc_core.bounds.sparse.cuts.program import Program
from rutloc_core.bounds.sparse.cuts.radii import Radii
from rutloc_core.bounds.sparse.cuts.separation import Fractions
from rutloc_core.models.protocol import Stop
from rutloc_core.models.sparse.model import SparseModel
from rutloc_core.models.sparse.shortlists import bases
from rutloc_core.problem.constraints import Constraints, Inequalities
from rutloc_core.tree.node import CLOSED, OPEN

_ROOM = 1.3
"""Before the program is built, each list is made to reach this many times as far as its cap."""
_UNSERVED = 100.0
"""The program charges a zone that is left with nothing this many times the highest cap."""
_WORK_PER_SECOND = 3e8
_FEW_BROKEN = 0.02
"""Cuts are looked for once fewer radii than this, for each zone, lack a row that they need."""
_SOLVE_SECONDS = 2.0
_DIVE_ROUNDS, _DIVE_SECONDS, _DIVE_X = 200, 3.0, 0.6
"""After so long, a dive adds no more cuts, and opens every site whose x is above this."""


def maker(ascent: Ascent, constraints: Constraints) -> Callable[..., "Cutting"]:
    """Makes each later node's `Cutting`, on one program that starts from this node's caps."""
    model, caps = ascent.model, ascent.caps
    for _ in range(3):
        base = bases(model.lists, constraints.required)
        if (short := model.edge > np.maximum(base, _ROOM * caps)).any():
            model.lengthen(short)
    lists, rows = model.lists, constraints.inequalities
    floor = np.maximum(bases(lists, constraints.required), model.edge)
    losses = -caps * lists.weights
    usual = float(losses.mean()) or float(np.abs(model.fixed_costs).mean()) or 1.0
    deepest = lists.utility.min(initial=0) - _UNSERVED * max(losses.max(), usual) / lists.weights
    radii = Radii(model, np.where(np.isfinite(floor), floor, deepest), caps)
    multipliers = ascent.best.multipliers[: len(rows.limits)]
    program = Program(radii, model.fixed_costs, rows, multipliers, usual)
    return partial(Cutting, program=program, opening=opening(program, rows, multipliers))


class Cutting(Ascent):
    def __init__(
        self,
        model: SparseModel,
        state: States,
        rows: Inequalities,
        x: Floats,
        caps: Floats | None,
        program: Program,
        opening: Iterator[bool],
    ) -> None:
        super().__init__(model, state, rows, x, caps)
        self.program, self._random = program, np.random.default_rng(len(program.cuts.needs))
        self._opening = opening
        self._low, self._high = state == OPEN, state != CLOSED

    def advance(self, count: int, stop: Stop) -> None:
        """Solve the program, take its bound, and add what its relaxed plan breaks."""
        began, program = time.thread_time(), self.program
        solved = self._solve(self._low, stop)
        self.partial = solved is False
        if solved is None:  # the steps can show, as HiGHS cannot, that the node has no plan
            return super().advance(count, stop)
        self._take_bound()
        if solved:
            self.x = program.x * self.free
            self.settled = not self._tighten()[0]
        self.work += _WORK_PER_SECOND * (time.thread_time() - began)

    def dive(self, stop: Stop) -> Mask | None:
        """Open the leader of each group of fractional sites, until none is left."""
        began, low, plan = time.thread_time(), self._low.copy(), None
        for _ in range(_DIVE_ROUNDS):
            if stop() or not self._solve(low, stop):
                break
            x, hurried = self.program.x, time.thread_time() - began > _DIVE_SECONDS
            plan, (changed, fractions) = x > 0.5, self._tighten(cut=not hurried)
            if fractions and len(fractions.sites):
                low[fractions.leaders()] = True
                low[fractions.sites] |= hurried & (x[fractions.sites] > _DIVE_X)
            elif not changed:
                break
        self.work += _WORK_PER_SECOND * (time.thread_time() - began)
        return plan

    def _solve(self, low: Mask, stop: Stop) -> bool | None:
        program, deadline = self.program, time.thread_time() + _SOLVE_SECONDS
        program.bound_sites(low, self._high)
        if program.restricted:
            program.restrict(self.rows)
        while (solved := program.solve()) is not None:
            solved = solved and next(self._opening, True)
            if solved or stop() or time.thread_time() > deadline:
                break
        return solved

    def _tighten(self, cut: bool = True) -> tuple[bool, Fractions | None]:
        """Add broken radii and cuts. Say whether there were any."""
        program = self.program
        if (broken := program.add_broken_radii()) > 10 + _FEW_BROKEN * len(self.caps):
            return True, None
        fractions = Fractions(program.radii, program.cuts, program.x, program.cover, program.missed)
        if not cut:
            return bool(broken), fractions
        if len((cuts := fractions.cuts(self._random)).needs):
            program.add_cuts(cuts)
        return bool(broken or len(cuts.needs)), fractions

    def _take_bound(self) -> None:
        model, program, radii = self.model, self.program, self.program.radii
        duals, charges, multipliers = program.duals()
        cuts, charges = program.cuts.among(charges > 0), charges[charges > 0]
        lists, rises = radii.raised(charges @ cuts.radii)
        counts, caps = np.diff(lists.starts), np.full(len(rises), -np.inf)
        caps[counts > 0] = lists.utility[lists.starts[:-1][counts > 0]]
        caps -= np.bincount(radii.zones, duals, len(caps)) / lists.weights
        base, credits = bases(lists, self.state == OPEN), charges @ cuts.terms
        caps = np.maximum(caps, np.maximum(base, radii.edge + rises))
        paid = float(charges @ np.abs(cuts.needs))
        terms = Terms(
            lists,
            base,
            model.fixed_costs - credits,
            model.offset - float(charges @ cuts.needs),
            abs(model.offset) + paid + credits.sum() + 2 * float(rises @ lists.weights),
        )
        multipliers = multipliers if program.restricted else self.best.multipliers
        found = certified(terms, self.state, self.rows, caps, multipliers, model.scale.rounding)
        self.latest = found._replace(cuts=partial(cuts.record, radii, charges))
        self.caps = np.maximum(np.maximum(caps - rises, self.base), model.edge)
        if found.bound < self.best.bound:
            self.best = self.latest
