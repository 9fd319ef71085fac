"""What people are shown of a sweep. Its plans are alternatives, and none follows another."""

from rutloc.analysis.totals import Line, in_unit, net_gain, reach_of, shown, titled
from rutloc.api.sweep import Sweep
from rutloc.outputs.conclusions import unit_of
from rutloc.problem.objectives import OBJECTIVES
from rutloc.wording import listed_ids

_FEW_MOVES = 4
_REPRICING = ("fixed_cost", "alpha")
"""These change what a plan costs, so one point's total is no gain over another's."""


def main_figure(sweep: Sweep) -> Line:
    """The objective's figure at each point: a share, or a gain if there is a plan to gain on."""
    results = [point.result for point in sweep.points]
    if not sweep.planned or (base := (first := sweep.planned[0].result).overview) is None:
        return Line(sweep.total_title, [None] * len(results))
    objective, unit = OBJECTIVES[first.objective], unit_of(first)
    if first.share_won is not None:
        limit = None if sweep.vary == "within" else base.covered_within
        title = "Share won" if objective.choice else "Share covered"
        title = title if limit is None else f"Within {reach_of(limit, first.unit)}"
        return Line(title, [each.share_won for each in results], "share")
    named = None if unit == "units of cost" else unit
    plans = [(each.today, each.overview) for each in results]
    if objective.adds_up and all(a and a.total_cost is not None for a, b in plans if b):
        gains = [net_gain(a, b) if a and b else None for a, b in plans]
        return Line(in_unit("Gain over today", named), gains, "gain")
    if objective.adds_up and sweep.vary not in _REPRICING:
        gains = [
            None if e.total_cost is None else (first.total_cost or 0) - e.total_cost
            for e in results
        ]
        return Line(in_unit("Gain over the first", named), gains, "gain")
    totals = [shown(objective, each.total_cost) for each in results]
    return Line(in_unit(sweep.total_title, named), totals)


def has_today(sweep: Sweep) -> bool:
    return any(point.result.today for point in sweep.points)


def steady(sweep: Sweep) -> dict[str, list[str]]:
    """Under a title, the sites on which all plans agree. Those that simply stay are left out."""
    results = [point.result for point in sweep.planned]
    if not results:
        return {}
    kinds = {"New in every plan": "added_sites", "Closed in every plan": "closed_sites"}
    found = {}
    for title, name in (
        kinds if has_today(sweep) else {"Open in every plan": "open_sites"}
    ).items():
        lists = [getattr(each, name) for each in results]
        common = set(lists[0]).intersection(*lists)
        found[title] = [titled(site, results[0].site_names) for site in lists[0] if site in common]
    return {title: sites for title, sites in found.items() if sites}


def moves(sweep: Sweep) -> list[str]:
    """What each point's plan does to today's network, or else how it differs from the one above."""
    texts: list[str] = []
    names = {k: name for point in sweep.points for k, name in point.result.site_names.items()}
    last: dict[str, None] | None = None
    for result in (point.result for point in sweep.points):
        if result.total_cost is None:
            texts.append("")
            continue
        plan, words = dict.fromkeys(result.open_sites), []
        parts = {"opens": list(result.added_sites), "closes": list(result.closed_sites)}
        if last is not None and not (result.today and sum(map(len, parts.values())) <= _FEW_MOVES):
            more, fewer = ([k for k in a if k not in b] for a, b in [(plan, last), (last, plan)])
            parts, words = {"with": more, "without": fewer}, ["as above"]
        for verb, sites in parts.items():
            words += [f"{verb} {listed_ids([titled(k, names) for k in sites], 6)}"] if sites else []
        texts.append("; ".join(words) or ("as today" if result.today else "no site"))
        last = plan
    return texts
