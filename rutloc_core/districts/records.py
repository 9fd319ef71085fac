"""What a round knows of one district. Nothing in it grows with the rest of the map."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.tree.subtree import LATEST_VERSION

FORMAT_VERSION = LATEST_VERSION
_NONE = np.zeros(0)


class Record(NamedTuple):
    number: int
    zones: Indices
    caps: Floats
    """Its zones' multipliers in the capped bound."""
    sites: Indices = np.zeros(0, np.int64)
    """The free sites that its zones care for, in order. The next four follow these."""
    fractions: Floats = _NONE
    """Its part of what all zones would give for each site."""
    shares: Floats = _NONE
    """What it pays for each."""
    known: Floats = _NONE
    """The value of its best known plan that opens the site; inf if the site hardly matters."""
    x: Floats = _NONE
    """The mix of plans that it favours at these shares."""
    plans: Mask = np.zeros((0, 0), bool)
    """Its best known plans, the best first."""
    best: float = -math.inf
    """The value of the first, with no share taken as less than 0."""

    def among(self, free: Mask) -> "Record":
        """Without the sites that have been decided since."""
        kept, names = free[self.sites], ("sites", "fractions", "shares", "known", "x", "plans")
        return self._replace(**{name: getattr(self, name)[..., kept] for name in names})


def by_site(records: Sequence[Record], numbers: Sequence[Floats], sites: int) -> Floats:
    """Add up a number for each of each district's sites."""
    places = np.concatenate([each.sites for each in records])
    return np.bincount(places, np.concatenate(numbers), sites).astype(float)


def caps_of(records: Sequence[Record]) -> Floats:
    caps = np.zeros(sum(len(each.zones) for each in records))
    for each in records:
        caps[each.zones] = each.caps
    return caps


def joined(records: Sequence[Record]) -> dict[str, Any]:
    """A few long arrays, to be stored."""
    arrays: dict[str, Any] = {}
    for name, column in zip(Record._fields, zip(*records, strict=True), strict=False):
        arrays[name] = np.concatenate([np.ravel(each) for each in column])
        arrays[f"{name}_shapes"] = np.array([np.shape(each) for each in column], np.int64)
    return arrays


def split(arrays: Mapping[str, Any]) -> tuple[Record, ...]:
    columns = []
    for name in Record._fields if arrays else ():
        shapes = arrays[f"{name}_shapes"]
        parts = np.split(arrays[name].copy(), shapes.prod(axis=1).cumsum()[:-1])
        pairs = zip(parts, shapes, strict=True)
        columns.append(
            [part.reshape(shape) if len(shape) else part.item() for part, shape in pairs]
        )
    return tuple(Record(*row) for row in zip(*columns, strict=True))
