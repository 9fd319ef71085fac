"""The geometry of a plan's map. Zones share a few paths, so that thousands cost little."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rutloc.analysis.figures import PlanFigures
from rutloc.analysis.totals import titled
from rutloc.analysis.trips import round_step
from rutloc.outputs.numbers import exact, figure
from rutloc_core.arrays import Floats

WIDTH = 1000
_MARGIN, _SHADES, _SIZES = 45, 5, 4
_MOST_DOTS, _MOST_SPOKES, _MOST_CLOSED, _MOST_LABELS = 15_000, 1_500, 1_200, 60
_KM_A_DEGREE = 111.2
_SIGNS = {"dropped": "×", "competitor": "◆"}
_SITE_KEY = {
    "opened": "open site",
    "added": "new site",
    "dropped": "existing site that closes",
    "competitor": "competitor",
}


class Marker(NamedTuple):
    x: float
    y: float
    """Both are percentages."""
    label: str
    title: str
    style: str


@dataclass(frozen=True)
class Map:
    height: int
    dots: list[tuple[str, float, str]]
    """Each path's CSS class, the diameter of its dots, and its SVG data."""
    spokes: str
    closed: str
    closed_size: int
    markers: list[Marker]
    site_key: dict[str, str]
    key_title: str
    key: dict[str, str]
    ruler: tuple[float, str]
    """A length as a percentage of the width, and what it measures."""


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


def map_of(plan: PlanFigures, labels: Mapping[str, str], breaks: Floats) -> Map | None:
    """A map of whichever of the zones and the sites have coordinates."""
    zones, sites = _projected(plan)
    zones[plan.demand == 0] = np.nan
    everything = np.concatenate([zones, sites])
    if np.isnan(everything).all():
        return None
    low, high = np.nanmin(everything, axis=0), np.nanmax(everything, axis=0)
    scale = (WIDTH - 2 * _MARGIN) / ((high - low).max() or 1)
    height = round(max(scale * (high - low)[1] + 2 * _MARGIN, WIDTH / 3))
    middle = np.array([WIDTH, height]) / 2
    zones, sites = ((each - (low + high) / 2) * [scale, -scale] + middle for each in (zones, sites))

    key_title, key, styles = _shading(plan, breaks)
    length = round_step(WIDTH / 10 / scale)
    unit = "km" if plan.places.geographic else "coordinate units"
    closed = _placed(sites[~plan.plan & ~plan.competitors & ~plan.existing])
    markers = _markers(plan, labels, 100 * sites / [WIDTH, height])
    used = {marker.style for marker in markers}
    return Map(
        height=height,
        dots=_dots(zones, plan.demand, styles),
        spokes=_spokes(plan, zones, sites),
        closed=_points(closed) if len(closed) <= _MOST_CLOSED else "",
        closed_size=12 if len(closed) <= 40 else 7 if len(closed) <= 200 else 4,
        markers=markers,
        site_key={style: _SITE_KEY[style] for style in _SITE_KEY if style in used},
        key_title=key_title,
        key=key if len(_placed(zones)) else {},
        ruler=(100 * length * scale / WIDTH, f"{exact(length)} {unit}"),
    )


def _shading(plan: PlanFigures, breaks: Floats) -> tuple[str, dict[str, str], np.ndarray]:
    """The key's title, what each CSS class means, and each zone's class."""
    if plan.objective.wins and not plan.objective.choice:
        key = {"shade0": "covered", "shade4": "not covered"}
        return "Zones", key, np.where(plan.shares_won > 0, "shade0", "shade4")
    if plan.objective.wins:
        names = ["80% or more", "60–80%", "40–60%", "20–40%", "under 20%"]
        shades = _SHADES - 1 - np.digitize(plan.shares_won, [0.2, 0.4, 0.6, 0.8])
        key = {f"shade{k}": name for k, name in enumerate(names)}
        return "Zones, by share won", key, np.char.add("shade", shades.astype(str))
    limits = [exact(each) for each in breaks]
    names = [f"{a}–{b}" for a, b in pairwise(limits)]
    names = [f"under {limits[0]}", *names, f"{limits[-1]} or more"] if limits else []
    key = {f"shade{k}": name for k, name in enumerate(names)}
    styles = np.char.add("shade", np.digitize(plan.trips.zone_means, breaks).astype(str))
    styles[np.isnan(plan.trips.zone_means)] = "lost"
    if (styles[plan.demand > 0] == "lost").any():
        key["lost"] = "reaches no open site"
    return "Zones, by mean trip", key, styles


