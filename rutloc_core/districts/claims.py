"""From settled prices to the districts' trees, and what each tree is to prove.

Site j closes for good if the districts' bounds on the plans that open j add up to no more than the
target. Known plans show where that is hopeless. Elsewhere the fall that is needed is shared among
the districts, in proportion to how far each seems able to fall.
"""

import numpy as np

from rutloc_core.districts.items import DistrictTree
from rutloc_core.districts.pricer import Pricer

_SLACK, _HASTY_SLACK = 0.03, 0.3
"""The share of the gap that the districts' trees may leave unproved."""
_MARGIN = 3.5
"""Should a tree find a better plan, claims go this many of the pricer's finest steps deeper than
seems needed, or up to twice as many where the gap is wide."""


def district_trees(pricer: Pricer, hasty: bool) -> list[DistrictTree]:
    count, gap = len(pricer.oracles), pricer.estimate() - pricer.target()
    prices = pricer.spread(pricer.prices)
    slack = max((_HASTY_SLACK if hasty else _SLACK) * gap, pricer.finest) / count
    slack = -0.8 * gap / count if -gap > pricer.finest else slack
    room = max(gap + count * slack, 0.0)
    tops, falls = np.zeros(count), np.zeros_like(prices)
    for d, oracle in enumerate(pricer.oracles):
        best, known = oracle.ranked()[1][0], oracle.best_with_each()[oracle.matters]
        # A site with a negative price is given, and what it pays is counted with the whole.
        tops[d] = best + slack + np.minimum(prices[d], 0.0).sum()
        falls[d, oracle.district.priced[oracle.matters]] = np.minimum(best - known, 1e100)
    falls[prices <= 0] = 0.0
    total = np.maximum(falls.sum(axis=0), 1e-300)
    wanted = (total > 1.1 * room) & (falls > 0) & (room > 0 and not hasty)
    depth = np.minimum(
        room + min(room, _MARGIN * pricer.finest) + _MARGIN * pricer.finest, total / 1.05
    )
    claims = np.where(wanted, tops[:, None] - falls / total * depth, np.inf)
    useless = np.where(wanted, claims + depth - room, -np.inf)
    return [
        DistrictTree(
            **pricer.item.common(),
            number=d,
            zones=pricer.zones[d],
            prices=np.maximum(prices[d], 0.0),
            top=tops[d],
            slack=slack,
            claims=claims[d],
            useless=useless[d],
            allowance=pricer.item.cap,
        )
        for d in range(count)
    ]
