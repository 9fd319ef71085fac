"""Gaussian elimination modulo 2, to find sets of rows whose sum is even but for its right side."""

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.kernels.compiled import inner, kernel

_MOST_TOTAL = 0.95
_USES = 2
"""A set is kept if one of its pivots is in fewer than this many better ones."""


@inner
def _listed(words: Indices, into: Indices) -> int:
    """Write the numbers of the bits that are set, and return how many there are."""
    count = 0
    for word in range(len(words)):
        for bit in range(64 if words[word] else 0):
            if words[word] >> bit & 1:
                into[count], count = 64 * word + bit, count + 1
    return count


@kernel
def eliminate(
    starts: Indices, columns: Indices, odd: Mask, slacks: Floats, doubts: Floats
) -> tuple[Indices, Indices, Floats]:
    """Reduce each row by the earlier ones. Return the sets that give cuts, their ends and scores.

    A row is kept as bits: its columns, then the pivots that were added to it, then its parity.
    """
    count, words = len(doubts), len(doubts) // 64 + 1
    pivots, owners = np.zeros((count, 2 * words + 1), np.int64), np.full(count, -1)
    row, bits = np.zeros(2 * words + 1, np.int64), np.zeros(count + 1, np.int64)
    found = np.empty(400 * count, np.int64)
    ends = np.zeros(len(odd) + 1, np.int64)
    scores = np.zeros(len(odd))
    cuts = 0
    for at in range(len(odd)):
        row[:], top = 0, 0
        row[-1] = odd[at]
        for k in range(starts[at], starts[at + 1]):
            row[columns[k] // 64] |= 1 << columns[k] % 64
            top = max(top, columns[k])
        while top >= 0:
            if row[top // 64] == 0:
                top -= top % 64
            elif row[top // 64] >> top % 64 & 1:
                if owners[top] < 0:
                    break
                for word in range(len(row)):
                    row[word] ^= pivots[top, word]
            top -= 1
        if row[-1]:
            total = slacks[at]
            for k in range(_listed(row[:words], bits)):
                total += doubts[bits[k]]
            size = _listed(row[words:-1], bits) if total < _MOST_TOTAL else 0
            for k in range(size):
                total += slacks[owners[bits[k]]]
            if size and total < _MOST_TOTAL and ends[cuts] + size < len(found):
                for k in range(size):
                    found[ends[cuts] + k] = owners[bits[k]]
                found[ends[cuts] + size], ends[cuts + 1] = at, ends[cuts] + size + 1
                scores[cuts], cuts = (1 - total) / np.sqrt(size + 1), cuts + 1
        if top >= 0:
            row[words + top // 64] |= 1 << top % 64
            owners[top] = at
            for word in range(len(row)):
                pivots[top, word] = row[word]
    return found, ends[: cuts + 1], scores[:cuts]


@kernel
def spread(
    found: Indices, ends: Indices, order: Indices, rows: int, most: int
) -> tuple[Indices, Indices]:
    """Take sets in this order, unless all their pivots are well used. Return them, and sizes."""
    uses, sizes = np.zeros(rows, np.int64), np.empty(most, np.int64)
    kept = np.empty(ends[-1], np.int64)
    cuts = size = 0
    for cut in order:
        fresh = False
        for k in range(ends[cut], ends[cut + 1] - 1):
            fresh |= uses[found[k]] < _USES
        if fresh and cuts < most:
            for k in range(ends[cut], ends[cut + 1]):
                uses[found[k]] += 1
                kept[size], size = found[k], size + 1
            sizes[cuts], cuts = ends[cut + 1] - ends[cut], cuts + 1
    return kept[:size], sizes[:cuts]
