"""What the readers hand back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Tables:
    """The user's tables, joined by id. A field is None where the input does not give it."""

    zone_ids: tuple[str, ...]
    site_ids: tuple[str, ...]
    demand: Floats
    costs: Floats
    """Zones by sites. An unreachable pair is infinite."""
    alpha: Floats | None = None
    fixed_costs: Floats | None = None
    build_costs: Floats | None = None
    attractiveness: Floats | None = None
    nests: tuple[str, ...] | None = None
    required: Mask | None = None
    forbidden: Mask | None = None
    existing: Mask | None = None
    competitor: Mask | None = None
    """A competitor is never also existing, required or forbidden."""
    site_names: tuple[str, ...] | None = None
    """Blank for a site that has none."""
    capacities: Floats | None = None
    """A site with no bound has infinity."""
    min_loads: Floats | None = None
    """A site with no bound has 0."""
    faults: Mapping[str, str] = field(default_factory=dict)
    """Why "capacities" or "min_loads" could not be read: the error for a solve that needs them."""
    site_figures: Floats | None = None
    """The column `Columns.site_figure`, with NaN for a blank."""
    heads: Floats | None = None
    """What each zone of an OR-Library file counts in a load. Its costs are for all its heads."""
    outside_costs: Floats | None = None
    """A zone with no outside option has infinity."""
    zone_points: Floats | None = None
    site_points: Floats | None = None
    geographic: bool = False
    """Whether the points are lon,lat rather than x,y."""
    crs: str | None = None
    """The points' reference system, such as "EPSG:3067", where it is known."""
    zone_outlines: Callable[[], list[list[Floats]]] | None = None
    """Gives each zone's rings, holes included, in the points' system. None without polygons."""
    zone_column: Callable[[str], tuple[str, ...]] | None = None
    """Gives the column of the zones table that has this name, as text, or raises `InputError`."""
    model: str | None = None
    count: int | None = None
    """With `model`, what an OR-Library or UflLib file implies."""
    notes: tuple[str, ...] = ()
    """How each table was read, and what was ignored or unreachable."""
    warnings: tuple[str, ...] = ()
    """Readings that are only likely, each with its cause and the option that settles it."""
