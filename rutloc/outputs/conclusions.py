"""What is proved of a plan and what is not, in plain words."""

import math
from collections import Counter
from typing import Literal, NamedTuple

from rutloc.analysis.totals import shown, total_unit
from rutloc.api.evaluate import Evaluation
from rutloc.api.result import Result
from rutloc.api.sweep import Sweep
from rutloc.problem.objectives import OBJECTIVES
from rutloc.wording import counted, sentence
from rutloc_core.formatting import figure, gap_percent, percent
from rutloc_core.status import Status


class Conclusion(NamedTuple):
    tone: Literal["good", "plain", "unsure", "bad"]
    title: str
    lines: list[str]


_UNBOUNDED = "So it has no total cost, and its loads are shown as they would be with no bounds."
_ENDINGS = {
    Status.WITHIN_GAP: "The search stopped once the plan was as close to the best as was asked.",
    Status.TIME_LIMIT: "The search stopped at its time limit.",
    Status.NODE_LIMIT: "The search stopped at its limit on steps.",
    Status.CANCELLED: "The search was stopped by hand.",
    Status.HEURISTIC: "A quick method chose this plan, and did not check the others.",
    Status.FAILED: "The search failed.",
    Status.QUEUED: "The search has not begun.",
    Status.RUNNING: "The search is still running.",
}


def aim_of(result: Result) -> str:
    """What no other plan does, if the result is optimal."""
    objective = OBJECTIVES[result.objective]
    if result.target is not None:
        return f"reaches the target with fewer sites, or {objective.aim} with as many"
    return objective.aim + objective.sense.net if result.fixed_cost else objective.aim


def conclude(result: Result) -> Conclusion:
    reason = [sentence(result.message)] if result.message else []
    if result.status == Status.INFEASIBLE:
        return Conclusion("bad", "No plan meets the requirements.", reason)
    if result.status == Status.OPTIMAL:
        title = "Proved best" + (": exact for the sample." if result.sample else ".")
        only_trips = OBJECTIVES[result.objective].sums_trips and not result.fixed_cost
        aim = "serves people better" if only_trips else aim_of(result)
        claim = f"No other choice of sites that meets the requirements {aim}"
        return Conclusion("good", title, [f"{claim}, on these data.", *_sample(result)])
    ending = [_ENDINGS[result.status], *reason]
    if result.total_cost is None:
        return Conclusion("bad", "No plan was found, though one may exist.", ending)
    room = "How much a better plan might save is not known."
    if result.gap is not None:
        objective, gap = OBJECTIVES[result.objective], gap_of(result)
        of = (
            f" of the {objective.title.lower()}"
            if gap[-1] == "%" and objective.sense.sign > 0
            else ""
        )
        gain = objective.sense.room.format(gap + of)
        room = f"A better plan may exist, but it would {gain}."
    return Conclusion("unsure", "Not proved best.", [*ending, room, *_sample(result)])


def unit_of(result: Result) -> str:
    return total_unit(OBJECTIVES[result.objective], result.cost_unit, result.unit)


def gap_of(result: Result) -> str:
    """A share of the total where that means something, and otherwise an amount. Both round up."""
    share = gap_percent(result.gap)
    if result.total_cost is None or result.lower_bound is None or share == "0%":
        return share
    if (room := result.total_cost - result.lower_bound) <= 0 or _is_a_base(result):
        return share
    step = 10.0 ** (math.floor(math.log10(room)) - 2)
    return f"{figure(step * math.ceil(room / step - 1e-9))} {unit_of(result)}"


def _is_a_base(result: Result) -> bool:
    """Whether one can take shares of the total: it is positive, and its terms do not cancel."""
    total, plan = shown(OBJECTIVES[result.objective], result.total_cost) or 0.0, result.overview
    if plan is None:
        return total > 0
    costs = (plan.fixed_cost, plan.travelling, plan.staying_home)
    return total > (plan.demand_won or sum(abs(each or 0.0) for each in costs)) / 2


def name_of_best(result: Result) -> str:
    return "Optimum" if result.status == Status.OPTIMAL else "Best found"


