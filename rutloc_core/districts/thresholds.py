"""From settled cost shares to the districts' trees, and what each tree is to prove.

Site j closes for good if the districts' bounds on the plans that open j add up to no more than the
target. Known plans show where that is hopeless. Elsewhere the fall that is needed is divided among
the districts, in proportion to how far each seems able to fall.
"""

from dataclasses import replace

import numpy as np

from rutloc_core.arrays import Floats
from rutloc_core.districts.items import SOLVING, Aggregation, DistrictTree
from rutloc_core.districts.records import by_site
from rutloc_core.tree.node import FREE

_SPARE = 0.8
"""Where the shares pass the target, the trees may leave this share of the excess unproved."""
_MARGIN = 3.5
"""Should a tree find a better plan, thresholds go this many finest steps deeper than seems needed,
or up to twice as many."""
_WIDE = 12.0
"""Under a gap of more of those steps, the trees first prove the bound alone. It comes much sooner
so, and the thresholds then need no margin."""
_HOPEFUL, _DEEPEST = 1.1, 1.05
"""A site gets thresholds if it seems able to fall this many times as far as it must. They stay
above its best known plans by the second factor."""


def first_trees(
    item: Aggregation, gap: float, finest: float, unproved: float, closing: bool
) -> tuple[Aggregation, list[DistrictTree]]:
    """The trees may leave the share `unproved` of the gap. Only `closing` ones get thresholds."""
    slack = (-_SPARE * gap if -gap > finest else max(unproved * gap, finest)) / item.total
    wide, room = gap > _WIDE * finest, gap + item.total * slack
    item = replace(item, stage=SOLVING, slack=slack, thresholds_due=wide and closing)
    tops = np.array([each.best for each in item.records]) + slack
    margin = _MARGIN * finest + min(room, _MARGIN * finest)
    return item, trees_of(item, tops, room if closing and not wide else 0.0, margin)


def trees_of(item: Aggregation, tops: Floats, room: float, margin: float) -> list[DistrictTree]:
    """`room` is how far the tops' sum passes the target. Without any, there are no thresholds."""
    state, records, trees = item.node.state, item.records, []
    paid = [(each.shares > 0) & (state[each.sites] >= FREE) for each in records]
    falls = [
        np.clip(top - item.slack - each.known, 0.0, 1e100) * own
        for each, top, own in zip(records, tops, paid, strict=True)
    ]
    totals = np.maximum(by_site(records, falls, len(state)), 1e-300)
    for record, top, own, fall in zip(records, tops, paid, falls, strict=True):
        total, fall = totals[record.sites[own]], fall[own]
        wanted = (total > _HOPEFUL * room) & (fall > 0) & (room > 0)
        depth = np.minimum(room + margin, total / _DEEPEST)
        thresholds = np.where(wanted, top - fall / total * depth, np.inf)
        tree = DistrictTree(
            **item.common(),
            number=record.number,
            zones=record.zones,
            sites=record.sites[own],
            shares=record.shares[own],
            top=top,
            slack=item.slack,
            thresholds=thresholds,
            useless=np.where(wanted, thresholds + depth - room, -np.inf),
            allowance=item.cap,
        )
        trees.append(tree)
    return trees
