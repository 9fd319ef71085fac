"""From a job's state to its report, and the conclusion on a job that has ended."""

from dataclasses import replace
from typing import Any

from rutloc_core.solve.certify import certify, measure
from rutloc_core.solve.report import NO_HEURISTIC_PLAN, Report
from rutloc_core.status import Status
from rutloc_core.tree.incumbent import Plan
from rutloc_worker.ledger.jobs import JobState

_DAMAGED = "the server has lost part of the job, as it does when it evicts keys. Submit it again."


def report_of(state: JobState) -> Report:
    """Until it has a conclusion a job is queued or running, whatever else its state shows."""
    report = _figures(state, state.plan)
    if (conclusion := state.conclusion) is None:
        status = Status.RUNNING if state.running or state.ended else Status.QUEUED
        return measure(replace(report, status=status), state.scale)
    value = conclusion["value"]
    plan = replace(state.plan, value=value) if state.plan and value is not None else None
    status, message = Status(conclusion["status"]), conclusion["message"]
    return measure(replace(report, plan=plan, status=status, message=message), state.scale)


def conclude(state: JobState, plan: Plan | None) -> dict[str, Any]:
    """Judge a job that has ended, given its incumbent as evaluated again from its sites."""
    report = _figures(state, plan)
    if state.damaged:
        return failure(_DAMAGED, plan)
    if not state.pending:
        report = certify(replace(report, message=state.infeasibility), state.scale)
    elif state.halt == Status.HEURISTIC and plan is None:
        return failure(NO_HEURISTIC_PLAN)
    else:
        report = replace(report, status=Status(state.halt or Status.FAILED), message=state.message)
    return {"status": report.status, "message": report.message, "value": plan and plan.value}


def failure(message: str, plan: Plan | None = None) -> dict[str, Any]:
    return {"status": Status.FAILED, "message": message, "value": plan and plan.value}


def _figures(state: JobState, plan: Plan | None) -> Report:
    return Report(
        status=Status.RUNNING,
        plan=plan,
        bound=state.bound,
        nodes=state.nodes,
        pruned_by=state.pruned_by,
        tasks=state.tasks,
        seconds=state.seconds,
        phase="" if state.ended else state.phase,
        history=state.history,
    )
