"""The objectives that a proof can be about."""

from rutloc.checker.capture import Capture
from rutloc.checker.objective import Objective
from rutloc.checker.reading import require
from rutloc_core.problem.instance import Instance

Model = Objective | Capture


def model_of(instance: Instance) -> Model:
    require(instance.model in ("logit", "nearest", "capture"), "this model has no proofs")
    return Capture(instance) if instance.model == "capture" else Objective(instance)
