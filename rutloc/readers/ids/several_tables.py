"""The ids of sites that come in several tables: candidates, today's sites and competitors."""

from collections.abc import Sequence

import numpy as np

from rutloc.readers.data.lazy_ids import some
from rutloc.readers.sheets.sheet import Side
from rutloc.wording import counted, listed


def keep_apart(sites: Sequence[Side], joined: bool) -> None:
    """Give each site one row. Ids that are `joined` to a cost table mean one site everywhere.

    Other ids may each count their own table's rows, and then get its name as a prefix.
    """
    for k, side in enumerate(sites[1:], 1):
        assert side.sheet is not None
        sheet, before = side.sheet, {each for other in sites[:k] for each in other.ids}
        if not (shared := [each for each in side.ids if each in before]):
            continue
        if (
            not joined
            and sheet.table != "sites"
            and len(sheet.header) + (sheet.shapes is not None) > 1
        ):
            prefix = sheet.table.removesuffix("s")
            side.ids = [f"{prefix}-{each}" for each in side.ids]
            sheet.remarks.append(f'ids given the prefix "{prefix}-", as another table has the same')
            if not sheet.numbered and not all(map(str.isdecimal, shared)) and sites[0].sheet:
                sheet.warn(
                    f"another table of sites also has {listed(shared, 3)}, and both are kept. If"
                    " they are the same sites, list each once; if not, --as-is says so."
                )
            continue
        for other in sites[:k]:
            rows = np.flatnonzero(np.isin(other.ids, shared))
            if other.sheet is None:
                other.ids = some(other.ids, np.delete(np.arange(len(other.ids)), rows))
            elif len(rows) and (other.sheet.table != "sites" or sheet.table == "sites"):
                raise sheet.error(f"{other.sheet.name} also has {listed(shared, 3)}. List it once.")
            elif len(rows):
                other.marked[sheet.table] = shared
                kept = np.flatnonzero(~np.isin(side.ids, shared))
                sheet.remarks.append(f"{counted(len(shared), 'site')} read from {other.sheet.name}")
                if len(sheet.header) > 1:
                    sheet.warn(
                        f"{other.sheet.name} also has {listed(shared, 3)}, and only its columns are"
                        " read for them. List each site once; if that is meant, --as-is says so."
                    )
                sheet.keep(kept)
                side.ids = some(side.ids, kept)
