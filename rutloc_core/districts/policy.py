"""When a solve turns to districts, how large they are, and when it turns back to the tree.

Only speed depends on any of this.
"""

import math
from dataclasses import replace

import numpy as np

from rutloc_core.districts.items import (
    Aggregation,
    Annealing,
    CostSharing,
    DistrictTree,
    Item,
    TreeTrial,
    Work,
)
from rutloc_core.districts.partition import crossing
from rutloc_core.districts.results import Totals
from rutloc_core.districts.terms import Terms
from rutloc_core.search.explore import Slice
from rutloc_core.search.search import Search
from rutloc_core.search.visit import Visitor
from rutloc_core.tree.incumbent import Incumbent
from rutloc_core.tree.node import CLOSED, FREE, OPEN, Node
from rutloc_core.tree.subtree import Subtree

_SOFT_PATIENCE, _SHARP_PATIENCE = 2.5, 15.0
"""The seconds that a tree is worth before a first round. Under `nearest` trees end suddenly."""
_FIRST_NODES, _LATER_NODES = 5000, 500
"""However slow its nodes are, it is worth this many, because a round's are slow too."""
_TELLING_NODES = 100
_SOFT_SIZE, _SHARP_SIZE = 5.3, 12.0
"""Open sites in a first district, under logit and under `nearest`."""
_FIRST_CAP = 15000
_MOST_FREE = 4000
"""The bundle method inverts a matrix with a row for each free site."""
_MOST_CROSSING = 0.3
"""The share of demand that may be drawn out of its own district."""
_COARSE_PAIRS, _COARSE_SIZE = 2_000_000, 0.7
"""From this many zones times sites, a first round is rough, and its districts this much smaller."""
_LOOSE = 0.04
"""Districts are too small if they leave more than this share of the capped bound's gap."""
TELLING_STEPS = 30
"""After this many steps, cost shares have little more than a quarter of their gap left to shed."""
_FEWEST_TARGETED = 0.1


def first_work(search: Search) -> Work:
    root, forced = Subtree.root(search.constraints), search.settings.district_size
    if "districts" not in search.enabled:
        return root
    soft = search.tables.soft
    size, patience = (_SOFT_SIZE, _SOFT_PATIENCE) if soft else (_SHARP_SIZE, _SHARP_PATIENCE)
    if _is_large(search, root.nodes[0]):
        size *= _COARSE_SIZE
    if not forced and root.nodes[0].max_count < _fewest_at_first(size):
        return root
    return TreeTrial(
        tree=root, size=forced or size, cap=_FIRST_CAP, patience=0 if forced else patience
    )


def open_count(item: Item, incumbent: Incumbent) -> int:
    """How many of the incumbent's sites are still to be decided."""
    decided = np.logical_and.reduce([node.state == OPEN for node in item.tree.nodes[:50]])
    return int(np.count_nonzero(~decided[list(incumbent.plan.sites)])) if incumbent.plan else 0


def may_split(search: Search, item: Item, incumbent: Incumbent) -> bool:
    """Whether there are open sites enough for two districts, and the tree would not do better.

    A tree of the simplex method closes its few small gaps as fast as districts would.
    """
    if search.settings.district_size:
        return item.size <= int(np.count_nonzero(item.node.state >= FREE)) / 2
    if item.round == 0 and search.bound and search.bound.leaves_small_gaps(item.node):
        return False
    fewest = 1.5 * item.size if item.round else _fewest_at_first(item.size)
    return open_count(item, incumbent) >= fewest


def _fewest_at_first(size: float) -> float:
    return max(1.8 * size, 10)


def is_converging(trial: TreeTrial, target: float) -> bool:
    """Whether the tree should end within the nodes that it is worth, or is too young to tell.

    A best-first tree's gap falls by about as much each time that its nodes double.
    """
    (nodes, bound), marks = trial.marks[-1], trial.marks
    worth = nodes * trial.patience / trial.seconds
    worth = max(worth, _LATER_NODES if trial.round else _FIRST_NODES) if trial.patience else 0
    if nodes >= 3 * worth:
        return False
    if nodes < _TELLING_NODES:
        if nodes < _TELLING_NODES / 4 or trial.seconds < 1:
            return True
        worth *= 10  # nodes are slow, so a plain case is judged early
    earlier = marks[max(marks[:, 0].searchsorted(nodes / 4, "right") - 1, 0)]
    slope = (earlier[1] - bound) / math.log(nodes / earlier[0])
    return bool(bound - target <= slope * math.log(max(worth / nodes, 1.5)))


