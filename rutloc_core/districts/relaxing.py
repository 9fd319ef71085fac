"""The root's caps on lists of pairs, improved a window of zones at a time.

A window pays for each site in proportion to what its zones credit to it. Any caps are valid, and
the bound itself then certifies those of all the windows together.
"""

from collections.abc import Callable, Generator, Sequence

import numpy as np

from rutloc_core.arrays import Floats, Indices, Singles
from rutloc_core.bounds.protocol import Relaxation
from rutloc_core.bounds.sparse.ascent import Ascent
from rutloc_core.bounds.sparse.bound import with_caps
from rutloc_core.districts.district import instance_of, part_of, reached
from rutloc_core.districts.items import Aggregation, Relaxing
from rutloc_core.districts.records import FORMAT_VERSION
from rutloc_core.districts.results import Result
from rutloc_core.districts.windows import site_totals, stepped_multipliers
from rutloc_core.models.protocol import never
from rutloc_core.models.sparse.model import build
from rutloc_core.problem.packing import UnreadableError, pack
from rutloc_core.search.search import Search

_STEPS = (20, 40)
"""The sites in play are chosen anew before each run of steps."""


def windows_of(
    search: Search, item: Aggregation, groups: Sequence[Indices], root: Relaxation, caps: Floats
) -> list[Relaxing]:
    """One for each group of zones."""
    credits = root.reduced + site_totals(search, item.row_multipliers)
    totals = site_totals(search, stepped_multipliers(search, item, root.x))
    found = []
    for zones in groups:
        near = reached(instance_of(search).costs.part(zones))
        near[0] |= not near.any()  # a model needs a site
        own = item.common(x=root.x[near], credits=credits[near], totals=totals[near])
        found.append(Relaxing(**own, zones=zones, caps=caps[zones], sites=np.flatnonzero(near)))
    return found


def steps(
    search: Search, item: Relaxing, is_late: Callable[[], bool], clock: Callable[[], float]
) -> Generator[None, None, bytes]:
    rows = instance_of(search).costs.part(item.zones).pairs().part(sites=item.sites)
    instance = part_of(search, item.zones, rows, item.sites, item.totals)
    model, state = build(instance), item.node.state[item.sites]
    given = (model, state, instance.constraints.inequalities, item.x, item.caps)
    own = Ascent(*given).latest.gains
    parts = own / np.maximum(np.maximum(item.credits, own), 1e-300)
    model.fixed_costs *= parts
    ascent = Ascent(*given)
    for count in _STEPS:
        if not is_late():
            ascent.advance(count, never)
            yield
    arrays = {"zones": item.zones, "caps": ascent.caps, "sites": item.sites, "x": parts * ascent.x}
    return pack(FORMAT_VERSION, {"seconds": clock()}, arrays)


def joined(search: Search, results: Sequence[Result]) -> Singles:
    """The root's next start. Each site's x is the mean of its windows', by what they pay."""
    zones, sites = instance_of(search).costs.shape
    x, caps = np.zeros(sites), np.full(zones, np.nan)
    for each in results:
        x[each["sites"]] += each["x"]
        caps[each["zones"]] = each["caps"]
    if np.isnan(caps).any():
        raise UnreadableError("unreadable results: a window of zones is missing")
    return with_caps(x, caps)
