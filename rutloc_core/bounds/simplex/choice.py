"""Which set of sites to branch on, found by trying a few pivots in each child of the likeliest.

Closing one site gains little while a neighbour can stand in for it. So each fractional site is
taken with its stand-ins, as a cell, and a branch limits how many sites open in a group of cells.
"""

import numpy as np

from rutloc_core.arrays import Floats, Indices
from rutloc_core.bounds.simplex.program import Program
from rutloc_core.bounds.simplex.tableau import TYPES, Lists, Point
from rutloc_core.kernels.compiled import kernel
from rutloc_core.models.nearest import Nearest
from rutloc_core.models.protocol import Stop
from rutloc_core.problem.constraints import Inequalities
from rutloc_core.tree.node import FREE, MOST_QUOTAS, Branch, Node, Quota

_FRACTION = 1e-4
_MOST_CENTRES, _MOST_CELLS = 200, 16
_KNOWN_TRIALS, _NEW_TRIALS, _PIVOTS = 4, 16, 40
_LEAST_GAIN = 0.01
"""A child is taken to gain at least this share of what the other does."""
_LEAST_TIES = 0.3
"""Added to a group's links to the other cells, as a share of one cell's."""
_REMEMBERED = 100_000


class Chooser:
    def __init__(self, model: Nearest, program: Program) -> None:
        self._program = program
        self._marks = np.random.default_rng(0).integers(1 << 50, size=model.sites)
        self._scores: dict[int, float] = {}
        """By the sum of a group's marks. Branching in one place seldom changes them in another."""

    def choose(
        self, node: Node, rows: Inequalities, x: Floats, cutoff: float, sets: bool, stop: Stop
    ) -> Branch | None:
        """Return None if no free site outside the regions is fractional."""
        program, free, count = self._program, node.state == FREE, float(x.sum())
        if sets and 0.05 < count % 1 < 0.95 and program.prices[2 : -len(node.quotas) or None].any():
            return int(count)  # under a budget, as for the subgradient
        fractional = np.flatnonzero(free & (np.minimum(x, 1 - x) > _FRACTION))
        if not len(fractional):
            return None
        cell, links = _cells(program.lists, program.point, program.zones, x, fractional)
        if not (sets and len(node.quotas) < MOST_QUOTAS):
            cell[:], links[:] = -1, 0.0
        cell[fractional] = np.arange(len(fractional))
        groups = self._shortlist(fractional, x[fractional], links)
        members = [np.isin(cell, group) & free for _, group in groups]
        table = np.vstack([rows.table, *(sign * each for each in members for sign in (1.0, -1.0))])
        program.restrict(node.state, table, np.append(rows.limits, [np.inf] * 2 * len(members)))
        program.solve(cutoff, stop)
        program.save()
        room, best, chosen = max(cutoff - program.bound, 0.0), -1.0, members[0]
        for place, ((mark, _), each) in enumerate(zip(groups, members, strict=True)):
            if stop():
                break
            row, most = len(rows.limits) + 2 * place, int(x[each].sum())
            fewer = program.trial(row, most, cutoff, _PIVOTS)
            more = program.trial(row + 1, -most - 1, cutoff, _PIVOTS)
            least = _LEAST_GAIN * max(fewer, more)
            self._scores[mark] = score = max(fewer, least) * max(more, least)
            if score > best:
                best, chosen = score, each
            if min(fewer, more) >= 0.999 * room:
                break
        sites = np.flatnonzero(chosen)
        return sites if len(sites) == 1 else Quota(sites, int(x[sites].sum()))

    def _shortlist(self, sites: Indices, x: Floats, links: Floats) -> list[tuple[int, Indices]]:
        """The groups that have scored best, and the new ones least tied to the other cells."""
        centres = np.argsort(np.abs(x - 0.5), kind="stable")[:_MOST_CENTRES]
        grown, ties = _grow(links, centres, _MOST_CELLS)
        share = x[grown].cumsum(axis=1) % 1
        promise = share * (1 - share) / (ties + _LEAST_TIES * links.sum() / len(x) + 1e-300)
        promise[np.minimum(share, 1 - share) < _FRACTION] = 0.0
        marks = self._marks[sites][grown].cumsum(axis=1) + np.rint(1e3 * share).astype(np.int64)
        if len(self._scores) > _REMEMBERED:
            self._scores.clear()
        known: dict[int, int] = {}
        new: dict[int, int] = {}
        ranked = np.argsort(-promise, axis=None)[: max(np.count_nonzero(promise), 1)]
        for place, mark in zip(ranked.tolist(), marks.flat[ranked].tolist(), strict=True):
            if mark in self._scores:
                known[mark] = place
            elif len(new) < _NEW_TRIALS and mark not in new:
                new[mark] = place
        best = sorted(known, key=self._scores.__getitem__, reverse=True)[:_KNOWN_TRIALS]
        places = {mark: known[mark] for mark in best} | new
        width = grown.shape[1]
        return [(mark, grown[at // width, : at % width + 1]) for mark, at in places.items()]


@kernel("Tuple((i8[::1], f8[:, ::1]))(Lists, Point, i8, f8[::1], i8[::1])", **TYPES)
def _cells(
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
            if lists.site[entry] < sites and x[lists.site[entry]] > _FRACTION:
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
                    offer = 1.1 * point.t[i] - max(lists.cost[entry], lists.cost[serving[each]])
                    shared[other] = 0.0 if clearing else shared[other] + offer
                    if shared[other] > most:
                        most, cell[j] = shared[other], place[other]
                    if not clearing and other != j and min(place[j], place[other]) >= 0:
                        links[place[j], place[other]] += offer * x[j] * x[other]
    return cell, links


@kernel("Tuple((i8[:, ::1], f8[:, ::1]))(f8[:, ::1], i8[::1], i8)")
def _grow(links: Floats, centres: Indices, most: int) -> tuple[Indices, Floats]:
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
