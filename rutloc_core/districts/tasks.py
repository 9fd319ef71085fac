"""The items that a round forks. Each reads only its own zones' costs, and leaves a result."""

import math
import time
from collections.abc import Callable, Generator
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from rutloc_core.arrays import Mask, States
from rutloc_core.districts import results
from rutloc_core.districts.cost_sharing import CostSharer
from rutloc_core.districts.items import (
    WHOLE,
    CostSharing,
    DistrictTree,
    Item,
    Measuring,
    PlanWindow,
    Relaxing,
    Window,
)
from rutloc_core.districts.measuring import measured
from rutloc_core.districts.plans import Improver, merge
from rutloc_core.districts.schedule import leaving_time
from rutloc_core.districts.tree import DistrictSearch, DistrictVisitor
from rutloc_core.search.exploration import Counts, Exploration
from rutloc_core.search.explore import Slice, explore_nodes
from rutloc_core.search.search import Search
from rutloc_core.tree.incumbent import Incumbent
from rutloc_core.tree.node import CLOSED, OPEN

_WINDOW_SECONDS = 7.0
"""A window then ends with what it has, so that no item holds a worker for long."""
_MOST_MERGING_WORKERS = 8
"""With more, a window leaves its plan to the aggregation, and need not evaluate the whole map."""
_KEPT_DISTRICTS = 4
_TREE_BREADTH, _TREE_SLICE = 4000, 0.3
"""So many nodes are costly to hand on. An unsplit tree then takes this share of a long slice."""
Steps = Generator[None, None, bytes]
"""Work that pauses often, and returns its result."""


def relaxing() -> Any:
    """A full table never needs the kernels for lists, and need not wait for them to compile."""
    return import_module("rutloc_core.districts.relaxing")


def plan_within(state: States, incumbent: Incumbent) -> Mask:
    """The incumbent, as far as the node allows it. With no site left, all that are not closed."""
    plan = incumbent.plan.mask(len(state)) if incumbent.plan else state != CLOSED
    plan = (plan | (state == OPEN)) & (state != CLOSED)
    return plan if plan.any() else state != CLOSED


def work_on(search: Search, item: Item, incumbent: Incumbent, allowance: Slice) -> Exploration:
    if search.memo.get("round") != item.round:
        search.memo = {"round": item.round}
    if isinstance(item, DistrictTree):
        return _solve(search, leaving_time(item, allowance), incumbent, allowance)
    assert isinstance(item, Window)
    paused, steps, clock = search.memo.pop("paused", (None, None, None))
    if paused is not item:
        clock = _Clock(item.seconds)
        steps = _steps(search, item, incumbent, allowance, clock)
    clock.resume()
    # One that is late already is not paused again, so it ends however often it moves.
    pause = clock() + max(allowance.seconds, allowance.long_seconds)
    pause = math.inf if item.seconds > _WINDOW_SECONDS else pause
    try:
        while not allowance.stop() and (next(steps) or clock() < pause):
            pass
    except StopIteration as end:
        done = len(item.records) if isinstance(item, Measuring) else isinstance(item, Relaxing)
        return Exploration(incumbent.plan, [], Counts(), -math.inf, b"", end.value, int(done))
    rest = replace(item, seconds=clock.pause())
    search.memo["paused"] = rest, steps, clock
    return Exploration(incumbent.plan, [rest], Counts(), -math.inf, b"")


class _Clock:
    """The seconds that an item has worked."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._began = seconds, 0.0

    def __call__(self) -> float:
        return self._seconds + time.perf_counter() - self._began

    def resume(self) -> None:
        self._began = time.perf_counter()

    def pause(self) -> float:
        self._seconds = self()
        return self._seconds


def _steps(
    search: Search, item: Window, incumbent: Incumbent, allowance: Slice, clock: Callable[[], float]
) -> Steps:
    state, plan = item.node.state, plan_within(item.node.state, incumbent)

    def is_late() -> bool:
        return clock() > _WINDOW_SECONDS

    if isinstance(item, Relaxing):
        return (yield from relaxing().steps(search, item, is_late, clock))
    if isinstance(item, PlanWindow):
        if not (len(item.sites) and incumbent.plan) or allowance.time_left < item.reserve:
            return b""
        improver = Improver(search, item, incumbent.plan.mask(len(state)))
        yield from improver.run(is_late)
        changes = [each for each in improver.changes() if len(each.dropped) + len(each.added)]
        changes = [each for each in changes if math.isfinite(each.gain)]
        if allowance.workers <= _MOST_MERGING_WORKERS:
            merge(search, incumbent, changes[:1])
        return results.of_changes(changes, clock())
    if isinstance(item, CostSharing):
        scale, gap = search.model.scale, search.settings.gap
        sharer = CostSharer(search, item, plan, lambda: scale.target(incumbent.value, gap))
        yield from sharer.run(is_late)
        effort = {"steps": sharer.steps, "settled": sharer.settled, "seconds": clock()}
        return results.of_window(sharer.records(), sharer.all_row_multipliers(), **effort)
    assert isinstance(item, Measuring)
    records = []
    for each in item.records:
        sites, credits, interest, _ = measured(search, state, plan, each, item.kind_of_caps)
        records.append(each._replace(sites=sites, shares=credits, fractions=interest))
        yield
    return results.of_window(records, np.zeros(0), seconds=clock())


def _solve(
    search: Search, item: DistrictTree, incumbent: Incumbent, allowance: Slice
) -> Exploration:
    began, kept = time.perf_counter(), search.memo.setdefault("districts", {})
    # After a server has lost writes, a round is done again, and its numbers name other districts.
    name = tuple(each.tobytes() for each in (item.node.state, item.zones, item.sites, item.shares))
    kept[name] = kept.pop(name, None) or DistrictSearch(search, item)
    for old in list(kept)[:-_KEPT_DISTRICTS]:
        del kept[old]
    visitor = DistrictVisitor(kept[name], item, allowance.stop)
    nodes = min(allowance.nodes, max(item.allowance, 1))
    seconds = allowance.time_left - item.reserve
    own = replace(allowance, nodes=nodes, seconds=min(allowance.seconds, seconds))
    if np.isinf(item.thresholds).all():  # it may give up, so its best nodes must go first
        length = max(
            allowance.seconds, _TREE_SLICE * allowance.long_seconds * (allowance.parts == 1)
        )
        own = replace(own, seconds=min(length, seconds), breadth=max(own.breadth, _TREE_BREADTH))
    left = explore_nodes(visitor, visitor.start, own)
    spare, spent = item.allowance - visitor.nodes, time.perf_counter() - began
    gave_up = bool(left.nodes) and (spare <= 0 or spent > seconds)
    if gave_up:
        visitor.give_up(left.nodes)
    parts = [] if gave_up else left.split(min(allowance.parts, item.portion))
    portions = [(item.portion + k) // len(parts) for k in range(len(parts))]
    rest = [
        visitor.rest(part, portion, spare / len(parts))
        for part, portion in zip(parts, portions, strict=True)
    ]
    effort = {"nodes": visitor.nodes, "gave_up": gave_up, "seconds": spent}
    result = results.of_tree(item, not rest, visitor.pruned_bound, visitor.proved(), **effort)
    proof = visitor.trace.to_bytes() if visitor.trace else b""
    done = 0 if rest else item.portion / WHOLE
    return Exploration(incumbent.plan, rest, Counts(visitor.nodes), -math.inf, proof, result, done)
