"""From settled shares to the districts' trees, and what each tree is to prove.

Site j closes for good if the districts' bounds on the plans that open j add up to no more than the
target. Known plans show where that is hopeless. Elsewhere the fall that is needed is shared among
the districts, in proportion to how far each seems able to fall.
"""

import numpy as np

from rutloc_core.arrays import Floats
from rutloc_core.districts.cost_sharing import CostSharer
from rutloc_core.districts.items import DistrictTree, Item
from rutloc_core.districts.results import CostShares

_SLACK, _COARSE_SLACK = 0.02, 0.2
"""The share of the gap that the districts' trees may leave unproved."""
_MARGIN = 3.5
"""Should a tree find a better plan, thresholds go this many of the sharer's finest steps deeper
than seems needed, or up to twice as many."""
_WIDE = 12.0
"""Under a gap of more of those steps, the trees first prove the bound alone. It comes much sooner
so, and the thresholds then need no margin."""


def first_trees(sharer: CostSharer, coarse: bool) -> tuple[CostShares, list[DistrictTree]]:
    count, gap, finest = len(sharer.oracles), sharer.estimate() - sharer.target(), sharer.finest
    table = sharer.spread(sharer.shares)
    slack = max((_COARSE_SLACK if coarse else _SLACK) * gap, finest) / count
    slack = -0.8 * gap / count if -gap > finest else slack
    tops, known = np.zeros(count), np.full(table.shape, np.inf)
    for d, oracle in enumerate(sharer.oracles):
        # A site with a negative share is given, and what it pays is counted with the whole.
        unpaid = np.minimum(table[d], 0.0).sum()
        tops[d] = oracle.ranked()[1][0] + unpaid + slack
        known[d, oracle.district.charged[oracle.matters]] = (
            oracle.best_with_each()[oracle.matters] + unpaid
        )
    known[table <= 0] = np.inf
    wide, room = gap > _WIDE * finest, gap + count * slack
    shares = CostShares(
        sharer.assignment,
        np.maximum(table, 0.0),
        sharer.all_row_multipliers(),
        known,
        slack,
        sharer.item.size,
        thresholds_due=wide and not coarse,
    )
    margin = _MARGIN * finest + min(room, _MARGIN * finest)
    return shares, trees_of(sharer.item, shares, tops, 0.0 if wide or coarse else room, margin)


def trees_of(
    item: Item, shares: CostShares, tops: Floats, room: float, margin: float
) -> list[DistrictTree]:
    """`room` is how far the tops' sum passes the target. Without any, there are no thresholds."""
    falls = np.clip(tops[:, None] - shares.slack - shares.known, 0.0, 1e100)
    total = np.maximum(falls.sum(axis=0), 1e-300)
    wanted = (total > 1.1 * room) & (falls > 0) & (room > 0)
    depth = np.minimum(room + margin, total / 1.05)
    thresholds = np.where(wanted, tops[:, None] - falls / total * depth, np.inf)
    useless = np.where(wanted, thresholds + depth - room, -np.inf)
    return [
        DistrictTree(
            **item.common(),
            number=d,
            zones=np.flatnonzero(shares.assignment == d),
            shares=shares.table[d],
            top=tops[d],
            slack=shares.slack,
            thresholds=thresholds[d],
            useless=useless[d],
            allowance=item.cap,
        )
        for d in range(len(tops))
    ]
