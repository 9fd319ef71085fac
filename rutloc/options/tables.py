"""The options that say where the tables are, and how to read them."""

from dataclasses import dataclass
from typing import Any, TypedDict

from rutloc.options.declaration import option


@dataclass(frozen=True, kw_only=True, eq=False)
class TableOptions:
    """Tables"""

    costs: Any = option("FILE", "Travel costs: a row for each pair, or for each zone.")
    zones: Any = option("FILE", "Zones, with their demand and perhaps coordinates or alpha.")
    sites: Any = option("FILE", "Candidate sites, with any costs, attractiveness and nests.")
    zone_column: str | None = option("NAME", "The column of zone ids, if it is not recognised.")
    site_column: str | None = option("NAME", "The column of site ids, likewise.")
    cost_column: str | None = option("NAME", "The column of travel costs, likewise.")
    demand_column: str | None = option("NAME", "The column of demand, likewise.")


class TableArguments(TypedDict, total=False):
    """The same options as keyword arguments, for editors and type checkers."""

    costs: Any
    zones: Any
    sites: Any
    zone_column: str | None
    site_column: str | None
    cost_column: str | None
    demand_column: str | None
