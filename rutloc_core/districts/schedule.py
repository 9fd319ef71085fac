"""How much effort each round of districts gets, and what follows it. Only speed depends on it."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rutloc_core.districts.district import instance_of, is_smooth
from rutloc_core.districts.items import Aggregation, DistrictTree, Item, PlanWindow, TreeTrial, Work
from rutloc_core.districts.policy import FIRST_CAP, is_large, may_split, open_count
from rutloc_core.districts.results import Totals
from rutloc_core.search.explore import Slice
from rutloc_core.search.search import Search
from rutloc_core.tree.incumbent import Incumbent
from rutloc_core.tree.node import FREE
from rutloc_core.tree.subtree import Subtree

_LOOSE, _ENLARGED, _ENLARGED_DISTRICTS = 0.04, 1.35, 2.6
"""Districts that leave more than this share of the capped bound's gap grow by this factor, if so
many would remain."""
_FEWEST_TARGETED = 0.1
MOST_MOVING = 1600
"""The most sites whose shares move in one window. The bundle inverts a matrix of that side."""
_MOST_WHOLE, _FEW_SITES = 12, 600
"""A round has one window if it has at most this many districts, or this few sites."""
_FEWEST_IN_WINDOW, _MOST_IN_WINDOW = 4, 9
"""Districts in a window of cost sharing."""
_PLAN_WINDOW_SIZES, _ROOT_WINDOW_SIZES = (15, 25), (30, 300)
"""The fewest and the most open sites in a window of annealing, and in one of the root."""
_ROOT_PASSES = 2
_FIRST_PLAN_PASSES = 4
_FIRST_ROUNDS = 3
"""So many keep the first districts of a large map, whose cost shares then go on improving."""
_STEP, _STEP_COST, _LEAST_STEP = 1.3, 3.0, 0.5
"""On a large map, districts this much larger take about this many times as long. They keep their
borders if the time allows less than that part of a step."""
_GROWTH = ((500, 1.5), (5000, 1.2), (math.inf, 1.05))
"""On a small map: how much they grow if no tree had so many nodes."""
_FEW_LEFT, _RETRIAL, _LEAST_RETRIAL = 4, 1 / 6, 0.5
"""With fewer free sites for each open one, the tree gets this share of a round, or so long."""
_PLANNED, _RESERVED, _LEAST_RESERVE, _MOST_RESERVE = 0.8, 0.05, 0.3, 10.0
"""Of the time left: the share that a round plans for, and that kept for adding up, in seconds."""
_QUICK_NODES, _TREE_NODES, _NODES_GROWTH = 100, 1500, 4
"""The most in a district's tree there, in the first round and the second. A tree's bound falls
ever more slowly, so it is best that all get the same effort."""
_FOR_TREES = 0.7
_TREE_TIME = 1.5
"""Most trees end early, so one may take this many times its share of the time that is left."""


class Effort(NamedTuple):
    sweeps: int
    steps: int
    """Of the bundle method, in one window."""
    unproved: float
    """The share of the gap that the districts' trees may leave."""
    runs: int = 8
    """Of annealing, in one window."""
    coarse: bool = True
    """Whether cost sharing skips its searches for missed plans, until its end."""
    loose: float = math.inf
    """With a wider gap than this, the round starts again with larger districts."""


_BY_WINDOWS = (
    *(Effort(1, 8, 0.2), Effort(2, 20, 0.1, 12)),
    *(Effort(5, 25, 0.06, 20), Effort(14, 30, 0.06, 32)),
)
"""For each round."""
_COARSE_WHOLE, _WHOLE = Effort(3, 100, 0.2), Effort(6, 150, 0.02, coarse=False)


def root_passes(search: Search, item: Aggregation) -> int:
    """How often windows improve the root's caps. A row's multiplier needs one pass more."""
    by_windows = instance_of(search).sparse and is_smooth(search) and not len(item.prices)
    return (_ROOT_PASSES + bool(item.row_multipliers.any())) * by_windows


def root_window_size(search: Search, item: Item, opened: int, workers: int) -> float:
    """In open sites."""
    size = np.clip(opened / workers, *_ROOT_WINDOW_SIZES)
    return search.settings.window_size * item.size or float(size)


def is_whole(search: Search, item: Item) -> bool:
    """Whether the round shares costs in one window."""
    if search.settings.window_size:
        return item.total <= search.settings.window_size
    free = int(np.count_nonzero(item.node.state >= FREE))
    return free <= _FEW_SITES or (item.total <= _MOST_WHOLE and free <= MOST_MOVING)


def effort(search: Search, item: Aggregation, incumbent: Incumbent) -> Effort:
    """A large problem's first round is coarse, so that a good bound comes early."""
    if not is_whole(search, item):
        return _BY_WINDOWS[min(item.round, len(_BY_WINDOWS)) - 1]
    if item.round == 1 and is_large(search, item.node):
        return _COARSE_WHOLE
    few = open_count(item, incumbent) < _ENLARGED_DISTRICTS * _ENLARGED * item.size
    if few or item.enlarged or item.cap > FIRST_CAP:
        return _WHOLE
    return _WHOLE._replace(loose=_LOOSE * (item.root_bound - incumbent.value))


