"""A sequence of solves under one set of limits, and the search for the lowest level with a plan."""

import math
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from rutloc.problem.context import Context
from rutloc_core.arrays import Mask
from rutloc_core.problem.instance import Instance
from rutloc_core.search.settings import HEURISTICS, Settings
from rutloc_core.solve.certify import BeatenBoundError
from rutloc_core.solve.history import Series, extended
from rutloc_core.solve.hooks import Hooks
from rutloc_core.solve.report import NO_HEURISTIC_PLAN, JobInfo, Limits, Report
from rutloc_core.status import Status
from rutloc_scheduler.dispatch import Destination, run

_BOUND_STEPS = 6
"""Quick attempts spent on the bound alone, so that a solve that is stopped has a useful one."""


class Part(NamedTuple):
    """A solve that a proof needs."""

    choices: Mapping[str, Any]
    """What the checker needs to build the solve's problem."""
    span: range
    """Its bytes, among all that were given to `Hooks.keep_proof`."""

    def under(self, **choices: object) -> "Part":
        return self._replace(choices={**choices, **self.choices})


class Steps:
    """Runs the solves, and adds up their time and work."""

    def __init__(
        self,
        settings: Settings,
        limits: Limits,
        destination: Destination,
        hooks: Hooks,
        site_ids: tuple[str, ...],
    ) -> None:
        self.settings, self.limits, self.hooks = settings, limits, hooks
        self.destination, self._site_ids = destination, site_ids
        self.standing: Callable[[], Report] = lambda: Report(Status.RUNNING)
        """The plan and the bound of the whole question, which is what a watcher is shown."""
        self.failure: str | None = None
        self.parts: list[Part] = []
        """The solves on which the final report rests."""
        self._span = range(0)
        self._random = np.random.default_rng(settings.seed)
        self._began = time.perf_counter()
        self._nodes = self._tasks = 0
        self._pruned_by = Counter[str]()
        self._history: Series = ()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def exact(self) -> bool:
        return self.settings.method not in HEURISTICS

    @property
    def on_workers(self) -> bool:
        return bool(self.destination.workers or self.destination.cluster)

    @property
    def stopped(self) -> Status | None:
        reasons = {
            Status.FAILED: self.failure is not None,
            Status.CANCELLED: self.hooks.cancelled(),
            Status.NODE_LIMIT: self.exact and self._nodes >= self.limits.nodes,
            Status.TIME_LIMIT: self.seconds >= self.limits.seconds,
        }
        return next((status for status in reasons if reasons[status]), None)

    def solve(
        self,
        instance: Instance,
        starts: Sequence[Mask] = (),
        *,
        goal: float | None = None,
        quick: bool = False,
        meanwhile: Callable[[Report], bool] | None = None,
        sites: Mask | None = None,
        shown: bool = False,
    ) -> Report:
        """A solve with a `goal` ends once it is known whether G can reach it.

        A `quick` one stays in this process, and explores only the root. `meanwhile` is shown its
        progress whenever it asks whether to stop, and may end the solve. `sites` are those that the
        instance has, if not all.
        A watcher is `shown` its own plan and bound, or else the standing.
        """
        before, decided, latest = self.seconds, False, Report(Status.RUNNING)

        def watch(report: Report) -> None:
            nonlocal decided, latest
            latest = report
            if goal is not None:
                decided |= report.bound < goal or bool(report.plan and report.plan.value >= goal)
            if self.hooks.watch:
                standing = report if shown else self.standing()
                self.hooks.watch(self._summed(standing, before + report.seconds, report))

        def keep(segment: bytes) -> None:
            self._span = range(self._span.start, self._span.stop + len(segment))
            if self.hooks.keep_proof:
                self.hooks.keep_proof(segment)

        def cancelled() -> bool:
            nonlocal decided
            decided = decided or bool(meanwhile and meanwhile(latest))
            return decided or self.hooks.cancelled()

        self._span = range(self._span.stop, self._span.stop)
        nodes = self.limits.nodes - self._nodes
        limits = Limits(max(self.limits.seconds - before, 0), min(nodes, 1 if quick else math.inf))
        ids = self._site_ids if sites is None else tuple(compress(self._site_ids, sites))
        context = Context(ids, instance.model, "travel", 1.0).to_bytes()
        where = replace(self.destination, info=JobInfo("one step of a longer solve", context))
        report = run(
            instance,
            self.settings if goal is None else replace(self.settings, gap=0.0),
            limits,
            Destination(workers=0) if quick else where,
            replace(
                self.hooks,
                watch=watch,
                cancelled=cancelled,
                keep_proof=keep if self.settings.proof else None,
            ),
            [(each & ~instance.constraints.forbidden).nonzero()[0].tolist() for each in starts],
        )
        # As in a single solve, compiling and starting processes are not counted.
        self._began = time.perf_counter() - before - report.seconds
        self._nodes += report.nodes
        self._tasks += report.tasks
        self._pruned_by.update(report.pruned_by)
        if report.status == Status.FAILED and self.exact:
            self.failure = report.message
        return report

    def next_seed(self) -> int:
        return int(self._random.integers(2**63))

    def unproved(self, has_plan: bool, none_exists: bool) -> Status:
        """How a sequence ended that did not prove a plan."""
        if not has_plan and none_exists:
            return Status.INFEASIBLE
        if self.stopped is None and not has_plan:
            self.failure = NO_HEURISTIC_PLAN
        return self.stopped or Status.HEURISTIC

    def part(self, **choices: object) -> Part:
        """The last solve, as a part of a proof."""
        return Part(choices, self._span)

    def final(self, report: Report) -> Report:
        """This outcome, with the time and work of all the steps."""
        report = replace(report, message=self.failure or report.message)
        return self._summed(report, self.seconds, Report(report.status))

    def note_progress(self) -> None:
        self.final(self.standing())

    def _summed(self, report: Report, seconds: float, under_way: Report) -> Report:
        report = replace(
            report,
            seconds=seconds,
            nodes=self._nodes + under_way.nodes,
            tasks=self._tasks + under_way.tasks,
            pruned_by=dict(self._pruned_by),
        )
        self._history = extended(self._history, report)
        return replace(report, history=self._history)


