"""What the readers are told."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from typing import Self

from rutloc.options.tables import Clock, DecimalMark, IdMatch, TableOptions


@dataclass(frozen=True)
class Columns:
    """The user's word on how to read the tables: `TableOptions`, less the suffix `_column`."""

    zone: str | None = None
    site: str | None = None
    cost: str | None = None
    demand: str | None = None
    zone_id: str | None = None
    site_id: str | None = None
    lon: str | None = None
    lat: str | None = None
    x: str | None = None
    y: str | None = None
    costs_sheet: str | None = None
    zones_sheet: str | None = None
    sites_sheet: str | None = None
    ignore_columns: tuple[str, ...] = ()
    ignore_zones: tuple[str, ...] = ()
    ignore_sites: tuple[str, ...] = ()
    unit_demand: bool = False
    blank_demand: float | None = None
    match_ids: IdMatch = "exact"
    crs: str | None = None
    zones_crs: str | None = None
    sites_crs: str | None = None
    no_route: tuple[str, ...] = ()
    diagonal_cost: float | None = None
    symmetric: bool = False
    clock: Clock | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    as_is: bool = False
    guess_diagonal: bool = True
    """No option: whether a table with no cost from any place to itself is taken to mean 0."""
    site_figure: str | None = None
    """No option: any column with a number for each site, such as its size."""

    @classmethod
    def of(cls, options: TableOptions) -> Self:
        names = {each.name for each in fields(TableOptions)} - {"costs", "zones", "sites"}
        return cls(**{name.removesuffix("_column"): getattr(options, name) for name in names})


def items(lists: Sequence[str], whole: Collection[str] = ()) -> list[str]:
    """Split what the user listed at its commas, except for names that are known to have them."""
    parts = (part for each in lists for part in ([each] if each in whole else each.split(",")))
    return [part.strip() for part in parts if part.strip()]
