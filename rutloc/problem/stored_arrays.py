"""The user's arrays beside a job's instance, without a second copy of the costs.

The instance holds the same costs, or all but the competitors', or a function of them such as
their logarithms. Undoing that function is off in the last bits, by an amount that depends on the
machine. So the last byte of each cost is stored, and in full the few costs that are further off.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from rutloc.problem.objectives import Question, mask_of
from rutloc_core.arrays import Indices
from rutloc_core.problem.costs import Costs, DenseCosts, SparseCosts
from rutloc_core.problem.distances import stored_costs
from rutloc_core.problem.instance import Instance

_NEAR = 64
"""In units of the last bit. A last byte corrects twice as much, which allows for the machine."""
_MOST_APART = 0.25
"""The share of the costs that may be stored in full, each with its place."""


def unshared(
    arrays: Instance, beside: Instance | None, question: Question
) -> tuple[dict[str, Any], bytes]:
    """The arguments of `rejoined`, and the bytes."""
    theirs = mask_of(question.competitors, arrays)
    first = np.arange(len(theirs)) == 0  # an instance has a site
    for own in (theirs, first) if theirs.any() else (first,):
        shared = arrays.costs.without(own) if own is theirs else arrays.costs
        if beside and (found := _corrections(shared, beside.costs, question)) is not None:
            break
    else:
        return {"own_sites": None, "split": len(data := arrays.to_bytes())}, data
    by_zone = {"alpha": arrays.alpha, "outside_costs": arrays.outside_costs}
    zones = Instance.of(arrays.model, arrays.demand, arrays.costs.part(sites=own), 0.0, **by_zone)
    parts = [arrays.with_zones(np.s_[:0]).to_bytes(), zones.to_bytes(), *found]
    layout = {"own_sites": np.flatnonzero(own).tolist(), "split": len(parts[0])}
    ends = np.cumsum([len(each) for each in parts[:-1]]).tolist()
    return layout | ({"corrections": ends[1:]} if found else {}), b"".join(parts)


def rejoined(
    data: bytes,
    beside: Instance | None,
    question: Question,
    own_sites: list[int] | None,
    split: int,
    corrections: list[int] | None = None,
) -> Instance:
    """`corrections` are where the three parts of `_corrections` begin."""
    sites = Instance.from_bytes(data[:split])
    if own_sites is None:
        return sites
    assert beside is not None
    shared, own = beside.costs, np.isin(range(len(sites.nests)), own_sites)
    if corrections:
        parts = (data[a:b] for a, b in zip(corrections, [*corrections[1:], None], strict=True))
        shared, data = _corrected(shared, question, *parts), data[: corrections[0]]
    zones = Instance.from_bytes(data[split:])
    if isinstance(shared, DenseCosts):
        costs = Costs.of(table := shared.block().copy())
        table[:, own] = zones.costs.block()
    else:
        rest = zones.costs.pairs()
        numbers = own.nonzero()[0][rest.sites]
        costs = shared.without(own).pairs().joined(rest.zones, numbers, rest.costs)
    by_zone = {name: vars(zones)[name] for name in ("demand", "alpha", "outside_costs")}
    return replace(sites, costs=costs, **by_zone)


def _corrections(own: Costs, other: Costs, question: Question) -> list[bytes] | None:
    """The places of the costs that are far off, those costs, and any last bytes.

    Equal costs need no parts. None if the two do not hold the same pairs, or are too unlike.
    """
    if type(own) is not type(other) or not isinstance(own, DenseCosts | SparseCosts):
        return None
    ours, theirs = own.arrays(), other.arrays()
    if own.shape != other.shape or any(
        not np.array_equal(ours[name], theirs[name]) for name in ours.keys() - {"costs"}
    ):
        return None
    if np.array_equal(own.values(), other.values()):
        return []
    errors = (bits := own.values().view(np.int64)) - _estimated_bits(other, question)
    if np.count_nonzero(apart := (errors < -_NEAR) | (errors > _NEAR)) > _MOST_APART * len(bits):
        return None
    last = bits.astype(np.int8).tobytes() if errors.any(where=~apart) else b""
    return [np.flatnonzero(apart).astype("<i8").tobytes(), bits[apart].tobytes(), last]


def _corrected(other: Costs, question: Question, places: bytes, costs: bytes, last: bytes) -> Costs:
    bits, arrays = _estimated_bits(other, question).copy(), other.arrays()
    if last:
        bits += np.frombuffer(last, np.int8) - bits.astype(np.int8)
    bits[np.frombuffer(places, "<i8")] = np.frombuffer(costs, "<i8")
    arrays["costs"] = bits.view(np.float64).reshape(arrays["costs"].shape)
    return stored_costs(arrays, other.shape[1])


def _estimated_bits(restated: Costs, question: Question) -> Indices:
    with np.errstate(all="ignore"):
        costs = question.objective.original_costs(restated.values())
        return (np.exp(costs) if question.power_decay else costs).view(np.int64)
