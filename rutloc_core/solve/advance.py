"""The one entry for all work. An in-process solve calls it in a loop, and a Celery task once."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from rutloc_core.districts import policy
from rutloc_core.districts.items import TreeTrial, Work
from rutloc_core.kernels.compiled import loading_seconds
from rutloc_core.models.protocol import Stop
from rutloc_core.search.exploration import Exploration
from rutloc_core.search.explore import Slice, explore, explore_nodes
from rutloc_core.search.search import Search
from rutloc_core.search.visit import Visitor
from rutloc_core.tree.incumbent import Incumbent
from rutloc_core.tree.subtree import Subtree

_TRIAL_BREADTH = 4096


def advance(
    search: Search, work: Work, incumbent: Incumbent, allowance: Slice, found: Sequence[bytes] = ()
) -> Exploration:
    """Do a slice of the work, and hand back the rest. Only an `Aggregation` reads `found`."""
    if isinstance(work, Subtree | TreeTrial):  # a round improves its plan by windows
        stop = _with_companion(search, work, incumbent, allowance.stop)
        allowance = replace(allowance, stop=stop)
    if isinstance(work, Subtree):
        return explore(search, work, incumbent, allowance)
    if isinstance(work, TreeTrial):
        visitor = Visitor(search, incumbent, allowance.stop)
        return visitor.report(_try(work, visitor, allowance))
    return _rounds().work_on(search, work, incumbent, allowance, found)


def _with_companion(search: Search, work: Work, incumbent: Incumbent, stop: Stop) -> Stop:
    """Each time that the search asks whether to stop, its companion may work for a while."""
    if (companion := search.companion) is None:
        return stop
    companion.resume()
    bound, scale = work.bound, search.model.scale

    def after_a_slice() -> bool:
        if companion.is_due():
            gap = scale.gap(incumbent.value, bound) if incumbent.plan else math.inf
            if (plan := companion.run_slice(gap, stop)) is not None:
                companion.note(incumbent.offer(search.plan_of(plan.nonzero()[0])))
        return stop()

    return after_a_slice


def _rounds() -> Any:
    """Most solves never need the districts' kernels, and need not wait for them to compile."""
    return import_module("rutloc_core.districts.rounds")


def _clock() -> float:
    return time.thread_time() - loading_seconds()


def _try(trial: TreeTrial, visitor: Visitor, allowance: Slice) -> list[Work]:
    """Search on while the tree promises to end soon, or until it is clear that it must do alone."""
    search, incumbent = visitor.search, visitor.incumbent
    deadline = time.perf_counter() + max(allowance.seconds, allowance.long_seconds)
    breadth = max(allowance.breadth, _TRIAL_BREADTH)
    while True:
        began, before, done = _clock(), visitor.nodes, trial.marks[-1, 0] if len(trial.marks) else 0
        nodes = min(before + 1 + done // 3, allowance.nodes)
        tree = explore_nodes(visitor, trial.tree, replace(allowance, nodes=nodes, breadth=breadth))
        if not tree.nodes:
            return []
        spent = trial.seconds + max(_clock() - began, 1e-6)
        mark = max(done + visitor.nodes - before, 1), max(node.bound for node in tree.nodes)
        trial = replace(trial, tree=tree, seconds=spent, marks=np.vstack([trial.marks, mark]))
        if allowance.stop() or visitor.nodes >= allowance.nodes:
            return [trial]
        if not incumbent.plan and tree.nodes[0].key == 0:  # the root has only paused
            return [trial]
        if not policy.may_split(search, trial, incumbent):
            return [*tree.split(allowance.parts)]
        hopeless = policy.is_hopeless(search, trial, incumbent)
        if hopeless or not policy.is_converging(trial, visitor.target):
            rounds = _rounds()
            if trial.round or rounds.would_pay(trial, visitor):
                return list(rounds.Round(visitor, allowance).restart(trial))
            return [*tree.split(allowance.parts)]
        if time.perf_counter() >= deadline:
            return [trial]
