"""Work and results of format 2, in today's terms.

Districts' trees go on where they were. Annealing and cost sharing that had not ended are dropped,
and their aggregation then begins a new round.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from rutloc_core.arrays import Mask
from rutloc_core.districts.records import Record
from rutloc_core.tree.node import FREE, Node
from rutloc_core.tree.subtree import Subtree

_COMMON = ("tree", "round", "size", "cap")


def upgraded_item(values: dict[str, Any]) -> dict[str, Any]:
    kind, none = values["kind"], np.zeros(0, np.int64)
    if kind in ("Trial", "Tally"):
        return values | {"kind": "TreeTrial" if kind == "Trial" else "Aggregation"}
    if kind in ("Annealing", "Pricing"):
        empty = {"zones": none, "sites": none, "owners": none, "wanted": none > 0, "runs": 0}
        return {name: values[name] for name in _COMMON} | empty | {"kind": "PlanWindow"}
    sites = np.flatnonzero((values["prices"] > 0) & (values["tree"].nodes[0].state >= FREE))
    for old, new in (("prices", "shares"), ("claims", "thresholds"), ("useless", "useless")):
        values[new] = values.pop(old)[sites]
    values["portion"] = values.pop("share")
    del values["seconds"]
    return values | {"sites": sites}


def upgraded_shares(result: dict[str, Any]) -> dict[str, Any]:
    """The fields of an aggregation, from the result that held a table of districts by sites."""
    records = []
    for number, (row, known) in enumerate(zip(result["table"], result["known"], strict=True)):
        zones, sites = np.flatnonzero(result["homes"] == number), np.flatnonzero(row)
        records.append(
            Record(number, zones, np.zeros(0), sites, row[sites], row[sites], known[sites])
        )
    return {
        "records": tuple(records),
        "total": len(records),
        "row_multipliers": result["row_prices"].copy(),
        "slack": result["slack"],
        "size": result["size"],
    }


def with_given_sites(tree: Subtree, masks: Mask, root: Node, charged: int) -> tuple[Subtree, Mask]:
    """A district's nodes had a column for every given site, even one that no zone reaches."""
    nodes, given = [], np.ones((len(masks), len(root.state) - charged), bool)
    for node in tree.nodes:
        quotas = np.pad(node.quotas, [(0, 0), (0, root.quotas.shape[1])])[:, : root.quotas.shape[1]]
        more = len(root.state) - len(node.state)
        nodes.append(
            replace(
                node,
                state=np.append(node.state[:charged], root.state[charged:]),
                min_count=max(node.min_count + more, 0),
                max_count=node.max_count + more,
                warm=root.warm if more else node.warm,
                quotas=quotas.copy(),
            )
        )
    return replace(tree, nodes=tuple(nodes)), np.hstack([masks[:, :charged], given])