def is_local(search: Search, trial: TreeTrial, incumbent: Incumbent) -> bool:
    """Whether districts would pay: most people must keep to the sites of their own."""
    if search.settings.district_size:
        return True
    state = np.logical_or.reduce([node.state != CLOSED for node in trial.tree.nodes])
    if incumbent.plan is None or np.count_nonzero(state) > _MOST_FREE:
        return False
    plan = incumbent.plan.mask(len(state))
    terms = Terms(search.tables, np.where(plan, FREE, CLOSED), plan)
    count = max(2, round(plan.sum() / trial.size))
    return crossing(terms.pull(np.s_[:], np.s_[:]), terms.model.weights, count) < _MOST_CROSSING


def is_coarse(search: Search, item: Item) -> bool:
    """A large problem's first round is rough, so that a good bound comes early."""
    return item.round == 1 and _is_large(search, item.node)


def _is_large(search: Search, node: Node) -> bool:
    assert search.instance is not None
    pairs = len(search.instance.demand) * int(np.count_nonzero(node.state != CLOSED))
    return pairs > _COARSE_PAIRS and search.tables.soft


def annealing(search: Search, item: Item, hard: bool = False) -> list[Work]:
    """A round's runs, in lots that different workers may take; or more, once it proves `hard`."""
    first = 6 * item.round
    lots = range(first + 2, first + 6) if hard else range(first, first + 1 + (item.round == 1))
    if "annealing" not in search.enabled or search.bound_finds_plans:
        return []
    return [Annealing(**item.common(), runs=np.arange(3) + 3 * lot) for lot in lots]


def enlarged(
    search: Search, item: CostSharing, incumbent: Incumbent, gap: float
) -> CostSharing | None:
    """A new start with larger districts, if these leave too much of the capped bound's gap.

    Thresholds under a wide gap are costly, and few of them hold.
    """
    size, loose = 1.35 * item.size, gap > _LOOSE * (item.root_bound - incumbent.value)
    if item.enlarged or item.cap > _FIRST_CAP or is_coarse(search, item) or not loose:
        return None
    if open_count(item, incumbent) < 2.6 * size:
        return None
    return replace(item, size=size, enlarged=True, steps=0, assignment=None, shares=None)


def in_time(trees: list[DistrictTree], allowance: Slice) -> list[DistrictTree]:
    """A round cut off by the time limit proves nothing, so trees that give up early are better.

    Where they prove the bound alone, none may take much more than its share of the time.
    """
    share = 1.2 * allowance.time_left * allowance.workers / len(trees)
    if any(np.isfinite(tree.thresholds).any() for tree in trees):
        share = math.inf
    reserve = min(0.3 + 0.08 * allowance.time_left, 10.0)
    return [replace(tree, seconds=share, reserve=reserve) for tree in trees]


def are_worth_proving(targeted: int, item: Item, totals: Totals) -> bool:
    """Whether trees should be grown again at the same shares, to close that many sites."""
    free = int(np.count_nonzero(item.node.state >= FREE))
    return not totals.gave_up and targeted > _FEWEST_TARGETED * free


def after_round(search: Search, item: Item, visitor: Visitor, totals: Totals) -> Work:
    """An `Aggregation` stands for another round.

    Districts grow from round to round, as fewer sites make them cheaper, until one is left.
    """
    item = replace(item, size=totals.shares.size)
    if totals.gave_up:
        item = replace(item, cap=2 * item.cap)
    else:
        growth = 1.5 if totals.most_nodes < 500 else 1.2 if totals.most_nodes < 5000 else 1.05
        item = replace(item, size=item.size * growth)
    node = replace(item.node, bound=math.inf)
    tree = Subtree((node,), item.bound)
    if not may_split(search, item, visitor.incumbent):
        return tree
    if np.count_nonzero(node.state >= FREE) < 4 * open_count(item, visitor.incumbent):
        patience = 0 if search.settings.district_size else max(totals.seconds / 6, 0.5)
        return TreeTrial(**item.common(tree=tree), patience=patience)
    return Aggregation(**item.common())
