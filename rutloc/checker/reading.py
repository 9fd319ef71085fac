"""Read a proof file a block at a time. Every length is checked before it is believed."""

import io
import json
import math
import struct
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rutloc_core.arrays import Floats, Indices
from rutloc_core.problem.costs import TooLargeError

MAGIC, VERSION = b"rutloc proof ", 3
END = bytes(12)
RULES = (
    *("inherited", "empty", "leaf"),
    *("split_sites", "split_count", "split_quota", "capped_y", "capped_t"),
    *("bound_40", "proposition_8", "proposition_11"),
    *("bound_41", "proposition_9", "proposition_10", "constraints"),
    *("restart", "district", "districts", "capped_cuts", "prices"),
)
STEP = struct.Struct("<BBqIIddIqq")
MOST_QUOTAS = 256
OVERFLOW = "its numbers overflow, or give a result that is not a number"
NO_ROOM = "it needs more pairs of a zone and a site than the checker has room for"
_LONGEST_HEADER = 1 << 22
_ZONE_BYTES = 48
_MOST_ROWS = 1 << 17
_NO_SITES, _NO_NUMBERS = np.empty(0, np.int64), np.empty(0)
"""Most of a step's arrays are empty. Shared, they are also copied to another process only once."""


class InvalidProofError(Exception):
    """The proof fails, for the reason given."""


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise InvalidProofError(otherwise)


@contextmanager
def failing_closed(where: str = "") -> Iterator[None]:
    """Any overflow or NaN refuses the proof. The logarithm of 0 is meant: it is out of reach."""
    try:
        with np.errstate(over="raise", invalid="raise", divide="ignore", under="ignore"):
            yield
    except (FloatingPointError, OverflowError):
        raise InvalidProofError(where + OVERFLOW) from None
    except TooLargeError:
        raise InvalidProofError(where + NO_ROOM) from None
    except InvalidProofError as error:
        raise InvalidProofError(f"{where}{error}") from None


def require_finite(*numbers: float | Floats) -> None:
    """Python's floats, and sums on other threads, overflow with no sign except their result."""
    require(are_finite(*numbers), OVERFLOW)


def are_finite(*numbers: float | Floats) -> bool:
    """Each step asks this several times, so it spares NumPy what it can."""
    for each in numbers:
        if isinstance(each, float):
            if not math.isfinite(each):
                return False
        elif (size := np.size(each)) and np.count_nonzero(np.isfinite(each)) < size:
            return False
    return True


class Header(NamedTuple):
    claim: str
    job: str | None = None
    open_sites: Sequence[str] = ()
    total_cost: float | None = None
    lower_bound: float | None = None
    digest: Mapping[str, float] = {}
    allocation: Mapping[str, Any] | None = None
    parts: int = 0
    """How many searches follow, in a proof of the longest trip or of a target."""
    alternatives: Sequence[Mapping[str, Any]] = ()
    """The best plans in order, each with its `open_sites`, `total_cost` and any `allocation`."""
    ranks_all: bool = False
    """Whether no other plan is feasible."""
    version: int = VERSION
    """That of the file's first line."""


class Part(NamedTuple):
    """The choices that state one search's problem. See `sequences.py` and `covering.py`."""

    within: float | None = None
    max_count: int | None = None
    zones: Sequence[int] | None = None
    rows: Sequence[int] = ()
    stand_ins: Sequence[Sequence[int]] = ()


class Step(NamedTuple):
    rule: str
    closes: bool
    node: int
    opened: Indices
    closed: Indices
    multipliers: Floats
    of_count: float
    of_first_row: float
    """Of the first row beside the count."""
    of_others: Floats
    """Of the other rows, and then of the quotas."""
    threshold: int
    children: tuple[int, int]


def read_header(file: BinaryIO, zones: int = 0) -> Header:
    """An allocation may make it longer for each zone."""
    first = file.readline(40)
    require(first.startswith(MAGIC), "this is not a rutloc proof")
    known = [b"%s%d\n" % (MAGIC, version) for version in range(1, VERSION + 1)]
    require(first in known, f"this release reads only formats 1 to {VERSION}")
    try:
        header = Header(
            **json.loads(file.readline(_LONGEST_HEADER + _ZONE_BYTES * zones), parse_int=float)
        )
        costs = [cost for cost in (header.total_cost, header.lower_bound) if cost is not None]
        sound = (
            header.claim in ("optimal", "bound", "infeasible", "pending")
            and isinstance(header.open_sites, list | tuple)
            and all(isinstance(site, str) for site in header.open_sites)
            and all(math.isfinite(number) for number in [*costs, *header.digest.values()])
            and isinstance(header.alternatives, list | tuple)
            and all(map(_is_ranked_plan, header.alternatives))
            and isinstance(header.ranks_all, bool)
            and 0 <= header.parts == int(header.parts)
        )
    except (ValueError, TypeError, AttributeError, RecursionError, OverflowError):
        sound = False
    require(sound, "its header is damaged, or holds a number that is not finite")
    return header._replace(parts=int(header.parts), version=known.index(first) + 1)


def _is_ranked_plan(entry: Any) -> bool:
    return (
        entry.keys() - {"allocation"} == {"open_sites", "total_cost"}
        and isinstance(entry["open_sites"], list)
        and all(isinstance(site, str) for site in entry["open_sites"])
        and math.isfinite(entry["total_cost"])
    )


