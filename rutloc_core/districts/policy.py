"""When a solve turns to districts, how much effort each round gets, and when it turns back.

Only speed depends on any of this.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rutloc_core.districts.district import instance_of, is_smooth
from rutloc_core.districts.items import Aggregation, DistrictTree, Item, TreeTrial, Work
from rutloc_core.search.explore import Slice
from rutloc_core.search.search import Search
from rutloc_core.tree.incumbent import Incumbent
from rutloc_core.tree.node import CLOSED, FREE, OPEN, Node
from rutloc_core.tree.subtree import Subtree

if TYPE_CHECKING:
    from rutloc_core.districts.results import Totals

_SMOOTH_PATIENCE, _SHARP_PATIENCE = 2.5, 15.0
"""The seconds that a tree is worth before a first round. Under `nearest` trees end suddenly."""
_FIRST_NODES, _LATER_NODES = 5000, 500
"""However slow its nodes are, it is worth this many, because a round's are slow too."""
_TELLING_NODES = 100
_HOPELESS, _HOPELESS_SPARSE = 60, 15
"""With more open sites, no tree is tried. A node on lists of pairs takes seconds."""
_SETTLED = 0.05
"""Of the gap: how little a root's bound must have moved since it last paused."""
_SMOOTH_SIZE, _SHARP_SIZE = 5.3, 12.0
"""Open sites in a first district, under logit and under `nearest`."""
_FIRST_CAP = 15000
_HARMLESS_CROSSING, _FAR_OFF = 0.3, 100
"""The share of demand that may leave its district at no risk; and how many times its nodes a tree
is judged by, where more does."""
_COARSE_PAIRS, _COARSE_SIZE = 2_000_000, 0.7
"""From this many pairs, a first round is coarse, and its districts this much smaller."""
_LOOSE, _ENLARGED = 0.04, 1.35
"""Districts that leave more than this share of the capped bound's gap grow by this factor."""
_FEWEST_TARGETED = 0.1
_MOST_PAIRS = 4_000_000
"""In one district's table. A window holds about 300 bytes for each."""
MOST_MOVING = 1600
"""The most sites whose shares move in one window. The bundle inverts a matrix of that side."""
_MOST_WHOLE, _FEW_SITES = 12, 600
"""A round has one window if it has at most this many districts, or this few sites."""
_FEWEST_IN_WINDOW, _MOST_IN_WINDOW = 4, 9
"""Districts in a window of cost sharing."""
_PLAN_WINDOW_SIZES, _ROOT_WINDOW_SIZES = (15, 25), (30, 300)
"""The fewest and the most open sites in a window of annealing, and in one of the root."""
_ROOT_PASSES = 2
_STEP, _STEP_COST = 1.3, 3.0
"""On a large map, districts this much larger take about this many times as long."""
_QUICK_NODES, _TREE_NODES, _NODES_GROWTH = 100, 1500, 4
"""The most in a district's tree there, in the first round and the second. A tree's bound falls
ever more slowly, so it is best that all get the same effort."""
_TREE_TIME = 2.0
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
    *(Effort(4, 25, 0.08, 20), Effort(8, 30, 0.08, 32)),
)
"""For each round. Set on generated maps of 4 counties, as were the four lines above."""
_COARSE_WHOLE, _WHOLE = Effort(3, 100, 0.2), Effort(6, 150, 0.02, coarse=False)
_MOST_ROWS = 128
"""Each row has a share for every site, as a district has."""


def first_work(search: Search) -> Work:
    root, forced = Subtree.root(search.constraints), search.settings.district_size
    if "districts" not in search.enabled or len(search.constraints.rows) > _MOST_ROWS:
        return root
    if search.model.iterates and not instance_of(search).sparse:
        return root  # at fixed prices districts prove no optimum, and on a table the tree may
    smooth = is_smooth(search)
    size, patience = (_SMOOTH_SIZE, _SMOOTH_PATIENCE) if smooth else (_SHARP_SIZE, _SHARP_PATIENCE)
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
    """Whether there are open sites enough for two districts, and the tree would not do better."""
    if search.settings.district_size:
        return item.size <= int(np.count_nonzero(item.node.state >= FREE)) / 2
    if item.round == 0 and search.bound and search.bound.leaves_small_gaps(item.node):
        return False
    fewest = 1.5 * item.size if item.round else _fewest_at_first(item.size)
    count = open_count(item, incumbent)
    return count >= fewest and _district_pairs(search, item.size / count) <= _MOST_PAIRS


def _district_pairs(search: Search, part: float) -> float:
    """About how large a full table is for this part of a sparse map. A dense one fits already."""
    instance = instance_of(search)
    zones, sites = instance.costs.shape
    around = instance.costs.size / zones if is_smooth(search) else part * sites
    reached = min((math.sqrt(around) + math.sqrt(part * sites)) ** 2, sites)
    return part * zones * reached * instance.sparse


def _fewest_at_first(size: float) -> float:
    return max(1.8 * size, 10)


