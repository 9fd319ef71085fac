"""Replay a search's steps, to learn the highest G that a feasible plan can have.

The root holds every feasible plan. Each step takes one open node, and splits it in two, discards
part of it, or closes it. So after every step, an optimal plan lies in an open node or in something
discarded, and the highest bound of those is a bound on every plan. The file supplies choices and
multipliers, and no bound.
"""

import math
import time
from collections.abc import Callable
from typing import BinaryIO

from rutloc.checker.batches import Numbered, Pool, take
from rutloc.checker.districts import MainTree
from rutloc.checker.models import Model, model_of, width
from rutloc.checker.reading import read_steps
from rutloc.checker.rules import RULES
from rutloc_core.problem.instance import Instance

Watch = Callable[[int, int], None]
"""Is told how many steps have been checked, and how many read."""
_ALONE_SECONDS = 1.0
"""A check that ends sooner starts no other process."""
_BATCH_BYTES, _STEP_BYTES = 64 << 20, 1000
_FEWEST_SHARED = 16


class Replay:
    """Reads one search after another from the file, and counts their steps."""

    def __init__(self, file: BinaryIO, workers: int = 0, watch: Watch | None = None) -> None:
        self.file, self.steps, self._checked = file, 0, 0
        self._workers, self._watch, self._began = workers, watch, time.perf_counter()
        self._pool: Pool | None = None

    def close(self) -> None:
        if self._pool:
            self._pool.close()

    def under(self, ceiling: float, instance: Instance, model: Model, complete: bool) -> float:
        """A step that discards something above the ceiling fails."""
        tree, batch, size = MainTree(instance, model, ceiling), list[Numbered](), 0
        for step in read_steps(self.file, len(model.weights), len(model.fixed), width(model)):
            self.steps += 1
            on_one_node = step.rule in RULES or step.rule.startswith("split")
            if not on_one_node:  # it waits for all steps before it
                batch, size = self._check(tree, batch), 0
            batch.append((self.steps, step))
            size += _STEP_BYTES + step.multipliers.nbytes + step.opened.nbytes + step.closed.nbytes
            if size > _BATCH_BYTES or not (on_one_node and self._is_long()):
                batch, size = self._check(tree, batch), 0
        self._check(tree, batch)
        return tree.finish(complete)

    def bound(self, instance: Instance) -> float:
        """Whatever bound the next search shows: -inf if no plan is feasible."""
        model = model_of(instance)
        highest = self.under(math.inf, instance, model, complete=False)
        return highest if highest > model.worst() else -math.inf

    def _is_long(self) -> bool:
        return self._workers > 0 and time.perf_counter() - self._began >= _ALONE_SECONDS

    def _check(self, tree: MainTree, batch: list[Numbered]) -> list[Numbered]:
        """Return the next batch, which is empty."""
        if len(batch) < _FEWEST_SHARED:
            for each in batch:
                take(tree, *each)
                self._count(1)
        else:
            self._pool = self._pool or Pool(self._workers)
            self._pool.check(tree, batch, self._count)
        return []

    def _count(self, steps: int) -> None:
        self._checked += steps
        if self._watch:
            self._watch(self._checked, self.steps)