def _projected(plan: PlanFigures) -> tuple[Floats, Floats]:
    """Zones and sites on a plane, in kilometres if they were in degrees. NaN is nowhere."""
    places, (zones, sites) = plan.places, plan.instance.costs.shape
    points = np.full((zones + sites, 2), np.nan)
    points[:zones], points[zones:] = places.zone_points or np.nan, places.site_points or np.nan
    points[~np.isfinite(points).all(axis=1)] = np.nan
    if places.geographic and len(known := _placed(points)):
        # Measured from one of the points, so that a region across 180° stays in one piece.
        points[:, 0] = (points[:, 0] - known[0, 0] + 180) % 360 - 180
        points *= _KM_A_DEGREE * np.array([math.cos(math.radians(known[:, 1].mean())), 1])
    return points[:zones], points[zones:]


def _dots(zones: Floats, demand: Floats, styles: np.ndarray) -> list[tuple[str, float, str]]:
    """A dot's area follows its demand. Past a limit, the unserved and the largest are drawn."""
    shown = np.flatnonzero(~np.isnan(zones[:, 0]))
    shown = shown[np.lexsort([-demand[shown], styles[shown] != "lost"])[:_MOST_DOTS]]
    if not len(shown):
        return []
    zones, demand, styles = zones[shown], demand[shown], styles[shown]
    cells = max(math.isqrt(len(shown) // 8), 1)
    filled = len(np.unique(zones * cells // WIDTH, axis=0)) / cells**2
    widest = min(0.72 * WIDTH * math.sqrt(filled / len(shown)), 34)
    sizes = np.ceil(_SIZES * np.sqrt(np.minimum(demand / np.quantile(demand, 0.9), 1)))
    groups = sorted(set(zip(-sizes, styles, strict=True)))
    return [
        (style, round(widest * (1 - size) / (_SIZES + 1), 1), _points(zones[picked]))
        for size, style in groups
        if (picked := (sizes == -size) & (styles == style)).any()
    ]


def _spokes(plan: PlanFigures, zones: Floats, sites: Floats) -> str:
    going = plan.main_sites >= 0
    lines = _placed(np.hstack([zones[going], sites[plan.opened[plan.main_sites[going]]]]))
    if len(lines) > _MOST_SPOKES:
        return ""
    return "".join("M{:.0f} {:.0f}L{:.0f} {:.0f}".format(*line) for line in lines)


def _markers(plan: PlanFigures, labels: Mapping[str, str], places: Floats) -> list[Marker]:
    """Among many open sites, only those that the plan adds to today's network have a label."""
    ids, added = plan.labels.site_ids, plan.plan & ~plan.existing & plan.existing.any()
    labelled = next((e for e in (plan.plan, added) if e.sum() <= _MOST_LABELS), added & False)
    drawn = dict(zip(plan.opened.tolist(), plan.drawn, strict=True))
    groups = {
        "added": added,
        "opened": plan.plan & ~added,
        "dropped": plan.existing & ~plan.plan,
        "competitor": plan.competitors & (plan.competitors.sum() <= _MOST_CLOSED),
    }
    signs = {style: sign for style, sign in _SIGNS.items() if groups[style].sum() <= _MOST_LABELS}
    return [
        Marker(
            round(places[site, 0], 2),
            round(places[site, 1], 2),
            labels[ids[site]] if labelled[site] else signs.get(style, ""),
            titled(ids[site], plan.names)
            + (f" draws {figure(drawn[site])}" if site in drawn else f": {_SITE_KEY[style]}"),
            style,
        )
        for style, group in groups.items()
        for site in np.flatnonzero(group & ~np.isnan(places[:, 0])).tolist()
    ]


def _placed(points: Floats) -> Floats:
    return points[~np.isnan(points).any(axis=1)]


def _points(points: Floats) -> str:
    """Strokes of no length, which their caps turn into dots."""
    return "".join(f"M{x:.0f} {y:.0f}h0" for x, y in points)
