"""Groups of sites to branch on.

Closing one site gains little while a neighbour can stand in for it. So each fractional site is
taken with its substitutes, as a cell, and a group is some cells that serve the same zones.
"""

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices
from rutloc_core.bounds.simplex.tableau import Lists, Point
from rutloc_core.kernels.compiled import kernel

_REACH = 1.1
"""Two sites share a zone if both cost less than this multiple of its t."""
FRACTION = 1e-4
"""An x this near to a whole number counts as whole."""


@kernel
def cells(
    lists: Lists, point: Point, zones: int, x: Floats, fractional: Indices
) -> tuple[Indices, Floats]:
    """Each site's cell, or -1 if it is most like a whole site, and how the cells are linked.

    Two sites are alike by what both offer to the same zones.
    """
    sites = len(x)
    place, cell = np.empty(sites, np.int64), np.empty(sites, np.int64)
    links, shared = np.zeros((len(fractional), len(fractional))), np.zeros(sites)
    for j in range(sites):
        place[j] = cell[j] = -1
    for number in range(len(fractional)):
        place[fractional[number]] = number
    start, serving = np.zeros(zones + 1, np.int64), np.empty(lists.start[zones], np.int64)
    for i in range(zones):
        size = start[i]
        for entry in range(lists.start[i], point.through[i]):
            if lists.site[entry] < sites and x[lists.site[entry]] > FRACTION:
                serving[size], size = entry, size + 1
        start[i + 1] = size
    for j in range(sites):
        most = 0.0
        for clearing in range(2):
            for at in range(lists.site_start[j], lists.site_start[j + 1]):
                i, entry = lists.site_line[at], lists.site_entry[at]
                if i >= zones or entry >= point.through[i]:
                    continue
                for each in range(start[i], start[i + 1]):
                    other = lists.site[serving[each]]
                    offer = _REACH * point.t[i] - max(lists.cost[entry], lists.cost[serving[each]])
                    shared[other] = 0.0 if clearing else shared[other] + offer
                    if shared[other] > most:
                        most, cell[j] = shared[other], place[other]
                    if not clearing and other != j and min(place[j], place[other]) >= 0:
                        links[place[j], place[other]] += offer * x[j] * x[other]
    return cell, links


@kernel
def grow(links: Floats2D, centres: Indices, most: int) -> tuple[Indices, Floats]:
    """Add to each centre the cell most linked to its group, again and again.

    Return the cells in that order, and each group's links to the rest: infinite past the last.
    """
    grown, ties = np.zeros((len(centres), most), np.int64), np.zeros((len(centres), most))
    pull, whole = np.zeros(len(links)), np.zeros(len(links))
    for cell in range(len(links)):
        for other in range(len(links)):
            whole[cell] += links[cell, other]
    for row in range(len(centres)):
        cell, outward = centres[row], 0.0
        for other in range(len(links)):
            pull[other] = 0.0
        for size in range(most):
            if cell < 0:
                ties[row, size] = np.inf
                continue
            outward += whole[cell] - 2 * pull[cell]
            grown[row, size], ties[row, size], pull[cell] = cell, max(outward, 0.0), -np.inf
            added, cell, strongest = cell, -1, 0.0
            for other in range(len(links)):
                pull[other] += links[added, other]
                if pull[other] > strongest * whole[other]:
                    cell, strongest = other, pull[other] / whole[other]
    return grown, ties
