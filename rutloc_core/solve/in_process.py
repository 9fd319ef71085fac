"""A solve in the caller's own process."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from rutloc_core.districts.items import Aggregation, Work, phase_of, stage_of
from rutloc_core.districts.policy import first_work
from rutloc_core.kernels.compiled import loading_seconds
from rutloc_core.models.protocol import Stop, never
from rutloc_core.search.exploration import Counts
from rutloc_core.search.explore import Slice
from rutloc_core.search.search import Search
from rutloc_core.search.settings import HEURISTICS
from rutloc_core.solve.advance import advance
from rutloc_core.solve.certify import certify, measure
from rutloc_core.solve.history import Series, extended
from rutloc_core.solve.report import NO_HEURISTIC_PLAN, Limits, Report, Watcher, current_phase
from rutloc_core.solve.seeding import seed, seeding_seconds
from rutloc_core.status import Status
from rutloc_core.tree.incumbent import Incumbent, Plan
from rutloc_core.tree.subtree import Subtree

_FIRST_SLICE, _SLICE_GROWTH, _LONGEST_SLICE = 0.005, 4, 0.2
"""In seconds. Short slices at first give even a quick solve a history."""
_OPEN_BYTES, _NODE_OVERHEAD_BYTES = 32 << 20, 400


class LocalSolve:
    """The whole state of a solve. A cluster can take it over between any two steps."""

    def __init__(
        self,
        search: Search,
        limits: Limits,
        began: float | None = None,
        cancelled: Stop = never,
        keep_proof: Callable[[bytes], object] | None = None,
    ) -> None:
        """`began` is a reading of `time.perf_counter` from before the search was prepared."""
        self.search, self.limits, self.cancelled = search, limits, cancelled
        self.began = time.perf_counter() if began is None else began
        self.setup_seconds = time.perf_counter() - self.began
        self.keep_proof = keep_proof
        self.incumbent = Incumbent()
        self.open: list[Work] = [first_work(search)]
        """The last is done first. A round's aggregation lies below its other work, and so waits."""
        self.results: list[bytes] = []
        self.districts_done = 0.0
        self.counts = Counts()
        self.pruned_bound = -math.inf
        self.history: Series = ()
        self._slice = _FIRST_SLICE
        self._evaluated: tuple[Plan | None, Plan | None] = (None, None)
        """An incumbent, and the same with its value recomputed from its sites."""

    @property
    def may_move(self) -> bool:
        """A lone node stays: it is work for one core, and its bound's progress is kept here."""
        work = self.open[0]
        return len(self.open) > 1 or not isinstance(work, Subtree) or len(work.nodes) > 1

    def run(self, watch: Watcher | None = None, guesses: Iterable[Sequence[int]] = ()) -> Report:
        self.seed(guesses)
        return self.work(watch)

    def work(
        self, watch: Watcher | None, until: Callable[[Report], bool] = lambda _: False
    ) -> Report:
        """Take steps until the solve ends, or `until` accepts a report of it still running."""
        while (report := self.report()).status == Status.RUNNING and not until(report):
            if watch:
                watch(report)
            self.step()
        return report

    def seed(self, guesses: Iterable[Sequence[int]] = ()) -> None:
        enough = self.began + seeding_seconds(self.search.settings.method, self.limits.seconds)

        def stop() -> bool:
            return self._stop() or (bool(self.incumbent.plan) and time.perf_counter() > enough)

        seed(self.search, self.incumbent, stop, guesses)

    def step(self) -> None:
        """Work for one slice of time. Loading any further kernels is not timed."""
        work, loading = self.open.pop(), loading_seconds()
        node = work.nodes[0] if isinstance(work, Subtree) else work.node
        breadth = _OPEN_BYTES // (node.state.nbytes + node.warm.nbytes + _NODE_OVERHEAD_BYTES)
        allowance = Slice(
            self._slice,
            self.limits.nodes - self.counts.nodes,
            self._stop,
            1,
            breadth,
            time_left=self.limits.seconds - (time.perf_counter() - self.began),
        )
        found = advance(self.search, work, self.incumbent, allowance, self.results)
        self.began += loading_seconds() - loading
        if isinstance(work, Aggregation):
            self.results, self.districts_done = [], 0.0
        self.districts_done += found.districts_done
        self.results += [found.result] if found.result else []
        self._slice = min(_SLICE_GROWTH * self._slice, _LONGEST_SLICE)
        self.open += found.unexplored
        self.counts += found.counts
        self.pruned_bound = max(self.pruned_bound, found.pruned_bound)
        if self.keep_proof:
            self.keep_proof(found.proof)

    def report(self) -> Report:
        scale, plan = self.search.model.scale, self.incumbent.plan
        if plan is not self._evaluated[0]:
            self._evaluated = plan, plan and self.search.plan_of(plan.sites)
        report = Report(
            status=self._status(),
            plan=self._evaluated[1],
            bound=max([self.pruned_bound, *(work.bound for work in self.open)]),
            nodes=self.counts.nodes,
            pruned_by=self.counts.pruned_by,
            phase=self._phase() if self.open else "",
            seconds=time.perf_counter() - self.began,
        )
        report = measure(report, scale) if self.open else certify(report, scale)
        if report.status == Status.HEURISTIC and report.plan is None:
            report = replace(report, status=Status.FAILED, message=NO_HEURISTIC_PLAN)
        self.history = extended(self.history, report)
        return replace(report, history=self.history)

    def _phase(self) -> str:
        stage, total = stage_of(self.open[0])
        return current_phase(stage, self.districts_done, total, [phase_of(self.open[-1])])

    def _status(self) -> Status:
        if self.cancelled():
            return Status.CANCELLED
        if self.search.settings.method in HEURISTICS:
            return Status.HEURISTIC
        if self.counts.nodes >= self.limits.nodes:
            return Status.NODE_LIMIT
        return Status.TIME_LIMIT if self._stop() else Status.RUNNING

    def _stop(self) -> bool:
        return self.cancelled() or time.perf_counter() - self.began >= self.limits.seconds
