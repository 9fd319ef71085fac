"""Costs that stand for no route: very large ones, and zeros between different places."""

import re
from collections.abc import Sequence

import numpy as np

from rutloc.options.tables import items
from rutloc.readers.pairs.cells import pair_at
from rutloc.readers.sheets.costs import no_route_numbers
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import counted, quoted
from rutloc_core.arrays import Floats, Indices
from rutloc_core.problem.costs import Costs, SparseCosts

_LARGEST = np.array(
    [
        *(2.0**bits - 1 for bits in (31, 32, 53, 63, 64)),
        *(float(np.finfo(each).max) for each in (np.float32, np.float64)),
    ]
)
"""The largest numbers of the machine's types, which routers write where they find no route."""
_SCALES = np.array([1, 10, 60, 600, 1000, 3600, 60_000])
"""By which such a number may have been divided, on the way to another unit."""
_SMALL_LARGEST = (32767, 65535)
_NINES = (999, 9999, 99999)
_ABOVE_REST = 2
_EMPTY_DOUBLINGS = 7
_BLOCK = 1 << 20
_SEEN = 200


def clear_sentinels(
    sheet: Sheet,
    table: Costs,
    own: Indices,
    zones: Sequence[str],
    sites: Sequence[str],
) -> None:
    """Make them unreachable, or warn of them. `own` are the cells of a place with itself."""
    costs = table.values()
    for given in no_route_numbers(sheet.options):
        diagonal = costs[own]
        slack = given * 1e-7 if given > 1e9 else 0  # it may have been rounded on its way
        costs[(costs >= given - slack) & (costs <= given + slack)] = np.inf
        if given == 0:
            costs[own] = diagonal
    if sheet.options.as_is:
        return
    if found := _sentinels_on_top(costs):
        pairs = (costs >= found[-1]) & (costs < np.inf)
        costs[pairs] = np.inf
        values = ",".join(map(_spelt, found))
        sheet.pins["no_route"] = (*items(sheet.options.no_route), values)
        sheet.warn(
            f"{values.replace(',', ' or ')}, the cost of {counted(int(pairs.sum()), 'pair')}, is "
            f"taken to mean no route. Confirm that with --no-route {values}, or keep it as a cost "
            "with --as-is."
        )
    if (value := _far_above(costs) or _common_nines(costs)) is not None:
        zone, site = pair_at(table, int((costs == value).argmax()))
        sheet.warn(
            f"the cost {_spelt(value)}, as from {quoted(zones[zone])} to {quoted(sites[site])}, is "
            f"unlike the others. If it means no route, give --no-route {_spelt(value)}; if it is a "
            "cost, --as-is."
        )
    free = costs == 0
    free[own] = False
    if len(zeros := np.flatnonzero(free)) and (pair := _false_zero(table, zeros)) is not None:
        sheet.warn(
            f"the cost is 0 for {counted(len(zeros), 'pair')} of different places, such as "
            f"{quoted(zones[pair[0]])} and {quoted(sites[pair[1]])}, which the other costs put far "
            "apart. If zero means no route, give --no-route 0; if it is a cost, --as-is."
        )


def _spelt(value: float) -> str:
    return str(int(value)) if value < 1e16 and value.is_integer() else repr(value)


def _largest_below(costs: Floats, bound: float) -> float:
    return float(costs.max(where=costs < bound, initial=0))


def _is_machine_limit(value: float) -> bool:
    return bool(np.isclose(value, _LARGEST[:, None] / _SCALES, rtol=2e-6, atol=0).any())


def _sentinels_on_top(costs: Floats) -> list[float]:
    """The largest costs, from the top down, if they are usual sentinels and stand apart."""
    found: list[float] = []
    certain = 0
    value = _largest_below(costs, np.inf)
    while (
        _is_machine_limit(value)
        or value in _SMALL_LARGEST
        or re.fullmatch(r"9{3,}(\.9+)?", _spelt(value))
    ):
        found.append(value)
        value = _largest_below(costs, value)
        repeated = np.count_nonzero(costs == found[-1]) > 2 and found[-1] > 1.2 * value
        if value > 0 and (found[-1] > _ABOVE_REST * value or repeated):
            certain = len(found)
    return found[:certain]


