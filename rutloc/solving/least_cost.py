"""The plan of least cost under the same constraints, to show what another objective gives up."""

from rutloc.problem.context import Context
from rutloc.problem.restating import restated
from rutloc.solving.shrinking import shrunk
from rutloc.solving.steps import Steps
from rutloc_core.arrays import Mask
from rutloc_core.problem.instance import Instance
from rutloc_core.solve.report import Report


def least_cost(steps: Steps, arrays: Instance, context: Context, start: Mask) -> Report:
    """Fixed costs count as they do in the question."""
    return steps.solve(shrunk(restated(arrays, context.question._replace(name="cost"))), [start])
