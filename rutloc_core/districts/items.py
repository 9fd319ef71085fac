"""The kinds of work in a solve by districts. Like a subtree, each can be queued and leased.

A round is a chain of stages. An `Aggregation` waits until no other work is left, reads the results
that the stage's items left, and forks those of the next stage.
"""

import math
import zlib
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.districts import records as stored
from rutloc_core.districts.earlier import upgraded_item
from rutloc_core.districts.records import Record
from rutloc_core.problem.packing import UnreadableError, pack
from rutloc_core.tree.node import Node
from rutloc_core.tree.subtree import Subtree, unpacked

WHOLE = 1 << 52
"""The portions of a district's tree add up to this, so that a lost result cannot go unnoticed."""
RELAXING, MEASURING = "bounding the root", "measuring districts"
SHARING, SOLVING = "sharing costs", "solving districts"
_MOST_COMPRESSED = 1 << 19
"""In bytes. A larger item is mostly floats, which take long to compress and hardly shrink."""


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
    total: int = 0
    """How many districts the round has; or, before it has any, how many windows."""
    prices: Floats = field(default_factory=lambda: np.zeros(0))
    """Under bounds on loads, one for each site."""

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
        values: dict[str, Any] = {"kind": type(self).__name__}
        arrays: dict[str, Any] = {}
        for name, part in vars(self).items():
            if isinstance(part, Subtree):
                arrays |= {f"{name}.{key}": array for key, array in part.arrays().items()}
            elif name == "records":
                arrays |= {f"{name}.{key}": array for key, array in stored.joined(part).items()}
            elif isinstance(part, np.ndarray):
                arrays[name] = part
            else:
                values[name] = part.item() if isinstance(part, np.generic) else part
        data = pack(stored.FORMAT_VERSION, values, arrays)
        return zlib.compress(data, int(len(data) < _MOST_COMPRESSED))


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
class Window(Item):
    """Work on a few neighbouring districts. If it moves to another process, it starts again."""

    seed: int = 0
    worth: float = 0.0
    """What the middling open site saves in travel. It sets every temperature."""
    seconds: float = 0.0
    """How long it has worked."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Relaxing(Window):
    phase = RELAXING
    zones: Indices
    caps: Floats
    sites: Indices
    """Those that its zones reach. The next three follow these."""
    x: Floats
    credits: Floats
    """What all zones together would give for each, at their caps."""
    totals: Floats
    """Each one's fixed cost and its rows' charges."""


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanWindow(Window):
    phase = "improving the plan"
    zones: Indices
    """Those that its sites matter to."""
    sites: Indices
    """Those that may change."""
    owners: Indices
    """The district that pays most for each."""
    wanted: Mask
    """Those that their owners' best plans open. It is empty before any costs are shared."""
    runs: int
    reserve: float = 0.0
    """It is left out if less than this is left until the solve's time limit."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Measuring(Window):
    phase = MEASURING
    records: tuple[Record, ...]
    kind_of_caps: str

    @property
    def zones(self) -> Indices:
        return np.sort(np.concatenate([each.zones for each in self.records]))


@dataclass(frozen=True, eq=False, kw_only=True)
class CostSharing(Measuring):
    phase = SHARING
    row_multipliers: Floats
    root_gap: float
    """The window's part of the gap that the capped bound left."""
    steps: int
    whole: bool
    """Whether it holds every district and site. Only then can it move the rows' multipliers."""
    coarse: bool
    loose: float = math.inf
    """It ends early if its gap seems sure to stay above this."""


@dataclass(frozen=True, eq=False, kw_only=True)
class DistrictTree(Item):
    """Some open nodes of one district's tree. Its values are those of the district alone."""

    phase = SOLVING
    number: int
    zones: Indices
    sites: Indices
    """The free sites that it pays for. The others are given to it."""
    shares: Floats
    top: float
    """The bound to prove on every plan."""
    slack: float
    """How far a bound that is aimed at lies above the best plan under it."""
    thresholds: Floats
    """For each of its sites: the bound to prove on the plans that open it, or infinity."""
    useless: Floats
    """For each of its sites: the bound from which a threshold could close nothing."""
    nodes: Subtree | None = None
    """None stands for the root."""
    unsettled: Mask | None = None
    """Nodes by sites: the thresholds that no ancestor has proved."""
    portion: int = WHOLE
    allowance: float
    """How many more nodes this part may take."""
    following: int = 0
    """How many trees are to begin after it, within the solve's time limit."""
    reserve: float = 0.0
    """It gives up with this long left until that limit, so that its round is still added up."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Aggregation(Item):
    """All that a round knows between two stages."""

    phase = "combining results"
    stage: str = SOLVING
    """The one that it waits for."""
    records: tuple[Record, ...] = ()
    kind_of_caps: str = ""
    row_multipliers: Floats = field(default_factory=lambda: np.zeros(0))
    """One for each inequality, the count's two first."""
    root_bound: float = math.inf
    passes: int = 0
    """How often windows have improved the root's caps."""
    worth: float = 0.0
    windows: Indices = field(default_factory=lambda: np.zeros((0, 0), np.int64))
    """Sweeps by districts: the window that each was in."""
    steps: int = 0
    """Of cost sharing, in a round with one window."""
    enlarged: bool = False
    """Whether smaller districts were tried in this round already, and found too loose."""
    slack: float = 0.0
    thresholds_due: bool = False
    """Whether the trees prove only the bound, and others with thresholds are to follow."""
    seconds: float = 0.0
    """The work of the round's earlier stages."""


Work = Subtree | Item
_KINDS = (TreeTrial, Relaxing, PlanWindow, Measuring, CostSharing, DistrictTree, Aggregation)


def phase_of(work: Work) -> str:
    """Such as "round 2, sharing costs"; nothing for the ordinary search."""
    if not isinstance(work, Item) or not work.round:
        return ""
    return f"round {work.round}, {work.phase}"


def stage_of(work: Work) -> tuple[str, int]:
    """Given the first work of a fork: the phase that it waits for, and its count of districts."""
    if isinstance(work, Aggregation):
        return f"round {work.round}, {work.stage}", work.total
    return phase_of(work), 0


def work_from_bytes(data: bytes, sites: int) -> Work:
    """Undo any work's `to_bytes`, for a problem with that many sites."""
    values, arrays = unpacked(data)
    if "kind" not in values:
        return Subtree.of_arrays(arrays, sites)
    groups: dict[str, dict[str, Any]] = {}
    for name, array in arrays.items():
        owner, dot, key = name.partition(".")
        if dot:
            groups.setdefault(owner, {})[key] = array
        else:
            values[name] = array.copy()
    try:
        if "records" in groups:
            values["records"] = stored.split(groups.pop("records"))
        for name, parts in groups.items():
            own = sites if name == "tree" else parts["states"].shape[-1]
            values[name] = Subtree.of_arrays(parts, own)
        values = values if "total" in values else upgraded_item(values)
        return {kind.__name__: kind for kind in _KINDS}[values.pop("kind")](**values)
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise UnreadableError(f"unreadable work: {error!r}") from error