def is_hopeless(search: Search, trial: TreeTrial, incumbent: Incumbent) -> bool:
    """Whether so many sites open that no tree could end, as the root alone shows."""
    most = _HOPELESS_SPARSE if instance_of(search).sparse else _HOPELESS
    if trial.round or open_count(trial, incumbent) <= most:
        return False
    if not search.model.iterates:
        return is_smooth(search)
    bounds = trial.marks[-2:, 1]  # districts keep the root's prices, so those must have settled
    settled = len(bounds) > 1 and bounds[0] - bounds[1] < _SETTLED * (bounds[1] - incumbent.value)
    return bool(settled or trial.tree.nodes[0].key)


def is_converging(trial: TreeTrial, target: float) -> bool:
    """Whether the tree should end within the nodes that it is worth, or is too young to tell."""
    nodes = trial.marks[-1, 0]
    worth = nodes * trial.patience / trial.seconds
    worth = max(worth, _LATER_NODES if trial.round else _FIRST_NODES) if trial.patience else 0
    if nodes >= 3 * worth:
        return False
    if nodes < _TELLING_NODES:
        if nodes < _TELLING_NODES / 4 or trial.seconds < 1:
            return True
        worth *= 10  # nodes are slow, so a plain case is judged early
    return _foreseen_bound(trial, max(worth / nodes, 1.5)) <= target


def _foreseen_bound(trial: TreeTrial, growth: float) -> float:
    """A best-first tree's bound falls by about as much each time that its nodes double."""
    (nodes, bound), marks = trial.marks[-1], trial.marks
    earlier = marks[max(marks[:, 0].searchsorted(nodes / 4, "right") - 1, 0)]
    slope = (earlier[1] - bound) / math.log(nodes / earlier[0]) if nodes > earlier[0] else 0.0
    return float(bound - slope * math.log(growth))


def districts_pay(trial: TreeTrial, target: float, crossing: float) -> bool:
    """The more demand leaves its district, the worse the tree must be doing."""
    left = max(_foreseen_bound(trial, _FAR_OFF) - target, 0.0)
    needed = 2 * (crossing - _HARMLESS_CROSSING) / (1 - _HARMLESS_CROSSING)
    return bool(left >= needed * (trial.marks[0, 1] - target))


def _is_large(search: Search, node: Node) -> bool:
    pairs = len(instance_of(search).demand) * int(np.count_nonzero(node.state != CLOSED))
    return pairs > _COARSE_PAIRS and is_smooth(search)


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
    if item.round == 1 and _is_large(search, item.node):
        return _COARSE_WHOLE
    few = open_count(item, incumbent) < 2.6 * _ENLARGED * item.size
    if few or item.enlarged or item.cap > _FIRST_CAP:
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
        return max(item.cap, _FIRST_CAP)
    return _QUICK_NODES if item.round == 1 else item.cap


def has_time_to_sweep(item: Aggregation, seconds: float, allowance: Slice) -> bool:
    """The last sweep took these `seconds`. The trees are to have at least as long as all sweeps."""
    return allowance.time_left * allowance.workers > seconds * (1 + len(item.windows))


def has_time_for_plans(item: Aggregation, allowance: Slice) -> bool:
    """Whether the trees would still have a fair part of the time, after one more pass."""
    return allowance.time_left * allowance.workers > item.seconds


def plan_window_sizes(search: Search, item: Aggregation, workers: int) -> list[float]:
    """In districts. Each size is one pass over the map."""
    fewest, most = (size / item.size for size in _PLAN_WINDOW_SIZES)
    if not is_whole(search, item):
        return [search.settings.window_size or min(max(item.total / workers, fewest), most)]
    part = search.settings.window_size or fewest
    passes = 4 if item.enlarged or item.round == 1 else 1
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
    reserve = min(0.3 + 0.05 * allowance.time_left, 10.0)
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
    search: Search, item: Aggregation, incumbent: Incumbent, totals: "Totals", allowance: Slice
) -> Work:
    """An `Aggregation` stands for another round.

    Districts grow from round to round, as fewer sites make them cheaper, until one is left.
    """
    if not (whole := is_whole(search, item)) and item.round == 1:
        item = replace(item, cap=_TREE_NODES)
    elif not whole:
        # With time for only one more round, its districts are as large as that time allows.
        # With little, they stay as they are, and the round goes on from their cost shares.
        ratio = 0.8 * allowance.time_left * allowance.workers / max(item.seconds, 1e-9)
        last = ratio < _STEP_COST * (1 + _STEP_COST)
        steps = math.log(max(ratio, 1), _STEP_COST) if last else 1.0
        nodes = int(item.cap * _NODES_GROWTH ** (steps + last))
        item = replace(item, size=item.size * _STEP ** (steps * (steps > 0.5)), cap=nodes)
    elif totals.gave_up:
        item = replace(item, cap=2 * item.cap)
    else:
        growth = 1.5 if totals.most_nodes < 500 else 1.2 if totals.most_nodes < 5000 else 1.05
        item = replace(item, size=item.size * growth)
    node = replace(item.node, bound=math.inf)
    tree = Subtree((node,), item.bound)
    if not may_split(search, item, incumbent):
        return tree
    if whole and np.count_nonzero(node.state >= FREE) < 4 * open_count(item, incumbent):
        patience = 0 if search.settings.district_size else max(item.seconds / 6, 0.5)
        return TreeTrial(**item.common(tree=tree), patience=patience)
    return item
