"""The linear program over radii, in HiGHS. One program serves all nodes, since cuts hold in each.

Costs are minimised. An outer radius has a column for its z. An inner one is charged 1 - Σ x from
the start, and has a column for what Σ x passes 1 by. A radius has no row until a relaxed plan
breaks it. So with every dual at 0 the program stands at the given caps, and few pivots are left.
"""

from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack

from rutloc_core.arrays import Floats, Indices
from rutloc_core.bounds.sparse.cuts.pool import Cuts
from rutloc_core.bounds.sparse.cuts.radii import Radii
from rutloc_core.bounds.sparse.cuts.separation import WHOLE
from rutloc_core.problem.constraints import Inequalities

_PIVOTS_PER_CALL = 3000
_IDLE_ROUNDS = 8
"""A cut is dropped once it has been slack for this many rounds."""
_USUAL_COST = 100.0
"""Costs are scaled so that HiGHS's tolerances are small beside a zone's usual loss."""


class Program:
    def __init__(
        self, radii: Radii, fixed: Floats, rows: Inequalities, multipliers: Floats, usual: float
    ) -> None:
        """The rows start out charged at these multipliers, and `restrict` makes them hold."""
        self.radii, self._sites, self._unit = radii, len(fixed), usual / _USUAL_COST
        self._highs: Any = highspy.Highs()
        options: dict[str, Any] = {"output_flag": False, "presolve": "off", "threads": 1}
        options["simplex_strategy"] = 0  # primal after a change of costs, and otherwise dual
        options |= {
            "simplex_iteration_limit": _PIVOTS_PER_CALL,
            "simplex_dual_edge_weight_strategy": 1,
        }
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
        self._costs = fixed + multipliers @ rows.table - radii.by_site(radii.losses * radii.inner)
        self._add_columns(self._costs)
        self._bounds = np.array([np.zeros(len(fixed)), np.full(len(fixed), np.inf)])
        self._sign = np.where(radii.inner, -1.0, 1.0)
        self._columns, self._radius_rows = np.full((2, len(radii.last)), -1)
        self._numbers: dict[bytes, int] = {}
        self._constraint_rows, self._starts = np.zeros(0, np.int64), np.zeros(0)
        """For each constraint or quota so far: its row, and the multiplier that its costs hold."""
        self._in_force, self._binding = np.zeros(0, np.int64), np.zeros(0, bool)
        self.restricted = False
        for row, multiplier in zip(rows.table, multipliers, strict=True):
            self._number(row, multiplier)
        self.cuts = Cuts.none(len(radii.last), len(fixed))
        self._cut_rows, self._idle = np.zeros((2, 0), np.int64)
        first = np.diff(radii.zones, prepend=-1) > 0
        borders = first | np.roll(radii.inner, 1), np.roll(first | ~radii.inner, -1)
        self._add_radii(np.flatnonzero(np.where(radii.inner, borders[1], borders[0])))

    def bound_sites(self, low: Any, high: Any) -> None:
        bounds = np.array([low, high], float)
        changed = np.flatnonzero((bounds != self._bounds).any(axis=0)).astype(np.int32)
        self._highs.changeColsBounds(len(changed), changed, *bounds[:, changed].copy())
        self._bounds = bounds

    def shift_costs(self, shifts: Floats | float) -> None:
        """Add these to the sites' first costs, as shares of a zone's usual loss."""
        costs = self._costs / self._unit + _USUAL_COST * shifts
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def restrict(self, rows: Inequalities) -> None:
        """Hold to these rows and to no other. Each has a slack column, and so is an equation."""
        self.restricted = True
        self._in_force = np.array([self._number(row, 0.0) for row in rows.table])
        limits = np.full(len(self._constraint_rows), np.inf)
        np.minimum.at(limits, self._in_force, rows.limits)
        for row, limit in zip(self._constraint_rows.tolist(), limits.tolist(), strict=True):
            self._highs.changeRowBounds(row, limit if limit < np.inf else -np.inf, limit)
        self._binding = rows.limits == limits[self._in_force]

    def solve(self) -> bool | None:
        """Pivot for a while. Say if it is solved, or None if it has no solution or has failed."""
        self._highs.run()
        status, solution = self._highs.getModelStatus(), self._highs.getSolution()
        if status not in (
            highspy.HighsModelStatus.kOptimal,
            highspy.HighsModelStatus.kIterationLimit,
        ):
            return None
        values, self._duals = np.array(solution.col_value), self._unit * np.array(solution.row_dual)
        self.x = values[: self._sites].clip(0, 1)
        self.cover = self.radii.cover(self.x)
        own = np.where(self._columns >= 0, values[self._columns], self._sign * (1 - self.cover))
        self.missed = own.clip(0) + (1 - self.cover) * self.radii.inner
        """Each radius's z."""
        return bool(status == highspy.HighsModelStatus.kOptimal)

    def duals(self) -> tuple[Floats, Floats, Floats]:
        """Of the latest solve: those of the radii, of the cuts and of the rows in force."""
        charges = self._duals[self._cut_rows].clip(0)
        own = np.where(self._radius_rows >= 0, self._duals[self._radius_rows], 0.0)
        radii = np.where(self.radii.inner, self.radii.losses - charges @ self.cuts.radii - own, own)
        rows = (self._starts - self._duals[self._constraint_rows]).clip(0)
        first = np.zeros(len(self._in_force), bool)
        binding = np.flatnonzero(self._binding)
        first[binding[np.unique(self._in_force[binding], return_index=True)[1]]] = True
        return radii, charges, rows[self._in_force] * first

    def add_broken_radii(self) -> int:
        """Give a row to each zone's two broken radii nearest to its cap. Return how many."""
        broken = np.flatnonzero((self._sign * (1 - self.cover) > WHOLE) & (self._columns < 0))
        inner, outer = broken[self.radii.inner[broken]][::-1], broken[~self.radii.inner[broken]]
        leading = (
            each[self.radii.zones[each] != np.append([-1, -1], self.radii.zones[each])[:-2]]
            for each in (inner, outer)
        )
        return self._add_radii(np.concatenate([*leading]))

    def add_cuts(self, cuts: Cuts) -> None:
        """Also drop those that have long been slack."""
        self._idle = np.where(self._duals[self._cut_rows] > 0, 0, self._idle + 1)
        if 3 * np.count_nonzero(old := self._idle > _IDLE_ROUNDS) > len(old):
            basic = -1 - np.array(self._highs.getBasicVariables()[1])
            self._drop(old & np.isin(self._cut_rows, basic))
        self._add_radii(used := np.unique(cuts.radii.indices))
        chosen, inner = cuts.radii[:, used], 1.0 * self.radii.inner[used]
        terms = cuts.terms - chosen @ diags_array(inner) @ self.radii.members(used)
        shape = len(cuts.needs), self._highs.getNumCol() - self._sites
        own = csr_array(
            (chosen.data, self._columns[used[chosen.indices]] - self._sites, chosen.indptr), shape
        )
        rows = self._add_rows(hstack([terms, own]), cuts.needs - chosen @ inner)
        self.cuts, self._cut_rows = self.cuts.joined(cuts), np.append(self._cut_rows, rows)
        self._idle = np.append(self._idle, 0 * rows)

    def _drop(self, cuts: Any) -> None:
        gone = self._cut_rows[cuts]
        self._highs.deleteRows(len(gone), gone.astype(np.int32))
        self.cuts = self.cuts.among(~cuts)
        self._cut_rows = self._cut_rows[~cuts]
        self._idle = self._idle[~cuts]
        for rows in (self._cut_rows, self._radius_rows, self._constraint_rows):
            rows -= gone.searchsorted(rows)

    def _number(self, row: Floats, multiplier: float) -> int:
        key = row.nonzero()[0].tobytes() + row[row != 0].tobytes()
        if key not in self._numbers or multiplier:
            self._numbers[key] = len(self._starts)
            self._add_columns(np.array([multiplier]))
            terms = np.concatenate([row, np.zeros(self._highs.getNumCol() - len(row) - 1), [1]])
            added = self._add_rows(csr_array(terms[None]), np.array([-np.inf]))
            self._constraint_rows = np.append(self._constraint_rows, added)
            self._starts = np.append(self._starts, multiplier)
        return self._numbers[key]

    def _add_radii(self, radii: Indices) -> int:
        radii, before = radii[self._columns[radii] < 0], self._highs.getNumCol()
        if count := len(radii):
            self._columns[radii] = before + np.arange(count)
            self._add_columns(self.radii.losses[radii])
            members = diags_array(self._sign[radii]) @ self.radii.members(radii)
            table = hstack([members, csr_array((count, before - self._sites)), eye_array(count)])
            self._radius_rows[radii] = self._add_rows(table, self._sign[radii])
        return count

    def _add_columns(self, costs: Floats) -> None:
        none, bounds = np.zeros(0, np.int32), (np.zeros(len(costs)), np.full(len(costs), np.inf))
        self._highs.addCols(len(costs), costs / self._unit, *bounds, 0, none, none, np.zeros(0))

    def _add_rows(self, table: Any, needs: Floats) -> Indices:
        table, before = csr_array(table), self._highs.getNumRow()
        table.eliminate_zeros()
        places = table.indptr[:-1].astype(np.int32), table.indices.astype(np.int32)
        self._highs.addRows(
            len(needs), needs, np.full(len(needs), np.inf), table.nnz, *places, table.data
        )
        return before + np.arange(len(needs))
