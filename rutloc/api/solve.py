"""Solve a problem, here or on workers."""

import logging
import math
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from rutloc.api.interrupts import gentle_interrupts
from rutloc.api.methods import check_method
from rutloc.api.proof_file import ProofFile, check_provable
from rutloc.api.result import Result, beside_least_cost, watcher
from rutloc.errors import InputError
from rutloc.options import SOLVE_GROUPS, OutputOptions, SolveOptions
from rutloc.options.arguments import SolveArguments
from rutloc.options.validation import validated
from rutloc.problem.feasibility import find_conflict
from rutloc.problem.holding import suits_lists, tabled
from rutloc.problem.loads import load_conflict
from rutloc.problem.objectives import mask_of
from rutloc.problem.problem import Problem
from rutloc.problem.site_lists import site_mask
from rutloc.solving.alternatives import Ranking, best_plans
from rutloc.solving.least_cost import least_cost
from rutloc.solving.reduction import reduced
from rutloc.solving.separation import separate_groups, solved_apart
from rutloc.solving.shrinking import refusing_too_large, shrunk
from rutloc.solving.steps import Part, Steps
from rutloc.solving.target import fewest_sites
from rutloc.solving.ties import with_shorter_trips
from rutloc.solving.worst import least_radius
from rutloc_core.capabilities import MODELS
from rutloc_core.models.sampled import SamplingError
from rutloc_core.problem.instance import Instance
from rutloc_core.search.settings import HEURISTICS, Settings
from rutloc_core.solve.hooks import Hooks
from rutloc_core.solve.report import JobInfo, Limits, Report
from rutloc_core.solve.start import load
from rutloc_core.status import Status
from rutloc_scheduler.dispatch import Destination, run
from rutloc_worker.ledger.errors import RequestError

_log = logging.getLogger("rutloc")


def solve(
    problem: Problem,
    *,
    start: Iterable[str | int] | None = None,
    watch: Callable[[Result], object] | None = None,
    proof: str | os.PathLike[str] | None = None,
    **options: Unpack[SolveArguments],
) -> Result:
    """Find the plan of least total cost, and prove it so.

    The options are `method`, `time_limit`, `gap`, `node_limit`, `workers` and `cluster`, as for
    `rutloc solve`, except that RUTLOC_CLUSTER is not read.
    `start` names the open sites of a plan for the heuristics to begin from.
    `watch` is shown the solve's progress several times a second. Ctrl-C ends it as "cancelled",
    with the best plan so far. An infeasible problem is a result too, not an error.
    `proof` names a file to write a proof to, for `verify`.
    """
    request = SolveRequest.of(problem, solve_options(options)).proving(proof)
    for warning in problem.warnings:
        _log.warning(warning)
    hooks = Hooks(watch and watcher(watch, problem.context), note=_log.warning)
    result = request.run(hooks, [] if start is None else [start])
    for warning in result.warnings:
        _log.warning(warning)
    return result


def solve_options(values: Mapping[str, Any]) -> SolveOptions:
    options = SolveOptions(**validated(values, *SOLVE_GROUPS))
    if options.workers is not None and options.cluster is not None:
        raise InputError("--workers starts a cluster and --cluster names one. Give one of the two.")
    return options


