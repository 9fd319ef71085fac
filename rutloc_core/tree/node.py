"""A node of the tree: a set of plans, and how it splits in two."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from rutloc_core.arrays import Indices, Singles, States
from rutloc_core.problem.constraints import Constraints

CLOSED, OPEN, FREE = -2, -1, 0
"""A site's state. A state above FREE is free too, and numbers the site's region."""

MOST_QUOTAS = 96


@dataclass(slots=True, eq=False)
class Node:
    """The plans that agree with `state`, open a site in each region, and meet counts and quotas.

    Nodes are made by the million, so this one value is not frozen. A visit tightens its own copy
    in place, and sets its children's `warm`. A node that waits in a subtree never changes.
    """

    bound: float
    """No plan of the node has a higher G."""
    state: States
    min_count: int
    max_count: int
    warm: Singles
    """Where the bound's optimiser starts. Only speed depends on it, and it may be empty."""
    key: int
    """Names the node in a proof."""
    quotas: Indices
    """A row for each quota: a sign, a count, and its sites as bits, 64 to a word. The plans have
    sign · (open sites among those - count) <= 0. A rule that ignores quotas stays sound."""

    @classmethod
    def root(cls, constraints: Constraints) -> Self:
        state = np.full(len(constraints.required), FREE, np.int16)
        state[constraints.required] = OPEN
        state[constraints.forbidden] = CLOSED
        clash = (constraints.required & constraints.forbidden).any()
        most = -1 if clash else min(constraints.max_count, len(state))
        warm, quotas = np.empty(0, np.float32), np.empty((0, quota_width(len(state))), np.int64)
        return cls(math.inf, state, constraints.min_count, most, warm, 0, quotas)


def quota_width(sites: int) -> int:
    return 2 + -(-sites // 64)


class Quota(NamedTuple):
    """A branch on any free sites outside regions: at most `most` of them open, or more do.

    Each child gains a quota. If `most` is 0, the first child also closes the sites.
    """

    sites: Indices
    most: int


Branch = Indices | int | Quota
"""Free sites, all in one region or all in none: none of them opens, or at least one does.
Or a count: at most that many sites open, or more do. Or a `Quota`."""


class Fork(NamedTuple):
    """A branch, with a `Node.warm` of its own for each child."""

    branch: Branch
    first: Singles
    second: Singles


def child_key(key: int, side: int) -> int:
    """A 63-bit key that depends on the path alone, so that workers need not agree on a counter."""
    mixed = (2 * key + side + 1) * 0x9E3779B97F4A7C15 & 0xFFFFFFFFFFFFFFFF
    return (mixed ^ mixed >> 29) * 0xBF58476D1CE4E5B9 >> 32 & 0x7FFFFFFFFFFFFFFF
