"""The models that a proof can be about."""

import math

from rutloc.checker.capacities import Capacitated
from rutloc.checker.capture import Capture
from rutloc.checker.fair import Fair
from rutloc.checker.lists import ListedCapture, ListedTravel
from rutloc.checker.nested import Nested
from rutloc.checker.problem import is_capacitated, is_measured
from rutloc.checker.reading import InvalidProofError, require
from rutloc.checker.travel import Travel
from rutloc_core.problem import costs as forms
from rutloc_core.problem.instance import Instance

Model = Travel | Capture | Capacitated
_PLAIN: dict[str, type[Travel | Capture]] = {
    "logit": Travel,
    "nearest": Travel,
    "capture": Capture,
    "nested": Nested,
    "fair": Fair,
}
_LISTED = dict(_PLAIN, logit=ListedTravel, nearest=ListedTravel, capture=ListedCapture)
_CELLS_FOR_A_PAIR, _MOST_CELLS = 6, 1 << 24
"""A table with no more cells than these is quicker to check than lists."""


def model_of(instance: Instance) -> Model:
    require(instance.model in _PLAIN, "this model has no proofs")
    if is_capacitated(instance):
        return Capacitated(instance)
    costs = instance.costs
    tabled = not instance.sparse or (
        not is_measured(costs)
        and math.prod(costs.shape)
        <= min(_CELLS_FOR_A_PAIR * costs.size, _MOST_CELLS, forms.MOST_DENSE)
    )
    return (_PLAIN if tabled else _LISTED)[instance.model](instance)


def without_loads(model: Model) -> Travel | Capture:
    """The model, for a rule that does not hold, or cannot be checked, where loads have bounds."""
    if isinstance(model, Capacitated):
        raise InvalidProofError("this rule is not for sites that fill up")
    return model


def pairs_held(model: Model) -> int:
    if isinstance(model, Capacitated):
        return pairs_held(model.plain)
    if isinstance(model, ListedTravel | ListedCapture):
        return model.pairs.size
    return len(model.weights) * len(model.fixed)


def width(model: Model) -> int:
    """How many numbers a capped step holds."""
    zones = len(model.weights)
    if isinstance(model, Nested):
        return (len(model.members) + 1) * zones
    return 3 * (zones + len(model.fixed)) if isinstance(model, Capacitated) else zones
