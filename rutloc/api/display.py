"""A small table for a notebook to show."""

from collections.abc import Iterable, Sequence
from html import escape

from rutloc.analysis.totals import Line
from rutloc_core.formatting import number, percent


def html_table(caption: str, head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Every text is escaped, and an indented title keeps its indent."""
    top = "".join(f"<th>{escape(title)}</th>" for title in head)
    body = "".join(
        f'<tr><th style="text-align: left; white-space: pre">{escape(title)}</th>'
        + "".join(f"<td>{escape(cell)}</td>" for cell in cells)
        + "</tr>"
        for title, *cells in rows
    )
    return (
        f"<table><caption>{escape(caption)}</caption><thead><tr>{top}</tr></thead>"
        f"<tbody>{body}</tbody></table>"
    )


def cells(line: Line) -> list[str]:
    """As the terminal shows them, too. A gain stands under the second of two plans."""
    if line.kind == "gain":
        return [line.title, "", gain_cell(line.values[0])]
    is_share = line.kind == "share"
    return [line.title, *("" if each is None else cell(each, is_share) for each in line.values)]


def cell(value: float | None, is_share: bool) -> str:
    return percent(value) if is_share and value is not None else number(value)


def gain_cell(value: float | None) -> str:
    return f"+{number(value)}" if value and value > 0 else number(value)