def window_size(search: Search, item: Item, workers: int) -> float:
    """Small windows keep more workers busy, and large ones cut fewer borders."""
    if is_whole(search, item):
        return item.total
    size = min(max(item.total / workers, _FEWEST_IN_WINDOW), _MOST_IN_WINDOW)
    return search.settings.window_size or size


def cap(search: Search, item: Item) -> int:
    """The most nodes for one district's tree."""
    if is_whole(search, item):
        return max(item.cap, FIRST_CAP)
    return _QUICK_NODES if item.round == 1 else item.cap


def has_time_to_sweep(item: Aggregation, seconds: float, allowance: Slice) -> bool:
    """The last sweep took these `seconds`. The trees are to have at least as long as all sweeps."""
    return allowance.time_left * allowance.workers > seconds * (1 + len(item.windows))


def before_trees(plans: list[PlanWindow], item: Aggregation, allowance: Slice) -> list[PlanWindow]:
    """The trees keep most of the time that is left, and at least as much as the round has had."""
    left = allowance.time_left if allowance.time_left < math.inf else 0.0
    reserve = max(_FOR_TREES * left, item.seconds / allowance.workers)
    return [replace(each, reserve=reserve) for each in plans]


def plan_window_sizes(search: Search, item: Aggregation, workers: int) -> list[float]:
    """In districts. Each size is one pass over the map."""
    fewest, most = (size / item.size for size in _PLAN_WINDOW_SIZES)
    if not is_whole(search, item):
        return [search.settings.window_size or min(max(item.total / workers, fewest), most)]
    part = search.settings.window_size or fewest
    passes = _FIRST_PLAN_PASSES if item.enlarged or item.round == 1 else 1
    return [
        part if number % 2 and item.total >= 2 * part else item.total for number in range(passes)
    ]


def enlarged(item: Aggregation) -> Aggregation:
    """Thresholds under a wide gap are costly, and few of them hold."""
    return replace(item, size=_ENLARGED * item.size, enlarged=True)


def in_time(trees: list[DistrictTree], allowance: Slice) -> list[DistrictTree]:
    """A round cut off by the time limit proves nothing, so trees that give up early are better.

    The last is done first.
    """
    reserve = min(_LEAST_RESERVE + _RESERVED * allowance.time_left, _MOST_RESERVE)
    return [replace(tree, reserve=reserve, following=k) for k, tree in enumerate(trees)]


def leaving_time(tree: DistrictTree, allowance: Slice) -> DistrictTree:
    """As its work begins, it sets aside some time for the trees that follow."""
    if not tree.following or allowance.time_left == math.inf:
        return tree
    own = min(_TREE_TIME * allowance.workers / (tree.following + _TREE_TIME), 1.0)
    spare = max(allowance.time_left - tree.reserve, 0.0) * (1 - own)
    return replace(tree, reserve=tree.reserve + spare, following=0)


def are_worth_proving(trees: list[DistrictTree]) -> bool:
    """Whether trees should be grown again at the same shares, to close the sites they aim at."""
    targeted = np.unique(np.concatenate([each.sites[each.thresholds < np.inf] for each in trees]))
    return len(targeted) > _FEWEST_TARGETED * int(np.count_nonzero(trees[0].node.state >= FREE))


def after_round(
    search: Search, item: Aggregation, incumbent: Incumbent, totals: Totals, allowance: Slice
) -> Work:
    """An `Aggregation` stands for another round.

    Districts grow from round to round, as fewer sites make them cheaper, until one is left.
    """
    if not (whole := is_whole(search, item)) and item.round < _FIRST_ROUNDS:
        item = replace(item, cap=max(_TREE_NODES, _NODES_GROWTH * item.cap))
    elif not whole:
        # With time for only one more round, its districts are as large as that time allows.
        # With little, they stay as they are, and the round goes on from their cost shares.
        ratio = _PLANNED * allowance.time_left * allowance.workers / max(item.seconds, 1e-9)
        last = ratio < _STEP_COST * (1 + _STEP_COST)
        steps = math.log(max(ratio, 1), _STEP_COST) if last else 1.0
        nodes = int(item.cap * _NODES_GROWTH ** (steps + last))
        item = replace(item, size=item.size * _STEP ** (steps * (steps > _LEAST_STEP)), cap=nodes)
    elif totals.gave_up:
        item = replace(item, cap=2 * item.cap)
    else:
        growth = next(factor for nodes, factor in _GROWTH if totals.most_nodes < nodes)
        item = replace(item, size=item.size * growth)
    node = replace(item.node, bound=math.inf)
    tree = Subtree((node,), item.bound)
    if not may_split(search, item, incumbent):
        return tree
    if whole and np.count_nonzero(node.state >= FREE) < _FEW_LEFT * open_count(item, incumbent):
        patience = (
            0 if search.settings.district_size else max(_RETRIAL * item.seconds, _LEAST_RETRIAL)
        )
        return TreeTrial(**item.common(tree=tree), patience=patience)
    return item