def conclude_evaluation(given: Evaluation) -> Conclusion:
    best, objective = given.optimum, OBJECTIVES[given.objective]
    conclusion = conclude(best)
    proof = [" ".join([conclusion.title, *conclusion.lines])]
    if best.status == Status.OPTIMAL:
        proof = ["The optimum is proved.", *_sample(best)]
    elif best.total_cost is not None:
        proof = [" ".join(["The best plan found is not proved optimal.", *conclusion.lines])]

    if given.is_today and (given.total_cost is None or not given.feasible):
        return Conclusion("plain", "This is today's network.", [*_baseline(given), *proof])
    if given.total_cost is None and not given.unserved_zones:
        title = "This plan does not fit its demand."
        return Conclusion("bad", title, [*given.violations, _UNBOUNDED, *proof])
    if given.total_cost is None:
        cures = "--outside-cost or --unreachable-cost" if objective.choice else "--unreachable-cost"
        cure = f"So it has no {objective.title.lower()}. To evaluate it, give {cures}."
        return Conclusion(
            "bad", "This plan leaves zones unserved.", [*given.violations, cure, *proof]
        )
    comparison, ties = _comparison(given)
    if not given.feasible:
        compared = [] if given.excess is None else [f"It {comparison}"]
        return Conclusion(
            "bad", "This plan breaks a constraint.", [*given.violations, *compared, *proof]
        )
    if given.excess is None:
        return Conclusion("unsure", "This plan meets the requirements.", _no_other_plan(best))
    if ties and best.status == Status.OPTIMAL:
        return Conclusion("good", "This plan is optimal.", conclusion.lines)
    if given.is_today:
        return Conclusion("plain", f"Today's network {comparison}", proof)
    return Conclusion("unsure", f"This plan {comparison}", proof)


def _comparison(given: Evaluation) -> tuple[str, bool]:
    """Completes "This plan", and says whether it ties with the optimum."""
    best, objective = given.optimum, OBJECTIVES[given.objective]
    other = "the optimum" if best.status == Status.OPTIMAL else "the best plan found"
    excess, total = given.excess or 0.0, best.total_cost or 0.0
    ties = abs(excess) <= 1e-9 * abs(total)
    base, own = (shown(objective, each) or 0.0 for each in (total, given.total_cost))
    share = f" ({percent(abs(excess) / base)})" if _is_a_base(best) and own > 0 else ""
    margin = f"{figure(abs(excess))} {unit_of(best)}{share} {'more' if own > base else 'less'} than"
    comparison = f"{objective.verb} {'the same as' if ties else margin} {other}."
    if best.target is not None and (extra := len(given.open_sites) - len(best.open_sites)) > 0:
        comparison, ties = f"opens {counted(extra, 'more site')} than {other}.", False
    return comparison, ties


def _baseline(given: Evaluation) -> list[str]:
    """The constraints are on the plan to come, so today's network is not faulted for them."""
    if given.overview and given.overview.unserved:
        zones = counted(len(given.unserved_zones), "zone")
        return [f"A demand of {figure(given.overview.unserved)}, in {zones}, reaches no site."]
    if given.total_cost is None:
        return [given.violations[-1], _UNBOUNDED]
    return [] if given.excess is None else [f"It {_comparison(given)[0]}"]


def _no_other_plan(result: Result) -> list[str]:
    return [f"There is no other plan to set beside it. {_ENDINGS.get(result.status, '')}".strip()]


def conclude_sweep(sweep: Sweep) -> Conclusion:
    statuses = Counter(point.result.status for point in sweep.points)
    proved = statuses[Status.OPTIMAL]
    impossible = statuses[Status.INFEASIBLE]
    plans = len(sweep.planned)
    unknown = len(sweep.points) - plans - impossible
    lines = []
    if impossible:
        lines.append(f"At {counted(impossible, 'value')}, no plan meets the requirements.")
    if unknown:
        lines.append(f"At {counted(unknown, 'value')}, no plan was found, though one may exist.")
    if not sweep.complete:
        done = len(sweep.points) - statuses[Status.CANCELLED] - statuses[Status.FAILED]
        lines.append(f"The sweep was cut short, with {done} of {len(sweep.values)} done.")
    if plans and (sample := sweep.planned[0].result.sample):
        lines.append(f"Figures are exact for the sample of {counted(sample.draws, 'draw')} a zone.")
    if not plans:
        return Conclusion("bad", "No plan was found.", lines)
    settled = proved + impossible == len(sweep.values)
    title = f"Proved best: {proved:,} of {counted(plans, 'plan')}."
    return Conclusion("good" if settled else "unsure", title, lines)


def _sample(result: Result) -> list[str]:
    sample = result.sample
    if sample is None:
        return []
    text = (
        f"People's choices were simulated, with {counted(sample.draws, 'draw')} for each zone. The"
        " figures are exact for the sample, and another sample could favour another plan."
    )
    if sample.fresh_cost is not None:
        objective = OBJECTIVES[result.objective]
        fresh = f"{objective.verb} {figure(shown(objective, sample.fresh_cost))}"
        text += (
            f" On fresh draws the search's plan {fresh}, with a standard"
            f" error of {figure(sample.standard_error)}."
        )
    return [text]
