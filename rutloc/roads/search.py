"""The quickest times from some nodes of a graph. Importing this compiles it.

Nodes wait in buckets by their time, as in Dial's form of Dijkstra's method. A node whose time falls
goes into a bucket again, so the times are exact whatever the buckets' width is.
"""

from typing import Any

import numpy as np

from rutloc_core.arrays import Floats
from rutloc_core.kernels.compiled import inlined, kernel

BUCKETS = 1 << 14
"""They form a ring. Each is a ring of nodes too, whose head is numbered after the graph's nodes."""


@inlined
def _remove(links: Any, node: int) -> None:
    before, after = links[node, 0], links[node, 1]
    links[before, 1], links[after, 0], links[node, 0] = after, before, -1


@inlined
def _append(links: Any, head: int, node: int) -> None:
    last = links[head, 0]
    links[node, 0], links[node, 1] = last, head
    links[last, 1] = links[head, 0] = node


@kernel("(u4[::1], u4[::1], f8[::1], f8, i8[::1], f8[::1], f8, f8[::1], i4[:, ::1], i4[::1])")
def spread(
    starts: Any,
    heads: Any,
    minutes: Floats,
    width: float,
    sources: Any,
    delays: Floats,
    limit: float,
    times: Floats,
    links: Any,
    reached: Any,
) -> int:
    """Set `times`, which are infinite, up to the limit. List those nodes, and count them."""
    nodes, count, waiting, scale = len(times), 0, 0, 1 / width
    for k in range(len(sources)):
        source, time = sources[k], delays[k]
        if time <= limit and time < times[source]:
            if times[source] == np.inf:
                reached[count] = source
                count, waiting = count + 1, waiting + 1
            else:
                _remove(links, source)
            times[source] = time
            _append(links, nodes + (int(time * scale) & (BUCKETS - 1)), source)
    bucket = int(delays.min() * scale) if waiting else 0
    while waiting:
        head = nodes + (bucket & (BUCKETS - 1))
        tail = links[head, 1]
        if tail == head:
            bucket += 1
            continue
        _remove(links, tail)
        waiting, start = waiting - 1, times[tail]
        for arc in range(starts[tail], starts[tail + 1]):
            node, time = heads[arc], start + minutes[arc]
            if time < times[node] and time <= limit:
                if times[node] == np.inf:
                    reached[count] = node
                    count += 1
                if links[node, 0] < 0:
                    waiting += 1
                else:
                    _remove(links, node)
                times[node] = time
                _append(links, nodes + (int(time * scale) & (BUCKETS - 1)), node)
    return count


@kernel("(i4[::1], f8[::1], i4[::1], i4[::1], f8[::1], f8, i4[::1], f8[::1])")
def gather(
    reached: Any,
    times: Floats,
    starts: Any,
    places: Any,
    delays: Floats,
    limit: float,
    found: Any,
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
