"""From a job's record to its report, and the verdict on a job that has ended."""

from dataclasses import replace
from typing import Any

from rutloc_core.status import Status
from rutloc_core.tree.incumbent import Plan
from rutloc_scheduler.certify import certify, measure
from rutloc_scheduler.report import Report
from rutloc_worker.jobs import Record

_DAMAGED = "the server has lost part of the job, as it does when it evicts keys. Submit it again."


def report_of(record: Record) -> Report:
    """Until it has a verdict a job is queued or running, whatever else its record shows."""
    report = _figures(record, record.plan)
    if (verdict := record.verdict) is None:
        status = Status.RUNNING if record.running or record.ended else Status.QUEUED
        return measure(replace(report, status=status), record.scale)
    priced = verdict["value"] is not None
    plan = replace(record.plan, value=verdict["value"]) if record.plan and priced else None
    report = replace(
        report, plan=plan, status=Status(verdict["status"]), message=verdict["message"]
    )
    return measure(report, record.scale)


def verdict_on(record: Record, plan: Plan | None) -> dict[str, Any]:
    """Judge a job that has ended, given its incumbent as priced afresh from its sites."""
    report = _figures(record, plan)
    if record.damaged:
        return failure(_DAMAGED, plan)
    if not record.pending:
        report = certify(replace(report, message=record.clash), record.scale)
    elif record.halt == Status.HEURISTIC and plan is None:
        return failure("the heuristic found no feasible plan; an exact method may find one")
    else:
        report = replace(
            report, status=Status(record.halt or Status.FAILED), message=record.message
        )
    return {"status": report.status, "message": report.message, "value": plan and plan.value}


def failure(message: str, plan: Plan | None = None) -> dict[str, Any]:
    return {"status": Status.FAILED, "message": message, "value": plan and plan.value}


def _figures(record: Record, plan: Plan | None) -> Report:
    return Report(
        status=Status.RUNNING,
        plan=plan,
        bound=record.bound,
        nodes=record.nodes,
        pruned_by=record.pruned_by,
        tasks=record.tasks,
        seconds=record.seconds,
        phase="" if record.ended else record.phase,
        history=record.history,
    )
