"""A suite's results in Markdown."""

import re
from collections.abc import Callable, Iterator, Sequence
from statistics import geometric_mean, median

from benchmarks.ratios import PEER_NAMES, Race, races
from benchmarks.records import Record
from benchmarks.suites import Suite


def section(suite: Suite, records: Sequence[Record]) -> str:
    ordered = sorted(records, key=lambda r: (_natural(r.case), suite.solvers.index(r.solver)))
    contests = list(races(suite, ordered))
    parts = [f"## {suite.name}: {suite.about}", _setting(suite, ordered)]
    parts += [_table(suite, ordered, contests), *_summaries(suite, ordered)]
    return "\n\n".join([*parts, *_means(suite, contests)])


def figure(value: float | None) -> str:
    """Three significant digits, or all those before the point."""
    if value is None:
        return ""
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"


def _formatted(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def _result(record: Record) -> str:
    outcome = record.outcome
    if outcome.status != "time_limit":
        return outcome.status
    if outcome.gap is not None:
        return f"gap {figure(100 * outcome.gap)}%"
    return "no plan" if outcome.total_cost is None else "unproved"


def _overrun(record: Record) -> str:
    seconds = record.outcome.seconds
    return "" if seconds is None or seconds < record.limit else f"{seconds - record.limit:.2f} s"


def _quarters(record: Record, column: int) -> str:
    """The most memory in each quarter of the run."""
    sizes = [sample[column] for sample in record.memory]
    parts = [sizes[k * len(sizes) // 4 : (k + 1) * len(sizes) // 4] for k in range(4)]
    return ", ".join(f"{max(part):.0f}" for part in parts) if all(parts) else ""


_USUAL: dict[str, Callable[[Record], str]] = {
    "result": _result,
    "total cost": lambda record: _formatted(record.outcome.total_cost, ",.2f"),
    "fixed cost": lambda record: _formatted(record.outcome.fixed_cost, ",.0f"),
    "open": lambda record: _formatted(record.outcome.sites_open, ","),
    "nodes": lambda record: _formatted(record.outcome.nodes, ","),
    "seconds": lambda record: figure(record.outcome.seconds),
    "peak MB": lambda record: _formatted(record.peak_mb, ",.0f"),
}
_OPTIONAL: dict[str, Callable[[Record], str]] = {
    "limit": lambda record: f"{record.limit:g} s",
    "first plan": lambda record: (at := figure(record.outcome.first_plan)) and f"{at} s",
    "past the limit": _overrun,
    "MB by quarter": lambda record: _quarters(record, 1),
    "MB by quarter, all processes": lambda record: _quarters(record, 2),
}


def _table(suite: Suite, records: Sequence[Record], contests: Sequence[Race]) -> str:
    """Columns with nothing in them are left out."""
    ratios = {(race.case, suite.solvers[0]): _ratio(race) for race in contests}
    cells = _USUAL | {title: _OPTIONAL[title] for title in suite.columns}
    columns = {
        "case": [record.case.replace("|", r"\|") for record in records],
        "solver": [record.solver for record in records if len(suite.solvers) > 1],
        **{title: [cell(record) for record in records] for title, cell in cells.items()},
        "times as fast": [ratios.get((record.case, record.solver), "") for record in records],
    }
    shown = {title: column for title, column in columns.items() if any(column)}
    rule = ["---" if title in ("case", "solver", "result") else "---:" for title in shown]
    rows = [[title[0].upper() + title[1:] for title in shown], rule]
    rows += map(list, zip(*shown.values(), strict=True))
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _ratio(race: Race) -> str:
    if race.own_proved:
        return ("" if race.peer_proved else "> ") + figure(race.ratio)
    return f"< {figure(race.ratio)}" if race.peer_proved else ""


def _setting(suite: Suite, records: Sequence[Record]) -> str:
    if "process" in suite.solvers:
        return f"{records[0].machine}."
    workers = records[0].workers
    place = "Automatic mode" if workers is None else f"{workers} workers" if workers else "One core"
    return f"{place}; a limit of {max(r.limit for r in records):g} s. {records[0].machine}."


def _summaries(suite: Suite, records: Sequence[Record]) -> Iterator[str]:
    if suite.shorter_limits or "process" in suite.solvers:
        return
    for solver in suite.solvers:
        outcomes = [record.outcome for record in records if record.solver == solver]
        if times := [each.seconds for each in outcomes if each.seconds is not None]:
            yield (
                f"{solver}: {sum(each.proved for each in outcomes)} of {len(outcomes)} proved;"
                f" median {figure(median(times))} s, longest {figure(max(times))} s."
            )


def _means(suite: Suite, contests: Sequence[Race]) -> Iterator[str]:
    if not contests or suite.counts_from is None:
        return
    peer = PEER_NAMES[suite.solvers[1]]
    long = [race for race in contests if race.peer_seconds >= suite.counts_from]
    if lost := [race.case for race in contests if not race.own_proved]:
        yield f"**Unproved by rutloc, and in no mean: {', '.join(lost)}.**"
    won = [race for race in long if race.own_proved]
    exact = [race for race in won if race.peer_proved]
    if exact:
        yield f"Where {peer} needs {suite.counts_from:g} s or more for its proof: {_mean(exact)}."
    if len(won) > len(exact):
        yield f"Counting {peer}'s unproved cases too, at the limit: over {_mean(won)}."


def _mean(contests: Sequence[Race]) -> str:
    ratios = [race.ratio for race in contests]
    return (
        f"**{figure(geometric_mean(ratios))} times as fast**"
        f" (geometric mean of {len(ratios)}; least {figure(min(ratios))})"
    )


def _natural(name: str) -> list[str | float]:
    parts = re.split(r"(\d+(?:\.\d+)?)", name)
    return [float(part) if place % 2 else part for place, part in enumerate(parts)]
