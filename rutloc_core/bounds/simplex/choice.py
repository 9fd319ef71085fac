"""Which group of sites to branch on: the likeliest are tried, for a few pivots in each child."""

import numpy as np

from rutloc_core.arrays import Floats, Indices
from rutloc_core.bounds.simplex.groups import FRACTION, cells, grow
from rutloc_core.bounds.simplex.program import Program
from rutloc_core.models.nearest import Nearest
from rutloc_core.models.protocol import Stop
from rutloc_core.problem.constraints import Inequalities
from rutloc_core.tree.node import FREE, MOST_QUOTAS, Branch, Node, Quota

_MOST_CENTRES, _MOST_CELLS = 200, 64
_KNOWN_TRIALS, _NEW_TRIALS, _PIVOTS = 3, 9, 50
_COVER_PIVOTS = 20
"""A set covering's pivots are slower, and its trials tell sooner."""
_FRACTIONAL = 0.45
"""A count is worth a branch if it is within this of a half."""
_LEAST_GAIN = 0.01
"""A child is taken to gain at least this share of what the other does."""
_LEAST_TIES = 0.3
"""Added to a group's links to the other cells, as a share of one cell's."""
_OVERLAP = 0.5
"""Of two groups that share more of their cells, only one is tried."""
_PATIENCE, _CLOSING = 6, 0.999
"""Trials end after so many that find nothing better, or at one that closes this share of a gap."""
_REMEMBERED = 100_000


class Chooser:
    def __init__(self, model: Nearest, program: Program) -> None:
        self._program, self._pivots = program, _COVER_PIVOTS if model.is_cover else _PIVOTS
        self._marks = np.random.default_rng(0).integers(1 << 50, size=model.sites)
        self._scores: dict[int, float] = {}
        """By the sum of a group's marks. Branching in one place seldom changes them in another."""

    def choose(
        self, node: Node, rows: Inequalities, x: Floats, cutoff: float, sets: bool, stop: Stop
    ) -> Branch | None:
        """Return None if no free site outside the regions is fractional."""
        program, free, count = self._program, node.state == FREE, float(x.sum())
        if (
            sets
            and abs(count % 1 - 0.5) < _FRACTIONAL
            and program.multipliers[2 : -len(node.quotas) or None].any()
        ):
            return int(count)  # under a budget, as for the subgradient
        fractional = np.flatnonzero(free & (np.minimum(x, 1 - x) > FRACTION))
        if not len(fractional):
            return None
        cell, links = cells(program.lists, program.point, program.zones, x, fractional)
        if not (sets and len(node.quotas) < MOST_QUOTAS):
            cell[:], links[:] = -1, 0.0
        cell[fractional] = np.arange(len(fractional))
        groups = self._shortlist(fractional, x[fractional], links)
        members = [np.isin(cell, list(group)) & free for _, group in groups]
        table = np.vstack([rows.table, *(sign * each for each in members for sign in (1.0, -1.0))])
        program.restrict(node.state, table, np.append(rows.limits, [np.inf] * 2 * len(members)))
        program.solve(cutoff, stop)
        program.save()
        room, best, found = max(cutoff - program.bound, 0.0), -1.0, 0
        for place, ((mark, _), each) in enumerate(zip(groups, members, strict=True)):
            if place > found + _PATIENCE or stop():
                break
            row, most = len(rows.limits) + 2 * place, int(x[each].sum())
            fewer = program.trial(row, most, cutoff, self._pivots)
            more = program.trial(row + 1, -most - 1, cutoff, self._pivots)
            least = _LEAST_GAIN * max(fewer, more)
            self._scores[mark] = score = max(fewer, least) * max(more, least)
            if score > best:
                best, found = score, place
            if min(fewer, more) >= _CLOSING * room:
                break
        sites = np.flatnonzero(members[found])
        return sites if len(sites) == 1 else Quota(sites, int(x[sites].sum()))

    def _shortlist(self, sites: Indices, x: Floats, links: Floats) -> list[tuple[int, set[int]]]:
        """The groups that have scored best, and the new ones least tied to the other cells."""
        centres = np.argsort(np.abs(x - 0.5), kind="stable")[:_MOST_CENTRES]
        grown, ties = grow(links, centres, _MOST_CELLS)
        share = x[grown].cumsum(axis=1) % 1
        promise = share * (1 - share) / (ties + _LEAST_TIES * links.sum() / len(x) + 1e-300)
        promise[np.minimum(share, 1 - share) < FRACTION] = 0.0
        marks = self._marks[sites][grown].cumsum(axis=1) + np.rint(1e3 * share).astype(np.int64)
        if len(self._scores) > _REMEMBERED:
            self._scores.clear()
        ranked = np.argsort(-promise, axis=None)[: max(np.count_nonzero(promise), 1)]
        places = dict(zip(marks.flat[ranked].tolist(), ranked.tolist(), strict=True))
        known = sorted(places.keys() & self._scores, key=self._scores.__getitem__, reverse=True)
        new = [mark for mark in places if mark not in self._scores]
        listed: dict[int, set[int]] = {}
        for candidates, most in ((known, _KNOWN_TRIALS), (new, _KNOWN_TRIALS + _NEW_TRIALS)):
            for mark in candidates[: 20 * most]:
                centre, last = divmod(places[mark], grown.shape[1])
                group = set(grown[centre, : last + 1].tolist())
                if all(
                    len(group & each) <= _OVERLAP * len(group | each) for each in listed.values()
                ):
                    listed[mark] = group
                if len(listed) == most:
                    break
        return list(listed.items())
