"""A suite's results in Markdown: its setting, its table, and what they come to."""

from collections.abc import Iterator, Sequence
from statistics import geometric_mean, median

from benchmarks.ratios import Race, races
from benchmarks.records import BASELINE, PEER_NAMES, Record, best_repeats
from benchmarks.suites import Suite
from benchmarks.tables import figure, table


def section(suite: Suite, records: Sequence[Record]) -> str:
    parts = [f"## {suite.name}: {suite.about}", _setting(suite, records), table(suite, records)]
    parts += _summaries(suite, best_repeats(records))
    for peer, name in PEER_NAMES.items():
        parts += _beside_peer(list(races(records, peer)), name, suite.counts_from)
    return "\n\n".join([*parts, *_beside_baseline(list(races(records, BASELINE)))])


def _setting(suite: Suite, records: Sequence[Record]) -> str:
    first = records[0]
    if "process" in suite.solvers:
        return f"{first.machine}."
    workers = first.workers
    place = "Automatic mode" if workers is None else f"{workers} workers" if workers else "One core"
    parts = [place, f"a limit of {max(record.limit for record in records):g} s"]
    solves = [(record.case, record.solver, record.limit) for record in records]
    if (repeats := max(map(solves.count, set(solves)))) > 1:
        parts.append(f"the best of {repeats} runs")
    return f"{'; '.join(parts)}. {first.machine}."


def _summaries(suite: Suite, records: Sequence[Record]) -> Iterator[str]:
    if suite.shorter_limits or "process" in suite.solvers:
        return
    for solver in [*suite.solvers, BASELINE]:
        outcomes = [record.outcome for record in records if record.solver == solver]
        if times := [each.seconds for each in outcomes if each.seconds is not None]:
            gaps = [each.gap for each in outcomes if each.gap and not each.proved]
            widest = f"; the widest gap is {figure(100 * max(gaps))}%" if gaps else ""
            yield (
                f"{solver}: {sum(each.proved for each in outcomes)} of {len(times)} proved;"
                f" median {figure(median(times))} s, longest {figure(max(times))} s,"
                f" together {figure(sum(times))} s{widest}."
            )


def _beside_peer(contests: Sequence[Race], peer: str, counts_from: float) -> Iterator[str]:
    if lost := [race.case for race in contests if not race.own_proved]:
        yield f"**Unproved by rutloc, and in no mean: {', '.join(lost)}.**"
    won = [race for race in contests if race.own_proved and race.peer_seconds >= counts_from]
    exact = [race for race in won if race.peer_proved]
    if exact:
        where = f"needs {counts_from:g} s or more for" if counts_from else "ends"
        yield f"Where {peer} {where} its proof: {_mean(exact)}."
    if len(won) > len(exact):
        yield f"Counting {peer}'s unproved cases too, at the limit: over {_mean(won)}."


def _mean(contests: Sequence[Race]) -> str:
    ratios = [race.ratio for race in contests]
    return (
        f"**{figure(geometric_mean(ratios))} times as fast**"
        f" (geometric mean of {len(ratios)}; least {figure(min(ratios))})"
    )


def _beside_baseline(contests: Sequence[Race]) -> Iterator[str]:
    if both := {r.case: 1 / r.ratio for r in contests if r.own_proved and r.peer_proved}:
        worst = max(both, key=both.__getitem__)
        yield (
            f"Where both prove it, rutloc takes **{figure(geometric_mean(both.values()))} times the"
            f" baseline's time** (geometric mean of {len(both)}; most {figure(both[worst])}, on"
            f" {worst})."
        )
    if gained := [race.case for race in contests if race.own_proved and not race.peer_proved]:
        yield f"Unproved by the baseline alone: {', '.join(gained)}."
    if lost := [race.case for race in contests if race.peer_proved and not race.own_proved]:
        yield f"**Proved by the baseline alone: {', '.join(lost)}.**"
