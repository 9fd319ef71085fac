"""The arrays that the kernels share."""

from typing import Any, NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Floats2D, Indices, Mask

PLENTY = 1e6
"""The x of a made-up site that ends each list. It stands for the outside option, or for the sites
that are not listed."""


class Lists(NamedTuple):
    """An entry for each site that is near enough to matter to a line, the cheapest first."""

    start: Indices
    """By line: its first entry."""
    site: Indices
    cost: Floats
    term: Floats
    """The site's coefficient: 1 for a zone."""
    site_start: Indices
    """By site: where its part of the next three arrays begins."""
    site_entry: Indices
    site_line: Indices
    site_term: Floats


class Point(NamedTuple):
    """Everything that a pivot changes, except the inverse."""

    # By line.
    t: Floats
    need: Floats
    below: Indices
    """The entries before this one cost less than t."""
    through: Indices
    """The entries before this one cost at most t. For a tight line it equals `below`."""
    inner: Floats
    """The cover by the entries before `below`. At the optimum inner <= need <= outer."""
    outer: Floats
    line_slot: Indices
    """A tight line's column of the inverse, or -1."""
    line_norm: Floats
    """An estimate of the squared length of the step that mends the line."""
    # By site.
    x: Floats
    d: Floats
    low: Floats
    high: Floats
    site_slot: Indices
    """A basic site's row of the inverse, or -1."""
    site_norm: Floats
    # By slot.
    slot_line: Indices
    slot_site: Indices
    used: Indices
    """One number: no slot from this one on is taken."""


class Work(NamedTuple):
    inverse: Floats2D
    """How each basic x changes with the need of each tight line. Free slots hold zeros."""
    changed: Mask
    """The rows of the inverse that pivots have written to."""
    row: Floats
    """By slot: how the infeasible quantity changes with each tight line's need."""
    column: Floats
    """By slot: how each basic x changes with the quantity that is set free."""
    moving: Indices
    """The lines whose t moves in this step, with their `speed` and their `reach`."""
    speed: Floats
    reach: Floats
    """The length of step at which the line meets a breakpoint."""
    slope: Floats
    """By site: how d changes along the step."""
    touched: Indices
    """The sites that have a slope."""
    is_touched: Mask


def empty_lists(lines: int, sites: int, entries: int) -> Lists:
    sizes = (lines + 1, entries, entries, entries, sites + 3, entries, entries, entries)
    return Lists(*_zeros(sizes, "qqddqqqd"))


def empty_point(lines: int, sites: int, slots: int) -> tuple[Point, Floats]:
    """Also return the one block of memory that holds it, so that it is copied in one go."""
    sizes = np.repeat([lines, sites + 1, slots, 1], [8, 6, 2, 1])
    block = np.zeros(sizes.sum())
    parts = zip(np.split(block, sizes.cumsum()[:-1]), "ddqqddqdddddqdqqq", strict=True)
    arrays: list[np.ndarray] = [part.view(kind) for part, kind in parts]
    return Point(*arrays), block


def empty_work(lines: int, sites: int, slots: int) -> Work:
    sizes = ((slots, slots), slots, slots, slots, lines, lines, lines, *[sites + 1] * 3)
    return Work(*_zeros(sizes, "d?ddqdddq?"))


def _zeros(sizes: tuple[Any, ...], kinds: str) -> list[np.ndarray]:
    return [np.zeros(size, kind) for size, kind in zip(sizes, kinds, strict=True)]