def read_part(file: BinaryIO, zones: int, sites: int) -> Part:
    def distinct(numbers: Sequence[int], limit: int) -> bool:
        """Whether they are a list of different positions below the limit."""
        valid = {each for each in numbers if type(each) is int and 0 <= each < limit}
        return isinstance(numbers, list | tuple) and len(valid) == len(numbers)

    try:
        part = Part(**json.loads(file.readline(_LONGEST_HEADER + 32 * (zones + sites))))
        listed = [] if part.zones is None else part.zones
        sound = (
            (part.within is None or math.isfinite(part.within))
            and (part.max_count is None or distinct([part.max_count], sites + 1))
            and distinct(listed, zones)
            and distinct(part.rows, _MOST_ROWS)
            and all(len(pair) == 2 and distinct(pair, sites) for pair in part.stand_ins)
        )
    except (ValueError, TypeError, RecursionError, OverflowError):
        sound = False
    require(sound, "a part's first line is damaged or missing")
    return part


def read_steps(file: BinaryIO, zones: int, sites: int, width: int = 0) -> Iterator[Step]:
    """`width` is how many numbers a capped step holds."""
    largest = (1 << 20) + 16 * _MOST_ROWS + 400 * (zones + sites) + 4 * width
    while (lengths := _read(file, len(END))) != END:
        parts = [_inflate(file, size, largest) for size in struct.unpack("<III", lengths)]
        listed = _words(parts[1]).astype(np.int64)
        require((listed < sites).all(), "a block names a site that the problem lacks")
        numbers = (_words(parts[2]).astype(np.uint64) << 32).view(np.float64)
        yield from _steps(io.BytesIO(parts[0]), listed, numbers, zones, sites)


def _steps(
    table: BinaryIO, listed: Indices, numbers: Floats, zones: int, sites: int
) -> Iterator[Step]:
    """Each step takes its sites and its multipliers from the front of the block's two lists."""
    while record := table.read(STEP.size):
        require(len(record) == STEP.size, "a block holds part of a step")
        code, closes, node, opens, shuts, *of_rows, count, first, second = STEP.unpack(record)
        require(code < len(RULES) and closes < 2, "a step has an unknown rule")
        rule = RULES[code]
        # A district's multipliers are for its own zones, whose number stands in a spare field.
        flagged = rule == "district" and not second
        wanted = first or zones if rule.startswith("capped") else zones if flagged else 0
        more = count if rule.startswith(("capped", "district", "prices")) else 0
        listing = rule in ("district", "prices")
        most = zones + 2 * sites if listing else MOST_QUOTAS + 2 * _MOST_ROWS
        require(more <= most, "a step has too many multipliers")
        require(
            opens + shuts <= len(listed) and 0 <= wanted <= len(numbers), "a block is too short"
        )
        of_rows.append(np.frombuffer(_read(table, 8 * more), "<f8") if more else _NO_NUMBERS)
        opened = listed[:opens] if opens else _NO_SITES
        closed = listed[opens : opens + shuts] if shuts else _NO_SITES
        taken = numbers[:wanted] if wanted else _NO_NUMBERS
        arrays = opened, closed, _in_full(taken) if rule == "capped_cuts" else taken
        listed, numbers = listed[opens + shuts :], numbers[wanted:]
        step = Step._make((rule, closes, node, *arrays, *of_rows, count, (first, second)))
        yield _spread(step, zones, sites) if rule == "district" and second else step
    require(len(listed) == len(numbers) == 0, "a block holds numbers that no step uses")


def _spread(step: Step, zones: int, sites: int) -> Step:
    """From a district's lists to a flag for every zone and a share for every site."""
    (key, count), values = step.children, step.of_others
    sound = 0 < count <= len(values) and (len(values) - count) % 2 == 0
    require(sound and np.isfinite(values).all(), "a district's lists are damaged")
    members, (charged, shares) = values[:count], values[count:].reshape(2, -1)
    flags, given = np.zeros(zones), np.zeros(sites)
    for places, whole, numbers in ((members, flags, 1.0), (charged, given, shares)):
        inside = (places >= 0) & (places < len(whole)) & (places == np.floor(places))
        require(inside.all(), "a district names a zone or a site that the problem lacks")
        whole[places.astype(np.int64)] = numbers
    return step._replace(multipliers=flags, of_others=given, children=(key, 0))


def _in_full(halves: Floats) -> Floats:
    """Numbers of eight bytes, from all their high words and then all their low ones."""
    require(len(halves) % 2 == 0, "a step holds part of a number")
    high, low = halves.view(np.uint64).reshape(2, -1)
    return (high | low >> 32).view(np.float64)


def _read(file: BinaryIO, size: int) -> bytes:
    data = file.read(size)
    require(len(data) == size, "the file is cut off")
    return data


def _inflate(file: BinaryIO, size: int, largest: int) -> bytes:
    require(size <= 2 * largest, "a block is larger than the format allows")
    unpacker = zlib.decompressobj()
    try:
        data = unpacker.decompress(_read(file, size), largest)
    except zlib.error:
        raise InvalidProofError("a block is damaged") from None
    require(unpacker.eof and not unpacker.unused_data, "a block is damaged, or too large")
    return data


def _words(planes: bytes) -> NDArray[Any]:
    """Four-byte words, from all their lowest bytes, then all the next, and so on."""
    require(len(planes) % 4 == 0, "a block holds part of a number")
    return np.stack(list(np.frombuffer(planes, np.uint8).reshape(4, -1)), 1).view("<u4").ravel()
