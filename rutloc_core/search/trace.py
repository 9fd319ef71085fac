"""The record of a search's steps, in the blocks of a proof file. See docs/proofs.md.

The checker has its own reader of this format, and shares no code with this writer.
"""

import math
import struct
import zlib

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.bounds.protocol import Multipliers
from rutloc_core.paper.propositions import NO_SITES, Conclusion
from rutloc_core.problem.constraints import Constraints
from rutloc_core.tree.node import CLOSED, OPEN, Branch, Node, Quota

_RULES = (
    *("inherited", "empty", "leaf"),
    *("split_sites", "split_count", "split_quota", "capped_y", "capped_t"),
    *("bound_40", "proposition_8", "proposition_11"),
    *("bound_41", "proposition_9", "proposition_10", "constraints"),
    *("restart", "district", "districts", "capped_cuts", "prices"),
)
_CODES = {rule: code for code, rule in enumerate(_RULES)}
_DUALS = {"y": _CODES["capped_y"], "t": _CODES["capped_t"], "nearest": _CODES["capped_t"]}
_STEP = struct.Struct("<BBqIIddIqq")
"""Rule, closes, node; sites opened, sites closed; two multipliers; a count, the two children."""
_BLOCK_BYTES = 1 << 19


class Trace:
    """The steps of one slice of work. A hook only appends: blocks are packed whole."""

    def __init__(self, constraints: Constraints, names: Indices | None = None) -> None:
        """A district's tree gives its sites' numbers in the problem."""
        self._names = names
        self._rows = min(len(constraints.beside_count.limits), 1)
        """A step has a field for the first row's multiplier, and the others follow it."""
        self._key = 0
        self._steps, self._sites, self._multipliers = bytearray(), bytearray(), bytearray()
        self._blocks: list[bytes] = []

    def enter(self, key: int) -> None:
        """Begin a node. It is propagated now, and again after each step that fixes sites."""
        self._key = key

    def paper(self, conclusion: Conclusion) -> None:
        """One of the paper's rules closed the node, fixed sites or only lowered its bound."""
        rule, _, closes, opened, closed = conclusion
        self._list(opened, closed)
        self._add(_CODES[rule], closes, len(opened), len(closed), 0, 0, 0, 0, 0)

    def dual(
        self, multipliers: Multipliers, closes: bool, opened: Indices, closed: Indices
    ) -> None:
        """The dual bound closed the node, or lowered its bound and perhaps fixed sites."""
        kind, zones, count, of_rows, cuts = multipliers
        if not math.isfinite(zones.sum() + count + of_rows.sum()):
            # Such multipliers gave no bound. Were anything claimed, the checker would refuse it.
            return self.paper(Conclusion("inherited", math.inf, closes, opened, closed))
        first, others = of_rows[: self._rows].sum(), of_rows[self._rows :]
        code = _CODES["capped_cuts"] if cuts else _DUALS[kind]
        if cuts:  # these numbers are kept in full: all their high words, and then the low ones
            words = np.append(zones, cuts()).view(np.uint64)
            zones = np.append(words, words << 32).view(np.float64)
        self._multipliers += zones.tobytes()
        self._list(opened, closed)
        fields = (len(opened), len(closed), count, first, len(others), len(zones), 0)
        self._add(code, closes, *fields, tail=others.tobytes())

    def close(self, reason: str) -> None:
        """The node ends as "inherited" (its bound prunes it), "empty" or "leaf" (one plan)."""
        self._add(_CODES[reason], True, 0, 0, 0, 0, 0, 0, 0)

    def branch(self, branch: Branch, first_key: int, second_key: int) -> None:
        if isinstance(branch, int):
            rule, sites, count = "split_count", NO_SITES, branch
        elif isinstance(branch, Quota):
            rule, sites, count = "split_quota", branch.sites, branch.most
        else:
            rule, sites, count = "split_sites", branch, 0
        self._list(sites)
        self._add(_CODES[rule], False, 0, len(sites), 0, 0, count, first_key, second_key)

    def restart(self, root: Node) -> None:
        """This root takes the place of every open node. It fixes only what they all fix."""
        opened, closed = (np.flatnonzero(root.state == each) for each in (OPEN, CLOSED))
        self.enter(root.key)
        self._list(opened, closed)
        self._add(_CODES["restart"], False, len(opened), len(closed), 0, 0, 0, 0, 0)

    def prices(self, key: int, prices: Floats) -> None:
        """The next districts of this node are cut from the problem at these prices."""
        self.enter(key)
        self._add(_CODES["prices"], False, 0, 0, 0, 0, len(prices), 0, 0, tail=prices.tobytes())

    def district(self, key: int, root_key: int, members: Mask, shares: Floats) -> None:
        """Begin a district's tree under a node: its zones, and its share for every site."""
        self.enter(key)
        zones, charged = np.flatnonzero(members), np.flatnonzero(shares)
        values = np.concatenate([zones, charged, shares[charged]], dtype=np.float64)
        fields = (0, 0, 0, 0, len(values), root_key, len(zones))
        self._add(_CODES["district"], False, *fields, tail=values.tobytes())

    def districts(self, count: float, of_rows: Floats, closes: bool, closed: Indices) -> None:
        """The districts' bounds together closed the node, or lowered its bound and closed sites."""
        first, others = of_rows[:1].sum(), of_rows[1:]
        self._list(closed)
        fields = (0, len(closed), count, first, len(others), 0, 0)
        self._add(_CODES["districts"], closes, *fields, tail=others.tobytes())

    def to_bytes(self) -> bytes:
        """The segment: any number of blocks. Segments are joined as they are."""
        self._pack()
        return b"".join(self._blocks)

    def _list(self, *lists: Indices) -> None:
        for sites in lists:
            self._sites += (sites if self._names is None else self._names[sites]).tobytes()

    def _add(self, code: int, closes: bool, *fields: float, tail: bytes = b"") -> None:
        self._steps += _STEP.pack(code, bool(closes), self._key, *fields) + tail
        if len(self._steps) + len(self._sites) + len(self._multipliers) > _BLOCK_BYTES:
            self._pack()

    def _pack(self) -> None:
        if not self._steps:
            return
        parts = (
            zlib.compress(self._steps, 1),
            _planes(self._sites, slice(0, 4)),
            _planes(self._multipliers, slice(4, 8)),
        )
        self._blocks += [struct.pack("<III", *map(len, parts)), *parts]
        self._steps, self._sites, self._multipliers = bytearray(), bytearray(), bytearray()


def _planes(numbers: bytearray, kept: slice) -> bytes:
    """Compress four bytes of each eight-byte number: every first byte, every second, and so on.

    Like bytes then lie together, and a search for repeated strings would only cost time.
    """
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    planes = np.frombuffer(numbers, np.uint8).reshape(-1, 8).T[kept]
    pieces = [packer.compress(plane.copy().data) + packer.flush(zlib.Z_BLOCK) for plane in planes]
    return b"".join(pieces) + packer.flush()
