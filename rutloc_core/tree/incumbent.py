"""The best plan known so far."""

import math
import threading
from dataclasses import dataclass
from typing import Self

import numpy as np

from rutloc_core.arrays import Mask


@dataclass(frozen=True)
class Plan:
    """A feasible set of open sites, by index, and its G."""

    value: float
    sites: tuple[int, ...]

    @classmethod
    def of(cls, value: float, mask: Mask) -> Self:
        return cls(float(value), tuple(mask.nonzero()[0].tolist()))

    def mask(self, sites: int) -> Mask:
        mask = np.zeros(sites, bool)
        mask[list(self.sites)] = True
        return mask


class Incumbent:
    """Holds the best plan offered. Another thread may offer one while a search reads it."""

    def __init__(self, plan: Plan | None = None) -> None:
        self.plan = plan
        self._lock = threading.Lock()

    @property
    def value(self) -> float:
        return -math.inf if self.plan is None else self.plan.value

    def offer(self, plan: Plan | None) -> bool:
        """Keep the plan if it is strictly better, and say whether it was."""
        with self._lock:
            if plan is None or not plan.value > self.value:
                return False
            self.plan = plan
            return True
