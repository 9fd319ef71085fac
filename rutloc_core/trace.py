"""The record of a search's steps, in the blocks of a proof file. See docs/proofs.md.

The checker has its own reader of this format, and shares no code with this writer.
"""

import struct
import zlib

import numpy as np

from rutloc_core.arrays import Indices
from rutloc_core.bounds.protocol import Multipliers
from rutloc_core.node import Branch
from rutloc_core.rules import Verdict

_RULES = (
    *("inherited", "empty", "leaf", "split_sites", "split_count", "capped_y", "capped_t"),
    *("bound_40", "proposition_8", "proposition_11"),
    *("bound_41", "proposition_9", "proposition_10", "constraints"),
)
_CODES = {rule: code for code, rule in enumerate(_RULES)}
_DUALS = {"y": _CODES["capped_y"], "t": _CODES["capped_t"], "nearest": _CODES["capped_t"]}
_STEP = struct.Struct("<BBqIIddIqq")
"""Rule, closes, node; sites opened, sites closed; the two prices; a count, the two children."""
_BLOCK_BYTES = 1 << 19


class Trace:
    """Collects the steps of one call of `explore`. The hooks only append; blocks are packed whole."""

    def __init__(self) -> None:
        self._key = 0
        self._steps, self._sites, self._multipliers = bytearray(), bytearray(), bytearray()
        self._blocks: list[bytes] = []

    def enter(self, key: int) -> None:
        """Begin a node. It is propagated now, and again after each step that fixes sites."""
        self._key = key

    def paper(self, verdict: Verdict) -> None:
        """One of the paper's rules closed the node, fixed sites or only lowered its bound."""
        rule, _, closes, opened, closed = verdict
        self._sites += opened.tobytes() + closed.tobytes()
        self._add(_CODES[rule], closes, self._key, len(opened), len(closed), 0, 0, 0, 0, 0)

    def dual(
        self, multipliers: Multipliers, closes: bool, opened: Indices, closed: Indices
    ) -> None:
        """The dual bound closed the node, or lowered its bound and perhaps fixed sites."""
        kind, zones, count, budget = multipliers
        self._multipliers += zones.tobytes()
        self._sites += opened.tobytes() + closed.tobytes()
        self._add(_DUALS[kind], closes, self._key, len(opened), len(closed), count, budget, 0, 0, 0)

    def close(self, reason: str) -> None:
        """The node ends as "inherited" (its bound prunes it), "empty" or "leaf" (one plan)."""
        self._add(_CODES[reason], True, self._key, 0, 0, 0, 0, 0, 0, 0)

    def branch(self, branch: Branch, first_key: int, second_key: int) -> None:
        if isinstance(branch, int):
            code, sites, count = _CODES["split_count"], 0, branch
        else:
            code, sites, count = _CODES["split_sites"], len(branch), 0
            self._sites += branch.tobytes()
        self._add(code, False, self._key, 0, sites, 0, 0, count, first_key, second_key)

    def to_bytes(self) -> bytes:
        """The segment: any number of blocks. Segments are joined as they are."""
        self._pack()
        return b"".join(self._blocks)

    def _add(self, code: int, closes: bool, *fields: float) -> None:
        self._steps += _STEP.pack(code, bool(closes), *fields)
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
    return b"".join(
        [*(packer.compress(plane.copy().data) + packer.flush(zlib.Z_BLOCK) for plane in planes)]
        + [packer.flush()]
    )
