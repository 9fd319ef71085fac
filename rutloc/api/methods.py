"""Which options of a search cannot answer which problem."""

from rutloc.errors import InputError
from rutloc.options import SolveOptions
from rutloc.problem.problem import Problem
from rutloc_core.capabilities import MODELS
from rutloc_core.search.settings import HEURISTICS


def check_method(problem: Problem, options: SolveOptions) -> None:
    if options.method == "intloc" and not MODELS[problem.context.model].intloc:
        raise InputError(
            f"--method intloc is for the logit model, and this is {problem.context.model}."
            " Leave the method out."
        )
    question = problem.context.question
    if options.method == "intloc" and not question.objective.sums_trips:
        raise InputError(
            f"--method intloc is for the cost objective, and this is {question.name}. Leave the"
            " method out."
        )
    if options.method == "intloc" and problem.arrays.sparse:
        raise InputError(
            "--method intloc needs a full table of costs, and a problem of this size is held"
            " as lists of pairs. Leave the method out."
        )
    if question.alternatives and (options.gap or options.method in HEURISTICS):
        inexact = "--gap" if options.gap else f"--method {options.method}"
        raise InputError(f"--alternatives ranks plans exactly, and {inexact} cannot. Drop one.")
    if question.by_logit and options.gap:
        raise InputError("--gap does not work with --objective fair under logit. Leave it out.")
    least_loads = problem.arrays.load_bounds[0].any()
    if problem.arrays.capacitated and (
        options.method == "intloc" or (options.method == "submodular" and least_loads)
    ):
        bounds = "least loads" if least_loads else "capacities"
        raise InputError(f"--method {options.method} cannot solve with {bounds}. Leave it out.")
