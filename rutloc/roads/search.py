"""The quickest times from a node of a graph. Importing this compiles it.

Dijkstra's method takes the earliest waiting node, and spends its time on finding it. Here each
round takes all that are nearly as early. A node whose time falls waits again, so times are exact
whichever are taken. The inner loops have no branches, which a processor would guess wrongly.
"""

import numpy as np

from rutloc_core.arrays import Bytes, Floats, Int32s, UInt32s, UInt32s2D
from rutloc_core.kernels.compiled import kernel

_WAITING, _SEEN = 1, 2
"""The bits of a node's state."""
_TAKEN, _GROWTH = 0.25, 1.2
"""The share of the waiting nodes that a round aims to take, and how fast its width adapts."""


@kernel
def spread(
    starts: UInt32s,
    heads: UInt32s,
    minutes: Floats,
    least_width: float,
    source: int,
    limit: float,
    times: Floats,
    states: Bytes,
    lists: UInt32s2D,
) -> int:
    """Lower `times`, which are infinite but at the source. Only those up to the limit are exact.

    Returns how many nodes have a time. They are the first of `lists[0]`.
    """
    reached, waiting, taken, one = lists[0], lists[1], lists[2], np.uint64(1)
    waiting[0], states[source] = source, _WAITING
    count, left = np.uint64(0), one
    width, earliest = least_width, 0.0
    while left:
        bound, earliest, early, late = earliest + width, np.inf, np.uint64(0), np.uint64(0)
        for place in range(left):
            node = waiting[place]
            is_early = np.uint64(times[node] <= bound)
            earliest = min(earliest, times[node])
            taken[early] = waiting[late] = node
            early, late = early + is_early, late + one - is_early
        width = width * _GROWTH if early < _TAKEN * left else max(width / _GROWTH, least_width)
        left = late
        for place in range(early):
            tail = taken[place]
            reached[count], start = tail, times[tail]
            count, states[tail] = count + np.uint64(states[tail] == _WAITING), _SEEN
            if start > limit:
                continue
            for arc in range(starts[tail], starts[tail + one]):
                head, time = heads[arc], start + minutes[arc]
                known, state = times[head], states[head]
                better = np.uint8(time < known)
                times[head], states[head], waiting[left] = min(time, known), state | better, head
                left += np.uint64(better & ~state)
    for place in range(count):
        states[reached[place]] = 0
    return int(count)


@kernel
def gather(
    reached: UInt32s,
    times: Floats,
    starts: Int32s,
    places: Int32s,
    delays: Floats,
    limit: float,
    found: Int32s,
    costs: Floats,
) -> int:
    """List the places within the limit, and return their count. `times` become infinite again."""
    count = 0
    for node in reached:
        for k in range(starts[node], starts[node + 1]):
            time = times[node] + delays[k]
            if time <= limit:
                found[count], costs[count] = places[k], time
                count += 1
        times[node] = np.inf
    return count
