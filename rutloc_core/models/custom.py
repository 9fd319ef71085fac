"""Any submodular function, given in Python, for the heuristics and the search."""

import itertools
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from rutloc_core.arrays import Floats, Mask
from rutloc_core.models.protocol import SetFunction
from rutloc_core.problem.scale import Scale

_LARGEST = 1e290
_REMEMBERED = 1 << 16
_TRIALS, _CHECKED_IN_FULL = 300, 8


class FunctionError(ValueError):
    """The function is not one that the search can maximise. The message is meant for the user."""


class Custom(SetFunction):
    """G(plan) = function(the plan's items). It may be -inf on sets that are too small."""

    def __init__(
        self, function: Callable[[frozenset[Any]], float], items: Sequence[Hashable]
    ) -> None:
        self.function, self.items, self.sites = function, items, len(items)
        self._value = lru_cache(_REMEMBERED)(self._call)
        nothing = np.zeros(self.sites, bool)
        probes = [self.value(nothing), self.value(~nothing), *self._neighbours(nothing)]
        sizes = [abs(value) for value in probes if 0 < abs(value) < math.inf]
        # Any of these may hold a huge penalty, so tolerances follow the incumbent alone.
        self.scale = Scale(0.0, -10 * _LARGEST)
        self._least = min(sizes, default=1.0)
        self._typical = sorted(sizes)[len(sizes) // 2] if sizes else 0.0

    def value(self, plan: Mask) -> float:
        return self._value(plan.tobytes())

    def increments(self, plan: Mask, unwanted: Mask | None = None) -> Floats:
        here, there = self.value(plan), np.array(self._neighbours(plan))
        larger, smaller = np.where(plan, here, there), np.where(plan, there, here)
        for j in np.flatnonzero(np.isinf(larger) & np.isfinite(smaller)):
            self._refuse_loss(_without(plan, j), _with(plan, j))
        # An item that ends -inf counts most. While none does, every item counts a little.
        found = np.where(np.isinf(larger), 0.0, larger)
        rescue = 4 * max(np.abs(found).max(), self._least)
        lost = np.where(np.isinf(larger), rescue / 2, rescue + found)
        return np.where(np.isinf(smaller), lost, found - np.where(np.isinf(smaller), 0.0, smaller))

    def check(self, seed: int) -> None:
        """Raise on a counterexample to (38). With more than eight items this is a spot check."""
        for small, large, j in self._trials(seed):
            sets = (small, _with(small, j), large, _with(large, j))
            values = [self.value(each) for each in sets]
            for first, second in ((0, 1), (0, 2), (1, 3), (2, 3)):
                if values[first] > values[second] == -math.inf:
                    self._refuse_loss(sets[first], sets[second])
            early, late = values[1] - values[0], values[3] - values[2]
            rounding = 1e-11 * max(self._typical, *map(abs, values))
            if values[0] > -math.inf and late > early + rounding:
                raise FunctionError(
                    f"the function is not submodular: adding {self.items[j]!r} to"
                    f" {self._shown(small)} gains {early!r}, but adding it to the larger set"
                    f" {self._shown(large)} gains {late!r}. Gains must never grow with the set."
                )

    def _trials(self, seed: int) -> Iterator[tuple[Mask, Mask, int]]:
        """Sets S ⊂ T, and an item in neither."""
        if self.sites <= _CHECKED_IN_FULL:
            for flags in itertools.product([False, True], repeat=self.sites):
                small = np.array(flags)
                for j, other in itertools.product(np.flatnonzero(~small), repeat=2):
                    yield small, small if j == other else _with(small, other), int(j)
            return
        random = np.random.default_rng(seed)
        for trial in range(_TRIALS):
            rank = random.permutation(self.sites)
            size = int((self.sites - 1) * random.random() ** 2)  # plans tend to be small
            more = (self.sites - 1, size + 1, random.integers(size + 1, self.sites))[trial % 3]
            yield rank < size, rank < more, int(rank.argmax())

    def _neighbours(self, plan: Mask) -> list[float]:
        flags, values = bytearray(plan.tobytes()), []
        for j in range(self.sites):
            flags[j] ^= 1
            values.append(self._value(bytes(flags)))
            flags[j] ^= 1
        return values

    def _call(self, flags: bytes) -> float:
        given: Any = self.function(frozenset(itertools.compress(self.items, flags)))
        try:
            value = math.nan if isinstance(given, str | bytes) else float(given)
        except (TypeError, ValueError, OverflowError):
            value = math.nan
        if not (abs(value) <= _LARGEST or value == -math.inf):
            raise FunctionError(
                f"the function returned {given!r:.60} for {self._shown(flags)}. Return a number"
                f" no larger in size than {_LARGEST:g}, or -inf for a set that is too small."
            )
        return value

    def _refuse_loss(self, small: Mask, large: Mask) -> None:
        raise FunctionError(
            f"the function is finite for {self._shown(small)} but -inf for the larger set"
            f" {self._shown(large)}. To limit a set's size, use max_count or a budget."
        )

    def _shown(self, flags: Mask | bytes) -> str:
        return "{" + ", ".join(map(repr, itertools.compress(self.items, flags))) + "}"


def _with(plan: Mask, j: Any) -> Mask:
    return plan | (np.arange(len(plan)) == j)


def _without(plan: Mask, j: Any) -> Mask:
    return plan & (np.arange(len(plan)) != j)
