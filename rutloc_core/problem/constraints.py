"""Which sets of sites a planner allows."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from rutloc_core.arrays import Floats, Mask

COUNT = "count"
SLACK = 1e-12
"""The share by which a sum may pass its limit, so that 0.1 + 0.2 fits in 0.3."""
MOST_TERMS = 30_000_000
"""Rows × sites. Rows are held as a full table."""
_FEW_ROWS = 8


@dataclass(frozen=True, eq=False)
class Row:
    """low <= Σ coefficients[plan] <= high."""

    name: str
    """What users are told of the row is looked up by this."""
    coefficients: Floats
    low: float = -math.inf
    high: float = math.inf

    @classmethod
    def count(cls, sites: int, low: int = 0, high: int | None = None) -> Self:
        return cls(COUNT, np.ones(sites), low, sites if high is None else high)

    @cached_property
    def limits(self) -> tuple[float, float]:
        """`low` and `high` with the allowance for rounding, which a count does not need."""
        counts = self.name == COUNT or np.isin(self.coefficients, (-1, 0, 1)).all()
        slack = 0.0 if counts else SLACK
        low, high = (end if math.isfinite(end) else 0.0 for end in (self.low, self.high))
        return self.low - slack * abs(low), self.high + slack * abs(high)

    @cached_property
    def inequalities(self) -> list[tuple[Floats, float]]:
        """Terms and a limit for each finite end, the upper first: terms · plan <= limit."""
        ends = []
        for sign, limit in zip((1.0, -1.0), self.limits[::-1], strict=True):
            if math.isfinite(limit):
                terms = sign * self.coefficients
                if self.name != COUNT:
                    # A term that breaks the row by itself is cut short, so as not to overflow.
                    room = abs(sign * limit - np.minimum(terms, 0).sum())
                    terms = np.minimum(terms, 2 * room + 1)
                ends.append((terms, sign * limit))
        return ends

    def allows(self, total: float | Floats) -> Mask:
        return np.logical_and(self.limits[0] <= total, total <= self.limits[1])


class Inequalities(NamedTuple):
    """Rows as the kernels read them: table · plan <= limits."""

    table: Floats
    limits: Floats


@dataclass(frozen=True, eq=False)
class Constraints:
    required: Mask
    forbidden: Mask
    rows: tuple[Row, ...]
    """The first is the count of open sites. It is the one row that the tree narrows."""

    @classmethod
    def of(
        cls, sites: int, *rows: Row, required: Mask | None = None, forbidden: Mask | None = None
    ) -> Self:
        """Allow every set of that many sites that meets these, in any number unless one says."""
        count = [] if rows and rows[0].name == COUNT else [Row.count(sites)]
        masks = (np.zeros(sites, bool) if each is None else each for each in (required, forbidden))
        return cls(next(masks), next(masks), (*count, *rows))

    @property
    def min_count(self) -> int:
        return int(self.rows[0].low)

    @property
    def max_count(self) -> int:
        return int(self.rows[0].high)

    @property
    def has_many_rows(self) -> bool:
        """Whether they are too many for a bound that finds one row's multiplier at a time."""
        return len(self.rows) > _FEW_ROWS

    def row(self, name: str) -> Row | None:
        return next((row for row in self.rows if row.name == name), None)

    @cached_property
    def inequalities(self) -> Inequalities:
        """One for each finite end of each row, the upper first. The count's two lead."""
        table, limits = zip(*(side for row in self.rows for side in row.inequalities), strict=True)
        return Inequalities(np.array(table), np.array(limits, np.float64))

    @cached_property
    def beside_count(self) -> Inequalities:
        table, limits = self.inequalities
        return Inequalities(table[2:], limits[2:])

    def allows(self, plan: Mask) -> bool:
        """Whether the plan meets every constraint. Whether it serves every zone is not asked."""
        table, limits = self.beside_count
        return bool(
            self.rows[0].low <= np.count_nonzero(plan) <= self.rows[0].high
            and not np.count_nonzero((self.required > plan) | (self.forbidden & plan))
            and (len(limits) == 0 or (table @ plan <= limits).all())
        )

    def may_move(self, sign: int, opened: Mask, free: Mask) -> bool:
        """Whether adding (1) or dropping (-1) a free site leaves every such plan feasible.

        It is so if each row that the move can strain holds however the free sites are chosen.
        """
        count, (table, limits) = self.rows[0], self.beside_count
        extreme = np.count_nonzero(opened) + (np.count_nonzero(free) if sign > 0 else 0)
        counted = bool(extreme <= count.high if sign > 0 else extreme >= count.low)
        if not counted or len(limits) == 0:
            return counted
        highest = table @ opened + np.maximum(table, 0) @ free
        return bool(((highest <= limits) | (sign * table <= 0).all(axis=1)).all())
