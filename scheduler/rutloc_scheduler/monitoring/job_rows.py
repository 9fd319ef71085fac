"""The rows of the Jobs page, as text ready to be shown."""

import math
from dataclasses import dataclass

from rutloc_core.formatting import DASH, as_cost, duration, gap_percent
from rutloc_core.problem.packing import UnreadableError
from rutloc_core.solve.report import Report
from rutloc_core.status import Status
from rutloc_scheduler.jobs.conclusion import report_of
from rutloc_worker.ledger import jobs
from rutloc_worker.ledger.client import Ledger
from rutloc_worker.ledger.errors import RequestError
from rutloc_worker.ledger.jobs import JobState

MOST_ENDED = 100
CHART_WIDTH, CHART_HEIGHT = 160, 36
_SMALLEST_GAP = 1e-6
_COLOURS = {
    Status.RUNNING: "primary",
    Status.OPTIMAL: "success",
    Status.WITHIN_GAP: "success",
    Status.FAILED: "danger",
}


@dataclass(frozen=True)
class Row:
    job: str
    status: str
    colour: str
    name: str = ""
    detail: str = ""
    """The phase of a running job, or why it failed."""
    cost: str = ""
    bound: str = ""
    gap: str = ""
    chart: str = ""
    """The points of a line, as SVG takes them."""
    chart_title: str = ""
    seconds: str = ""
    nodes: str = ""
    rate: str = ""
    workers: str = ""
    priority: str = ""


def rows_of(ledger: Ledger) -> tuple[list[Row], int]:
    """The unfinished jobs and then the latest others, newest first; and how many are left out."""
    ledger.check_format()
    newest, unfinished = jobs.listed(ledger)[::-1], set(jobs.unfinished(ledger))
    ended = [job for job in newest if job not in unfinished]
    rows = []
    for job in [job for job in newest if job in unfinished] + ended[:MOST_ENDED]:
        try:
            rows.append(_row(jobs.read(ledger, job)))
        except UnreadableError:
            rows.append(Row(job, Status.FAILED, "danger", detail="its state cannot be read"))
        except RequestError:
            continue  # it was forgotten meanwhile
    return rows, len(ended[MOST_ENDED:])


def _row(state: JobState) -> Row:
    report = report_of(state)
    running, gaps = report.status == Status.RUNNING, _gaps(state, report)
    phase = report.phase or ("checking the result" if state.ended else "searching")
    most = state.share.max_workers
    return Row(
        job=state.job,
        status=report.status.replace("_", " "),
        colour=_COLOURS.get(report.status, "secondary"),
        name=state.name,
        detail=phase if running else report.message,
        cost=as_cost(report.plan.value if report.plan else math.inf),
        bound=as_cost(report.bound),
        gap=gap_percent(report.gap),
        chart=_line(gaps),
        chart_title=f"From {gap_percent(gaps[0][1])} to {gap_percent(gaps[-1][1])}" if gaps else "",
        seconds=duration(report.seconds),
        nodes=f"{report.nodes:,}",
        rate=f"{state.rate:,.0f}" if state.running else DASH,
        workers=f"{state.leased} of {most}" if most else str(state.leased) if running else DASH,
        priority=str(state.share.priority),
    )


def _gaps(state: JobState, report: Report) -> list[tuple[float, float]]:
    """Seconds and gaps, from when the job had both a plan and a bound."""
    constant = state.scale.constant
    gaps = [
        (seconds, state.scale.gap(value - constant, bound - constant))
        for seconds, value, bound in report.history
    ]
    return [each for each in [*gaps, (report.seconds, report.gap)] if math.isfinite(each[1])]


def _line(gaps: list[tuple[float, float]]) -> str:
    """Steps on a logarithmic scale that spans the job's own gaps, and at least a factor of ten."""
    if len(gaps) < 2 or gaps[-1][0] <= 0:
        return ""
    levels = [math.log10(max(gap, _SMALLEST_GAP)) for _, gap in gaps]
    top = max(*levels, math.log10(_SMALLEST_GAP) + 1)
    span = max(top - min(levels), 1.0)
    xs = [2 + (CHART_WIDTH - 4) * seconds / gaps[-1][0] for seconds, _ in gaps]
    ys = [2 + (CHART_HEIGHT - 4) * (top - level) / span for level in levels]
    steps = zip(xs, [*xs[1:], xs[-1]], ys, strict=True)
    return " ".join(f"{x:.1f},{y:.1f} {until:.1f},{y:.1f}" for x, until, y in steps)
