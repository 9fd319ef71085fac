"""A problem to time, and the cases that a folder lists."""

import csv
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Case:
    name: str
    arguments: Sequence[str]
    """For `rutloc solve`, run in `folder`."""
    folder: str = "."
    known_cost: float | None = None
    known_optimal: bool = False
    """Otherwise the known cost is only the best so far."""
    sites_open: int | None = None
    """Asks for whatever fixed cost opens about this many sites."""


def cases_of(folder: Path) -> Iterator[Case]:
    """Read expected.csv (name, arguments, total_cost) and public/optima.csv (file, optimum).

    A row whose `found_by` or `source` says "best known" is not taken as proved.
    """
    for row in _rows(folder / "expected.csv"):
        arguments, cost = shlex.split(row["arguments"]), float(row["total_cost"])
        yield Case(row["name"], arguments, str(folder), cost, _is_proved(row.get("found_by")))
    for row in _rows(folder / "public" / "optima.csv"):
        name = Path(row["file"]).name.removesuffix(".gz").removesuffix(".txt")
        cost, proved = float(row["optimum"]), _is_proved(row.get("source"))
        yield Case(name, [row["file"]], str(folder / "public"), cost, proved)


def _rows(path: Path) -> list[dict[str, str]]:
    if not path.exists():
        return []
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file, restval=""))


def _is_proved(source: str | None) -> bool:
    return "best known" not in (source or "")
