"""The page of observed against fitted trips."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from jinja2 import ChoiceLoader, PackageLoader

from rutloc.calibration import findings
from rutloc.calibration.estimate import Estimate
from rutloc.calibration.setting import Setting
from rutloc.outputs.html.charts import Axis, Chart, histogram
from rutloc.outputs.html.report import templates
from rutloc_core.arrays import Floats
from rutloc_core.formatting import figure

_BINS, _MOST_DOTS, _MOST_SITES, _MOST_MISSES = 20, 1500, 60, 10


class _RootAxis(Axis):
    """On a scale of square roots, chance scatters small counts and large ones alike."""

    def at(self, value: float) -> float:
        return round(100 * math.sqrt(value / self.high), 2)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        even = super().ticks
        return even[:3] + even[3:][-1:]


def page(setting: Setting, estimate: Estimate, figures: Mapping[str, Any]) -> str:
    shared = templates()
    assert shared.loader is not None
    loader = ChoiceLoader([PackageLoader("rutloc.calibration"), shared.loader])
    return (
        shared.overlay(loader=loader)
        .get_template("calibration.html")
        .render(
            it=figures,
            headline=findings.headline(setting, estimate),
            meaning=findings.meaning(setting, estimate),
            basis=findings.basis(setting, estimate),
            alpha_interval=findings.interval(estimate.alpha),
            size_interval=findings.interval(estimate.size_exponent),
            by_cost=_trips_by_cost(setting, estimate),
            by_pair=_trips_by_pair(setting, estimate),
            sites=_sites(setting, estimate),
            open_today=int(setting.network.sum()),
            has_loads=estimate.loads is not None,
            misses=_misses(setting, estimate),
        )
    )


def _trips_by_cost(setting: Setting, estimate: Estimate) -> Chart:
    """Bars for the observed trips and an outline for the fitted, or else bars for the fitted."""
    series = [each[setting.reach] for each in (estimate.trips, estimate.fitted) if each is not None]
    costs = setting.costs[setting.reach]
    end = max(float(np.quantile(costs, 0.995, weights=w, method="inverted_cdf")) for w in series)
    chart, _ = histogram("Travel cost of a trip", [(costs, w) for w in series], [0, end], _BINS)
    chart.key = {"bars": "Observed", "rival": "Fitted"} if series[1:] else {"bars": "Fitted"}
    return chart


def _trips_by_pair(setting: Setting, estimate: Estimate) -> Chart | None:
    if (trips := estimate.trips) is None:
        return None
    fitted, larger = estimate.fitted, np.maximum(trips, estimate.fitted)
    ends = [0, float(larger.max())]
    chart = Chart(_RootAxis.over("Fitted trips", ends), _RootAxis.over("Observed trips", ends))
    chart.draw("rival", [(0, 0), (chart.x.high, chart.x.high)])
    chart.key = {"rival": "A perfect fit"}
    for zone, site in _largest(larger, _MOST_DOTS):
        seen, model = float(trips[zone, site]), float(fitted[zone, site])
        title = f"{setting.pair(zone, site)}: {figure(seen)} observed, {figure(model)} fitted"
        chart.mark("line", model, seen, title)
    if np.count_nonzero(larger) > _MOST_DOTS:
        chart.note = f"These are the {_MOST_DOTS:,} busiest pairs."
    return chart


def _sites(setting: Setting, estimate: Estimate) -> list[dict[str, Any]]:
    drawn, loads, tables = estimate.fitted.sum(axis=0), estimate.loads, setting.tables
    busiest = np.argsort(-(drawn if loads is None else np.fmax(loads, 0)), kind="stable")
    return [
        {
            "id": tables.site_ids[site],
            "name": tables.site_names[site] if tables.site_names else "",
            "observed": None if loads is None else float(loads[site]),
            "fitted": float(drawn[site]),
            "attractiveness": float(estimate.attractiveness[site]),
        }
        for site in busiest[setting.network[busiest]][:_MOST_SITES]
    ]


def _misses(setting: Setting, estimate: Estimate) -> list[dict[str, Any]]:
    if (trips := estimate.trips) is None:
        return []
    return [
        {
            "zone": setting.tables.zone_ids[zone],
            "site": setting.tables.site_ids[site],
            "cost": float(setting.costs[zone, site]),
            "observed": float(trips[zone, site]),
            "fitted": float(estimate.fitted[zone, site]),
        }
        for zone, site in _largest(abs(trips - estimate.fitted), _MOST_MISSES)
    ]


def _largest(values: Floats, most: int) -> list[tuple[int, int]]:
    """The places of the largest values above 0, in falling order."""
    order = np.argsort(-values, axis=None, kind="stable")[
        : min(most, int(np.count_nonzero(values)))
    ]
    return [divmod(place, values.shape[1]) for place in order.tolist()]
