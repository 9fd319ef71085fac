"""From a job's state to its report, and the conclusion on a job that has ended."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rutloc_core.problem.packing import UnreadableError
from rutloc_core.solve.certify import certify, measure
from rutloc_core.solve.report import NO_HEURISTIC_PLAN, Report
from rutloc_core.status import Status
from rutloc_core.tree.incumbent import Plan
from rutloc_worker.ledger.jobs import JobState

_DAMAGED = "the server has lost part of the job, as it does when it evicts keys. Submit it again."


def report_of(state: JobState) -> Report:
    """Until it has a conclusion a job is queued or running, whatever else its state shows."""
    report, conclusion = _figures(state, state.plan), state.conclusion
    status = Status.RUNNING if state.running or state.ended else Status.QUEUED
    if state.sequence is not None:
        report = _with_standing(replace(report, status=status), state.sequence)
        if conclusion is None:
            return report
        return replace(report, status=Status(conclusion["status"]), message=conclusion["message"])
    if conclusion is None:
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
    if state.sequence is not None:  # its steps were certified one by one
        status = (state.halt or Status.FAILED) if state.pending else state.sequence["status"]
        message = state.message or state.sequence["message"]
        return {"status": status, "message": message, "value": None}
    if not state.pending:
        report = certify(replace(report, message=state.infeasibility), state.scale)
    elif state.halt == Status.HEURISTIC and plan is None:
        return failure(NO_HEURISTIC_PLAN)
    else:
        report = replace(report, status=Status(state.halt or Status.FAILED), message=state.message)
    return {"status": report.status, "message": report.message, "value": plan and plan.value}


def failure(message: str, plan: Plan | None = None) -> dict[str, Any]:
    return {"status": Status.FAILED, "message": message, "value": plan and plan.value}


def standing_of(report: Report) -> dict[str, Any]:
    """What the ledger keeps of a sequence's report."""
    return {
        "status": report.status,
        "message": report.message,
        "plan": report.plan and [float(report.plan.value), list(map(int, report.plan.sites))],
        "bound": float(report.bound),
        "gap": float(report.gap),
        "nodes": int(report.nodes),
        "tasks": int(report.tasks),
        "pruned_by": {rule: int(count) for rule, count in report.pruned_by.items()},
    }


def _with_standing(report: Report, standing: Mapping[str, Any]) -> Report:
    try:
        plan = standing["plan"] and Plan(standing["plan"][0], tuple(standing["plan"][1]))
        figures = {name: standing[name] for name in ("bound", "gap", "nodes", "tasks", "pruned_by")}
    except (LookupError, TypeError) as error:
        raise UnreadableError(f"unreadable record of a sequence: {error!r}") from error
    return replace(report, plan=plan, **figures)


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
