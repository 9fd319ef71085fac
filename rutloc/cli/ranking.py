"""The best few plans in words."""

from collections.abc import Sequence

from rutloc.analysis.alternatives import differences, in_all, stand_ins
from rutloc.analysis.totals import titled
from rutloc.api.result import Result
from rutloc.cli.terminal import columns
from rutloc.outputs.conclusions import unit_of
from rutloc.wording import listed_ids
from rutloc_core.formatting import number

_MOST_NAMED, _MOST_SETS = 6, 5


def ranking_blocks(result: Result) -> list[list[str]]:
    if not (plans := result.alternatives):
        return []
    rows = differences(plans)

    def names(sites: Sequence[str]) -> str:
        return listed_ids([titled(site, result.site_names) for site in sites], _MOST_NAMED)

    head = "Rank", f"Worse by, in {unit_of(result)}"
    figures = [(str(row.rank), number(row.excess)) for row in rows]
    changes = [
        " in place of ".join([names(row.opens), names(row.lacks)])
        if row.opens and row.lacks
        else f"with {names(row.opens)}"
        if row.opens
        else f"without {names(row.lacks)}"
        for row in rows[1:]
    ]
    lines = columns([head, *figures])
    table = [*lines[:2], *(f"{a}  {b}" for a, b in zip(lines[2:], changes, strict=True))]
    remarks = [
        f"{'New in' if result.today else 'In'} all: {names(in_all(plans, result.added_sites))}."
    ]
    remarks += [
        f"Stand in for each other: {names(each)}." for each in stand_ins(plans)[:_MOST_SETS]
    ]
    return [table, remarks]
