"""Check a proof file against a problem."""

import os
from collections.abc import Callable
from pathlib import Path

from rutloc.checker.check import Verification, check
from rutloc.checker.stated import Stated
from rutloc.errors import InputError
from rutloc.options import WorkerOptions
from rutloc.options.validation import validated
from rutloc.problem.objectives import mask_of
from rutloc.problem.problem import Problem
from rutloc.problem.restating import as_unshifted
from rutloc.solving.shrinking import refusing_too_large
from rutloc_core.models.sampled import SamplingError
from rutloc_scheduler.embedded.machine import usable_cores


@refusing_too_large()
def verify(
    problem: Problem,
    proof: str | os.PathLike[str],
    *,
    workers: int | None = None,
    watch: Callable[[int, float | None], None] | None = None,
) -> Verification:
    """Recompute every step of a proof from the problem's own data, without the solver.

    A proof that fails is an answer, not an error: look at `valid`, and then at `message`.
    A long check starts `workers` processes, or one for each core; 0 starts none. `watch` is
    often given the steps checked so far, and about what share of the file they are, if known.
    """
    if not isinstance(problem, Problem):
        raise TypeError("pass a rutloc.Problem first, and then the proof's path")
    if (count := validated({"workers": workers}, WorkerOptions).get("workers")) is None:
        count = cores if (cores := usable_cores()) > 1 else 0
    try:
        with Path(proof).open("rb") as file:
            size = os.fstat(file.fileno()).st_size if file.seekable() else 0

            def tell(checked: int, read: int) -> None:
                if watch:
                    watch(checked, file.tell() / size * checked / read if size else None)

            alias = as_unshifted(problem.arrays, problem.context.question)
            given = problem.instance, problem.site_ids, _stated(problem), alias
            return check(file, *given, count, tell)
    except SamplingError as error:
        raise InputError(str(error)) from error
    except OSError as error:
        raise InputError(f"cannot read the proof {proof}: {error.strerror}.") from None


def _stated(problem: Problem) -> Stated:
    question, sample = problem.context.question, problem.context.sample
    return Stated(
        problem.arrays if sample is None else sample.expand(),
        mask_of(question.competitors, problem.arrays),
        question.name,
        question.within,
        question.target,
        question.power_decay,
        question.alternatives,
        question.aversion,
    )
