"""The ways to colour a map's zones. Darker is more, so that each survives a print in grey."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from rutloc.analysis.changes import comparable_trips
from rutloc.analysis.figures import PlanFigures
from rutloc.analysis.totals import in_unit, in_words, reach_of
from rutloc.analysis.trips import round_step
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.formatting import DASH, exact, figure, percent, signed

COLOURS = {
    **{
        f"trip{k}": c for k, c in enumerate(["#fbeec1", "#f8cf84", "#f0a04f", "#d66a2c", "#9c3d1c"])
    },
    **{f"won{k}": c for k, c in enumerate(["#e2ecf5", "#b4d3ea", "#6aa9d6", "#3f88c2", "#2166a8"])},
    **{f"better{k}": c for k, c in enumerate(["#b4d3ea", "#6aa9d6", "#2166a8"], 1)},
    **{f"worse{k}": c for k, c in enumerate(["#fbd3a1", "#f09a4a", "#bd5310"], 1)},
    "same": "#e8e8e6",
    "lost": "#55286f",
    "idle": "#f8f8f7",
}
"""For each CSS class. Gains are blue and losses orange, which the colour-blind tell apart."""
_SHADES = 5
_FELT = 0.005
"""The least change that sets a scale, as a share of the usual value."""


class Shading(NamedTuple):
    name: str
    title: str
    key: dict[str, str]
    """What each CSS class means."""
    shades: Indices
    """Each zone's class, by its place in the key."""
    values: np.ndarray
    spell: Callable[[Any], str]
    """Writes one zone's value."""
    note: str = ""
    image: str = ""
    """Where the zones are too many for paths."""

    @property
    def styles(self) -> np.ndarray:
        return np.array(list(self.key), object)[self.shades]


def shade_breaks(plans: Sequence[PlanFigures]) -> Floats:
    """Round limits between the shades of mean trip, the same for each of these plans."""
    means = np.concatenate([each.trips.zone_means[each.demand > 0] for each in plans])
    if np.isnan(means).all():
        return np.empty(0)
    low, high = np.nanquantile(means, [0.03, 0.97])
    if high - low <= 1e-9 * abs(high):
        return np.empty(0)
    step = round_step((high - low) / (_SHADES + 1))
    breaks = step * (math.floor(low / step) + np.arange(1, _SHADES))
    return breaks[breaks <= np.nanmax(means)]


def shadings(plan: PlanFigures, breaks: Floats, change_first: bool) -> list[Shading]:
    """What the objective counts comes before the mean trip."""
    found = [] if (won := plan.shares_won) is None else [_won(plan, won)]
    found.append(_trips(plan, breaks))
    if plan.today and (plan.plan != plan.existing).any():
        if won is None or (before := plan.today.shares_won) is None:
            change = _trip_change(plan, plan.today)
        else:
            change = _won_change(plan, won, before)
        found.insert(0 if change_first else 1, change)
    return found


def _trips(plan: PlanFigures, breaks: Floats) -> Shading:
    means, limits = plan.trips.zone_means, [exact(each) for each in breaks]
    names = [f"{a}–{b}" for a, b in pairwise(limits)]
    names = [f"under {limits[0]}", *names, f"{limits[-1]} or more"] if limits else ["all alike"]
    classes = [(f"trip{k}", name, np.digitize(means, breaks) == k) for k, name in enumerate(names)]
    classes.append(("lost", _nowhere(plan), np.isnan(means)))
    return _shading(
        plan, "Mean trip", in_unit("Mean trip", plan.context.unit), classes, means, figure
    )


def _nowhere(plan: PlanFigures) -> str:
    return "reaches no open site" if plan.shares_turned_away is None else "has no place"


def _won(plan: PlanFigures, won: Floats) -> Shading:
    if not plan.objective.choice:
        full = 0 * won if plan.shares_turned_away is None else plan.shares_turned_away
        shares = [("won1", "yes", won), ("trip2", "no", 1 - won - full)]
        return _coverage(plan, "Covered", [*shares, ("trip4", "no: the sites are full", full)])
    names = ["under 20%", "20–40%", "40–60%", "60–80%", "80% or more"]
    shades = np.digitize(won, [0.2, 0.4, 0.6, 0.8])
    classes = [(f"won{k}", name, shades == k) for k, name in enumerate(names)]
    return _shading(plan, "Share won", "Share won", classes, won, percent)


