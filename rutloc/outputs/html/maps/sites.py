"""The sites on a map: the mark of each, and what pointing at it tells."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rutloc.analysis.figures import PlanFigures
from rutloc.analysis.totals import titled
from rutloc.analysis.trips import Trips
from rutloc.wording import counted
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.formatting import figure

MOST_MARKS = 1_200
"""Of competitors, and of sites that are not opened."""
BANDS = {0.5: "50% or more", 0.2: "20–50%", 0.05: "5–20%"}
"""A catchment holds the zones that send a site at least these shares of their demand."""
KINDS = {
    "added": "new site",
    "dropped": "site that closes",
    "kept": "site that stays",
    "opened": "open site",
    "competitor": "competitor",
}
_MOST_LABELS, _MOST_KEPT_LABELS = 70, 12


class Marker(NamedTuple):
    site: str
    x: float
    y: float
    """Both are percentages."""
    kind: str
    label: str
    minor: bool
    """Among many, it is small and has no label. The script makes room for as many as it can."""
    background: bool
    """It is one of many that do not change, and stays small until the map is zoomed in."""
    full: bool
    name: str
    lines: list[str]
    catchment: list[list[int]]
    """For each band, the positions of its zones among those drawn."""
    hull: str = ""
    """Where the zones are an image: a path around those that use it most."""


def labels_of(plans: Sequence[PlanFigures], order: Sequence[str] = ()) -> dict[str, str]:
    """What each site is called on a map. Those that simply stay have no label.

    New sites are numbered in this order of building, and then those that close, the busiest first.
    With neither names nor a network of today, short ids stand for themselves.
    """
    sites = dict.fromkeys(order)
    for kind in ("added", "opened", "dropped"):
        for plan in plans:
            source, ids = _source(plan, kind), plan.context.site_ids
            ranked = source.opened[np.argsort(-source.drawn, kind="stable")]
            sites |= dict.fromkeys(ids[site] for site in ranked[_groups(plan)[kind][ranked]])
    bare = not plans[0].existing.any() and not any(plans[0].names.values())
    short = bare and all(len(site) <= 3 for site in sites)
    return {site: site if short else str(rank) for rank, site in enumerate(sites, 1)}


def markers_of(
    plan: PlanFigures,
    labels: Mapping[str, str],
    places: Floats,
    zones: Indices,
    points: Floats | None,
) -> Iterator[Marker]:
    """The most important first. `zones` are those with a path, and `points` those of an image."""
    ids, bounded = plan.context.site_ids, plan.loads
    full = plan.plan & (bounded.full if bounded and not plan.breaks_bounds else False)
    ranks = {site: rank for rank, site in enumerate(labels)}
    for kind, group in _groups(plan).items():
        source, theirs = _source(plan, kind), kind == "competitor"
        if not len(sites := np.flatnonzero(group & ~np.isnan(places[:, 0]))):
            continue
        trips = plan.rival_visits if theirs else source.visits
        loads, catchments = trips.loads, _catchments(trips, zones)
        main = np.bincount(1 + source.main_sites[plan.demand > 0], minlength=1 + len(ids))[1:]
        build_ranks = np.array([ranks.get(ids[site], 0) for site in sites])
        sites = sites[np.lexsort([-loads[sites], build_ranks])]
        background = kind in ("kept", "competitor") and len(sites) > _MOST_KEPT_LABELS
        hulls = {} if points is None or theirs else _hulls(source, sites, points)
        for site in sites[: MOST_MARKS if theirs else None].tolist():
            when = " today" if kind == "dropped" else ""
            lines = [KINDS[kind].capitalize(), f"Draws {figure(loads[site])}{when}"]
            if bounded and plan.plan[site] and np.isfinite(bounded.capacities[site]):
                lines[-1] += f", of a capacity of {figure(bounded.capacities[site])}"
                lines[0] += ", full" if full[site] else ""
            if not theirs:
                lines += _details(source, site, int(main[site]), when)
            yield Marker(
                ids[site],
                round(places[site, 0], 3),
                round(places[site, 1], 3),
                kind,
                "" if kind == "kept" else labels.get(ids[site], ""),
                background or len(sites) > _MOST_LABELS,
                background,
                bool(full[site]),
                titled(ids[site], plan.names),
                lines,
                [sorted(catchments[site, band]) for band in range(len(BANDS))],
                hulls.get(site, ""),
            )


def _hulls(plan: PlanFigures, sites: Indices, points: Floats) -> dict[int, str]:
    import shapely

    main = np.where((plan.demand > 0) & ~np.isnan(points[:, 0]), plan.main_sites, -1)
    order, found = main.argsort(), {}
    ends = main[order].searchsorted([sites, sites + 1]).T.tolist()
    for site, (start, end) in zip(sites.tolist(), ends, strict=True):
        if end - start > 2:
            hull = shapely.linestrings(points[order[start:end]]).convex_hull.simplify(3)
            corners = shapely.get_coordinates(hull).round().astype(int).ravel().tolist()
            found[site] = f"M{' '.join(map(str, corners))}z"
    return found


def _catchments(trips: Trips, zones: Indices) -> dict[tuple[int, int], list[int]]:
    """For each site and band, the positions of its zones among these."""
    if not len(zones):
        return defaultdict(list)
    places = np.full(len(trips.demand), -1)
    places[zones] = np.where(trips.demand[zones] > 0, np.arange(len(zones)), -1)
    shown = trips.picked((trips.shares >= min(BANDS)) & (places >= 0)[trips.zones])
    keys = zip(shown.sites.tolist(), np.digitize(shown.shares, list(BANDS)).tolist(), strict=True)
    found = defaultdict(list)
    for key, place in zip(keys, places[shown.zones].tolist(), strict=True):
        found[key].append(place)
    return found


def _details(plan: PlanFigures, site: int, main: int, when: str) -> Iterator[str]:
    """`main` is the number of zones that use it most."""
    if plan.visits.loads[site] > 0:
        mean = figure(plan.visits.site_means[site])
        yield f"Mean trip {mean} {plan.context.unit or ''}".strip() + when
    yield f"{'Our most' if plan.competitors.any() else 'Most'} used site in {counted(main, 'zone')}"


def _groups(plan: PlanFigures) -> dict[str, Mask]:
    changes = plan.existing.any()
    return {
        "added": plan.plan & ~plan.existing & changes,
        "dropped": plan.existing & ~plan.plan,
        "kept": plan.plan & plan.existing,
        "opened": plan.plan & ~changes,
        "competitor": plan.competitors,
    }


def _source(plan: PlanFigures, kind: str) -> PlanFigures:
    """A site that closes has the figures of today."""
    return plan.today if kind == "dropped" and plan.today else plan
