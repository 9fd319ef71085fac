"""A series of bounded length that shows a solve's progress."""

from rutloc_core.solve.report import Report

Series = tuple[tuple[float, float, float], ...]
_LONGEST, _LEAST_TIME_RATIO = 256, 1.05


def extended(series: Series, report: Report) -> Series:
    """Add the report's moment. The newest point is replaced until it is far from the one before."""
    value = -float("inf") if report.plan is None else report.plan.value
    if len(series) > 1 and series[-1][0] < _LEAST_TIME_RATIO * series[-2][0]:
        series = series[:-1]
    if len(series) >= _LONGEST:
        series = series[::2]
    return (*series, (report.seconds, value, report.bound))
