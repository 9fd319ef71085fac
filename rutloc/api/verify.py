"""Check a proof file against a problem."""

import os
from pathlib import Path

from rutloc.checker.check import Verification, check
from rutloc.checker.stated import Stated
from rutloc.errors import InputError
from rutloc.problem.objectives import mask_of
from rutloc.problem.problem import Problem
from rutloc.problem.restating import as_unshifted
from rutloc.solving.shrinking import refusing_too_large
from rutloc_core.models.sampled import SamplingError


@refusing_too_large()
def verify(problem: Problem, proof: str | os.PathLike[str]) -> Verification:
    """Recompute every step of a proof from the problem's own data, without the solver.

    A proof that fails is an answer, not an error: look at `valid`, and then at `message`.
    """
    if not isinstance(problem, Problem):
        raise TypeError("pass a rutloc.Problem first, and then the proof's path")
    try:
        with Path(proof).open("rb") as file:
            alias = as_unshifted(problem.arrays, problem.context.question)
            return check(file, problem.instance, problem.site_ids, _stated(problem), alias)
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
    )
