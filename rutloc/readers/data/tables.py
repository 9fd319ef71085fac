"""What the readers hand back. The optional columns of the zones and sites are declared here."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from rutloc.errors import InputError
from rutloc.readers.data.grid import Grid
from rutloc.readers.data.lazy_ids import Ids
from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.costs import Costs

if TYPE_CHECKING:
    from rutloc.roads.routes import Routes

SITE = "(site|facility|candidate|candidatesite|store|school|clinic|hospital|warehouse|depot)"


@dataclass(frozen=True)
class Column:
    table: Literal["zones", "sites"]
    headers: tuple[str, ...]
    """Tiers of patterns, as in `sheets/headers.py`."""
    type: Literal["amount", "positive", "number", "flag", "text"] = "amount"
    """An amount is 0 or more."""
    blank: float | None = None
    """What a blank means. Without this, each row needs a finite number."""
    ours: bool = False
    """Whether a competitor may leave it blank."""
    on_request: bool = False
    """Whether few solves use it, so that a fault in it is kept in `Tables.faults`."""
    field: str = ""


def column(table: Any, name: str, *headers: str, **facts: Any) -> Any:
    """Declare a column by its usual header. `headers` replace that with patterns."""
    declared = Column(table, headers or (name.replace("_", ""),), **facts)
    return field(default=None, metadata={name: declared})


class Doubt(NamedTuple):
    """A warning that matters only to a run that uses this role."""

    role: str
    text: str
    weak: bool = False
    """Whether it rests only on a column's being a measure of size."""


class Needs(NamedTuple):
    """What the reader of the tables will use."""

    reach: float = np.inf
    """The longest trip that matters. Roads are searched no further."""
    demand: bool = True
    cut_off: bool = False
    """Whether no longer trip counts at all, so that coordinates may never need a full table."""
    zone_groups: str | None = None
    site_groups: Sequence[str] = ()
    """With `zone_groups`, the columns that are read later, by name."""


ALL_NEEDS = Needs()


class Trips(NamedTuple):
    """Each cell of a table of trips that holds any. A pair may come more than once."""

    zones: Indices
    sites: Indices
    counts: Floats
    error: Callable[[str, int], InputError]
    """An error that says where one of the cells is."""


@dataclass(frozen=True, eq=False)
class Tables:
    """The user's tables, joined by id. A field is None where the input does not give it."""

    zone_ids: Ids
    """A tuple, or for very many zones `LazyIds`."""
    site_ids: tuple[str, ...]
    demand: Floats
    costs: Costs
    alpha: Floats | None = column("zones", "alpha", "alpha|α", type="positive")
    outside_costs: Floats | None = column(
        "zones", "outside_cost", "outside(option)?costs?", type="number", blank=np.inf
    )
    site_names: tuple[str, ...] | None = column(
        "sites", "name", f"{SITE}?name", "label|nom|nome|nombre|naam|bezeichnung", type="text"
    )
    fixed_costs: Floats | None = column(
        "sites", "fixed_cost", "fixed(costs?|charges?)", "openingcosts?", ours=True
    )
    build_costs: Floats | None = column(
        "sites", "build_cost", "(build|building|construction)costs?", ours=True
    )
    attractiveness: Floats | None = column(
        "sites", "attractiveness", "attractiveness", "attraction|attractivity"
    )
    nests: tuple[str, ...] | None = column("sites", "nest", "nest(s|id|name)?", type="text")
    capacities: Floats | None = column(
        "sites",
        "capacity",
        "(max|maximum)?capacity",
        "(max|maximum)load",
        blank=np.inf,
        on_request=True,
    )
    min_loads: Floats | None = column(
        "sites", "min_load", "(min|minimum|least)load", blank=0, on_request=True
    )
    required: Mask | None = column(
        "sites", "required", "(is)?required?|mustopen|mandatory", type="flag"
    )
    forbidden: Mask | None = column(
        "sites", "forbidden", "(is)?forbid(den)?|excluded?|prohibited", type="flag"
    )
    existing: Mask | None = column(
        "sites", "existing", "(is|already)?exist(ing|s)(site|facility)?", type="flag"
    )
    competitor: Mask | None = column("sites", "competitor", "(is)?(competitor|rival)", type="flag")
    """A competitor is never also existing, required or forbidden."""
    faults: Mapping[str, str] = field(default_factory=dict)
    """Why a field could not be read: the error for a solve that needs it.

    Under "costs", that the cost table lacks some zones: the error if they must reach a site.
    """
    trips: Trips | None = None
    site_figures: Floats | None = None
    """The sizes or the loads that a calibration names, with NaN for a blank."""
    heads: Floats | None = None
    """What each zone of an OR-Library file counts in a load. Its costs are for all its heads."""
    zone_points: Floats | None = None
    site_points: Floats | None = None
    geographic: bool = False
    """Whether the points are lon,lat rather than x,y."""
    crs: str | None = None
    """The points' reference system, such as "EPSG:3067", where it is known."""
    zone_areas: Callable[[], np.ndarray] | None = None
    """Gives each zone's MultiPolygon or None, in the points' system. None without polygons."""
    zone_column: Callable[[str], tuple[str, ...]] | None = None
    """Gives the column of the zones table that has this name, as text, or raises `InputError`."""
    borders: np.ndarray | None = None
    """The polygons of `--areas`, in the points' system."""
    grid: Grid | None = None
    """If the zones came from a raster."""
    routes: "Routes | None" = None
    """If the costs are times on roads."""
    reach: float = np.inf
    """Where the search on the roads stopped. Longer trips are absent from the costs."""
    site_column: Callable[[str], tuple[str, ...]] | None = None
    """The same for the sites. It is blank for those of a table that lacks it."""
    model: str | None = None
    count: int | None = None
    """With `model`, what an OR-Library or UflLib file implies."""
    unit: str | None = None
    """What the costs were in before any factor, where their source says so."""
    doubts: tuple[Doubt, ...] = ()
    notes: tuple[str, ...] = ()
    """How each table was read, and what was ignored or unreachable."""
    warnings: tuple[str, ...] = ()
    """Readings that are only likely, each with its cause and the option that settles it."""


COLUMNS: dict[str, Column] = {
    name: replace(declared, field=each.name)
    for each in fields(Tables)
    for name, declared in each.metadata.items()
}
