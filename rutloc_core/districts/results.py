"""What a round's work leaves for its aggregation, and the bound that follows from it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Indices
from rutloc_core.bounds.charging import charge
from rutloc_core.districts.items import STORED_KEYS, WHOLE
from rutloc_core.problem.packing import UnreadableError, pack, unpack
from rutloc_core.search.search import Search
from rutloc_core.tree.node import CLOSED, FREE, OPEN, Node
from rutloc_core.tree.subtree import FORMAT_VERSION


class CostShares(NamedTuple):
    """A partition and its settled shares. Tables are districts by all the problem's sites."""

    assignment: Indices
    """Each zone's district."""
    table: Floats
    row_multipliers: Floats
    """One for each inequality, the count's two first."""
    known: Floats
    """The worth of the district's best known plan that opens the site, if the site matters."""
    slack: float
    size: float
    thresholds_due: bool
    """Whether the trees prove only the bound, and others with thresholds are to follow."""


def of_shares(shares: CostShares, seconds: float) -> bytes:
    parts = {STORED_KEYS.get(name, name): part for name, part in shares._asdict().items()}
    arrays = {name: part for name, part in parts.items() if isinstance(part, np.ndarray)}
    values = {name: np.asarray(parts[name]).item() for name in parts if name not in arrays}
    return pack(FORMAT_VERSION, values | {"seconds": seconds}, arrays)


def of_tree(number: int, portion: int, top: float, thresholds: Floats, **effort: float) -> bytes:
    """`top` bounds the closed nodes, and `thresholds` all that is settled for each site.

    `portion` counts only once no node is left open.
    """
    values = {"number": number, "share": portion, "top": float(top), **effort}
    sites = np.flatnonzero(thresholds < np.inf)
    return pack(FORMAT_VERSION, values, {"sites": sites, "claims": thresholds[sites]})


class Totals(NamedTuple):
    bound: float
    opening: Floats
    """For each free site: a bound on the node's plans that open it."""
    tops: Floats
    shares: CostShares
    most_nodes: int
    """In one district."""
    gave_up: bool
    seconds: float


def totals_of(search: Search, node: Node, results: Sequence[bytes]) -> Totals:
    """G(O ∪ T) <= Σ the districts' bounds - Σ_O a + Σ_T (the shares paid - a), then charged."""
    read: list[dict[str, Any]] = [
        values | arrays for values, arrays in (unpack(FORMAT_VERSION, f) for f in results)
    ]
    heads, parts = ([each for each in read if ("table" in each) == head] for head in (True, False))
    count, sites = len(heads[0]["table"]) if len(heads) == 1 else 0, len(node.state)
    portions, nodes = [0] * count, [0] * count
    tops, thresholds = np.full(count, -math.inf), np.full((count, sites), -math.inf)
    for part in parts if count else ():
        d, own = part["number"], np.full(sites, math.inf)
        own[part["sites"]] = part["claims"]
        tops[d], thresholds[d] = max(tops[d], part["top"]), np.maximum(thresholds[d], own)
        portions[d], nodes[d] = portions[d] + part["share"], nodes[d] + part["nodes"]
    if set(portions) != {WHOLE}:
        raise UnreadableError("unreadable results: part of a district's tree is missing")

    model = search.tables
    settled = CostShares(*(heads[0][STORED_KEYS.get(name, name)] for name in CostShares._fields))
    paid, free = settled.table.sum(axis=0), node.state >= FREE
    r = paid - model.fixed_costs
    rest = r[node.state == OPEN].sum()
    charged, size = charge(
        *search.constraints.inequalities, settled.row_multipliers.copy(), node.state, r
    )
    size += (paid + np.abs(model.fixed_costs) + np.abs(r)) @ (node.state != CLOSED)
    size += np.abs(tops[np.isfinite(tops)]).sum()
    r *= free
    rest += charged + np.maximum(r, 0.0).sum() + 2 * model.scale.rounding * size
    with np.errstate(invalid="ignore"):
        bound = np.nan_to_num(tops.sum() + rest, nan=math.inf, posinf=math.inf, neginf=-math.inf)
        opening = (
            np.minimum(thresholds, tops[:, None]).sum(axis=0)
            + rest
            + np.minimum(r, 0.0) * (1 - 1e-12)
        )
    seconds = sum(each["seconds"] for each in read)
    gave_up = any(part["gave_up"] for part in parts)
    return Totals(float(bound), opening, tops, settled, max(nodes), gave_up, seconds)
