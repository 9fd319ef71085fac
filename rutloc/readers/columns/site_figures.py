"""Any column that has a number for each site, such as its size."""

from collections.abc import Sequence

import numpy as np

from rutloc.errors import InputError
from rutloc.readers.pairs.long_table import LongTable
from rutloc.readers.pairs.pair_table import PairTable
from rutloc.readers.sheets.ids import positions
from rutloc.readers.sheets.numbers import read_numbers, refuse
from rutloc.readers.sheets.sheet import Side
from rutloc.wording import quoted
from rutloc_core.arrays import Floats


def read_site_figures(
    name: str, zone: Side, sites: Sequence[Side], table: PairTable | None
) -> Floats:
    """From the sites' tables, the zones of the same ids, or a long table that repeats it."""
    found = [_figures(name, zone, site, table) for site in sites]
    if all(each is None for each in found):
        sheets = [each.sheet for each in (*sites, zone, table) if each and each.sheet]
        held = "".join(f"{each.name} has {each.names()}. " for each in sheets if each.header)
        raise InputError(
            f"there is no column {quoted(name)}. {held}Name one, or give it with --sites."
        )
    parts = zip(sites, found, strict=True)
    return np.concatenate(
        [np.full(len(k.ids), np.nan) if each is None else each for k, each in parts]
    )


def _figures(name: str, zone: Side, site: Side, table: PairTable | None) -> Floats | None:
    sources = [
        (each.sheet, each.ids, np.arange(len(each.ids))) for each in (site, zone) if each.sheet
    ]
    if isinstance(table, LongTable):
        sources.append((table.sheet, table.destinations, table.ends))
    for sheet, ids, places in sources:
        if (column := sheet.named(name)) is None:
            continue
        values = read_numbers(sheet, column, sheet.roles.get(column) or "each site's figure")
        wrong = (values < 0) | np.isinf(values)
        refuse(sheet, column, wrong, "is negative or infinite. Write 0 or more.")
        figures = np.full(len(ids) + 1, np.nan)  # the last is for a site that is not there
        figures[places] = values
        refuse(
            sheet,
            column,
            ~np.isclose(values, figures[places], equal_nan=True),
            "differs from another row of the same site. Repeat one figure, or use --sites.",
        )
        return figures[positions(site.ids, ids)]
    return None
