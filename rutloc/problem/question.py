"""What a problem's options ask for, once those that depend on each other are settled."""

from dataclasses import replace

import numpy as np

from rutloc.errors import InputError
from rutloc.options import ConstraintOptions, ProblemOptions, among, flag
from rutloc.problem.objectives import OBJECTIVES, Question
from rutloc.readers import Tables
from rutloc_core.capabilities import MODELS


def question_of(options: ProblemOptions, tables: Tables) -> Question:
    """Refuses the options that make no sense together."""
    objective, power = OBJECTIVES[options.objective], options.decay == "power"
    asked = {"within": options.within is not None, "target": options.target, "decay": power}
    asked["aversion"] = options.aversion
    for name in (name for name in asked if asked[name] and name not in objective.options):
        readers = " or ".join(each for each in OBJECTIVES if name in OBJECTIVES[each].options)
        raise InputError(
            f"{flag(name)} is for --objective {readers}, and this is {options.objective}. Change"
            " the objective, or leave the option out."
        )
    if "within" in objective.options and options.within is None:
        raise InputError(
            f"--objective {options.objective} needs --within: the longest trip that counts as"
            " covered, in the unit of travel costs."
        )
    if options.target is not None and options.count is not None:
        raise InputError("--target finds the number of sites, and --count sets it. Give only one.")
    model = model_of(options, tables)
    if not objective.solved_as(model):
        other = (
            "probit with a --correlation within nests"
            if objective.solved_as("probit")
            else "nearest"
        )
        raise InputError(
            f"--objective {options.objective} is not solved under the {model} model. Use logit, or"
            f" {other}."
        )
    if power and not MODELS[model].exponential:
        raise InputError(f"--decay power is for the logit model, and this is {model}. Drop one.")
    existing, competitors = (
        tuple(np.flatnonzero(each).tolist()) if each is not None else ()
        for each in (tables.existing, tables.competitor)
    )
    aim = options.objective, options.within, options.target, power
    question = Question(*aim, existing, competitors, options.alternatives, options.aversion)
    if question.alternatives and question.sequence:
        raise InputError(
            f"--alternatives does not work with {question.sequence}. Solve without it, and then"
            " rank the plans under --objective coverage or capture, with a --count."
        )
    return question


def model_of(options: ProblemOptions, tables: Tables) -> str:
    """The model's name as results give it: one of the options, or "sampled"."""
    if not OBJECTIVES[options.objective].choice:
        return "nearest"
    if options.sampler is not None:
        if options.model is not None:
            raise InputError(f"a sampler is a model of its own. Drop model={options.model!r}.")
        return "sampled"
    return options.model or tables.model or "logit"


def unit_of(options: ProblemOptions) -> str:
    return options.cost_unit if "cost_unit" in OBJECTIVES[options.objective].options else "travel"


def constraints_asked(options: ProblemOptions, tables: Tables) -> ConstraintOptions:
    """A benchmark file brings its count. Each of `add` and `close` alone sets the other to 0.

    But "close none" beside a count or a target leaves those to say how many open.
    """
    asked = ConstraintOptions(**among(vars(options), ConstraintOptions))
    if asked.close == 0 and asked.add is None and (asked.count is not None or options.target):
        return asked
    if asked.add is not None or asked.close is not None:
        return replace(asked, add=asked.add or 0, close=asked.close or 0)
    if asked.count is asked.min_count is asked.max_count is options.target is None:
        return replace(asked, count=tables.count)
    return asked
