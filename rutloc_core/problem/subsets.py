"""Which lists lie within others, found without comparing every two."""

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices, Int32s
from rutloc_core.kernels.compiled import kernel
from rutloc_core.problem.costs import SparseCosts

_MOST_STEPS = 300_000_000
"""About two seconds. What has not been compared by then is kept."""


def supersets(lists: SparseCosts) -> Indices:
    """The lists that hold all of another. Of equal ones, the first is not named."""
    return _found(lists, lists.transposed(), np.zeros((lists.shape[0], 0)), True)[:, 1]


def outdone_sites(reach: SparseCosts, terms: Floats) -> Indices:
    """Rows of a site and of one with all its zones and no larger term, which no earlier row drops.

    `terms` has a column for each site. Of equal sites, the first is kept.
    """
    return _found(reach.transposed(), reach, np.ascontiguousarray(terms.T), False)


def _found(lists: SparseCosts, owners: SparseCosts, terms: Floats, drop_larger: bool) -> Indices:
    starts, members = lists.starts.copy(), lists.sites.copy()
    return _within(
        starts, members, owners.starts.copy(), owners.sites.copy(), terms, drop_larger, _MOST_STEPS
    )


@kernel
def _within(
    starts: Indices,
    members: Int32s,
    owner_starts: Indices,
    owners: Int32s,
    terms: Floats2D,
    drop_larger: bool,
    steps: int,
) -> Indices:
    """Rows (a, b), with list a inside list b. After each, one of the two is out of play.

    Only the owners of a's rarest member can hold a. A member that one of them lacks is tried
    first on the next, so most are ruled out at a glance.
    """
    count, used = len(starts) - 1, 0
    found, dropped = np.empty((count, 2), np.int64), np.zeros(count, np.bool_)
    for place in range(count):
        a = place if drop_larger else count - 1 - place
        size, first, last = starts[a + 1] - starts[a], 0, count
        if dropped[a] or steps < 0:
            continue
        for k in range(starts[a], starts[a + 1]):
            if owner_starts[members[k] + 1] - owner_starts[members[k]] <= last - first:
                first, last = owner_starts[members[k]], owner_starts[members[k] + 1]
        lacked = starts[a]
        for at in range(first, last):
            b, steps = owners[at] if size else at, steps - 1
            inside = b != a and not dropped[b] and starts[b + 1] - starts[b] >= size
            for row in range(terms.shape[1]):
                inside = inside and terms[b, row] <= terms[a, row]
            if inside and size:
                low, high, steps = starts[b], starts[b + 1] - 1, steps - 5
                while low < high:
                    middle = (low + high) >> 1
                    if members[middle] < members[lacked]:
                        low = middle + 1
                    else:
                        high = middle
                inside = members[low] == members[lacked]
            theirs = starts[b]
            for k in range(starts[a], starts[a + 1] if inside else 0):
                while theirs < starts[b + 1] - 1 and members[theirs] < members[k]:
                    theirs += 1
                if members[theirs] != members[k]:
                    inside, lacked = False, k
                    break
            steps -= (theirs - starts[b]) >> 2
            if inside:
                found[used, 0], found[used, 1], used = a, b, used + 1
                dropped[b if drop_larger else a] = True
                if not drop_larger:
                    break
    return found[:used]
