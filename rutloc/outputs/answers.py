"""The answer to the question that was asked, in one sentence with its unit."""

import math
from collections.abc import Sequence

from rutloc.analysis.alternatives import differences
from rutloc.analysis.effects import Group, Overview
from rutloc.analysis.totals import (
    change_between,
    in_words,
    net_gain,
    reach_of,
    total_unit,
    with_unit,
)
from rutloc.api.evaluate import Evaluation
from rutloc.api.result import Result
from rutloc.api.sweep import LABELS, Sweep
from rutloc.problem.objectives import OBJECTIVES
from rutloc.wording import counted, plural, quoted
from rutloc_core.formatting import exact, figure, percent

_VARIED = {
    "add": "the number of new sites",
    "close": "the number of closures",
    "count": "the number of sites",
    "within": "the reach",
    "alpha": "α",
}


def answer(result: Result) -> str:
    """Empty without a plan."""
    if (plan := result.overview) is None or result.total_cost is None:
        return ""
    added, closed = len(result.added_sites), len(result.closed_sites)
    if result.today is None:
        return _state(result, plan, counted(plan.open_count, "site"))
    if not added and not closed:
        return _state(result, plan, f"With no change, today's {counted(plan.open_count, 'site')}")
    subject = f"{added:,} more {plural('site', added)}"
    if closed:
        opening = f"Opening {counted(added, 'site')} and closing {closed:,}"
        subject = opening if added else f"Closing {counted(closed, 'site')}"
    return _change(result, result.today, plan, subject, "s" if closed or added == 1 else "")


def evaluation_answer(given: Evaluation) -> str:
    assert given.overview is not None
    whose = "Today's" if given.is_today else "The given"
    return _state(
        given.optimum, given.overview, f"{whose} {counted(len(given.open_sites), 'site')}"
    )


def beside_the_best(given: Evaluation, name: str) -> str:
    """What the solve's plan would change. Empty if it has none, or the same."""
    best = given.optimum
    if not best.overview or not given.overview or best.open_sites == given.open_sites:
        return ""
    subject = f"The {name.lower()}, with {counted(len(best.open_sites), 'site')},"
    return _change(best, given.overview, best.overview, subject, "s")


def sweep_answer(sweep: Sweep) -> str:
    """From the first plan to the last."""
    points = [each for each in sweep.planned if each.result.overview]
    if not points:
        return ""
    ends, result = (points[0], points[-1]), points[0].result
    name, values = "the mean trip", [figure(each.mean_trip) for each in ends]
    unit, objective = result.unit, OBJECTIVES[result.objective]
    if result.target is not None:
        name, unit = "the number of sites needed", None
        values = [f"{len(each.result.open_sites):,}" for each in ends]
    elif result.overview and result.share_won is not None:
        name, unit = "the share of people won", None
        if (limit := result.overview.covered_within) is not None:
            reach = "reach" if sweep.vary == "within" else reach_of(limit, result.unit)
            place = "" if result.overview.without_place is None else "with a place "
            name = f"the share of people {place}within {reach}"
        values = [percent(each.result.share_won or 0) for each in ends]
    elif not objective.adds_up:
        name = f"the {objective.title.lower()}"
        values = [figure(each.result.total_cost) for each in ends]
    label = _VARIED.get(sweep.vary, f"the {LABELS[sweep.vary].lower()}")
    first, last = (exact(each.value) for each in ends)
    if len(points) == 1:
        return f"With {label} at {first}, {name} is {with_unit(values[0], unit)}."
    return (
        f"As {label} goes from {first} to {last}, {name} goes {_span(values[0], values[1], unit)}."
    )


def on_runner_up(result: Result) -> str:
    if len(result.alternatives) < 2:
        return ""
    second = differences(result.alternatives)[1]
    if not second.excess:
        return "Another plan is just as good."
    unit = total_unit(OBJECTIVES[result.objective], result.cost_unit, result.unit)
    return f"The next best plan is worse by {figure(second.excess)} {unit}."


def on_groups(groups: Sequence[Group], result: Result) -> str:
    """Names the groups at the two ends, by the figure of the objective."""
    objective, unit = OBJECTIVES[result.objective], result.unit
    groups = [each for each in groups if each.demand > 0]
    ranked: list[tuple[float, str, str]] = []
    name = "the share won" if objective.choice else "the share covered"
    for each in groups:
        old, new = each.today_share_won, each.share_won
        if new is not None and old is None:
            ranked.append((new, f"is {percent(new)}", each.group))
        elif new is not None and old is not None:
            moves = f"goes {_span(percent(old), percent(new), None)}"
            text = moves if abs(new - old) > 1e-9 else f"stays at {percent(new)}"
            ranked.append((old - new, text, each.group))
        elif not objective.adds_up:
            name, new = f"the {objective.title.lower()}", each.objective_value
            if new is not None:
                was = f" (today {figure(new + each.gain)})" if each.gain else ""
                ranked.append((new, f"is {with_unit(figure(new), unit)}{was}", each.group))
        elif each.same_people_trip is not None and each.same_people_today_trip is not None:
            rise = each.same_people_trip - each.same_people_today_trip
            unfit = result.today and not result.today.fits
            name = "the mean way to the nearest site" if unfit else "the mean trip"
            *size, word = in_words(rise, each.mean_trip, "trip").split()
            text = f"is {with_unit(size[0], unit)} {word}" if size else "stays the same"
            ranked.append((rise, text, each.group))
        elif each.mean_trip is not None and each.newly_reached is None:
            name = "the mean trip"
            ranked.append(
                (each.mean_trip, f"is {with_unit(figure(each.mean_trip), unit)}", each.group)
            )
    ends = dict.fromkeys([min(ranked), max(ranked)] if ranked else [])
    told = ", and ".join(f"{text} for {quoted(group)}" for _, text, group in ends)
    sentences = [f"By {result.group_by}, {name} {told}."] if told else []
    first = max(groups, key=lambda each: each.newly_reached or 0, default=None)
    if first and first.newly_reached and first.share_won is None:
        reached = _people(first.newly_reached, "more")
        sentences.append(f"In {quoted(first.group)}, {reached} have a site in reach.")
    return " ".join(sentences)


