"""Say which zones or constraints conflict."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from rutloc.problem.clashes import at_fault, plain_clashes
from rutloc.problem.constraint_words import limits_of, phrase_of
from rutloc.problem.constraints import (
    CLOSE,
    QUOTA,
    budget_of,
    kind_of,
    label_of,
    simplified,
)
from rutloc.problem.objectives import Question, mask_of
from rutloc.problem.reach import Reach
from rutloc.problem.site_lists import named
from rutloc.wording import counted, listed_ids
from rutloc_core.arrays import Mask
from rutloc_core.problem.constraints import Constraints
from rutloc_core.problem.instance import Instance

_PLAIN = Question()
_SLACK = 1 + 1e-13
"""Sums in another order round otherwise, so a close call on the budget is left to the search."""


def find_conflict(
    arrays: Instance, zone_ids: Sequence[str], site_ids: Sequence[str], question: Question = _PLAIN
) -> str | None:
    """Why no plan is feasible, where that shows without a search. None proves nothing."""
    constraints, site_ids, reach = _own_sites(arrays, site_ids, question)
    return (
        _among_constraints(constraints, site_ids)
        or next(plain_clashes(constraints, site_ids), None)
        or _among_groups(constraints, site_ids)
        or _over_zones(constraints, reach, zone_ids, site_ids, _way_out(question))
    )


def explain_search(arrays: Instance, site_ids: Sequence[str], question: Question) -> str:
    """Name the constraints under which a complete search found no plan."""
    constraints, site_ids, reach = _own_sites(arrays, site_ids, question)
    clashing = at_fault(constraints)
    parts = _phrases(clashing or constraints, site_ids)
    if arrays.capacitated and not clashing:
        parts.append("the bounds on the sites' loads")
    relax = f"Relax {'one of these' if len(parts) > 1 else 'that'}"
    if clashing or (simplified(constraints).max_count and reach.is_total()):
        return f"No plan is possible under {' and '.join(parts)}. {relax}."
    return (
        f"No plan puts a site within reach of every zone under {' and '.join(parts)}. {relax},"
        f" give the missing pairs a cost with --unreachable-cost, or {_way_out(question)}."
    )


def _own_sites(
    arrays: Instance, site_ids: Sequence[str], question: Question
) -> tuple[Constraints, Sequence[str], Reach]:
    """Leave the competitors out, and the zones that need none of the other sites."""
    ours, was = ~mask_of(question.competitors, arrays), arrays.constraints
    rows = tuple(replace(row, coefficients=row.coefficients[ours]) for row in was.rows)
    reach = Reach(arrays, ours, question.objective.serves_all)
    return (
        Constraints(was.required[ours], was.forbidden[ours], rows),
        list(compress(site_ids, ours)),
        reach,
    )


def _way_out(question: Question) -> str:
    if question.objective.choice:
        return "let people go without, at a cost, with --outside-cost"
    return "give the zones that reach too few sites a demand of 0"


def _phrases(constraints: Constraints, site_ids: Sequence[str]) -> list[str]:
    # A least count stands in the way only beside another row.
    parts, quotas, sites = [], [], dict[str, Mask]()
    for row in constraints.rows:
        text = phrase_of(row, low=len(constraints.rows) > 1)
        if kind_of(row) == QUOTA:
            quotas.append(text)
        elif label_of(row):
            sites[text] = (row.coefficients > 0) | sites.get(text, False)
        elif text:
            parts.append(text)
    parts += [listed_ids(quotas, 6)] if quotas else []
    parts += [f"{k} ({named('site', site_ids, sites[k])})" for k in sites if sites[k].any()]
    for verb, picked in [
        ("requiring", constraints.required),
        ("forbidding", constraints.forbidden),
    ]:
        if picked.any():
            parts.append(f"{verb} {named('site', site_ids, picked)}")
    return parts


def _among_groups(constraints: Constraints, site_ids: Sequence[str]) -> str | None:
    simple = simplified(constraints)
    if max(simple.min_count, simple.required.sum()) <= min(
        simple.max_count, (~simple.forbidden).sum()
    ):
        return None
    existing = np.count_nonzero(close.coefficients) if (close := constraints.row(CLOSE)) else 0
    return (
        f"With {counted(int(existing), 'existing site')} and {len(site_ids) - existing:,} new, no"
        f" plan is possible under {' and '.join(_phrases(constraints, site_ids))}. Change one."
    )


def _among_constraints(constraints: Constraints, site_ids: Sequence[str]) -> str | None:
    required, budget = named("site", site_ids, constraints.required), budget_of(constraints)
    opened, allowed = int(constraints.required.sum()), int((~constraints.forbidden).sum())
    if (both := constraints.required & constraints.forbidden).any():
        return f"Both required and forbidden: {named('site', site_ids, both)}. Keep one of the two."
    least, most = constraints.min_count, constraints.max_count
    if least > allowed:
        forbidden = named("site", site_ids, constraints.forbidden)
        after = f", after forbidding {forbidden}" if constraints.forbidden.any() else ""
        return f"The count asks for more sites than the {allowed} that there are{after}. Lower it."
    if least > most:
        return (
            f"The counts clash: at least {least} sites, and at most {most}."
            " Change --count, --min-count or --max-count."
        )
    if opened > most:
        return (
            f"Requiring {required} opens {opened}, but the count is at most {most}."
            " Raise the count, or require fewer."
        )
    spent = budget.coefficients[constraints.required].sum()
    if spent > budget.limits[1] * _SLACK:
        return (
            f"Requiring {required} costs {spent:,.12g}, but the budget is {budget.high:,.12g}."
            " Raise it, or give a site that already exists a build_cost of 0."
        )
    cheapest = np.sort(budget.coefficients[~constraints.required & ~constraints.forbidden])
    spent += cheapest[: max(constraints.min_count - opened, 0)].sum()
    if spent > budget.limits[1] * _SLACK:
        among = f", with the required {required}," if opened else ""
        return (
            f"The cheapest plan with a count of {constraints.min_count}{among}"
            f" costs {spent:,.12g}, but the budget is {budget.high:,.12g}. Raise the budget, or"
            " lower the count."
        )
    return None


def _over_zones(
    constraints: Constraints,
    reach: Reach,
    zone_ids: Sequence[str],
    site_ids: Sequence[str],
    way_out: str,
) -> str | None:
    budget, allowed = budget_of(constraints), ~constraints.forbidden
    if (lost := reach.beyond(np.ones_like(allowed))).any():
        return (
            f"No site is within reach of {named('zone', zone_ids, lost)}. Give the missing pairs"
            f" a cost with --unreachable-cost, or {way_out}."
        )
    if (lost := reach.beyond(allowed)).any():
        return (
            f"Every site within reach of {named('zone', zone_ids, lost)} is forbidden:"
            f" {named('site', site_ids, reach.sites_of(lost))}. Allow one, or {way_out}."
        )
    in_need = reach.beyond(constraints.required)
    required = named("site", site_ids, constraints.required)
    beside = f", beside the required {required}" if constraints.required.any() else ""
    spent = budget.coefficients[constraints.required].sum()
    affordable = spent + budget.coefficients <= budget.limits[1] * _SLACK
    if (lost := in_need & reach.beyond(affordable & allowed)).any():
        return (
            f"The budget of {budget.high:,.12g} pays for no site within reach of"
            f" {named('zone', zone_ids, lost)}{beside}. Raise it, or {way_out}."
        )
    room = constraints.max_count - int(constraints.required.sum())
    if room == 0 and in_need.any():
        return (
            f"A count of at most {constraints.max_count} leaves no site for"
            f" {named('zone', zone_ids, in_need)}{beside}. Raise it, or {way_out}."
        )
    if not any(limits_of(row, low=False) for row in constraints.rows):
        return None
    apart, choices = reach.far_apart(in_need, allowed)
    spent += sum(budget.coefficients[each].min() for each in choices)
    each = f"No one site is within reach of two of {named('zone', zone_ids, apart)}, so they need"
    if apart.sum() > room:
        return (
            f"{each} {apart.sum()} sites{beside}. But the count is at most {constraints.max_count}."
            f" Raise it, or {way_out}."
        )
    if spent > budget.limits[1] * _SLACK:
        return (
            f"{each} a site each{beside}. That costs at least {spent:,.12g}, but the budget is"
            f" {budget.high:,.12g}. Raise it, or {way_out}."
        )
    return None
