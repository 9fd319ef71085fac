"""The sites on a map: the mark of each, and what pointing at it tells."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rutloc.analysis.figures import PlanFigures
from rutloc.analysis.totals import titled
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
    """Among many, it is small and has no label until the map is zoomed in."""
    full: bool
    name: str
    lines: list[str]
    catchment: list[list[int]]
    """For each band, the positions of its zones among those drawn."""


def labels_of(plans: Sequence[PlanFigures]) -> dict[str, str]:
    """What each site is called on a map: its id if all are short, or else a number.

    New sites come first and then those that close, the busiest first.
    """
    sites: dict[str, None] = {}
    for kind in KINDS:
        for plan in plans if kind != "competitor" else ():
            source, ids = _source(plan, kind), plan.labels.site_ids
            ranked = source.opened[np.argsort(-source.drawn, kind="stable")]
            sites |= dict.fromkeys(ids[site] for site in ranked[_groups(plan)[kind][ranked]])
    short = all(len(site) <= 3 for site in sites)
    return {site: site if short else str(rank) for rank, site in enumerate(sites, 1)}


def markers_of(
    plan: PlanFigures, labels: Mapping[str, str], places: Floats, zones: Indices
) -> Iterator[Marker]:
    """The most important first. `zones` are those drawn, in their order."""
    ids, bounded = plan.labels.site_ids, plan.loads
    full = plan.plan & (bounded.full if bounded and not plan.breaks_bounds else False)
    for kind, group in _groups(plan).items():
        source, theirs = _source(plan, kind), kind == "competitor"
        sites = np.flatnonzero(plan.competitors) if theirs else source.opened
        shares = plan.competitor_shares if theirs else source.shares
        loads, busy = plan.demand @ shares, plan.demand[zones] > 0
        columns = np.flatnonzero(group[sites] & ~np.isnan(places[sites, 0]))
        columns = columns[np.argsort(-loads[columns], kind="stable")]
        most = _MOST_KEPT_LABELS if kind in ("kept", "competitor") else _MOST_LABELS
        for column in columns[: MOST_MARKS if theirs else None]:
            site, when = sites[column], " today" if kind == "dropped" else ""
            lines = [KINDS[kind].capitalize(), f"Draws {figure(loads[column])}{when}"]
            if bounded and plan.plan[site] and np.isfinite(bounded.capacities[site]):
                lines[-1] += f", of a capacity of {figure(bounded.capacities[site])}"
                lines[0] += ", full" if full[site] else ""
            if not theirs:
                lines += _details(source, column, when)
            bands = np.digitize(shares[zones, column] * busy, list(BANDS))
            yield Marker(
                ids[site],
                round(places[site, 0], 3),
                round(places[site, 1], 3),
                kind,
                labels.get(ids[site], ""),
                len(columns) > most,
                bool(full[site]),
                titled(ids[site], plan.names),
                lines,
                [np.flatnonzero(bands == band).tolist() for band in range(len(BANDS))],
            )


def _details(plan: PlanFigures, column: int, when: str) -> Iterator[str]:
    if plan.drawn[column] > 0:
        mean = figure(plan.visits.destination_means[column])
        yield f"Mean trip {mean} {plan.labels.unit or ''}".strip() + when
    main = int(((plan.main_sites == column) & (plan.demand > 0)).sum())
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