class Attempt(NamedTuple):
    """What a solve showed of one level. With neither, it was stopped too soon to tell."""

    plan: Mask | None = None
    impossible: Part | None = None
    """The solve that shows that the level has no plan."""

    def under(self, **choices: object) -> "Attempt":
        return self._replace(impossible=self.impossible and self.impossible.under(**choices))


@dataclass
class Bracket:
    """Levels below `low` are proved to have no plan, and `high` is the lowest known to have one.

    A plan for one level serves every higher level. With no plan, `high` is one past the last.
    """

    low: int
    high: int
    level_of: Callable[[Mask], int]
    plan: Mask | None = None
    proof: Part | None = None
    """The solve that set `low`, if one did."""

    def offer(self, plan: Mask) -> None:
        if (level := self.level_of(plan)) < self.low:
            raise BeatenBoundError("a plan does what an earlier step proved impossible")
        if level < self.high:
            self.high, self.plan = level, plan

    def status(self, steps: Steps) -> Status:
        return steps.unproved(self.plan is not None, self.low >= self.high)

    def narrow(
        self,
        steps: Steps,
        attempt: Callable[[int, bool], Attempt],
        near_enough: Callable[[], bool] = lambda: False,
    ) -> None:
        """Bisect with quick attempts for a good plan and a bound, and settle the rest exactly.

        The quick plan is often the best, so every other exact attempt is at the level below it.
        Where workers are asked for, the last step is left to them.
        """

        def unsettled(low: int) -> bool:
            return low < self.high and not near_enough() and not steps.stopped

        def take(level: int, quick: bool, proves: bool = True) -> None:
            found = attempt(level, quick)
            if found.plan is not None:
                self.offer(found.plan)
            elif found.impossible and proves:
                self.low, self.proof = level + 1, found.impossible
            steps.note_progress()

        floor = self.low
        if self.plan is None and unsettled(floor):
            take(self.high - 1, True, not steps.on_workers)
        while unsettled(floor := max(floor, self.low)):
            take(level := (floor + self.high) // 2, True, not steps.on_workers)
            floor = level + 1 if level < self.high else floor
        ceiling = self.high - 1
        for _ in range(_BOUND_STEPS if steps.exact else 0):
            if unsettled(self.low) and self.low < (ceiling := min(ceiling, self.high - 1)):
                take(level := (self.low + ceiling) // 2, True)
                ceiling = ceiling if self.low > level else level
        just_below = True
        while steps.exact and unsettled(self.low):
            take(self.high - 1 if just_below else (self.low + self.high) // 2, False)
            just_below = not just_below
