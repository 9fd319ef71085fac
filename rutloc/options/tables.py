"""The options that say where the tables are, and how to read them."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

from rutloc.options.declaration import option

Listed = Collection[str | float] | float
"""Validation makes a tuple of text of it."""
IdMatch = Literal["exact", "loose", "position"]
DecimalMark = Literal["point", "comma"]
Clock = Literal["h:mm", "m:ss"]


@dataclass(frozen=True, kw_only=True, eq=False)
class TableOptions:
    """Tables"""

    costs: Any = option("FILE", "Travel costs: a row for each pair, or for each zone.")
    zones: Any = option("FILE", "Zones, with their demand and perhaps coordinates or alpha.")
    sites: Any = option("FILE", "Candidate sites, with any costs, attractiveness and nests.")
    costs_sheet: str | None = option("NAME", "The sheet or layer of the costs, if in doubt.")
    zones_sheet: str | None = option("NAME", "The sheet or layer of the zones, likewise.")
    sites_sheet: str | None = option("NAME", "The sheet or layer of the sites, likewise.")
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
    ignore_columns: Listed = option("A,B", "Columns to leave out of any table.", ())
    ignore_zones: Listed = option("A,B", "Zones to leave out, or: unmatched.", ())
    ignore_sites: Listed = option("A,B", "Sites to leave out, likewise.", ())
    unit_demand: bool = option("", "Give every zone a demand of 1.", False)
    blank_demand: float | None = option("D", "The demand of a zone that has none given.", ge=0)
    match_ids: IdMatch = option("HOW", "exact (default), loose or position.", "exact")
    crs: str | None = option("CRS", "The reference system to measure in, such as EPSG:3067.")
    zones_crs: str | None = option("CRS", "The zones' own system, whatever their file says.")
    sites_crs: str | None = option("CRS", "The sites' own system, likewise.")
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
    costs_sheet: str | None
    zones_sheet: str | None
    sites_sheet: str | None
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
    ignore_columns: Listed
    ignore_zones: Listed
    ignore_sites: Listed
    unit_demand: bool
    blank_demand: float | None
    match_ids: IdMatch
    crs: str | None
    zones_crs: str | None
    sites_crs: str | None
    no_route: Listed
    diagonal_cost: float | None
    symmetric: bool
    clock: Clock | None
    decimal: DecimalMark | None
    encoding: str | None
    as_is: bool


def items(lists: Any, whole: Collection[str] = ()) -> list[str]:
    """Split what the user listed at its commas, except for names that are known to have them."""
    parts = (part for each in lists for part in ([each] if each in whole else each.split(",")))
    return [part.strip() for part in parts if part.strip()]
