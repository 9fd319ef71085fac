"""The objectives that a proof can be about."""

from rutloc.checker.capacities import Capacitated
from rutloc.checker.capture import Capture
from rutloc.checker.nested import Nested
from rutloc.checker.objective import Objective
from rutloc.checker.problem import is_capacitated
from rutloc.checker.reading import InvalidProofError, require
from rutloc_core.problem.instance import Instance

Model = Objective | Capture | Capacitated
_PLAIN: dict[str, type[Objective | Capture]] = {
    "logit": Objective,
    "nearest": Objective,
    "capture": Capture,
    "nested": Nested,
}


def model_of(instance: Instance) -> Model:
    require(instance.model in _PLAIN, "this model has no proofs")
    if is_capacitated(instance):
        return Capacitated(instance)
    return _PLAIN[instance.model](instance)


def without_loads(model: Model) -> Objective | Capture:
    """The model, for a rule that does not hold, or cannot be checked, where loads have bounds."""
    if isinstance(model, Capacitated):
        raise InvalidProofError("this rule is not for sites that fill up")
    return model


def width(model: Model) -> int:
    """How many numbers a capped step holds."""
    zones = len(model.weights)
    if isinstance(model, Nested):
        return (len(model.members) + 1) * zones
    return 3 * (zones + len(model.fixed)) if isinstance(model, Capacitated) else zones
