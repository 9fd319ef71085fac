"""A small table for a notebook to show."""

from collections.abc import Iterable, Sequence
from html import escape

from rutloc.analysis.totals import Line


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
    return [line.title, *(cell(each, line.is_share) for each in line.values)]


def cell(value: float | None, is_share: bool = False) -> str:
    """As the terminal shows a figure, too."""
    if value is None:
        return "none"
    if is_share:
        return f"{value:.1%}"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:,.2f}" if value == 0 or 1 <= abs(value) < 1e18 else f"{value:.6g}"
