"""The geometry of charts. Positions are percentages, so that text keeps its size at any width."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from rutloc.analysis.figures import PlanFigures
from rutloc.analysis.totals import total_title
from rutloc.analysis.trips import round_step
from rutloc.api.result import Result
from rutloc.problem.objectives import OBJECTIVES
from rutloc_core.arrays import Floats
from rutloc_core.formatting import exact, figure

Pairs = Sequence[tuple[float, float]]
_BINS, _RARE = 24, 0.001


@dataclass(frozen=True)
class Axis:
    title: str
    low: float
    high: float
    step: float
    suffix: str = ""

    @classmethod
    def over(cls, title: str, values: Iterable[float], suffix: str = "", least: float = 0) -> Self:
        """Span the values with a few round steps, of at least `least`."""
        low, high = min(numbers := list(values)), max(numbers)
        span = high - low if high - low > 1e-7 * abs(high) else abs(high) / 10 or 1.0
        step = max(round_step(span / 5), least)
        first = math.floor(low / step + 1e-9)
        last = max(math.ceil(high / step - 1e-9), first + 1)
        return cls(title, first * step, last * step, step, suffix)

    def at(self, value: float) -> float:
        return round(100 * (value - self.low) / (self.high - self.low), 2)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        largest = max(abs(self.low), abs(self.high))
        units = [(1e9, "bn", 1e9), (1e6, "M", 1e6), (1e3, "k", 1e4)]
        unit, letter = next(((u, text) for u, text, least in units if largest >= least), (1, ""))
        steps = range(round(self.low / self.step), round(self.high / self.step) + 1)
        values = [each * self.step for each in steps]
        return [(self.at(v), exact(v / unit) + (letter if v else "") + self.suffix) for v in values]


class Dot(NamedTuple):
    x: float
    y: float
    style: str
    title: str


@dataclass
class Chart:
    x: Axis
    y: Axis
    paths: list[tuple[str, str]] = field(default_factory=list)
    """Each path's CSS class and SVG data."""
    dots: list[Dot] = field(default_factory=list)
    key: dict[str, str] = field(default_factory=dict)
    """What each CSS class means."""
    note: str = ""

    def draw(self, style: str, *lines: Pairs) -> None:
        data = ("L".join(f"{self.x.at(x)} {100 - self.y.at(y):.2f}" for x, y in of) for of in lines)
        self.paths.append((style, "".join(f"M{each}" for each in data if each)))

    def mark(self, style: str, x: float, y: float, title: str) -> None:
        self.dots.append(Dot(self.x.at(x), round(100 - self.y.at(y), 2), style, title))


def histogram(
    title: str, series: Sequence[tuple[Floats, Floats]], ends: Sequence[float], bins: int
) -> tuple[Chart, float]:
    """Shares of trips, from their costs and numbers: bars for one series, an outline for a second.

    The outer bars take in the trips beyond the `ends`. Also returns where the last bar ends.
    """
    step = round_step((max(ends) - min(ends)) / bins or 1)
    if all((costs == np.round(costs)).all() for costs, _ in series):
        step = max(step, 1)
    edges = step * np.arange(math.floor(min(ends) / step), math.floor(max(ends) / step) + 2)
    even: dict[str, Any] = {"bins": len(edges) - 1, "range": (edges[0], edges[-1])}  # no sorting
    heights = [
        100 * np.histogram(costs.clip(*even["range"]), weights=trips, **even)[0] / trips.sum()
        for costs, trips in series
    ]
    chart = Chart(Axis.over(title, edges), Axis.over("Share of trips", [0, np.max(heights)], "%"))
    bars = zip(edges[:-1] + step / 20, edges[1:] - step / 20, heights[0], strict=True)
    chart.draw("bars", *([(a, 0), (a, top), (b, top), (b, 0)] for a, b, top in bars))
    for outline in heights[1:]:
        chart.draw("rival", list(zip(edges.repeat(2), [0, *outline.repeat(2), 0], strict=True)))
    return chart, edges[-1]


def trip_chart(plan: PlanFigures, best: PlanFigures | None, names: Sequence[str]) -> Chart | None:
    """The plan's trips by cost, with the other plan's as an outline."""
    if not plan.trips.loads.any():
        return None
    plans = [plan.trips, best.trips] if best and best.trips.loads.any() else [plan.trips]
    ends = [0.0, *(end for each in plans for end in each.quantiles([0.005, 0.995]))]
    title = f"Trip, in {unit}" if (unit := plan.context.unit) else "Travel cost of a trip"
    chart, end = histogram(title, [(each.costs, each.people) for each in plans], ends, _BINS)
    if (longest := plan.trips.costs[plan.trips.shares > _RARE].max(initial=0)) > end:
        chart.note = f"The last bar includes the few longer trips, of up to {figure(longest)}."
    if len(plans) > 1:
        chart.key = dict(zip(("bars", "rival"), names, strict=True))
    return chart


def progress_chart(result: Result) -> Chart | None:
    """The best plan's cost and the bound against time, as the steps that they are."""
    objective = OBJECTIVES[result.objective]
    series = {
        style: [
            (each.seconds, objective.sense.sign * v)
            for each in result.history
            if (v := getattr(each, name)) is not None
        ]
        for style, name in [("line", "total_cost"), ("rival", "lower_bound")]
    }
    if not all(series.values()):
        return None
    end = max(result.seconds, result.history[-1].seconds)
    unit, per_second = ("Milliseconds", 1000) if end < 1 else ("Seconds", 1)
    costs = [cost for points in series.values() for _, cost in points]
    if math.isclose(min(costs), max(costs), rel_tol=1e-7):
        return None
    title = total_title(objective, bool(result.fixed_cost))
    chart = Chart(Axis.over(unit, [0, end * per_second]), Axis.over(title, costs))
    chart.key = {"line": "Best plan so far", "rival": f"No plan {objective.sense.better} than"}
    for style, points in series.items():
        times = per_second * np.array([*(at for at, _ in points), end])
        levels = np.array([cost for _, cost in points])
        chart.draw(style, list(zip(times.repeat(2)[1:-1], levels.repeat(2), strict=True)))
        chart.mark(style, times[-1], levels[-1], figure(levels[-1]))
    return chart


def curve(
    x: str, y: str, points: Sequence[tuple[float, float | None, bool, str]], suffix: str = ""
) -> Chart | None:
    """A line through points that each have an x, any y, whether it is proved, and a title."""
    known = sorted((a, b, proved, title) for a, b, proved, title in points if b is not None)
    if not known:
        return None
    across, up = [each[0] for each in known], [each[1] for each in known]
    chart = Chart(Axis.over(x, across, least=_whole(across)), Axis.over(y, up, suffix))
    chart.draw("line", list(zip(across, up, strict=True)))
    for a, b, proved, title in known:
        chart.mark("line" if proved else "hollow", a, b, title)
    if not all(each[2] for each in known):
        chart.key = {"hollow": "Not proved best"}
    return chart


def _whole(values: Sequence[float]) -> bool:
    return all(isinstance(each, int) for each in values)
