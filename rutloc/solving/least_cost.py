"""The plan of least cost under the same constraints, to show what another objective gives up."""

from rutloc.problem.context import Context
from rutloc.problem.objectives import mask_of
from rutloc.problem.restating import restated
from rutloc.solving.shrinking import shrunk
from rutloc.solving.steps import Steps
from rutloc_core.problem.instance import Instance
from rutloc_core.solve.report import Report
from rutloc_core.status import Status


def least_cost(steps: Steps, arrays: Instance, context: Context, beside: Report) -> Report | None:
    """None unless the other plan is proved. Fixed costs count as they do in the question."""
    if beside.plan is None or beside.status not in (Status.OPTIMAL, Status.WITHIN_GAP):
        return None
    instance = shrunk(restated(arrays, context.question._replace(name="cost")))
    return steps.solve(instance, [mask_of(beside.plan.sites, arrays)])
