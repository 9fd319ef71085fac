"""Say which zones or constraints clash."""

from collections.abc import Sequence

import numpy as np

from rutloc.problem.constraints import KINDS, budget_of, limits_of
from rutloc.problem.site_lists import named
from rutloc_core.arrays import Mask
from rutloc_core.problem.constraints import Constraints
from rutloc_core.problem.instance import Instance

_OUTSIDE = "let people go without, at a price, with --outside-cost"
_SLACK = 1 + 1e-13
"""Sums in another order round otherwise, so a close call on the budget is left to the search."""


def find_clash(instance: Instance, zone_ids: Sequence[str], site_ids: Sequence[str]) -> str | None:
    """Why no plan is feasible, where that shows without a search. None proves nothing."""
    rules = instance.constraints
    return _among_constraints(rules, site_ids) or _over_zones(instance, zone_ids, site_ids)


def explain_search(instance: Instance, site_ids: Sequence[str]) -> str:
    """Name the constraints under which a complete search found no plan."""
    rules = instance.constraints
    # A least count stands in the way only beside another row.
    limits = [limits_of(row, low=len(rules.rows) > 1) for row in rules.rows]
    pairs = zip(rules.rows, limits, strict=True)
    parts = [KINDS[row.name].phrase.format(text) for row, text in pairs if text]
    for verb, picked in [("requiring", rules.required), ("forbidding", rules.forbidden)]:
        if picked.any():
            parts.append(f"{verb} {named('site', site_ids, picked)}")
    return (
        f"No plan puts a site within reach of every zone under {' and '.join(parts)}."
        f" Relax {'one of these' if len(parts) > 1 else 'that'}, price the missing pairs with"
        f" --unreachable-cost, or {_OUTSIDE}."
    )


def _among_constraints(rules: Constraints, site_ids: Sequence[str]) -> str | None:
    required, budget = named("site", site_ids, rules.required), budget_of(rules)
    opened, allowed = int(rules.required.sum()), int((~rules.forbidden).sum())
    if (both := rules.required & rules.forbidden).any():
        return f"Both required and forbidden: {named('site', site_ids, both)}. Keep one of the two."
    if rules.min_count > allowed:
        barred = f", after forbidding {named('site', site_ids, rules.forbidden)}"
        return (
            f"The count asks for more sites than the {allowed} that there are"
            f"{barred * bool(rules.forbidden.any())}. Lower it."
        )
    if rules.min_count > rules.max_count:
        return (
            f"The counts clash: at least {rules.min_count} sites, and at most {rules.max_count}."
            " Change --count, --min-count or --max-count."
        )
    if opened > rules.max_count:
        return (
            f"Requiring {required} opens {opened}, but the count is at most {rules.max_count}."
            " Raise the count, or require fewer."
        )
    spent = budget.coefficients[rules.required].sum()
    if spent > budget.limits[1] * _SLACK:
        return (
            f"Requiring {required} costs {spent:,.12g}, but the budget is {budget.high:,.12g}."
            " Raise it, or give a site that already exists a build_cost of 0."
        )
    cheapest = np.sort(budget.coefficients[~rules.required & ~rules.forbidden])
    spent += cheapest[: max(rules.min_count - opened, 0)].sum()
    if spent > budget.limits[1] * _SLACK:
        among = f", with the required {required}," * (opened > 0)
        return (
            f"The cheapest plan with a count of {rules.min_count}{among}"
            f" costs {spent:,.12g}, but the budget is {budget.high:,.12g}. Raise the budget, or"
            " lower the count."
        )
    return None


def _over_zones(instance: Instance, zone_ids: Sequence[str], site_ids: Sequence[str]) -> str | None:
    rules, budget = instance.constraints, budget_of(instance.constraints)
    reach = np.isfinite(instance.costs) & (instance.attractiveness > 0)
    needy = (instance.demand > 0) & np.isinf(instance.outside_costs)
    if (lost := needy & ~reach.any(axis=1)).any():
        return (
            f"No site is within reach of {named('zone', zone_ids, lost)}. Price the missing pairs"
            f" with --unreachable-cost, or {_OUTSIDE}."
        )
    if (lost := needy & ~reach[:, ~rules.forbidden].any(axis=1)).any():
        return (
            f"Every site within reach of {named('zone', zone_ids, lost)} is forbidden:"
            f" {named('site', site_ids, reach[lost].sum(axis=0) > 0)}. Allow one, or {_OUTSIDE}."
        )
    needy &= ~reach[:, rules.required].any(axis=1)
    reach &= ~rules.forbidden
    beside = f", beside the required {named('site', site_ids, rules.required)}"
    beside *= bool(rules.required.any())
    spent = budget.coefficients[rules.required].sum()
    affordable = spent + budget.coefficients <= budget.limits[1] * _SLACK
    if (lost := needy & ~reach[:, affordable].any(axis=1)).any():
        return (
            f"The budget of {budget.high:,.12g} pays for no site within reach of"
            f" {named('zone', zone_ids, lost)}{beside}. Raise it, or {_OUTSIDE}."
        )
    room = rules.max_count - int(rules.required.sum())
    if room == 0 and needy.any():
        return (
            f"A count of at most {rules.max_count} leaves no site for"
            f" {named('zone', zone_ids, needy)}{beside}. Raise it, or {_OUTSIDE}."
        )
    if not any(limits_of(row, low=False) for row in rules.rows):
        return None
    apart = _far_apart(reach, needy)
    spent += sum(budget.coefficients[row].min() for row in reach[apart])
    each = f"No one site is within reach of two of {named('zone', zone_ids, apart)}, so they need"
    if apart.sum() > room:
        return (
            f"{each} {apart.sum()} sites{beside}. But the count is at most {rules.max_count}."
            f" Raise it, or {_OUTSIDE}."
        )
    if spent > budget.limits[1] * _SLACK:
        return (
            f"{each} a site each{beside}. That costs at least {spent:,.12g}, but the budget is"
            f" {budget.high:,.12g}. Raise it, or {_OUTSIDE}."
        )
    return None


def _far_apart(reach: Mask, needy: Mask) -> Mask:
    """Pick zones of which no two reach the same site, those with the least choice first."""
    apart, taken = np.zeros(len(needy), bool), np.zeros(reach.shape[1], bool)
    for zone in np.argsort(reach.sum(axis=1), kind="stable"):
        if needy[zone] and not (reach[zone] & taken).any():
            apart[zone] = True
            taken |= reach[zone]
    return apart
