"""Which columns of a wide table are sites, and which only say something about the zone."""

import re
from collections import Counter

import numpy as np

from rutloc.readers.data.lazy_ids import Ids
from rutloc.readers.data.tables import SITE
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.numbers import is_prose, readings
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import quoted
from rutloc_core.arrays import Floats

_ABOUT_ZONES = (
    "id|geoid[0-9]*|fips|taz|(zone|tract|zip|post(al)?)(id|code)?|households?|weight|alpha|year"
    "|(shape|land|st)?area(sq)?(k?m2?|ha|mi)?|shapeleng(th)?|perimeter|a(land|water)[0-9]*|jobs"
    "|employment|(median|mean)?income|(pop(ulation)?)?density|elevation|altitude|rank|score"
)
_SUMMARIES = {
    f"grandtotal|(row)?({headers.TOTAL})|all": np.nansum,
    "mean|average|avg|all|grandtotal": np.nanmean,
    "median": np.nanmedian,
    "(min|minimum|nearest|closest|best|shortest)(time|cost|distance|dist)?": np.nanmin,
    "(max|maximum|farthest|furthest|worst)(time|cost|distance|dist)?": np.nanmax,
}
_EDGE = 8
"""Other columns come before or after the sites: so many at each end are examined."""
_ROWS = 200


def site_columns(
    sheet: Sheet, origin: int, origins: Ids, zones: Sheet | None, sites: Sheet | None
) -> list[int]:
    """A column that the sites table lists is a site, whatever it is called."""
    listed = set() if sites is None else _listed(sheet, sites)
    demand = sheet.named(sheet.options.demand_column)
    columns = []
    for k in sheet.unread():
        cells = sheet.columns[k]
        if not sheet.header[k]:
            if k > origin and not cells.matches("").all() and not is_prose(cells):
                raise sheet.error(f"column {k + 1} has no header. Give it the id of its site.")
        elif k not in (demand, sheet.counter) and (
            sheet.header[k] in listed or not is_prose(cells)
        ):
            columns.append(k)
    certain = listed.union(origins)
    unsure = [
        k
        for k in dict.fromkeys(columns[:_EDGE] + columns[-_EDGE:])
        if sheet.header[k] not in certain
    ]
    others = {k for k in unsure if _is_about_zone(sheet, k, origin, columns, zones)}
    columns = [k for k in columns if k not in others]
    others = _summaries(sheet, columns, [k for k in unsure if k not in others])
    columns = [k for k in columns if k not in others]
    for k in unsure:
        if sites is None and k in columns and (doubt := _doubt(sheet, k, columns, origins)):
            sheet.warn(
                f"the column {quoted(sheet.header[k])} is taken as a site, but {doubt}. If it is "
                "none, leave it out with --ignore-columns; or list the sites with --sites."
            )
    return columns


def _listed(sheet: Sheet, sites: Sheet) -> set[str]:
    """The ids that the sites table may have. Of two header rows, the one that has them is taken."""
    held = [set(each.coded()[1]) for each in sites.columns]
    if len(held) == 1:
        held[0].add(sites.header[0] if not headers.is_known(sites.header[0]) else "")

    def shared(row: list[str]) -> set[str]:
        return max((each.intersection(row) - {""} for each in held), key=len)

    best = max([sheet.header, *sheet.other_headers], key=lambda row: len(shared(row)))
    if best is not sheet.header:
        sheet.relabel([new or old for new, old in zip(best, sheet.header, strict=True)])
    return shared(sheet.header)


def _sample(sheet: Sheet, column: int) -> Floats:
    rows = np.arange(min(len(sheet), _ROWS))
    found = readings(sheet.columns[column].take(rows))
    return min(found, key=lambda each: np.isnan(each).sum(), default=np.full(len(rows), np.nan))


def _counts_rows(values: Floats) -> bool:
    return len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _is_about_zone(
    sheet: Sheet, column: int, origin: int, columns: list[int], zones: Sheet | None
) -> bool:
    key = sheet.keys[column]
    if len(key) == 1 and all(len(sheet.keys[k]) == 1 for k in columns):
        return False  # the sites are letters
    if re.fullmatch(_ABOUT_ZONES, key) or headers.is_row_number(sheet.header[column]):
        return True
    if headers.ranked("demand", [key]) and key not in ("trips", "people", "students"):
        return True
    if _is_axis(key):
        return len(key) > 4 or sum(_is_axis(each) for each in sheet.keys) > 1
    if column < origin and _counts_rows(_sample(sheet, column)):
        return True
    if zones is not None and sheet.header[column] in zones.header and len(zones) == len(sheet) > 2:
        theirs = zones.columns[zones.header.index(sheet.header[column])]
        return sorted(theirs.texts()) == sorted(sheet.columns[column].texts())
    return False


def _is_axis(key: str) -> bool:
    named = any(headers.ranked(axis, [key]) for axis in ("lon", "lat", "x", "y"))
    return named and not re.fullmatch(f"({SITE}|zone)[xy]", key)  # "Site X" is a site


def _summaries(sheet: Sheet, columns: list[int], unsure: list[int]) -> set[int]:
    """Columns that are called a total, a mean or the like, and are that."""
    named = [
        (k, each)
        for k in unsure
        for name, each in _SUMMARIES.items()
        if re.fullmatch(name, sheet.keys[k])
    ]
    rest = [k for k in columns if k not in dict(named)]
    if not named or len(rest) < 2:
        return set()
    values = np.column_stack([_sample(sheet, k) for k in rest])
    rows = ~np.isnan(values).all(axis=1)
    return {
        k
        for k, summary in named
        if np.allclose(summary(values[rows], axis=1), _sample(sheet, k)[rows], rtol=1e-3, atol=0.5)  # type: ignore[operator]
    }


def _doubt(sheet: Sheet, column: int, columns: list[int], origins: Ids) -> str | None:
    """Why a column may be no site."""
    peers = [k for k in columns if k != column]
    middle = peers[max(len(peers) // 2 - _EDGE, 0) :][: 2 * _EDGE]
    if len(peers) < 2 or len(sheet) < 3:
        return None
    forms = Counter(_form(sheet.header[k]) for k in middle)
    if "#" in (form := _form(sheet.header[column])) and form in forms:
        return None
    values = _sample(sheet, column)
    if _counts_rows(values) and len(values) > 3:
        return "it counts the rows"
    usual, count = forms.most_common(1)[0]
    zoned = len(set(origins).intersection(sheet.header[k] for k in middle))
    if max(count * ("#" in usual), zoned) >= max(3, 0.75 * len(middle)) and not re.search(
        "[0-9]", sheet.header[column]
    ):
        return "its header is unlike the other sites'"
    if sheet.header[column].islower() and all(sheet.header[k][0].isupper() for k in middle):
        return "its header is in lower case, unlike the other sites'"
    own = values[np.isfinite(values) & (values > 0)]
    rest = np.concatenate([_sample(sheet, k) for k in middle])
    rest = rest[np.isfinite(rest) & (rest > 0)]
    if len(set(own.tolist())) > 2 and len(rest):
        low, middling, high = np.quantile(rest, [0.25, 0.5, 0.7])
        ratio = np.median(own) / middling
        if (ratio > 8 and own.min() > high) or (ratio < 1 / 8 and own.max() < low):
            return "its values are of another size than the other columns'"
    return None


def _form(header: str) -> str:
    return re.sub("[0-9]+", "#", header)
