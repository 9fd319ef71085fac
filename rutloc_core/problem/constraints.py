"""Which sets of sites a planner allows."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from rutloc_core.arrays import Floats, Mask

BUDGET_SLACK = 1e-12
"""The share by which a plan may pass the budget, so that 0.1 + 0.2 fits in 0.3."""


@dataclass(frozen=True, eq=False)
class Constraints:
    """Required and forbidden sites, a range for the count, and a budget on build costs."""

    required: Mask
    forbidden: Mask
    min_count: int
    max_count: int
    build_costs: Floats
    budget: float = math.inf

    @classmethod
    def none(cls, sites: int) -> Self:
        """Allow every set of that many sites."""
        return cls(np.zeros(sites, bool), np.zeros(sites, bool), 0, sites, np.zeros(sites))

    @property
    def spend_limit(self) -> float:
        """The budget, with its allowance for rounding."""
        return self.budget + BUDGET_SLACK * abs(self.budget)

    def allows(self, plan: Mask) -> bool:
        """Whether the plan meets every constraint. Whether it serves every zone is not asked."""
        return bool(
            self.min_count <= np.count_nonzero(plan) <= self.max_count
            and self.build_costs @ plan <= self.spend_limit
            and not (self.required & ~plan).any()
            and not (self.forbidden & plan).any()
        )
