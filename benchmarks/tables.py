"""A suite's results as a Markdown table."""

import re
from collections.abc import Callable, Sequence

from benchmarks.ratios import Race, races
from benchmarks.records import BASELINE, OWN, PEER_NAMES, Record, best_repeats
from benchmarks.suites import Suite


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


def _excess(record: Record) -> str:
    """How much more the plan costs than the best known, which may be rounded."""
    cost, known = record.outcome.total_cost, record.known_cost
    if cost is None or not known:
        return ""
    excess = (cost - known) / abs(known)
    return "0" if abs(excess) < 1e-9 else f"{100 * excess:+.2g}%"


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
    "final plan": lambda record: (at := figure(record.outcome.final_plan)) and f"{at} s",
    "seconds in all": lambda record: figure(record.outcome.all_seconds),
    "over the best known": _excess,
    "published seconds": lambda record: _formatted(record.published_seconds, ",g"),
    "past the limit": _overrun,
    "MB by quarter": lambda record: _quarters(record, 1),
    "MB by quarter, all processes": lambda record: _quarters(record, 2),
}


def table(suite: Suite, records: Sequence[Record]) -> str:
    """Columns with nothing in them are left out."""
    order = [*suite.solvers, BASELINE]
    records = sorted(best_repeats(records), key=lambda r: (_natural(r.case), order.index(r.solver)))
    several = len({record.solver for record in records}) > 1
    limit = max(record.limit for record in records)
    cells = _USUAL | {title: _OPTIONAL[title] for title in suite.columns}

    def beside_own(texts: dict[str, str]) -> list[str]:
        return [texts.get(r.case, "") * (r.solver == OWN and r.limit == limit) for r in records]

    peers = [race for peer in PEER_NAMES for race in races(records, peer)]
    columns = {
        "case": [record.case.replace("|", r"\|") for record in records],
        "solver": [record.commit or record.solver for record in records if several],
        **{title: [cell(record) for record in records] for title, cell in cells.items()},
        "times as fast": beside_own({race.case: _ratio(race) for race in peers}),
        "time / baseline's": beside_own({r.case: _share(r) for r in races(records, BASELINE)}),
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


def _share(race: Race) -> str:
    if race.own_proved:
        return ("" if race.peer_proved else "< ") + figure(1 / race.ratio)
    return f"> {figure(1 / race.ratio)}" if race.peer_proved else ""


def _natural(name: str) -> list[str | float]:
    parts = re.split(r"(\d+(?:\.\d+)?)", name)
    return [float(part) if place % 2 else part for place, part in enumerate(parts)]
