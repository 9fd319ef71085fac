"""A table from any source: its header, its columns, and where each row came from."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rutloc.errors import InputError
from rutloc.readers.data.tables import Indices
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.cells import Cells, composed
from rutloc.wording import counted, listed, quoted


@dataclass(eq=False)
class Sheet:
    """Reading a column records its role, so that the sheet can say afterwards how it was read."""

    name: str
    form: str
    """The format, for the note."""
    header: list[str]
    columns: list[Cells]
    lines: Indices
    """For each row, the number by which its owner would find it."""
    place: str = "row"
    usual_decimal: str | None = "."
    """What 1.234 means if nothing else tells. None where the format follows the user's locale."""
    encoding_guessed: bool = False
    short_lines: list[int] = field(default_factory=list)
    """Lines of text that end before the last named column."""
    counter: int | None = None
    """The column, if any, that is only a data frame's default index."""
    roles: dict[int, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    decimals: set[str] | None = None
    """The decimal marks that the table's numbers prove, once that has been asked."""

    def __post_init__(self) -> None:
        self.header = ["" if each == "Unnamed: 0" else composed(each) for each in self.header]

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def keys(self) -> list[str]:
        return [headers.key(each) for each in self.header]

    def text(self, row: int, column: int) -> str:
        return self.columns[column].take(np.array([row])).texts()[0]

    def keep(self, rows: Indices) -> None:
        self.columns = [each.take(rows) for each in self.columns]
        self.lines = self.lines[rows]

    def where(self, row: int) -> str:
        return f"{self.place} {self.lines[row]}"

    def error(self, message: str, row: int | None = None, column: int | None = None) -> InputError:
        parts = [self.name]
        if row is not None:
            parts.append(self.where(row))
        if column is not None and self.header[column]:
            parts.append(f"column {quoted(self.header[column])}")
        return InputError(f"{', '.join(parts)}: {message}")

    def warn(self, message: str, row: int | None = None, column: int | None = None) -> None:
        self.warnings.append(str(self.error(message, row, column)))

    def names(self, columns: list[int] | None = None) -> str:
        names = self.header if columns is None else [self.header[each] for each in columns]
        return listed([each for each in names if each], most=20)

    def unread(self) -> list[int]:
        return [column for column in range(len(self.header)) if column not in self.roles]

    def named(self, name: str | None) -> int | None:
        """The column that the user means: exactly so spelt, or else nearly."""
        if name is None:
            return None
        found = [k for k, each in enumerate(self.header) if each == composed(name.strip())]
        found = found or [k for k, each in enumerate(self.keys) if each == headers.key(name) != ""]
        if len(found) > 1:
            raise self.error(f"{len(found)} columns are called {quoted(name)}. Rename all but one.")
        return found[0] if found else None

    def find(self, kind: str, option: str | None = None) -> int | None:
        """The one unread column whose header is of this kind, if there is any."""
        keys = ["" if k in self.roles else each for k, each in enumerate(self.keys)]
        found = headers.columns_of(kind, keys)
        if len(found) > 1:
            distinct = len({self.header[each] for each in found}) > 1
            cure = f"Choose with {option}." if option and distinct else "Rename all but one."
            raise self.error(f"the {kind} could be any of the columns {self.names(found)}. {cure}")
        return found[0] if found else None

    def find_filled(self, kind: str) -> int | None:
        """As `find`; but a column that is wholly blank, as in a template, counts as absent."""
        column = self.find(kind)
        return None if column is None or self.columns[column].matches("").all() else column

    def note(self, content: str) -> str:
        """One line on how the table was read."""
        read = [
            role if self.header[k] == role else f"{role} from {self._label(k)}"
            for k, role in sorted(self.roles.items())
            if role
        ]
        parts = [f"{self.name} ({self.form}): {content}", "read " + ", ".join(read), *self.remarks]
        if ignored := [self.header[k] for k in self.unread() if self.header[k]]:
            parts.append(f"{counted(len(ignored), 'column')} ignored: {listed(ignored)}")
        return "; ".join(part for part in parts if part) + "."

    def _label(self, column: int) -> str:
        return quoted(self.header[column]) if self.header[column] else "the unnamed column"
