"""Split a node in two, and draw what the constraints and regions imply for a node."""

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices, Indices2D, States
from rutloc_core.kernels.compiled import inner, kernel
from rutloc_core.tree.node import CLOSED, FREE, OPEN, Branch, Node, Quota, child_key


def split(node: Node, branch: Branch) -> tuple[Node, Node]:
    """Return the "none" (or "at most") child, then the "at least one" (or "more") child."""
    given = (node.bound, node.state, node.min_count, node.max_count, node.warm)
    first = Node(*given, child_key(node.key, 0), node.quotas)
    second = Node(*given, child_key(node.key, 1), node.quotas)
    if isinstance(branch, Quota):
        first.quotas = _with_quota(node.quotas, branch.sites, 1, branch.most)
        second.quotas = _with_quota(node.quotas, branch.sites, -1, branch.most + 1)
        if branch.most == 0:
            first.state = node.state.copy()
            first.state[branch.sites] = CLOSED
    elif isinstance(branch, int):
        first.max_count = min(node.max_count, branch)
        second.min_count = max(node.min_count, branch + 1)
    else:
        first.state, second.state = node.state.copy(), node.state.copy()
        if not _mark(first.state, second.state, branch):
            raise ValueError("a branch needs free sites, all in one region or all in none")
    return first, second


@kernel
def _with_quota(quotas: Indices2D, sites: Indices, sign: int, count: int) -> Indices:
    rows, width = quotas.shape
    longer = np.zeros((rows + 1, width), np.int64)
    for row in range(rows):
        for word in range(width):
            longer[row, word] = quotas[row, word]
    longer[rows, 0], longer[rows, 1] = sign, count
    for j in sites:
        longer[rows, 2 + j // 64] |= 1 << j % 64
    return longer


@kernel
def _mark(none: States, some: States, sites: Indices) -> bool:
    if len(sites) == 0:
        return False
    around, label = some[sites[0]], FREE
    for j in range(len(some)):
        label = max(label, some[j])
        if some[j] == around and around > FREE:  # the new region satisfies the one around it
            some[j] = FREE
    for j in sites:
        if none[j] != around or around < FREE:
            return False
        none[j], some[j] = CLOSED, label + 1
    return True


@inner
def _tidy_regions(state: States) -> int:
    """Open each lone member, and number the other regions from 1. Return how many there are."""
    highest = FREE
    for each in state:
        highest = max(highest, each)
    size = np.zeros(highest + 1, np.int64)
    for each in state:
        size[max(each, FREE)] += 1
    regions = 0
    for label in range(1, highest + 1):
        regions += size[label] > 1
        size[label] = regions if size[label] > 1 else OPEN
    for j in range(len(state)):
        if state[j] > FREE:
            state[j] = size[state[j]]
    return regions


@inner
def settle(state: States, j: int, to: int) -> bool:
    """Open or close a free site. Return False if that leaves its region with no site."""
    label, state[j] = state[j], to
    if label <= FREE:
        return True
    others = 0
    for other in range(len(state)):
        others += state[other] == label
    if to == OPEN:
        for other in range(len(state)):
            state[other] = FREE if state[other] == label else state[other]
    return to == OPEN or others > 0


@kernel
def fix(state: States, opened: Indices, closed: Indices) -> bool:
    """Fix free sites in place. Return False if no plan is left."""
    possible = True
    for j in opened:
        settle(state, j, OPEN)
    for j in closed:
        possible &= settle(state, j, CLOSED)
    return possible


@inner
def _apply_row(state: States, row: Floats, limit: float) -> int:
    """Fix the sites whose other choice would break row · plan <= limit.

    Return how many that is, or -1 if no plan is left.
    """
    least, fixed = 0.0, 0
    for j in range(len(state)):
        least += row[j] if state[j] == OPEN or (state[j] >= FREE and row[j] < 0) else 0.0
    if least > limit:
        return -1
    for j in range(len(state)):
        if state[j] >= FREE and least + abs(row[j]) > limit:
            fixed += 1
            if not settle(state, j, CLOSED if row[j] > 0 else OPEN):
                return -1
    return fixed


@kernel
def propagate(state: States, least: int, most: int, table: Floats2D, limits: Floats) -> int:
    """Fix, in place, the sites that the regions, the count and the other rows leave no choice for.

    Return how many sites stay free, or -1 if the node holds no feasible plan.
    """
    while True:
        regions = _tidy_regions(state)
        opened, free, fixed = 0, 0, 0
        for j in range(len(state)):
            opened += state[j] == OPEN
            free += state[j] >= FREE
        if max(least, opened + regions) > most or opened + free < least:
            return -1
        full, needed = opened + regions == most, opened + free == least
        for j in range(len(state) if full or needed else 0):
            if state[j] == FREE or (needed and state[j] > FREE):
                state[j], fixed = OPEN if needed else CLOSED, fixed + 1
        for q in range(len(limits)):
            more = _apply_row(state, table[q], limits[q])
            if more < 0:
                return -1
            fixed += more
        if fixed == 0:
            return free
