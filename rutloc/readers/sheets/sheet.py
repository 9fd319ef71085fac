"""A table from any source: its header, its columns, and where each row came from."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from rutloc.errors import InputError
from rutloc.options import TableOptions
from rutloc.options.tables import items
from rutloc.readers.data.grid import Grid
from rutloc.readers.data.lazy_ids import Ids
from rutloc.readers.data.tables import Doubt
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.cells import Cells, composed
from rutloc.wording import counted, listed, quoted
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.costs import Costs

PART = 1 << 32
UNCALCULATED = "#UNCALCULATED!"
"""Stands in a workbook's cell for a formula whose value was never saved."""
_CALCULATE = (
    "this formula was never calculated, so the file does not have its value. Open the workbook in"
    " a spreadsheet, let it calculate, and save it."
)


@dataclass(frozen=True, eq=False)
class Matrix:
    """Costs from a format that holds nothing else. Without ids, they go by position."""

    values: Floats | Costs
    """An unreachable pair is NaN or -1."""
    origins: list[str] | None = None
    destinations: list[str] | None = None
    numbered: bool = False
    """Whether, without ids, its places are by custom called 1, 2, 3 and so on."""
    in_memory: bool = False
    """Whether a program made it, so that its order and its gaps are meant."""
    points: tuple[Floats, Floats] | None = None
    """The lon,lat that a router gives for the origins and for the destinations."""
    moved: tuple[Floats, Floats] | None = None
    """How many metres a router says that it moved each, to put it on a road."""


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
    stored: int | None = None
    """The size of its file."""
    encoding_guessed: bool = False
    short_lines: list[int] = field(default_factory=list)
    """Lines of text that end before the last named column."""
    long_lines: dict[int, int] = field(default_factory=dict)
    """Lines of text that go on past the header, with their numbers of fields."""
    numbered: bool = False
    """Whether its rows were numbered, for want of ids."""
    counter: int | None = None
    """The column, if any, that is only a data frame's default index or a layer's own numbering."""
    other_headers: list[list[str]] = field(default_factory=list)
    """Rows above or below the header that also label the columns."""
    shapes: np.ndarray | None = None
    """Each row's geometry as its format gave it: WKT, WKB, a GeoJSON object or None."""
    crs: str | None = None
    """The reference system that the source states for its shapes."""
    degrees_by_default: bool = False
    matrix: Matrix | None = None
    """In place of a header and columns."""
    grid: Grid | None = None
    """Where the rows lie, if they are the cells of a raster."""
    options: TableOptions = field(default_factory=TableOptions)
    table: str = ""
    """Which it is: "costs", "zones", "sites", "existing", "competitors" or "trips"."""
    parts: list[str] = field(default_factory=list)
    """The names of the files that it was put together from. Their lines start `PART` apart."""
    stated_rows: float = 0
    """How many rows its source says that the whole has. Infinite if it only says "more"."""
    of_lines: bool = False
    """Whether it is a layer of lines."""
    unit: str | None = None
    """What the source says that its costs are in: one of `units.UNITS`."""
    durations: set[str] = field(default_factory=set)
    """The headers of columns that are typed as durations. They hold minutes."""
    unreadable: dict[str, str] = field(default_factory=dict)
    """The headers of columns that cannot be read, and their types."""
    merged: dict[str, list[int]] = field(default_factory=dict)
    """By header, the lines whose cell was filled from a merged one."""
    assigned: dict[str, int] = field(default_factory=dict)
    """The columns that the user has named for roles."""
    pins: dict[str, Any] = field(default_factory=dict)
    """The options that would state what was guessed."""
    doubts: list[Doubt] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    """The headers of the columns that the user asked to ignore."""
    cost_units: dict[str, tuple[int, int]] = field(default_factory=dict)
    """How the costs are written, each with a row and a column that show it."""
    roles: dict[int, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    decimals: set[str] | None = None
    """The decimal marks that the table's numbers prove, once that has been asked."""

    def __post_init__(self) -> None:
        self.header = [
            "" if k in ("Unnamed: 0", UNCALCULATED) else composed(k) for k in self.header
        ]

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def keys(self) -> list[str]:
        return [headers.key(each) for each in self.header]

    @property
    def is_array(self) -> bool:
        return self.matrix is not None and self.matrix.in_memory

    def text(self, row: int, column: int) -> str:
        return self.columns[column].take(np.array([row])).texts()[0]

    def keep(self, rows: Indices) -> None:
        self.columns = [each.take(rows) for each in self.columns]
        self.lines = self.lines[rows]
        self.grid = self.grid and self.grid._replace(cells=self.grid.cells[rows])
        self.shapes = None if self.shapes is None else self.shapes[rows]

    def drop(self, rows: Indices | list[int]) -> None:
        self.keep(np.delete(np.arange(len(self)), rows))

    def row(self, row: int, most: int | None = None) -> list[str]:
        return [self.text(row, column) for column in range(len(self.header))[:most]]

    def relabel(self, header: list[str]) -> None:
        self.header = [composed(each) for each in header]
        vars(self).pop("keys", None)

    def demote_header(self, header: list[str]) -> None:
        """What was taken for the header is the first row."""
        self.columns = [
            each.below(text) for each, text in zip(self.columns, self.header, strict=True)
        ]
        self.lines = np.insert(self.lines, 0, self.lines[0] - 1)
        self.relabel(header)

    def remark(self, remark: str) -> None:
        if remark not in self.remarks:
            self.remarks.append(remark)

    def where(self, row: int) -> str:
        part, line = divmod(int(self.lines[row]), PART)
        return f"{self.place} {line}" + (f" of {self.parts[part]}" if self.parts else "")

    def error(self, message: str, row: int | None = None, column: int | None = None) -> InputError:
        parts = [self.name]
        if row is not None:
            parts.append(self.where(row))
        if column is not None and self.header[column]:
            parts.append(f"column {quoted(self.header[column])}")
        if (found := message.find(quoted(UNCALCULATED))) >= 0:
            message = message[:found] + _CALCULATE
        return InputError(f"{', '.join(parts)}: {message}")

    def warn(self, message: str, row: int | None = None, column: int | None = None) -> None:
        """Say, in the form of an error, that a reading is only likely."""
        self.warnings.append(str(self.error(message, row, column)))

    def unclear(self, column: int, rows: Mask, taken: str, cure: str) -> None:
        """Quote the values that are not understood, and say what they are taken for."""
        if not rows.any():
            return
        texts = self.columns[column].take(np.flatnonzero(rows)[:1000]).coded()[1]
        where = f", in {counted(int(rows.sum()), 'row')}," if rows.sum() > 1 else ""
        message = f"{listed(texts, 4)}{where} {'is' if len(texts) == 1 else 'are'} taken {taken}."
        text = str(self.error(f"{message} {cure}", int(rows.argmax()), column))
        self.doubts.append(Doubt(self.roles.get(column, ""), text))

    def names(self, columns: list[int] | None = None) -> str:
        names = self.header if columns is None else [self.header[each] for each in columns]
        return listed([each for each in names if each], most=20)

    def unread(self) -> list[int]:
        return [column for column in range(len(self.header)) if column not in self.roles]

    def named(self, name: str | None) -> int | None:
        """The column that the user means: exactly so spelt, or else nearly."""
        if name is None:
            return None
        rows = [self.header, *self.other_headers]
        found = next(filter(None, (headers.called(name, row) for row in rows)), [])
        if len(found) > 1:
            raise self.error(f"{len(found)} columns are called {quoted(name)}. Rename all but one.")
        return found[0] if found else None

    def any_named(self, names: str | None) -> int | None:
        """The user may list a header for each table, with commas between them."""
        found = (self.named(name) for name in [names, *items([names or ""])])
        return next((column for column in found if column is not None), None)

    def why_unreadable(self, header: str) -> str:
        return (
            f"the column {quoted(header)} cannot be read, as it holds"
            f" {self.unreadable[header][:40]}. Export it as plain numbers or text, or leave it out"
            " with --ignore-columns."
        )

    def unread_of(self, kind: str) -> list[int]:
        keys = ["" if k in self.roles else each for k, each in enumerate(self.keys)]
        return headers.columns_of(kind, keys)

    def find(self, kind: str, option: str | None = None) -> int | None:
        """The one unread column whose header is of this kind, if there is any."""
        if kind in self.assigned:
            return self.assigned[kind]
        if len(found := self.unread_of(kind)) > 1:
            distinct = len({self.header[each] for each in found}) > 1
            cure = f"Choose with {option}." if option and distinct else "Rename all but one."
            if distinct and not option:
                cure = f"Choose with --column {kind}=HEADER, or with --ignore-columns."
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
        parts = [f"{self.name} ({self.form}): {content}", *self.remarks]
        if read:
            parts.insert(1, "read " + ", ".join(read))
        unread = [self.header[k] for k in self.unread() if k != self.counter]
        if ignored := [each for each in [*unread, *self.unreadable, *self.left_out] if each]:
            parts.append(f"{counted(len(ignored), 'column')} ignored: {listed(ignored)}")
        return "; ".join(part for part in parts if part) + "."

    def _label(self, column: int) -> str:
        return quoted(self.header[column]) if self.header[column] else "the unnamed column"


@dataclass
class Side:
    """The zones or the sites, as far as they have been read."""

    role: str
    sheet: Sheet | None
    ids: Ids = field(default_factory=list)
    marked: dict[str, list[str]] = field(default_factory=dict)
    """Those of its ids that the table of "existing" sites or of "competitors" also lists."""
