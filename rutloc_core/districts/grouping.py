"""Cut a graph into groups of like size, across weak links. It makes districts, and windows."""

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from rutloc_core.arrays import Floats, Indices
from rutloc_core.kernels.compiled import kernel

_FAINT = 1e-3
"""A link is dropped if it is under this share of a node's links together."""
_STIFFNESS = 1.5
"""What it costs to unbalance two groups by one node, in a node's links over a group's size."""
_HOTTEST, _COLDEST = 0.1, 0.01
"""As shares of a node's links."""
_MOVES, _FEWEST_SWEEPS, _MOST_SWEEPS = 300_000, 60, 2000


def grouped(links: csr_array, sizes: Floats, count: int, random: np.random.Generator) -> Indices:
    """Each node's group, from 0 up with none empty. There are at most `count`."""
    links = csr_array(links + links.T - 2 * diags_array(links.diagonal()))
    links.data /= links.sum() / len(sizes) or 1.0
    links.data *= links.data > _FAINT
    links.eliminate_zeros()
    graph = (links.indptr.astype(np.int64), links.indices.astype(np.int64), links.data, sizes)
    count, order = min(count, len(sizes)), reverse_cuthill_mckee(links, symmetric_mode=True)
    groups = _grow(*graph, order.astype(np.int64), count)
    sweeps = min(max(_MOVES // len(sizes), _FEWEST_SWEEPS), _MOST_SWEEPS)
    temperatures = np.append(np.geomspace(_HOTTEST, _COLDEST, sweeps), np.zeros(3))
    stiffness = _STIFFNESS * count / sizes.sum()
    _anneal(*graph, groups, temperatures, stiffness, int(random.integers(2**31)))
    return np.unique(groups, return_inverse=True)[1]


@kernel
def _grow(
    starts: Indices, others: Indices, links: Floats, sizes: Floats, order: Indices, count: int
) -> Indices:
    """Fill one group after another. Each takes the node with the strongest links to it."""
    nodes, total = len(sizes), 0.0
    groups, pull, border = np.full(nodes, -1), np.zeros(nodes), np.zeros(nodes, np.int64)
    for size in sizes:
        total += size
    group, filled, listed, first = 0, 0.0, 0, 0
    for _ in range(nodes):
        while groups[order[first]] >= 0:
            first += 1
        node = order[first]
        for other in border[:listed]:
            node = other if groups[other] < 0 and pull[other] > pull[node] else node
        groups[node], filled = group, filled + sizes[node]
        for k in range(starts[node], starts[node + 1]):
            if pull[others[k]] == 0:
                border[listed], listed = others[k], listed + 1
            pull[others[k]] += links[k]
        if group < count - 1 and filled + sizes[node] / 2 >= (group + 1) * total / count:
            for other in border[:listed]:
                pull[other] = 0.0
            group, listed = group + 1, 0
    return groups


@kernel
def _anneal(
    starts: Indices,
    others: Indices,
    links: Floats,
    sizes: Floats,
    groups: Indices,
    temperatures: Floats,
    stiffness: float,
    seed: int,
) -> None:
    """Move nodes to their neighbours' groups. Unequal groups cost the square of the difference."""
    np.random.seed(seed)
    filled, pull = np.zeros(len(sizes)), np.zeros(len(sizes))
    for node in range(len(sizes)):
        filled[groups[node]] += sizes[node]
    for temperature in temperatures:
        for node in range(len(sizes)):
            own = chosen = groups[node]
            filled[own] -= sizes[node]
            for k in range(starts[node], starts[node + 1]):
                pull[groups[others[k]]] += links[k]
            highest = pull[own] - stiffness * sizes[node] * filled[own]
            highest, pull[own] = highest + temperature * np.random.gumbel(0, 1), 0.0
            for k in range(starts[node], starts[node + 1]):
                group = groups[others[k]]
                if pull[group] > 0:
                    worth, pull[group] = pull[group] - stiffness * sizes[node] * filled[group], 0.0
                    worth += temperature * np.random.gumbel(0, 1)
                    if worth > highest and filled[own] > 1e-9:
                        chosen, highest = group, worth
            groups[node] = chosen
            filled[chosen] += sizes[node]
