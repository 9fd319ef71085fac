"""A file as it is handed to the reader of its format."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rutloc.errors import InputError
from rutloc.options import TableOptions
from rutloc.readers.data.limits import Growth, check_growth
from rutloc.readers.formats.encoding import Encoding
from rutloc.readers.sheets import headers
from rutloc.wording import listed, printable, quoted

PAIR_ROLES = ("costs", "trips")
"""The tables that have a value for each pair of a zone and a site."""
_SIGNS = {"zones": {"demand"}, "sites": {"site", "fixed_cost", "existing", "capacity"}}


@dataclass(frozen=True)
class File:
    name: str
    """For messages."""
    role: str
    """Which table is wanted: "zones", "sites", or one of `PAIR_ROLES`."""
    options: TableOptions
    data: bytes = b""
    """Unpacked; and in a format of text, UTF-8 with plain line ends."""
    stored: int = 0
    """Its size on disk."""
    beside: Callable[[str], bytes | None] = lambda extension: None
    """Gives the file of the same name with another extension, such as "dbf", if there is one."""
    encoding: Encoding = field(default_factory=Encoding)
    """What the text was in."""
    path: Path | None = None
    """Of a raster that is left on disk. `data` is then only its start."""

    def error(self, message: str) -> InputError:
        return InputError(f"{self.name}: {message}")

    def damaged(self, what: str, reason: object, cure: str = "Export it again.") -> InputError:
        reason = printable(str(reason)[:100])
        return self.error(f"the {what} is cut short or damaged ({reason}). {cure}")

    def check(self, count: int, growth: Growth) -> None:
        check_growth(count, growth, self.stored, self.name)

    @property
    def has_pairs(self) -> bool:
        return self.role in PAIR_ROLES

    @property
    def part(self) -> str | None:
        """The sheet or layer that the user asked for."""
        return getattr(self.options, f"{self.role}_sheet", None)

    def choose(
        self, names: Sequence[str], noun: str, fitness: Callable[[int], float] = lambda _: 0
    ) -> int:
        """The sheet or layer that the user names, or that is named for the role, or fits best."""
        option = f"--{self.role}-sheet"
        if self.part is not None:
            if not (found := headers.called(self.part, names)):
                raise self.error(
                    f"there is no {noun} {quoted(self.part)}. "
                    f"Give {option} one of {listed(names, 20)}."
                )
            return found[0]
        named = [
            k for k, name in enumerate(names) if headers.key(name) in (self.role, self.role[:-1])
        ]
        if len(named) == 1 or len(names) == 1:
            return next(iter(named), 0)
        scores = [fitness(k) for k in range(len(names))]
        most = max(scores)
        best = [k for k, score in enumerate(scores) if score == most]
        if len(best) > 1:
            named_by_option = hasattr(self.options, f"{self.role}_sheet")
            cure = f"Choose with {option}." if named_by_option else f'Call one "{self.role}".'
            raise self.error(
                f"the {self.role} could be in any of the {noun}s "
                f"{listed([names[k] for k in best], 20)}. {cure}"
            )
        return best[0]

    def fitness(self, header: Sequence[str]) -> int:
        """How well a header suits the role: most of all, by having the columns that are named."""
        given = self.options
        names = {
            "zones": (given.zone_id_column or given.zone_column, given.demand_column),
            **dict.fromkeys(PAIR_ROLES, (given.zone_column, given.site_column, given.cost_column)),
        }.get(self.role, (given.site_id_column or given.site_column,))
        named = sum(bool(headers.called(name, header)) for name in names if name)
        keys = [headers.key(each) for each in header]
        kinds = {kind for kind in headers.KINDS if headers.columns_of(kind, keys)}
        long = {"origin", "destination"} <= kinds
        if self.has_pairs:
            suits = long and ("cost" in kinds) == (self.role == "costs")
        else:
            suits = not long and bool(kinds & _SIGNS.get(self.role, _SIGNS["sites"]))
        return 2 * named + suits
