"""Jobs in words and as JSON."""

import json
import math
from datetime import UTC, datetime
from typing import Any

from rutloc.api.fairness import stated_report
from rutloc.api.result import FORMAT_VERSION, Result
from rutloc.cli.summary import print_result
from rutloc.cli.terminal import columns, show
from rutloc.problem.objectives import Question
from rutloc_core.formatting import duration, gap_percent, number
from rutloc_core.status import Status
from rutloc_scheduler.jobs.conclusion import report_of
from rutloc_worker.ledger.jobs import JobState

__all__ = ["FORMAT_VERSION", "print_job", "print_jobs", "row_of"]


def print_job(result: Result, state: JobState, as_json: bool) -> None:
    """The result as `solve` prints it, with what only a job has."""
    if as_json:
        show(json.dumps(result.to_dict() | _job_keys(state), allow_nan=False))
        return
    print_result(result, as_json=False)
    if not result.status.finished:
        if result.phase:
            show(f"Now: {result.phase}")
        show(
            f"{state.rate:,.0f} nodes a second; workers at work: {state.leased};"
            f" subtrees left: {state.pending:,}"
        )
    elif state.pending and not state.damaged and state.halt != Status.HEURISTIC:
        show(f"It can go on from its open subtrees: rutloc resume {state.job}")


def row_of(state: JobState, question: Question) -> dict[str, Any]:
    report = stated_report(report_of(state), question)
    return _job_keys(state) | {
        "status": report.status,
        "total_cost": -report.plan.value if report.plan else None,
        "lower_bound": -report.bound if math.isfinite(report.bound) else None,
        "gap": report.gap if math.isfinite(report.gap) else None,
        "nodes": report.nodes,
        "seconds": report.seconds,
    }


def print_jobs(rows: list[dict[str, Any]], as_json: bool) -> None:
    """A row that lacks its figures is that of a job whose record cannot be read."""
    if as_json:
        show(json.dumps({"version": FORMAT_VERSION, "jobs": rows}, allow_nan=False))
        return
    head = ("Job", "Status", "Best cost", "Bound", "Gap", "Nodes", "Time", "Workers", "Priority")
    cells = [
        (
            f"{row['job']}  {row.get('name', '')[:30]}",
            row["status"],
            _figure(row, "total_cost"),
            _figure(row, "lower_bound"),
            gap_percent(row.get("gap")),
            f"{row.get('nodes', 0):,}",
            duration(row.get("seconds", 0)),
            " of ".join(map(str, [row.get("workers", 0), *filter(None, [row.get("max_workers")])])),
            str(row.get("priority", 0)),
        )
        for row in rows
    ]
    show(*(columns([head, *cells]) if rows else ["The cluster has no jobs."]))


def _figure(row: dict[str, Any], key: str) -> str:
    cost = row.get(key)
    return f"wins {number(0.0 - cost)}" if row.get("wins") and cost is not None else number(cost)


def _job_keys(state: JobState) -> dict[str, Any]:
    return {
        "job": state.job,
        "name": state.name,
        "submitted": datetime.fromtimestamp(state.submitted, UTC).isoformat(timespec="seconds"),
        "workers": state.leased,
        "max_workers": state.share.max_workers,
        "priority": state.share.priority,
        "nodes_per_second": state.rate if state.running else 0.0,
        "subtrees": state.pending,
    }