def _trip_change(plan: PlanFigures, today: PlanFigures) -> Shading:
    before, after, to_nearest = comparable_trips(today, plan)
    name = "Way to the nearest site" if to_nearest else "Mean trip"
    classes = _changes(before - after, plan.demand, plan.mean_trip or 0, "shorter", "longer")
    classes.append(("better3", "newly served", np.isnan(before) & ~np.isnan(after)))
    classes.append(("lost", "reaches no open site", np.isnan(after)))
    values = np.column_stack([after - before, np.maximum(abs(after), abs(before))])
    found = _shading(
        plan,
        "Change",
        in_unit(f"{name} against today", plan.context.unit),
        classes,
        values,
        lambda pair: DASH if math.isnan(pair[0]) else in_words(pair[0], pair[1], "trip"),
    )
    if "worse1" in found.key and not (plan.existing & ~plan.plan).any():
        cause = (
            "capacities and least loads move people"
            if plan.loads
            else "some choose a new site over a nearer one"
        )
        return found._replace(note=f"Trips grow where {cause}.")
    if "better1" in found.key and not (plan.plan & ~plan.existing).any() and not plan.loads:
        return found._replace(note="A shorter trip is no gain here: a farther choice has closed.")
    return found


def _won_change(plan: PlanFigures, won: Floats, before: Floats) -> Shading:
    gains = 100 * (won - before)
    if plan.objective.choice:
        classes = _changes(gains, plan.demand, 100, "more", "less")
        return _shading(
            plan,
            "Change",
            "Share won against today, in points",
            classes,
            gains.round(1),
            lambda each: f"{signed(each)} points",
        )
    shares = [
        ("better3", "newly", (won - before).clip(0)),
        ("won1", "already", np.minimum(won, before)),
        ("trip1", "still not", 1 - np.maximum(won, before)),
        ("worse3", "no longer", (before - won).clip(0)),
    ]
    return _coverage(plan, "Change", shares)


def _coverage(plan: PlanFigures, name: str, classes: list[tuple[str, str, Floats]]) -> Shading:
    """Each class has its share of each zone. Empty land looks large, so the key counts people."""
    reach = reach_of(plan.context.question.within or 0, plan.context.unit)
    title = f"A place within {reach}" if plan.loads else f"Within {reach} of a site"
    chosen = np.argmax([shares for _, _, shares in classes], axis=0)
    people = [float(plan.demand @ shares) for _, _, shares in classes]
    key = [
        (style, f"{text} ({figure(people[k])} people)", chosen == k)
        for k, (style, text, _) in enumerate(classes)
    ]
    words = [text if name == "Covered" else f"{text} covered" for _, text, _ in classes]
    found = _shading(plan, name, title, key, chosen, words.__getitem__)
    split = any(((shares > 1e-9) & (shares < 1 - 1e-9)).any() for _, _, shares in classes)
    return found._replace(note="A zone has the colour of most of its people." if split else "")


def _changes(
    gains: Floats, demand: Floats, usual: float, better: str, worse: str
) -> list[tuple[str, str, Mask]]:
    """Three steps each way, which fit the larger of the gains and the losses that are felt."""
    sizes = np.abs(gains)
    felt = (demand > 0) & (sizes > _FELT * abs(usual))
    if not felt.any():
        return [("same", "about the same", ~np.isnan(gains))]
    sides = [felt & (gains > 0), felt & (gains < 0)]
    top = round_step(max(np.quantile(sizes[side], 0.75) for side in sides if side.any()))
    low, middle = round_step(top / 12), round_step(top / 3)
    names = [f"{exact(low)}–{exact(middle)}", f"{exact(middle)}–{exact(top)}", f"{exact(top)}+"]
    steps = np.sign(gains) * np.digitize(sizes, [low, middle, top])
    return [
        *((f"better{k}", f"{names[k - 1]} {better}", steps == k) for k in (3, 2, 1)),
        ("same", f"changes by under {exact(low)}", steps == 0),
        *((f"worse{k}", f"{names[k - 1]} {worse}", steps == -k) for k in (1, 2, 3)),
    ]


def _shading(
    plan: PlanFigures,
    name: str,
    title: str,
    classes: list[tuple[str, str, Mask]],
    values: np.ndarray,
    spell: Callable[[Any], str],
) -> Shading:
    """Each class has a style, a meaning and its zones. A later class overrides an earlier."""
    classes = [*classes, ("idle", "no demand", plan.demand == 0)]
    chosen = np.zeros(len(plan.demand), int)
    for index, (_, _, zones) in enumerate(classes):
        chosen[zones] = index
    key: dict[str, str] = {}
    for style, meaning, _ in (classes[index] for index in np.unique(chosen)):
        key[style] = f"{key[style]}, or {meaning}" if style in key else meaning
    places = np.array([[*key, style].index(style) for style, _, _ in classes])
    return Shading(name, title, key, places[chosen], values, spell)
