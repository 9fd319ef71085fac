"""When a solve turns to districts, and whether it may go on with them. Only speed depends on it."""

import math

import numpy as np

from rutloc_core.districts.district import instance_of, is_smooth
from rutloc_core.districts.items import Item, TreeTrial, Work
from rutloc_core.search.search import Search
from rutloc_core.tree.incumbent import Incumbent
from rutloc_core.tree.node import CLOSED, FREE, OPEN, Node
from rutloc_core.tree.subtree import Subtree

_SMOOTH_PATIENCE, _SHARP_PATIENCE = 2.5, 15.0
"""The seconds that a tree is worth before a first round. Under `nearest` trees end suddenly."""
_FIRST_NODES, _LATER_NODES = 5000, 500
"""However slow its nodes are, it is worth this many, because a round's are slow too."""
_TELLING_NODES, _EARLY_NODES, _EARLY_CREDIT = 100, 25, 10
"""A tree is judged after the first. A slow one is after the second, as if worth so much more."""
_OVERRUN, _LEAST_GROWTH, _LOOKBACK = 3, 1.5, 4
"""Factors on its nodes: when it ends at last, and how far ahead and back its trend is read."""
_FEWEST_OPEN, _FIRST_DISTRICTS, _LATER_DISTRICTS = 10, 1.8, 1.5
"""A first round needs so many open sites and districts' worth of them, and a later one the last."""
_SAMPLED_NODES = 50
_HOPELESS, _HOPELESS_SPARSE = 60, 15
"""With more open sites, no tree is tried. A node on lists of pairs takes seconds."""
_SETTLED = 0.05
"""Of the gap: how little a root's bound must have moved since it last paused."""
_SMOOTH_SIZE, _SHARP_SIZE = 5.3, 12.0
"""Open sites in a first district, under logit and under `nearest`."""
FIRST_CAP = 15000
_HARMLESS_CROSSING, _FAR_OFF = 0.3, 100
"""The share of demand that may leave its district at no risk; and how many times its nodes a tree
is judged by, where more does."""
_COARSE_PAIRS, _COARSE_SIZE = 2_000_000, 0.7
"""From this many pairs, a first round is coarse, and its districts this much smaller."""
_MOST_PAIRS = 4_000_000
"""In one district's table. A window holds about 300 bytes for each."""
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
    if is_large(search, root.nodes[0]):
        size *= _COARSE_SIZE
    if not forced and root.nodes[0].max_count < _fewest_at_first(size):
        return root
    return TreeTrial(
        tree=root, size=forced or size, cap=FIRST_CAP, patience=0 if forced else patience
    )


def open_count(item: Item, incumbent: Incumbent) -> int:
    """How many of the incumbent's sites are still to be decided."""
    decided = np.logical_and.reduce(
        [node.state == OPEN for node in item.tree.nodes[:_SAMPLED_NODES]]
    )
    return int(np.count_nonzero(~decided[list(incumbent.plan.sites)])) if incumbent.plan else 0


def may_split(search: Search, item: Item, incumbent: Incumbent) -> bool:
    """Whether there are open sites enough for two districts, and the tree would not do better."""
    if search.settings.district_size:
        return item.size <= int(np.count_nonzero(item.node.state >= FREE)) / 2
    if item.round == 0 and search.bound and search.bound.leaves_small_gaps(item.node):
        return False
    fewest = _LATER_DISTRICTS * item.size if item.round else _fewest_at_first(item.size)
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
    return max(_FIRST_DISTRICTS * size, _FEWEST_OPEN)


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
    if nodes >= _OVERRUN * worth:
        return False
    if nodes < _TELLING_NODES:
        if nodes < _EARLY_NODES or trial.seconds < 1:
            return True
        worth *= _EARLY_CREDIT  # nodes are slow, so a plain case is judged early
    return _foreseen_bound(trial, max(worth / nodes, _LEAST_GROWTH)) <= target


def _foreseen_bound(trial: TreeTrial, growth: float) -> float:
    """A best-first tree's bound falls by about as much each time that its nodes double."""
    (nodes, bound), marks = trial.marks[-1], trial.marks
    earlier = marks[max(marks[:, 0].searchsorted(nodes / _LOOKBACK, "right") - 1, 0)]
    slope = (earlier[1] - bound) / math.log(nodes / earlier[0]) if nodes > earlier[0] else 0.0
    return float(bound - slope * math.log(growth))


def districts_pay(trial: TreeTrial, target: float, crossing: float) -> bool:
    """The more demand leaves its district, the worse the tree must be doing."""
    left = max(_foreseen_bound(trial, _FAR_OFF) - target, 0.0)
    needed = 2 * (crossing - _HARMLESS_CROSSING) / (1 - _HARMLESS_CROSSING)
    return bool(left >= needed * (trial.marks[0, 1] - target))


def is_large(search: Search, node: Node) -> bool:
    pairs = len(instance_of(search).demand) * int(np.count_nonzero(node.state != CLOSED))
    return pairs > _COARSE_PAIRS and is_smooth(search)
