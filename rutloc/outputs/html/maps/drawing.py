"""Put a map together. Zones of one look share a path, so that thousands cost little."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from rutloc.analysis.figures import PlanFigures
from rutloc.analysis.totals import titled
from rutloc.outputs.html.maps.frame import WIDTH, Frame
from rutloc.outputs.html.maps.images import owners_of, roads_image, zones_image
from rutloc.outputs.html.maps.shading import COLOURS, Shading, shade_breaks, shadings
from rutloc.outputs.html.maps.sites import BANDS, KINDS, MOST_MARKS, Marker, markers_of
from rutloc.outputs.html.maps.zones import MOST_ZONES, dot_path, outline_paths, shapes_of
from rutloc.outputs.problem_data import Roads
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
    data: dict[str, Any]
    """For the script. Its zones are in the order of the paths."""
    borders: str = ""
    roads: str = ""
    """An image."""


def maps_of(
    plans: Sequence[PlanFigures],
    labels: Mapping[str, str],
    outlines: list[list[Floats]] | None,
    borders: list[list[Floats]] | None = None,
    roads: Roads | None = None,
    km: float | None = None,
) -> list[Map]:
    """A map for each plan, in one frame and with one scale of shades, if anything has a place."""
    places, (zone_count, site_count) = plans[0].places, plans[0].instance.costs.shape
    zones = np.full((zone_count, 2), np.nan) if places.zone_points is None else places.zone_points
    sites = np.full((site_count, 2), np.nan) if places.site_points is None else places.site_points
    rings = [ring for each in outlines or () for ring in each]
    points = np.vstack([zones[plans[0].demand > 0], sites, *rings])
    frame = Frame.around(points, places.geographic, km)
    if frame is None:
        return []
    zones, sites = frame.drawn(zones), frame.drawn(sites)
    paths: list[str] | None = [""] * zone_count
    if (
        zone_count if outlines else (plans[0].demand[~np.isnan(zones[:, 0])] > 0).sum()
    ) > MOST_ZONES:
        paths = None
    elif outlines:
        paths = outline_paths(outlines, frame, _MOST_CORNERS // len(plans))
    breaks, maps = shade_breaks(plans), []
    lines = "".join(outline_paths(borders or [], frame, _MOST_BORDER_CORNERS))
    streets = roads_image(frame, *roads) if roads else ""
    for plan in plans:
        colourings = shadings(plan, breaks, len(plans) == 1)
        if paths is None:
            colourings = _as_images(plan, colourings, frame, zones, outlines)
        drawn = _map(plan, labels, frame, zones, sites, paths, colourings)
        maps.append(replace(drawn, borders=lines, roads=streets))
    return maps


def _as_images(
    plan: PlanFigures,
    colourings: list[Shading],
    frame: Frame,
    zones: Floats,
    outlines: list[list[Floats]] | None,
) -> list[Shading]:
    left_out = np.isnan(plan.trips.zone_means) if plan.shares_won is None else plan.shares_won == 0
    owners = owners_of(frame, zones, outlines, plan.demand, left_out)
    return [
        each._replace(image=zones_image(owners, each.shades, [COLOURS[k] for k in each.key]))
        for each in colourings
    ]


def _map(
    plan: PlanFigures,
    labels: Mapping[str, str],
    frame: Frame,
    zones: Floats,
    sites: Floats,
    paths: list[str] | None,
    colourings: list[Shading],
) -> Map:
    """There are no `paths` if the zones are an image."""
    shapes = [] if paths is None else shapes_of(zones, paths, plan.demand)
    first = colourings[0].shades
    shapes.sort(key=lambda shape: (shape.size > 0, -shape.size, first[shape.zone]))
    shown = np.array([shape.zone for shape in shapes], int)
    colourings = [_of_zones(each, shown) for each in colourings]
    places = 100 * sites / [WIDTH, frame.height]
    markers = list(markers_of(plan, labels, places, shown, zones if paths is None else None))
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
    return Map(
        frame=frame,
        zones=[(*each, "".join(shape.path for _, shape in group)) for each, group in looks],
        shadings=colourings if shapes or paths is None else [],
        spokes="" if paths is None or any(paths) or plan.today else _spokes(plan, zones, sites),
        candidates="".join(map(dot_path, sites[unused])),
        crowded=len(unused) > _FEW_CANDIDATES,
        markers=markers,
        site_key={kind: text for kind, text in KINDS.items() if kind in kinds},
        data=data,
    )


def _of_zones(shading: Shading, zones: Indices) -> Shading:
    """Its key keeps only the classes that are drawn."""
    used, shades = np.unique(shading.shades[zones], return_inverse=True)
    entries = list(shading.key.items())
    key = shading.key if shading.image else dict(entries[k] for k in used)
    return shading._replace(key=key, shades=shades, values=shading.values[zones])


def _packed(shading: Shading) -> dict[str, Any]:
    values = [*map(shading.spell, shading.values.tolist())]
    shades = shading.shades.tolist()
    return {"name": shading.name, "styles": list(shading.key), "shades": shades, "values": values}


def _spokes(plan: PlanFigures, zones: Floats, sites: Floats) -> str:
    going = (plan.main_sites >= 0) & (plan.demand > 0)
    lines = np.hstack([zones[going], sites[plan.main_sites[going]]])
    lines = lines[~np.isnan(lines).any(axis=1)]
    if len(lines) > _MOST_SPOKES:
        return ""
    return "".join("M{:.0f} {:.0f}L{:.0f} {:.0f}".format(*line) for line in lines)
