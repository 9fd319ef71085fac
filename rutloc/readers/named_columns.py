"""A column, sheet or layer that the user names must be in a table where it can apply."""

from rutloc.errors import InputError
from rutloc.options import TableOptions, flag
from rutloc.options.tables import items
from rutloc.readers.coordinates.points import named_axis
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import quoted


def check_names(
    options: TableOptions,
    costs: Sheet | None,
    zones: Sheet | None,
    sites: Sheet | None,
    trips: Sheet | None,
) -> None:
    tables_of = {
        "zone": (costs, zones, trips),
        "site": (costs, sites, trips),
        "cost": (costs,),
        "demand": (costs, zones),
        "zone_id": (zones,),
        "site_id": (sites,),
    }
    has_parts = costs is not None and costs.matrix is not None and not costs.is_array
    for role, tables in tables_of.items():
        name, sheets = (
            getattr(options, f"{role}_column"),
            [each for each in tables if each is not None],
        )
        chose_part = has_parts and role in ("zone", "site", "cost")  # a lookup or a matrix
        if name is not None and not chose_part and all(each.named(name) is None for each in sheets):
            raise _absent(f"{role}_column", name, sheets)
    places = [each for each in (zones, sites) if each is not None]
    for axis in ("lon", "lat", "x", "y"):
        name = getattr(options, f"{axis}_column")
        if name is not None and all(named_axis(each, axis) is None for each in places):
            raise _absent(f"{axis}_column", name, places)
    sheets = [each for each in (costs, zones, sites, trips) if each is not None]
    left_out = [name for each in sheets for name in each.left_out]
    for name in items(options.ignore_columns, left_out):
        if not headers.called(name, left_out):
            raise _absent("ignore_columns", name, sheets)
    if options.unit_demand and options.demand_column is not None:
        raise InputError("--unit-demand and --demand-column both give the demand. Drop one.")


def _absent(option: str, name: str, sheets: list[Sheet]) -> InputError:
    found = " ".join(f"{each.name} has {each.names()}." for each in sheets if each.header)
    cure = (
        f"{found} Name one of those." if found else "Leave it out, or give the table that has it."
    )
    return InputError(f"{flag(option)}: there is no column {quoted(name)}. {cure}")
