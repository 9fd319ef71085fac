"""Put a map together. Zones of one look share a path, so that thousands cost little."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from rutloc.analysis.figures import PlanFigures
from rutloc.analysis.totals import titled
from rutloc.outputs.html.maps.frame import WIDTH, Frame
from rutloc.outputs.html.maps.shading import Shading, shade_breaks, shadings
from rutloc.outputs.html.maps.sites import BANDS, KINDS, MOST_MARKS, Marker, markers_of
from rutloc.outputs.html.maps.zones import MOST_ZONES, Shape, dot_path, outline_paths, shapes_of
from rutloc_core.arrays import Floats, Indices
from rutloc_core.formatting import figure

_MOST_CORNERS = 300_000
"""On one page. Each takes about six bytes."""
_MOST_BORDER_CORNERS = 30_000
_MOST_SPOKES, _FEW_CANDIDATES = 1_500, 200


@dataclass(frozen=True)
class Map:
    frame: Frame
    zones: list[tuple[str, int, str]]
    """Each path's CSS class, the diameter of its dots or else 0, and its SVG data."""
    shadings: list[Shading]
    """The zones are drawn in the first."""
    spokes: str
    candidates: str
    crowded: bool
    """Whether the sites that are not opened show only once the map is zoomed in."""
    markers: list[Marker]
    site_key: dict[str, str]
    note: str
    data: dict[str, Any]
    """For the script. Its zones are in the order of the paths."""
    borders: str = ""


def maps_of(
    plans: Sequence[PlanFigures],
    labels: Mapping[str, str],
    outlines: list[list[Floats]] | None,
    borders: list[list[Floats]] | None = None,
) -> list[Map]:
    """A map for each plan, in one frame and with one scale of shades, if anything has a place."""
    places, (zone_count, site_count) = plans[0].places, plans[0].instance.costs.shape
    zones = np.full((zone_count, 2), np.nan) if places.zone_points is None else places.zone_points
    sites = np.full((site_count, 2), np.nan) if places.site_points is None else places.site_points
    rings = [ring for each in outlines or () for ring in each]
    frame = Frame.around(np.vstack([zones[plans[0].demand > 0], sites, *rings]), places.geographic)
    if frame is None:
        return []
    zones, sites = frame.drawn(zones), frame.drawn(sites)
    paths = [""] * zone_count
    if outlines:
        paths = outline_paths(outlines, frame, _MOST_CORNERS // len(plans))
    breaks = shade_breaks(plans)
    lines = "".join(outline_paths(borders or [], frame, _MOST_BORDER_CORNERS))
    maps = (
        _map(plan, labels, frame, zones, sites, paths, shadings(plan, breaks, len(plans) == 1))
        for plan in plans
    )
    return [replace(each, borders=lines) for each in maps]


def _map(
    plan: PlanFigures,
    labels: Mapping[str, str],
    frame: Frame,
    zones: Floats,
    sites: Floats,
    paths: list[str],
    colourings: list[Shading],
) -> Map:
    def look(shape: Shape) -> tuple[str, int]:
        return colourings[0].styles[shape.zone], shape.size

    lost = np.isnan(plan.trips.zone_means) & (plan.demand > 0)
    shapes = shapes_of(zones, paths, plan.demand, lost)
    shapes.sort(key=lambda shape: (shape.size > 0, -shape.size, look(shape)))
    shown = np.array([shape.zone for shape in shapes], int)
    colourings = [_of_zones(each, shown) for each in colourings]
    places = 100 * sites / [WIDTH, frame.height]
    markers = list(markers_of(plan, labels, places, shown))
    unused = np.flatnonzero(~(plan.plan | plan.competitors | plan.existing | np.isnan(sites[:, 0])))
    unused = unused[: 0 if len(unused) > MOST_MARKS else None]
    kinds = {marker.kind for marker in markers}
    data = {
        "span": frame.span,
        "unit": frame.unit,
        "bands": list(BANDS.values()),
        "zones": [plan.places.zone_ids[zone] for zone in shown.tolist()],
        "demand": [figure(each) for each in plan.demand[shown].tolist()],
        "shadings": [_packed(each) for each in colourings],
        "sites": [each._asdict() for each in markers],
        "candidates": [
            [titled(plan.context.site_ids[site], plan.names), *places[site].round(3).tolist()]
            for site in unused
        ],
    }
    looks = groupby(zip(colourings[0].styles, shapes, strict=True), lambda e: (e[0], e[1].size))
    cut = len(shown) == MOST_ZONES < len(paths)
    return Map(
        frame=frame,
        zones=[(*each, "".join(shape.path for _, shape in group)) for each, group in looks],
        shadings=colourings if shapes else [],
        spokes="" if any(paths) or plan.today else _spokes(plan, zones, sites),
        candidates="".join(map(dot_path, sites[unused])),
        crowded=len(unused) > _FEW_CANDIDATES,
        markers=markers,
        site_key={kind: text for kind, text in KINDS.items() if kind in kinds},
        note=f"Only {MOST_ZONES:,} zones are drawn: the largest of each area." if cut else "",
        data=data,
    )


def _of_zones(shading: Shading, zones: Indices) -> Shading:
    styles = shading.styles[zones]
    used = set(styles)
    return shading._replace(
        key={style: text for style, text in shading.key.items() if style in used},
        styles=styles,
        values=shading.values[zones],
    )


def _packed(shading: Shading) -> dict[str, Any]:
    index = {style: position for position, style in enumerate(shading.key)}
    shades = [index[style] for style in shading.styles]
    values = [*map(shading.spell, shading.values.tolist())]
    return {"name": shading.name, "styles": list(index), "shades": shades, "values": values}


def _spokes(plan: PlanFigures, zones: Floats, sites: Floats) -> str:
    going = (plan.main_sites >= 0) & (plan.demand > 0)
    lines = np.hstack([zones[going], sites[plan.main_sites[going]]])
    lines = lines[~np.isnan(lines).any(axis=1)]
    if len(lines) > _MOST_SPOKES:
        return ""
    return "".join("M{:.0f} {:.0f}L{:.0f} {:.0f}".format(*line) for line in lines)
