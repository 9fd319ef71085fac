"""Each model's formulas of choice, for restating a problem and for a plan's figures.

A module here follows `Choice`, and has the name of its model. None is compiled.
"""

from importlib import import_module

from rutloc_core.capabilities import MODELS
from rutloc_core.models.choice.protocol import Choice


def choice_of(model: str) -> Choice:
    return import_module(f"{__name__}.{MODELS[model].solved_as}")
