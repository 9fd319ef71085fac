"""Solve for a range of values of one option, each solve starting from the last plan."""

import json
import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Unpack

from rutloc.analysis.totals import shown, total_title
from rutloc.api.display import html_table
from rutloc.api.interrupts import gentle_interrupts
from rutloc.api.result import Result
from rutloc.api.solve import SolveRequest, solve_options
from rutloc.errors import InputError
from rutloc.options import PROBLEM_GROUPS, SolveOptions, flag, sweepable
from rutloc.options.arguments import SolveArguments
from rutloc.options.validation import suggestion, validated
from rutloc.problem.objectives import OBJECTIVES
from rutloc.problem.problem import Problem
from rutloc.wording import listed_ids
from rutloc_core.capabilities import MODELS
from rutloc_core.formatting import number
from rutloc_core.solve.hooks import Hooks
from rutloc_core.solve.report import Report
from rutloc_core.status import Status
from rutloc_worker.ledger.errors import ClusterError

FORMAT_VERSION = 1
MOST_POINTS = 200
LABELS = sweepable()
_log = logging.getLogger("rutloc")


@dataclass(frozen=True)
class Point:
    value: float
    mean_trip: float | None
    result: Result


@dataclass(frozen=True)
class Sweep:
    """A solve for each value of the option `vary`. After Ctrl-C there may be fewer points."""

    vary: str
    values: tuple[float, ...]
    points: tuple[Point, ...]

    @property
    def planned(self) -> tuple[Point, ...]:
        """The points that have a plan."""
        return tuple(each for each in self.points if each.result.total_cost is not None)

    @property
    def complete(self) -> bool:
        cut = any(each.result.status == Status.CANCELLED for each in self.points)
        return len(self.points) == len(self.values) and not cut

    @property
    def always_open(self) -> tuple[str, ...]:
        """The sites that are open at every point that has a plan."""
        plans = [each.result.open_sites for each in self.planned] or [()]
        common = set(plans[0]).intersection(*plans)
        return tuple(site for site in plans[0] if site in common)

    @property
    def total_title(self) -> str:
        """What people call the figure that the solves make best."""
        results = [point.result for point in self.points]
        objective = OBJECTIVES[results[0].objective if results else "cost"]
        return total_title(objective, any(each.fixed_cost for each in results))

    def _repr_html_(self) -> str:
        head = [LABELS[self.vary], "Status", "Open sites", self.total_title, "Mean trip"]
        rows = (
            [
                f"{point.value:,.12g}",
                (result := point.result).status,
                number(None if result.total_cost is None else len(result.open_sites)),
                number(shown(OBJECTIVES[result.objective], result.total_cost)),
                number(point.mean_trip),
            ]
            for point in self.points
        )
        return html_table(f"Open throughout: {listed_ids(self.always_open)}", head, rows)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {
            "version": FORMAT_VERSION,
            "vary": self.vary,
            "values": list(self.values),
            "complete": self.complete,
            "always_open": list(self.always_open),
            "points": [vars(each) | {"result": each.result.to_dict()} for each in self.points],
        }

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)


def sweep(
    problem: Problem, vary: str, values: Iterable[float], **options: Unpack[SolveArguments]
) -> Sweep:
    """Solve for each value of one option, such as "count". `rutloc sweep --help` lists them.

    The options are those of `solve`, and hold for each point. Ctrl-C returns what is done.
    """
    solving = solve_options(options)
    name, checked = checked_values(vary, values)
    hooks = Hooks(note=_log.warning)
    return sweep_of(problem, name, checked, solving, lambda value: hooks)


def checked_values(vary: str, values: Iterable[Any]) -> tuple[str, tuple[float, ...]]:
    """The option's own name, and its values in its own type."""
    name = vary.strip().lstrip("-").lower().replace("-", "_").replace("α", "alpha")
    if name not in LABELS:
        known = [flag(each)[2:] for each in LABELS]
        raise InputError(
            f"a sweep cannot vary {vary!r}.{suggestion(vary, known)} It varies one of"
            f" {', '.join(known)}."
        )
    given = [] if isinstance(values, str) else list(islice(values, MOST_POINTS + 1))
    if len(given) > MOST_POINTS:
        raise InputError(f"a sweep has at most {MOST_POINTS} points. Take larger steps.")
    if not given or any(each is None for each in given):
        raise InputError(f"a sweep needs a list of numbers for {name}.")
    spelt = f"{flag(name)[2:]}, in the sweep,"
    numbers = (validated({name: each}, *PROBLEM_GROUPS, spell=lambda _: spelt) for each in given)
    return name, tuple(dict.fromkeys(each[name] for each in numbers))


def sweep_of(
    problem: Problem,
    vary: str,
    values: Sequence[float],
    options: SolveOptions,
    hooks_at: Callable[[float], Hooks],
    warned: Iterable[str] = (),
) -> Sweep:
    """`hooks_at` is called before each point. The `warned` warnings are not repeated."""
    SolveRequest.of(problem, options)
    context, question = problem.context, problem.context.question
    if vary == "fixed_cost" and not question.charges_sites:
        raise InputError(
            f"fixed costs do not count under {question.without_charges}. Vary another option."
        )
    if vary == "alpha" and not question.objective.choice:
        raise InputError(f"the {question.name} objective has no α to vary. Vary another option.")
    has_alpha = "alpha" in MODELS[context.model].options or context.cost_unit == "utility"
    if vary == "alpha" and not has_alpha:
        raise InputError(f"the {problem.context.model} model has no α to vary. Use --model logit.")
    # Whatever is wrong with a value shows at one of the two ends, before any time is spent.
    ends = (_at(problem, vary, value) for value in (min(values), max(values)))
    for warning in dict.fromkeys(each for end in ends for each in end.warnings):
        if warning not in warned:
            hooks_at(values[0]).note(f"Warning: {warning}")

    points: list[Point] = []
    starts: list[tuple[str, ...]] = []
    with suppress(KeyboardInterrupt), gentle_interrupts() as pressed:
        for value in values:
            varied = _at(problem, vary, value)
            hooks = replace(hooks_at(value), cancelled=pressed)
            try:
                result, mean_trip = SolveRequest.of(varied, options).run(hooks, starts), None
            except ClusterError as error:
                if not points:
                    raise
                failure = Report(Status.FAILED, message=str(error))
                points.append(Point(value, None, Result.of(failure, varied.context)))
                break
            if result.total_cost is not None:
                starts = [result.open_sites]
                mean_trip = result.overview.mean_trip if result.overview else None
            points.append(Point(value, mean_trip, result))
            if pressed() or result.status == Status.CANCELLED:
                break
    return Sweep(vary, tuple(values), tuple(points))


def _at(problem: Problem, vary: str, value: Any) -> Problem:
    return problem.replace(**{vary: value})
