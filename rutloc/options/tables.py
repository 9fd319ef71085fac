"""The options that say where the tables are, and how to read them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

from rutloc.errors import InputError
from rutloc.options.declaration import option
from rutloc.wording import quoted

Listed = Collection[str | float] | float
"""Validation makes a tuple of text of it."""
Assignments = Collection[str] | Mapping[str, Any]
"""Texts such as "capacity=Beds", or a mapping. Validation makes a tuple of such texts."""
TABLES = ("costs", "zones", "sites", "existing", "competitors")
MAPS = ("roads", "speeds", "areas")
"""Further files that a problem reads."""
TravelMode = Literal["drive", "cycle", "walk"]
IdMatch = Literal["exact", "loose", "position"]
DecimalMark = Literal["point", "comma"]
Clock = Literal["h:mm", "m:ss"]


@dataclass(frozen=True, kw_only=True, eq=False)
class TableOptions:
    """Tables"""

    costs: Any = option("FILE", "Travel costs: a row for each pair, or each zone. Or its parts.")
    zones: Any = option("FILE", "Zones, with their demand and perhaps places. Or a GeoTIFF.")
    sites: Any = option("FILE", "Candidate sites, with any costs, attractiveness and nests.")
    existing: Any = option("FILE", "Today's sites, in a table of their own.")
    competitors: Any = option("FILE", "Competitors' sites, likewise.")
    roads: Any = option("FILE", "An OpenStreetMap extract or a layer of lines: costs in minutes.")
    mode: TravelMode | None = option("HOW", "On the roads: drive (default), cycle or walk.")
    speeds: Any = option("FILE", "The speed of each class of road: highway, speed in km/h.")
    off_road_speed: float | None = option("V", "In km/h, to the nearest road (4).", ge=0.1, le=400)
    block: int | None = option("K", "Sum K × K cells of a raster into a zone.", ge=1, le=10**6)
    candidates_every: float | None = option(
        "D", "Make candidates D km apart, where people live.", ge=0.01, le=5000
    )
    areas: Any = option("FILE", "Polygons that give the zones and sites a column, and the map.")
    area_column: str | None = option("NAME", "That column of the areas, such as their names.")
    costs_sheet: str | None = option("NAME", "The sheet or layer of the costs, if in doubt.")
    zones_sheet: str | None = option("NAME", "The sheet or layer of the zones, likewise.")
    sites_sheet: str | None = option("NAME", "The sheet or layer of the sites, likewise.")
    roads_sheet: str | None = option("NAME", "The layer of the roads, likewise.")
    areas_sheet: str | None = option("NAME", "The layer of the areas, likewise.")
    zone_column: str | None = option("NAME", "The column of zone ids, if it is not recognised.")
    site_column: str | None = option("NAME", "The column of site ids, likewise.")
    zone_id_column: str | None = option("NAME", "The column of ids in the zones table alone.")
    site_id_column: str | None = option("NAME", "The column of ids in the sites table alone.")
    cost_column: str | None = option("NAME", "The column, or the matrix, of travel costs.")
    demand_column: str | None = option("NAME", "The column of demand.")
    lon_column: str | None = option("NAME", "The column of longitudes.")
    lat_column: str | None = option("NAME", "The column of latitudes.")
    x_column: str | None = option("NAME", "The column of eastings.")
    y_column: str | None = option("NAME", "The column of northings.")
    column: Assignments = option("ROLE=HEADER", "The column of any role: capacity=Beds.", ())
    status_values: Assignments = option("KIND=A,B", "What words mean: existing=Open,Active.", ())
    ignore_columns: Listed = option("A,B", "Columns to leave out of any table.", ())
    ignore_zones: Listed = option("A,B", "Zones to leave out, or: unmatched, unplaced.", ())
    ignore_sites: Listed = option("A,B", "Sites to leave out, likewise.", ())
    unit_demand: bool = option("", "Give every zone a demand of 1.", False)
    blank_demand: float | None = option("D", "The demand of a zone that has none given.", ge=0)
    match_ids: IdMatch = option("HOW", "exact (default), loose or position.", "exact")
    crs: str | None = option("CRS", "The reference system to measure in, such as EPSG:3067.")
    zones_crs: str | None = option("CRS", "The zones' own system, whatever their file says.")
    sites_crs: str | None = option("CRS", "The sites' own system, likewise.")
    cost_factor: float | str | None = option("X", "Multiplies the costs: 1/60 for seconds.", gt=0)
    no_route: Listed = option("A,B", "Costs or words that stand for no route.", ())
    diagonal_cost: float | None = option("C", "A missing cost from a place to itself.", ge=0)
    symmetric: bool = option("", "Fill a missing cost from the opposite direction.", False)
    clock: Clock | None = option("FORM", "What a cost such as 12:30 is: h:mm or m:ss.")
    decimal: DecimalMark | None = option("MARK", "The mark in 1.234 or 1,234: point or comma.")
    encoding: str | None = option("NAME", "The code page of text that is not Unicode.")
    as_is: bool = option("", "Take the tables at face value, without warnings.", False)


class TableArguments(TypedDict, total=False):
    """The same options as keyword arguments, for editors and type checkers."""

    costs: Any
    zones: Any
    sites: Any
    existing: Any
    competitors: Any
    roads: Any
    mode: TravelMode | None
    speeds: Any
    off_road_speed: float | None
    block: int | None
    candidates_every: float | None
    areas: Any
    area_column: str | None
    costs_sheet: str | None
    zones_sheet: str | None
    sites_sheet: str | None
    roads_sheet: str | None
    areas_sheet: str | None
    zone_column: str | None
    site_column: str | None
    zone_id_column: str | None
    site_id_column: str | None
    cost_column: str | None
    demand_column: str | None
    lon_column: str | None
    lat_column: str | None
    x_column: str | None
    y_column: str | None
    column: Assignments
    status_values: Assignments
    ignore_columns: Listed
    ignore_zones: Listed
    ignore_sites: Listed
    unit_demand: bool
    blank_demand: float | None
    match_ids: IdMatch
    crs: str | None
    zones_crs: str | None
    sites_crs: str | None
    cost_factor: float | str | None
    no_route: Listed
    diagonal_cost: float | None
    symmetric: bool
    clock: Clock | None
    decimal: DecimalMark | None
    encoding: str | None
    as_is: bool


def has_own_candidates(options: TableOptions) -> bool:
    """If not, and without a cost table, every zone is one."""
    return options.sites is not None or options.candidates_every is not None


def items(lists: Any, whole: Collection[str] = ()) -> list[str]:
    """Split what the user listed at its commas, except for names that are known to have them."""
    parts = (part for each in lists for part in ([each] if each in whole else each.split(",")))
    return [part.strip() for part in parts if part.strip()]


def assignments(texts: Any, option: str, keys: Collection[str]) -> list[tuple[str, str]]:
    """Split texts such as "capacity=Beds" at their first sign."""
    found = []
    for text in filter(None, texts):
        key, _, value = text.partition("=")
        if (key := key.strip().lower().replace("-", "_")) not in keys or not value.strip():
            raise InputError(
                f"{option} is {quoted(text)}. It must be NAME=VALUE, where the name is one of"
                f" {', '.join(keys)}."
            )
        found.append((key, value.strip()))
    return found


class NotedPath(str):
    """The path of a table, with a warning about files that are named or lie beside it."""

    warning = ""
    parts: tuple[str, ...] = ()
    """All the paths of an option that was repeated. The last is this one."""
