"""One picture: the time that rutloc and each peer take on the same cases."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from benchmarks.ratios import Race

_STYLES = {
    "scip": ("SCIP", "#D55E00", "o"),
    "highs": ("HiGHS", "#0072B2", "s"),
}
_MARGIN = 2.5


def draw(contests: Mapping[str, Sequence[Race]], path: Path) -> None:
    """`contests` holds at least one race for each peer that it names."""
    figure = Figure(figsize=(7.5, 5.5), layout="constrained")
    axes = figure.subplots()
    everything = [race for group in contests.values() for race in group]
    keys = []
    for peer, group in contests.items():
        label, colour, shape = _STYLES[peer]
        keys.append(Line2D([], [], ls="", marker=shape, color=colour, label=label))
        for race in group:
            point = race.own_seconds, race.peer_seconds
            marker = shape if race.own_proved else "X"
            fill = colour if race.peer_proved else "none"
            axes.plot(*point, marker=marker, mec=colour, mfc=fill, ms=7, alpha=0.85)
    if not all(race.peer_proved for race in everything):
        label = "Hollow: the peer stopped at the limit"
        keys.append(Line2D([], [], ls="", marker="o", color="0.3", mfc="none", label=label))
    if not all(race.own_proved for race in everything):
        label = "rutloc stopped at the limit"
        keys.append(Line2D([], [], ls="", marker="X", color="0.3", label=label))
    _frame(axes, everything)
    figure.legend(handles=keys, loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(path, dpi=130)


def _frame(axes: Axes, contests: Sequence[Race]) -> None:
    """Logarithmic axes, with a diagonal for each power of ten in the ratio."""
    own, peer = [r.own_seconds for r in contests], [r.peer_seconds for r in contests]
    left, right = min(own) / _MARGIN, max(own) * _MARGIN
    low, high = min(peer) / _MARGIN, max(peer) * _MARGIN
    axes.set(xscale="log", yscale="log", xlim=(left, right), ylim=(low, high))
    axes.set(xlabel="rutloc, seconds", ylabel="The peer, seconds")
    axes.set_title("Time to prove the optimum, on one core: a mark for each case", pad=20)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")
    for ratio in (10**power for power in range(6)):
        if left * ratio < high and right * ratio > low:
            shade = "0.45" if ratio == 1 else "0.82"
            axes.plot([left, right], [left * ratio, right * ratio], c=shade, lw=0.8, zorder=0)
            x = min(right, high / ratio)
            axes.annotate(
                "equal" if ratio == 1 else f"{ratio:,}×",
                (x, x * ratio),
                xytext=(3, 0) if x == right else (0, 3),
                textcoords="offset points",
                ha="left" if x == right else "center",
                color="0.35",
                annotation_clip=False,
            )
