"""What is proved of a plan and what is not, in plain words."""

from collections import Counter
from typing import Literal, NamedTuple

from rutloc.api.evaluate import Evaluation
from rutloc.api.result import Result
from rutloc.api.sweep import Sweep
from rutloc.outputs.numbers import at_most, counted, figure, percent


class Verdict(NamedTuple):
    tone: Literal["good", "unsure", "bad"]
    title: str
    lines: list[str]


_ENDINGS = {
    "within_gap": "The search stopped once the plan was as close to the best as was asked.",
    "time_limit": "The search stopped at its time limit.",
    "node_limit": "The search stopped at its limit on steps.",
    "cancelled": "The search was stopped by hand.",
    "heuristic": "A quick method chose this plan, and did not check the others.",
    "failed": "The search failed.",
    "queued": "The search has not begun.",
    "running": "The search is still running.",
}


def judge(result: Result) -> Verdict:
    reason = [_sentence(result.message)] * bool(result.message)
    if result.status == "infeasible":
        return Verdict("bad", "No plan meets the requirements.", reason)
    if result.status == "optimal":
        title = "Proved best" + (": exact for the sample." if result.sample else ".")
        claim = "No other choice of sites that meets the requirements has a lower total cost"
        return Verdict("good", title, [f"{claim}, on these data.", *_sample(result)])
    ending = [_ENDINGS[result.status], *reason]
    if result.total_cost is None:
        return Verdict("bad", "No plan was found, though one may exist.", ending)
    room = "How much a better plan might save is not known."
    if result.gap is not None:
        room = (
            f"A better plan may exist, but it would save at most {at_most(result.gap)} of the cost."
        )
    return Verdict("unsure", "Not proved best.", [*ending, room, *_sample(result)])


def name_of_best(result: Result) -> str:
    return "Optimum" if result.status == "optimal" else "Best found"


def judge_evaluation(given: Evaluation) -> Verdict:
    best = given.optimum
    rival = "the optimum" if best.status == "optimal" else "the best plan found"
    verdict = judge(best)
    proof = [" ".join([verdict.title, *verdict.lines])]
    if best.status == "optimal":
        proof = ["The optimum is proved.", *_sample(best)]
    elif best.total_cost is not None:
        proof = [" ".join(["The best plan found is not proved optimal.", *verdict.lines])]

    if given.total_cost is None:
        cure = "So it has no total cost. To price it, give --outside-cost or --unreachable-cost."
        return Verdict("bad", "This plan leaves zones unserved.", [*given.violations, cure, *proof])
    excess, total = given.excess or 0.0, best.total_cost or 0.0
    ties = abs(excess) <= 1e-9 * abs(total)
    share = f" ({percent(abs(excess) / total)})" if total > 0 and given.total_cost > 0 else ""
    margin = f"{figure(abs(excess))}{share} {'more' if excess > 0 else 'less'} than"
    price = f"costs {'the same as' if ties else margin} {rival}."
    if not given.feasible:
        priced = [f"It {price}"] * (given.excess is not None)
        return Verdict(
            "bad", "This plan breaks a constraint.", [*given.violations, *priced, *proof]
        )
    if given.excess is None:
        return Verdict("unsure", "This plan meets the requirements.", _no_rival(best))
    if ties and best.status == "optimal":
        return Verdict("good", "This plan is optimal.", verdict.lines)
    return Verdict("unsure", f"This plan {price}", proof)


def _no_rival(result: Result) -> list[str]:
    return [f"There is no other plan to set beside it. {_ENDINGS.get(result.status, '')}".strip()]


def judge_sweep(sweep: Sweep) -> Verdict:
    statuses = Counter[str](point.result.status for point in sweep.points)
    proved, impossible, plans = statuses["optimal"], statuses["infeasible"], len(sweep.planned)
    unknown = len(sweep.points) - plans - impossible
    lines = []
    if impossible:
        lines.append(f"At {counted(impossible, 'value')}, no plan meets the requirements.")
    if unknown:
        lines.append(f"At {counted(unknown, 'value')}, no plan was found, though one may exist.")
    if not sweep.complete:
        done = len(sweep.points) - statuses["cancelled"] - statuses["failed"]
        lines.append(f"The sweep was cut short, with {done} of {len(sweep.values)} done.")
    if plans and (sample := sweep.planned[0].result.sample):
        lines.append(f"Figures are exact for the sample of {counted(sample.draws, 'draw')} a zone.")
    if not plans:
        return Verdict("bad", "No plan was found.", lines)
    settled = proved + impossible == len(sweep.values)
    title = f"Proved best: {proved:,} of {counted(plans, 'plan')}."
    return Verdict("good" if settled else "unsure", title, lines)


def _sample(result: Result) -> list[str]:
    sample = result.sample
    if sample is None:
        return []
    text = (
        f"People's choices were simulated, with {counted(sample.draws, 'draw')} for each zone. The"
        " figures are exact for the sample, and another sample could favour another plan."
    )
    if sample.fresh_cost is not None:
        text += (
            f" On fresh draws the search's plan costs {figure(sample.fresh_cost)}, with a standard"
            f" error of {figure(sample.standard_error)}."
        )
    return [text]


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + "." * (not text.endswith("."))
