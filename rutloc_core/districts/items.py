"""The kinds of work in a solve by districts. Like a subtree, each can be queued and leased.

A round forks `Annealing` and `CostSharing`, which forks a `DistrictTree` for each district.
They leave results for the round's `Aggregation`, which waits until no other work is left.
"""

import math
import zlib
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.problem.packing import UnreadableError, pack
from rutloc_core.tree.node import Node
from rutloc_core.tree.subtree import FORMAT_VERSION, Subtree, unpacked

WHOLE = 1 << 52
"""The portions of a district's tree add up to this, so that a lost result cannot go unnoticed."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Item:
    phase: ClassVar[str]
    """What a person is told that the solve is doing."""

    tree: Subtree
    """All that is left of the main tree. In a round that is one node."""
    round: int = 0
    size: float = 0.0
    """How many open sites a district is to have."""
    cap: int = 0
    """The most nodes for one district's tree."""

    @property
    def bound(self) -> float:
        return self.tree.bound

    @property
    def node(self) -> Node:
        return self.tree.nodes[0]

    def common(self, **changes: Any) -> dict[str, Any]:
        """What an item hands on to the next."""
        return {each.name: getattr(self, each.name) for each in fields(Item)} | changes

    def to_bytes(self) -> bytes:
        values: dict[str, Any] = {"kind": _STORED_KINDS[type(self)]}
        arrays: dict[str, Any] = {}
        for field_name, part in vars(self).items():
            name = STORED_KEYS.get(field_name, field_name)
            if isinstance(part, Subtree):
                arrays |= {f"{name}.{key}": array for key, array in part.arrays().items()}
            elif isinstance(part, np.ndarray):
                arrays[name] = part
            else:
                values[name] = part.item() if isinstance(part, np.generic) else part
        return zlib.compress(pack(FORMAT_VERSION, values, arrays), 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class TreeTrial(Item):
    """The ordinary search, kept in one piece while it is judged."""

    phase = "searching"
    patience: float
    """The seconds that the tree is worth, beside a round of districts."""
    seconds: float = 0.0
    marks: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    """The count of nodes and the tree's own bound, from time to time."""


@dataclass(frozen=True, eq=False, kw_only=True)
class LongWork(Item):
    """Work that loses some of its progress when it passes to another process."""

    pauses: int = 0
    """Its slices double with each, so that it ends however large the problem is."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Annealing(LongWork):
    phase = "improving the plan"
    runs: Indices
    """The numbers of the runs that are left. A number decides a run's seed and its count."""


@dataclass(frozen=True, eq=False, kw_only=True)
class CostSharing(LongWork):
    phase = "sharing costs"
    kind_of_multipliers: str
    multipliers: Floats
    first_row_multipliers: Floats
    """With the two above: the capped bound at the node. One for each inequality."""
    root_bound: float
    enlarged: bool = False
    """Whether smaller districts were charged in this round already, and found too loose."""
    seconds: float = 0.0
    steps: int = 0
    assignment: Indices | None = None
    """From here on: how far an unfinished cost sharing came. Each zone's district."""
    shares: Floats | None = None
    row_multipliers: Floats | None = None
    stride: float = 6.0
    plans: Mask | None = None
    owners: Indices | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class DistrictTree(Item):
    """Some open nodes of one district's tree. Its values are those of the district alone."""

    phase = "solving districts"
    number: int
    zones: Indices
    shares: Floats
    """For every site of the problem. A free site with no share is given to the district."""
    top: float
    """The bound to prove on every plan."""
    slack: float
    """How far a bound that is aimed at lies above the best plan under it."""
    thresholds: Floats
    """For every site: the bound to prove on the plans that open it, or infinity."""
    useless: Floats
    """For every site: the bound from which a threshold could close nothing."""
    nodes: Subtree | None = None
    """None stands for the root."""
    unsettled: Mask | None = None
    """Nodes by charged sites: the thresholds that no ancestor has proved."""
    portion: int = WHOLE
    allowance: float
    """How many more nodes this part may take."""
    seconds: float = math.inf
    """How many more seconds, if the solve has a time limit."""
    reserve: float = 0.0
    """It gives up with this long left until that limit, so that its round is still aggregated."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Aggregation(Item):
    phase = "closing sites"


Work = Subtree | Item
_KINDS: dict[str, type[Item]] = {
    "Trial": TreeTrial,
    "Annealing": Annealing,
    "Pricing": CostSharing,
    "DistrictTree": DistrictTree,
    "Tally": Aggregation,
}
_FIELDS = {
    "homes": "assignment",
    "prices": "shares",
    "row_prices": "row_multipliers",
    "first_row_prices": "first_row_multipliers",
    "claims": "thresholds",
    "claims_due": "thresholds_due",
    "share": "portion",
}
"""With `_KINDS`: the names under which work and its results are stored."""
_STORED_KINDS = {kind: name for name, kind in _KINDS.items()}
STORED_KEYS = {name: key for key, name in _FIELDS.items()}


def phase_of(work: Work) -> str:
    """Such as "round 2, sharing costs"; nothing for the ordinary search."""
    return f"round {work.round}, {work.phase}" if isinstance(work, Item) and work.round else ""


def work_from_bytes(data: bytes, sites: int) -> Work:
    """Undo any work's `to_bytes`, for a problem with that many sites."""
    values, arrays = unpacked(data)
    if "kind" not in values:
        return Subtree.of_arrays(arrays, sites)
    trees: dict[str, dict[str, Any]] = {}
    for name, array in arrays.items():
        owner, dot, key = name.partition(".")
        if dot:
            trees.setdefault(owner, {})[key] = array
        else:
            values[name] = array.copy()
    try:
        for name, parts in trees.items():
            own = sites if name == "tree" else parts["states"].shape[-1]
            values[name] = Subtree.of_arrays(parts, own)
        kind = _KINDS[values.pop("kind")]
        return kind(**{_FIELDS.get(name, name): value for name, value in values.items()})
    except (KeyError, IndexError, TypeError) as error:
        raise UnreadableError(f"unreadable work: {error!r}") from error
