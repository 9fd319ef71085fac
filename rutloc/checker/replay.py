"""Replay a search's steps, to learn the highest G that a feasible plan can have.

The root holds every feasible plan. Each step takes one open node, and splits it in two, discards
part of it, or closes it. So after every step, an optimal plan lies in an open node or in something
discarded, and the highest bound of those is a bound on every plan. The file supplies choices and
multipliers, and no bound.
"""

import math
from typing import BinaryIO

from rutloc.checker.districts import MainTree
from rutloc.checker.models import Model, model_of, width
from rutloc.checker.reading import failing_closed, read_steps
from rutloc_core.problem.instance import Instance


class Replay:
    """Reads one search after another from the file, and counts their steps."""

    def __init__(self, file: BinaryIO) -> None:
        self.file, self.steps = file, 0

    def under(self, ceiling: float, instance: Instance, model: Model, complete: bool) -> float:
        """The first step that discards something above the ceiling fails."""
        tree = MainTree(instance, model, ceiling)
        for step in read_steps(self.file, len(model.weights), len(model.fixed), width(model)):
            self.steps += 1
            with failing_closed(f"step {self.steps:,} ({step.rule} at node {step.node}) fails: "):
                tree.take(step)
        return tree.finish(complete)

    def bound(self, instance: Instance) -> float:
        """Whatever bound the next search shows: -inf if no plan is feasible."""
        model = model_of(instance)
        highest = self.under(math.inf, instance, model, complete=False)
        return highest if highest > model.worst() else -math.inf
