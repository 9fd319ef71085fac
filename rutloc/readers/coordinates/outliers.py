"""Places that lie far from the rest, through a failed geocode or another reference system."""

import numpy as np

from rutloc.readers.coordinates.points import Points
from rutloc.readers.coordinates.systems import distances_to
from rutloc.readers.data.lazy_ids import Ids
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import listed
from rutloc_core.arrays import Floats

_FAR = 15
"""An outlier is this many times further from the middle than any of the rest."""
_BEYOND = 3
"""Once there is one, or a place at 0, 0: those that are this many times further."""
_SEEN = 100_000
_SWAP_NEARER = 10


def thinned(values: Floats) -> Floats:
    """Of very many points, an even sample and the outermost."""
    if len(values) <= _SEEN:
        return values
    ends = [find(axis) for axis in values.T for find in (np.argmin, np.argmax)]
    return values[np.union1d(np.arange(0, len(values), 1 + len(values) // _SEEN), ends)]


def _from_middle(values: Floats, among: Floats, geographic: bool) -> Floats:
    middle = np.median(among, axis=0)
    if geographic:  # the median longitude of places around the 180th meridian may be far from them
        middle = among[distances_to(middle, among, geographic).argmin()]
    return distances_to(middle, values, geographic)


def warn_of_outliers(sheet: Sheet, role: str, ids: Ids, points: Points, everyone: Floats) -> None:
    """`everyone` has these points and those of the other table, `thinned`."""
    geographic, values = points.system.geographic, points.values
    placed = everyone[everyone.any(axis=1)]
    if len(placed) < 2:
        return
    spread = np.sort(_from_middle(placed, placed, geographic))
    kept = max(3, len(spread) - max(1, len(spread) // 4))
    jumps = np.flatnonzero(
        (spread[kept:] > _FAR * spread[kept - 1 : -1]) & (spread[kept - 1 : -1] > 0)
    )
    reach = spread[kept - 1 + jumps[0]] if len(jumps) else spread[-1]
    at_zero = (values[:, 0] == 0) & (values[:, 1] == 0)
    if not reach or not (len(jumps) or at_zero.any()):
        return
    far = _from_middle(values, placed, geographic) > _BEYOND * reach
    if not far.any():
        return
    rows = np.flatnonzero(far)
    x, y = values[rows[0]]
    cause = "as a wrong geocode would"
    if at_zero[rows[0]]:
        cause = "as a failed geocode does"
    elif _from_middle(np.array([[y, x]]), placed, geographic)[0] <= 2 * reach:
        cause = "and would lie among them with its coordinates swapped"
    sheet.warn(
        f"{listed([ids[row] for row in rows], 3)} {'lies' if len(rows) == 1 else 'lie'} far from "
        f"all the other places, at {x:.7g}, {y:.7g}, {cause}. Mend the coordinates, or leave the "
        f"{role} out with --ignore-{role}s; if they are right, "
        "--as-is says so.",
        int(rows[0]),
    )


def warn_of_distance(sheet: Sheet, zones: Points, sites: Points) -> bool:
    """Whether the sites as a whole lie far from the zones. `sheet` is the sites'."""
    geographic = zones.system.geographic
    origins = thinned(zones.values)
    places = thinned(sites.values)
    extent = max(
        np.quantile(_from_middle(each, each, geographic), 0.75, method="lower")
        for each in (origins, places)
    )
    apart = _from_middle(places, origins, geographic).min()
    if len(origins) < 3 or not extent or apart <= _FAR * extent:
        return False
    swapped = _from_middle(places[:, ::-1], origins, geographic).min() * _SWAP_NEARER < apart
    if not (swapped and geographic):  # the problem's own advice says so, with or without costs
        cause = "have x and y swapped" if swapped else "be in another reference system or unit"
        sheet.warn(
            f"the sites all lie far from the zones, so one of the tables may {cause}. Name the "
            "systems with --zones-crs and --sites-crs; if the places are right, --as-is says so."
        )
    return True
