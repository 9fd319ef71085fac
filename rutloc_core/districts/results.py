"""What a stage's items leave for its aggregation, and the bound that follows from the trees."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rutloc_core.arrays import Floats
from rutloc_core.bounds.charging import charge
from rutloc_core.districts import records as stored
from rutloc_core.districts.district import instance_of
from rutloc_core.districts.items import WHOLE, Aggregation, DistrictTree
from rutloc_core.districts.plans import Change
from rutloc_core.districts.records import FORMAT_VERSION, Record, by_site
from rutloc_core.problem.packing import UnreadableError, pack, unpack
from rutloc_core.search.search import Search
from rutloc_core.tree.node import CLOSED, FREE, OPEN

Result = dict[str, Any]


def read(found: Sequence[bytes]) -> list[Result]:
    return [values | arrays for values, arrays in (unpack(FORMAT_VERSION, each) for each in found)]


def of_window(records: Sequence[Record], multipliers: Floats, **values: float) -> bytes:
    arrays = {f"record_{name}": array for name, array in stored.joined(records).items()}
    return pack(FORMAT_VERSION, values, arrays | {"row_multipliers": multipliers})


def records_of(item: Aggregation, results: Sequence[Result]) -> tuple[Record, ...]:
    records = list(item.records)
    for result in results:
        own = {name[7:]: part for name, part in result.items() if name.startswith("record_")}
        for record in stored.split(own):
            records[record.number] = record
    if any(new is old for new, old in zip(records, item.records, strict=True)):
        raise UnreadableError("unreadable results: a window of districts is missing")
    return tuple(records)


def of_changes(changes: Sequence[Change], seconds: float) -> bytes:
    listed = [[each.dropped.tolist(), each.added.tolist(), each.gain] for each in changes]
    return pack(FORMAT_VERSION, {"changes": listed, "seconds": seconds}, {})


def changes_of(results: Sequence[Result]) -> list[Change]:
    listed = (each for result in results for each in result.get("changes", ()))
    return [
        Change(np.array(old, np.int64), np.array(new, np.int64), gain) for old, new, gain in listed
    ]


def of_tree(item: DistrictTree, ended: bool, top: float, opening: Floats, **effort: float) -> bytes:
    """`top` bounds the closed nodes, and `opening` all that is settled for each of its sites."""
    values = {"number": item.number, "share": item.portion * ended, "top": float(top), **effort}
    known = opening < np.inf
    return pack(FORMAT_VERSION, values, {"sites": item.sites[known], "claims": opening[known]})


class Totals(NamedTuple):
    bound: float
    opening: Floats
    """For each free site: a bound on the node's plans that open it."""
    tops: Floats
    most_nodes: int
    """In one district."""
    gave_up: bool


def totals_of(search: Search, item: Aggregation, results: Sequence[Result]) -> Totals:
    records, trees = item.records, [each for each in results if "top" in each]
    portions, nodes = [0] * len(records), [0] * len(records)
    tops = np.full(len(records), -math.inf)
    opening = [np.full(len(each.sites), -math.inf) for each in records]
    for tree in trees if records else ():
        d = tree["number"]
        own = np.full(len(opening[d]), math.inf)
        own[records[d].sites.searchsorted(tree["sites"])] = tree["claims"]
        tops[d], opening[d] = max(tops[d], tree["top"]), np.maximum(opening[d], own)
        portions[d], nodes[d] = portions[d] + tree["share"], nodes[d] + tree["nodes"]
    if set(portions) != {WHOLE}:
        raise UnreadableError("unreadable results: part of a district's tree is missing")
    bound, reduced = added_up(search, item, tops)
    falls = np.maximum(-reduced, 0.0)
    if math.isfinite(bound):
        own_falls = [np.maximum(top - own, 0.0) for top, own in zip(tops, opening, strict=True)]
        falls += by_site(records, own_falls, len(falls))
    gave_up = any(tree["gave_up"] for tree in trees)
    return Totals(bound, bound - falls * (1 - 1e-12), tops, max(nodes), gave_up)


def added_up(search: Search, item: Aggregation, tops: Floats) -> tuple[float, Floats]:
    """G(O ∪ T) <= Σ tops - Σ_O a + Σ_T (the shares paid - a), with the rows then charged.

    Return that bound, and each free site's reduced value.
    """
    state, fixed = item.node.state, instance_of(search).fixed_costs
    shares, free = [np.maximum(each.shares, 0.0) for each in item.records], state >= FREE
    paid = by_site(item.records, shares, len(state)) * free
    r = paid - fixed
    rest = r[state == OPEN].sum()
    charged, size = charge(*search.constraints.inequalities, item.row_multipliers, state, r)
    size += (paid + np.abs(fixed) + np.abs(r)) @ (state != CLOSED)
    size += np.abs(tops[np.isfinite(tops)]).sum()
    r *= free
    rest += charged + np.maximum(r, 0.0).sum() + 2 * search.model.scale.rounding * size
    with np.errstate(invalid="ignore"):
        bound = float(tops.sum() + rest)
    return math.inf if math.isnan(bound) else bound, r