def _far_above(costs: Floats) -> float | None:
    """The largest cost, if it is one of a few that lie far above all the rest."""
    top = _largest_below(costs, np.inf)
    next_top = _largest_below(costs, top)
    varied = _largest_below(costs, next_top) > 0
    if varied and top > 3 * next_top and np.count_nonzero(costs == top) > 1 and top >= 99:
        return top
    if top < 999:
        return None
    if re.fullmatch(r"[1-9]0{3,}|(.)\1{3,}|1e\+[0-9]+", _spelt(top)) and top > 10 * next_top > 0:
        return top
    counts = np.zeros(2100, np.int64)
    for start in range(0, costs.size, _BLOCK):
        block = costs[start : start + _BLOCK]
        counts += np.bincount(
            np.frexp(block[(block > 0) & (block < np.inf)])[1] + 1075, minlength=2100
        )
    used = np.flatnonzero(counts)
    gaps = np.flatnonzero(np.diff(used) > _EMPTY_DOUBLINGS)
    if not len(gaps):
        return None
    above = counts[used[gaps[-1] + 1] :].sum()
    return top if 2 * above < counts.sum() or np.count_nonzero(costs == top) == above > 1 else None


def _common_nines(costs: Floats) -> float | None:
    """A row of nines that lies among the real costs, but is far commoner than its neighbours."""
    for value in _NINES:
        if (count := np.count_nonzero(costs == value)) > 2:
            near = np.count_nonzero((costs > 0.99 * value) & (costs < 1.01 * value)) - count
            if count > 3 + 5 * near / (0.02 * value) and count > near / 10:
                return float(value)
    return None


def _false_zero(costs: Costs, zeros: Indices) -> tuple[int, int] | None:
    """A zero that is a short cut: by way of it, other trips would cost much less than they do.

    Costs that are no distances, such as those weighted by demand, have short cuts everywhere. So
    a zero must be more of one than the smallest other costs are.
    """
    rows, columns = (np.arange(0, size, 1 + size // _SEEN) for size in costs.shape)
    if isinstance(costs, SparseCosts):  # an even sample would hold next to no pair
        zone, site = pair_at(costs, zeros[0])
        rows = costs.part(sites=[site]).zones.astype(np.int64)
        columns = costs.part([zone]).sites.astype(np.int64)
        rows, columns = (each[:: 1 + len(each) // _SEEN] for each in (rows, columns))
    sampled = costs.part(rows) if isinstance(costs, SparseCosts) else None
    sample = costs.block(rows, columns)
    known = (sample > 0) & (sample < np.inf)
    if len(np.unique(sample[known])) < 3:  # as in a table of 0 and 1 for coverage
        return None
    slack, direct = np.median(sample[known] / 5), np.where(known, sample, 0)

    def shortened(zone: int, site: int, cost: float = 0) -> int:
        there = (costs.block(rows, [site]) if sampled is None else sampled.block(sites=[site]))[
            :, 0
        ]
        onward = costs.block([zone], columns)[0]
        if cost:
            there, onward = (np.where(each > 0, each, np.inf) for each in (there, onward))
        with np.errstate(over="ignore"):
            through = there[:, None] + cost + onward
            return int((direct > 1.25 * through + slack).sum())

    smallest = np.argsort(np.where(known, sample, np.inf), axis=None)[: min(9, known.sum())]
    usual = np.median(
        [
            shortened(rows[k // len(columns)], columns[k % len(columns)], sample.flat[k])
            for k in smallest
        ]
    )
    for cell in zeros[:: 1 + len(zeros) // _SEEN]:
        pair = pair_at(costs, cell)
        if shortened(*pair) > 2 * usual + known.sum() / 100:
            return pair
    return None
