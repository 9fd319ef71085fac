"""From settled prices to the districts' trees, and what each tree is to prove.

Site j closes for good if the districts' bounds on the plans that open j add up to no more than the
target. Known plans show where that is hopeless. Elsewhere the fall that is needed is shared among
the districts, in proportion to how far each seems able to fall.
"""

import numpy as np

from rutloc_core.arrays import Floats
from rutloc_core.districts.findings import Prices
from rutloc_core.districts.items import DistrictTree, Item
from rutloc_core.districts.pricer import Pricer

_SLACK, _HASTY_SLACK = 0.02, 0.2
"""The share of the gap that the districts' trees may leave unproved."""
_MARGIN = 3.5
"""Should a tree find a better plan, claims go this many of the pricer's finest steps deeper than
seems needed, or up to twice as many."""
_WIDE = 12.0
"""Under a gap of more of those steps, the trees first prove the bound alone. It comes much sooner
so, and the claims then need no margin."""


def first_trees(pricer: Pricer, hasty: bool) -> tuple[Prices, list[DistrictTree]]:
    count, gap, finest = len(pricer.oracles), pricer.estimate() - pricer.target(), pricer.finest
    table = pricer.spread(pricer.prices)
    slack = max((_HASTY_SLACK if hasty else _SLACK) * gap, finest) / count
    slack = -0.8 * gap / count if -gap > finest else slack
    tops, known = np.zeros(count), np.full(table.shape, np.inf)
    for d, oracle in enumerate(pricer.oracles):
        # A site with a negative price is given, and what it pays is counted with the whole.
        unpaid = np.minimum(table[d], 0.0).sum()
        tops[d] = oracle.ranked()[1][0] + unpaid + slack
        known[d, oracle.district.priced[oracle.matters]] = (
            oracle.best_with_each()[oracle.matters] + unpaid
        )
    known[table <= 0] = np.inf
    wide, room = gap > _WIDE * finest, gap + count * slack
    prices = Prices(
        pricer.homes,
        np.maximum(table, 0.0),
        pricer.all_row_prices(),
        known,
        slack,
        pricer.item.size,
        claims_due=wide and not hasty,
    )
    margin = _MARGIN * finest + min(room, _MARGIN * finest)
    return prices, trees_of(pricer.item, prices, tops, 0.0 if wide or hasty else room, margin)


def trees_of(
    item: Item, prices: Prices, tops: Floats, room: float, margin: float
) -> list[DistrictTree]:
    """`room` is how far the tops' sum passes the target. Without any, there are no claims."""
    falls = np.clip(tops[:, None] - prices.slack - prices.known, 0.0, 1e100)
    total = np.maximum(falls.sum(axis=0), 1e-300)
    wanted = (total > 1.1 * room) & (falls > 0) & (room > 0)
    depth = np.minimum(room + margin, total / 1.05)
    claims = np.where(wanted, tops[:, None] - falls / total * depth, np.inf)
    useless = np.where(wanted, claims + depth - room, -np.inf)
    return [
        DistrictTree(
            **item.common(),
            number=d,
            zones=np.flatnonzero(prices.homes == d),
            prices=prices.table[d],
            top=tops[d],
            slack=prices.slack,
            claims=claims[d],
            useless=useless[d],
            allowance=item.cap,
        )
        for d in range(len(tops))
    ]