@dataclass(frozen=True)
class SolveRequest:
    """A problem and the options of its solve, in the scheduler's terms."""

    problem: Problem
    settings: Settings
    limits: Limits
    destination: Destination
    proof: Path | None = None

    @classmethod
    def of(cls, problem: Problem, options: SolveOptions) -> "SolveRequest":
        if not isinstance(problem, Problem):
            raise TypeError("pass a rutloc.Problem: for a file, that is Problem.read(path)")
        check_method(problem, options)
        return cls(
            problem,
            Settings(options.method, options.gap, problem.seed),
            Limits.of(options.time_limit, options.node_limit),
            Destination(options.workers, options.cluster),
        )

    def proving(self, proof: str | os.PathLike[str] | None) -> "SolveRequest":
        """The same request, with a proof to be written to this file, if one is named."""
        if proof is None:
            return self
        check_provable(self.problem.context, self.settings.method)
        if self.problem.arrays.capacitated and self.settings.method != "auto":
            raise InputError("with capacities, only --method auto writes a proof. Leave it out.")
        path = validated({"proof": proof}, OutputOptions)["proof"]
        return replace(self, settings=replace(self.settings, proof=True), proof=path)

    @cached_property
    @refusing_too_large()
    def instance(self) -> Instance:
        """What one search solves. A proof's checker can repeat `shrunk`, and not `reduced`."""
        instance, question = self._shrunk, self.problem.context.question
        all_or_nothing = MODELS[instance.model].all_or_nothing
        if (
            all_or_nothing
            and question.objective.many_ties
            and not instance.capacitated
            and not (self.proof or question.sequence or question.alternatives)
        ):
            return reduced(instance)
        stays = instance is self.problem.instance or suits_lists(instance)
        return instance if stays else tabled(instance)

    @cached_property
    def _shrunk(self) -> Instance:
        """A sequence of solves takes the whole instance."""
        try:
            instance = self.problem.instance
        except SamplingError as error:
            raise InputError(str(error)) from error
        return instance if self.problem.context.question.sequence else shrunk(instance, table=False)

    @property
    def info(self) -> JobInfo:
        """What a job must carry for its result to be read on another machine."""
        proof = os.path.realpath(self.proof) if self.proof else None
        context = replace(self.problem.context, proof=proof, warnings=self.problem.warnings)
        return JobInfo(labels=context.to_bytes(self.instance))

    @refusing_too_large()
    def plainly_infeasible(self) -> Result | None:
        """The result of a problem that is plainly infeasible, and needs no search."""
        problem = self.problem
        conflict = find_conflict(
            problem.arrays, problem.zone_ids, problem.site_ids, problem.context.question
        )
        conflict = conflict or load_conflict(problem.arrays, problem.context, problem.zone_ids)
        if conflict is None:
            return None
        return Result.of(
            Report(Status.INFEASIBLE, bound=-math.inf, message=conflict), problem.context
        )

    @refusing_too_large()
    def run(self, hooks: Hooks, starts: Iterable[Iterable[str | int]] = ()) -> Result:
        """Solve, with the heuristics also starting from each of these lists of site ids."""
        infeasible = self.plainly_infeasible()
        guesses = [self.indices(start) for start in starts]
        if self.proof is None:
            return infeasible or self._search(hooks, guesses)[0]
        with ProofFile(self.proof) as file:  # even plain infeasibility is proved by a search
            result, parts = self._search(replace(hooks, keep_proof=file.keep), guesses)
            ranks = bool(self.problem.alternatives)
            file.finish(result, self.instance, self.problem.site_ids, parts=parts, ranks=ranks)
        return replace(result, message=infeasible.message) if infeasible else result

    def _search(self, hooks: Hooks, guesses: list[list[int]]) -> tuple[Result, list[Part] | None]:
        """The result, and for a sequence of solves those that it rests on."""
        instance, context = self.instance, self.problem.context
        try:
            with _cancelled_by_ctrl_c(hooks) as gently:
                if count := context.question.alternatives:
                    report, plans, part = self._ranking(gently, guesses, count)
                    parts: list[Part] | None = [part]
                else:
                    (report, parts), plans = self._report(gently, guesses), []
                    report = self._among_ties(report, gently)
                cheapest = self._cheapest(report, gently) if context.question.aversion else None
            result = Result.of(report, context, instance, plans)
            return beside_least_cost(result, cheapest, context), parts
        except (SamplingError, RequestError) as error:
            raise InputError(str(error)) from error

    def _among_ties(self, report: Report, hooks: Hooks) -> Report:
        deadline = time.perf_counter() + self.limits.seconds - report.seconds

        def stop() -> bool:
            return hooks.cancelled() or time.perf_counter() > deadline

        small = None if self._shrunk is self.problem.instance else self._shrunk
        return with_shorter_trips(report, self.problem.arrays, self.problem.context, stop, small)

    def _cheapest(self, report: Report, hooks: Hooks) -> Report | None:
        """It gets what is left of the limits, and is no part of a proof."""
        left = Limits(self.limits.seconds - report.seconds, self.limits.nodes - report.nodes)
        settings, problem = replace(self.settings, proof=False), self.problem
        steps = Steps(settings, left, self.destination, hooks, problem.site_ids)
        steps.standing = lambda: replace(report, status=Status.RUNNING, phase="plan of least cost")
        return least_cost(steps, problem.arrays, problem.context, report)

    def _ranking(self, hooks: Hooks, guesses: list[list[int]], count: int) -> Ranking:
        steps = Steps(self.settings, self.limits, self.destination, hooks, self.problem.site_ids)
        starts = [mask_of(guess, self.instance) for guess in guesses]
        among_ties = partial(self._among_ties, hooks=hooks)
        return best_plans(steps, self.instance, count, starts, among_ties)

    def _report(self, hooks: Hooks, guesses: list[list[int]]) -> tuple[Report, list[Part] | None]:
        instance, question, where = self.instance, self.problem.context.question, self.destination
        whole = self.proof or question.sequence or self.settings.method in HEURISTICS
        groups = [] if whole else separate_groups(self._shrunk)
        if question.sequence is None and not groups:
            if where.cluster:  # this process fetches any proof, so the job names no file
                where = replace(where, info=replace(self, proof=None).info)
            return run(instance, self.settings, self.limits, where, hooks, guesses), None
        load(self._shrunk, self.settings, hooks)
        from rutloc_core.kernels.compiled import noticing_compilation

        with noticing_compilation(hooks.announce_compiling):
            import_module("rutloc_core.heuristics.covering.weighting")
        steps = Steps(self.settings, self.limits, where, hooks, self.problem.site_ids)
        starts = [mask_of(guess, instance) for guess in guesses]
        if groups:
            small = replace(self._shrunk, constraints=instance.constraints)
            return solved_apart(steps, small, groups, starts), None
        if question.target is None:
            return least_radius(steps, instance, starts), steps.parts
        return fewest_sites(steps, instance, question.target, starts), steps.parts

    def indices(self, start: Iterable[str | int]) -> list[int]:
        mask = site_mask(self.problem.site_ids, start, "start")
        return np.flatnonzero(mask & ~self.instance.constraints.forbidden).tolist()


@contextmanager
def _cancelled_by_ctrl_c(hooks: Hooks) -> Iterator[Hooks]:
    """The compiler never asks whether to stop, and has no plan to lose: Ctrl-C raises there."""
    compiling = False

    def on_compiling() -> None:
        nonlocal compiling
        compiling = True

    def cancelled() -> bool:
        nonlocal compiling
        compiling = False
        return pressed() or hooks.cancelled()

    with gentle_interrupts(lambda: compiling) as pressed:
        yield replace(hooks, compiling=on_compiling, cancelled=cancelled)
