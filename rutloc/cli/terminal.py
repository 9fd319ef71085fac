"""Write to a terminal. Each line stays one line of text, whatever ids and file names it holds."""

import sys
from collections.abc import Iterable, Sequence
from typing import TextIO

from rutloc.wording import printable


def show(*lines: str) -> None:
    """Print a command's answer, on standard output."""
    _write(lines, sys.stdout)


def show_blocks(*blocks: Sequence[str]) -> None:
    """Print groups of lines, with a blank line between two groups."""
    show(*[line for block in blocks if block for line in ("", *block)][1:])


def say(*lines: str) -> None:
    """Print a note, a warning or an error, on standard error."""
    _write(lines, sys.stderr)


def columns(rows: Sequence[Sequence[str]], left: Sequence[int] = (0,)) -> list[str]:
    """Lay out a table, with the columns `left` to the left and the others to the right."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table.grid(padding=(0, 2))
    for column in range(len(rows[0]) if rows else 0):
        table.add_column(justify="left" if column in left else "right", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    lines = Console(width=1 << 20, height=1).render_lines(table, pad=False)
    return ["".join(piece.text for piece in line).rstrip() for line in lines]


def _write(lines: Iterable[str], stream: TextIO) -> None:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    text = "".join(f"{printable(line)}\n" for line in lines)
    stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
    stream.flush()
