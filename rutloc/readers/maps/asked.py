"""Check the options of maps, and load the modules for them only if they are given."""

from typing import TYPE_CHECKING

from rutloc.errors import InputError
from rutloc.options import TableOptions, flag
from rutloc.readers.coordinates.locating import Located, points_of
from rutloc.readers.sheets.sheet import Sheet
from rutloc_core.arrays import Floats

if TYPE_CHECKING:
    from rutloc.readers.maps.roads import Roads

_NEEDS = {
    **dict.fromkeys(("mode", "speeds", "off_road_speed", "roads_sheet"), "roads"),
    **dict.fromkeys(("area_column", "areas_sheet"), "areas"),
}


def check_map_options(options: TableOptions, zones: Sheet | None) -> None:
    for name, needed in _NEEDS.items():
        if getattr(options, name) is not None and getattr(options, needed) is None:
            raise InputError(f"{flag(name)} is for {flag(needed)}. Give that too, or leave it out.")
    for name in ("roads", "candidates_every"):
        if getattr(options, name) is not None and options.costs is not None:
            raise InputError(
                f"{flag(name)} needs costs to be worked out, and --costs gives them. Drop one."
            )
    if options.block is not None and (zones is None or zones.grid is None):
        raise InputError("--block sums the cells of a raster, and --zones is none. Leave it out.")


def open_roads(options: TableOptions, zone: Located) -> "Roads | None":
    if options.roads is None:
        return None
    from rutloc.readers.maps.roads import Roads

    return Roads(options, points_of(zone))


def with_candidates(
    options: TableOptions,
    zone: Located,
    sites: list[Located],
    demand: Floats,
    roads: "Roads | None",
) -> list[Located]:
    """Generated candidates come before all other sites."""
    if options.candidates_every is None:
        return sites
    from rutloc.readers.maps.candidates import generated

    taken = {each for side in sites for each in side.ids}
    return [generated(options, points_of(zone), demand, roads, taken), *sites]