def _state(result: Result, plan: Overview, subject: str) -> str:
    objective, unit, s = OBJECTIVES[result.objective], result.unit, "s" * (plan.open_count == 1)
    if plan.demand_won is not None:
        people, share = _people(plan.demand_won), percent(plan.share_won or 0)
        if plan.covered_within is None:
            return f"{subject} win{s} {people}, or {share} of all."
        reach = reach_of(plan.covered_within, unit)
        if plan.without_place is not None:
            return f"{subject} give{s} {people} a place within {reach}, or {share} of all."
        return f"{subject} put{s} {people} within {reach}, or {share} of all."
    if plan.unserved:
        return f"{subject} leave{s} {_people(plan.unserved)} with no site in reach."
    if not plan.fits:
        lacking = f"{figure(plan.places_missing)} places" if plan.places_missing else "users"
        return f"{subject} lack{s} {lacking}."
    if result.aversion:  # the equivalent trip is nobody's trip, and needs explaining
        worst, mean = with_unit(figure(plan.worst_tenth), unit), figure(plan.mean_trip)
        return (
            f"{subject} give{s} the worst-off tenth a mean trip of {worst}, against {mean} for all."
        )
    if not objective.adds_up and plan.total_cost is not None:
        return f"{subject} put{s} everyone within {reach_of(_rounded_up(plan.total_cost), unit)}."
    if plan.mean_trip is None:
        return f"{subject} serve{s} nobody."
    trip = with_unit(figure(plan.mean_trip), unit)
    return f"{subject} serve{s} {_people(plan.served)}, with a mean trip of {trip}."


def _change(result: Result, before: Overview, after: Overview, subject: str, s: str) -> str:
    """`s` ends the verbs of a singular subject."""
    objective, unit = OBJECTIVES[result.objective], result.unit
    if before.demand_won is not None and after.demand_won is not None:
        more, limit = after.demand_won - before.demand_won, after.covered_within
        shares = _span(percent(before.share_won or 0), percent(after.share_won or 0), None)
        same = abs(more) <= 1e-9 * before.demand_won
        people = "as many people" if same else _people(abs(more), "more" if more > 0 else "fewer")
        shares = f"{percent(after.share_won or 0)} of all" if same else shares
        if limit is None:
            moved = shares if same else f"and take{s} our share {shares}"
            return f"{subject} win{s} {people}, {moved}."
        verb = "bring" if more > 0 else "leave"
        if after.without_place is not None:
            verb, people = "give", f"{people} a place"
        return f"{subject} {verb}{s} {people} within {reach_of(limit, unit)}, {shares}."
    change, name = change_between(before, after), "mean trip"
    old, new = change.trip_before, change.trip_after
    if result.aversion:
        name, old, new = "worst-off tenth's mean trip", before.worst_tenth, after.worst_tenth
    elif not objective.adds_up:
        name, old, new = objective.title.lower(), before.total_cost, after.total_cost
    if before.unserved or not before.fits:
        mended = f"bring{s} a site within reach of {_people(change.newly_reached, 'more')}"
        if not before.unserved:
            missing = f"make{s} room for the {_people(before.places_missing)} who have no place"
            mended = missing if before.places_missing else f"give{s} every site its least load"
        if objective.adds_up or result.aversion:
            name, new = "mean trip", after.mean_trip
        return f"{subject} {mended}, with a {name} of {with_unit(figure(new), unit)}."
    clauses = []
    if old is not None and new is not None:
        digits = figure if figure(old) != figure(new) else lambda each: exact(float(f"{each:.4g}"))
        verb = "shorten" if new < old else "lengthen"
        clauses = [f"{verb}{s} the {name} {_span(digits(old), digits(new), unit)}"]
        if digits(old) == digits(new):
            clauses = [f"leave{s} the {name} at {with_unit(figure(new), unit)}"]
    if objective.adds_up and (gain := net_gain(before, after)):
        amount = f"{_amount(abs(gain))} {total_unit(objective, result.cost_unit, unit)}"
        clauses.append(f"{'gain' if gain > 0 else 'lose'}{s} {amount} in all")
        if old is not None and new is not None and (new > old) == (gain > 0):
            return f"{subject} {', but '.join(clauses)}."
    return f"{subject} {', and '.join(clauses) or f'change{s} nothing for people'}."


def _span(old: str, new: str, unit: str | None) -> str:
    return f"from {old} to {with_unit(new, unit)}"


def _people(count: float, which: str = "") -> str:
    return " ".join(filter(None, [_amount(count), which, "person" if count == 1 else "people"]))


def _amount(value: float) -> str:
    for size, name in [(1e9, "billion"), (1e6, "million")]:
        if size <= value < 1e3 * size:
            return f"{value / size:.1f} {name}"
    return figure(value)


def _rounded_up(limit: float) -> float:
    """To three digits, so that nobody is beyond it."""
    step = 10.0 ** (math.floor(math.log10(abs(limit) or 1)) - 2)
    return step * math.ceil(limit / step - 1e-9)
