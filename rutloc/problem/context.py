"""What an instance leaves out, and a result needs: ids, units, the question and any noise."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from rutloc.problem.objectives import OBJECTIVES, Question
from rutloc.problem.stored_arrays import rejoined, unshared
from rutloc_core.arrays import Floats, Mask
from rutloc_core.models import sampled
from rutloc_core.problem.costs import Costs
from rutloc_core.problem.instance import Instance
from rutloc_core.problem.packing import UnreadableError, pack, unpack

FORMAT_VERSION = 3


class Probit(NamedTuple):
    sigma: float
    correlation: float


class Places(NamedTuple):
    """What tables and maps of a plan need."""

    zone_ids: Sequence[str]
    zone_points: Floats | None
    site_points: Floats | None
    geographic: bool
    crs: str | None = None


@dataclass(frozen=True, eq=False)
class Context:
    """A job stores it beside the instance, so that any machine can read the job's result."""

    site_ids: tuple[str, ...]
    model: str
    cost_unit: str
    weight: float
    """The instance's demand for one person: α in the utility unit, or else 1."""
    draws: int | None = None
    sample: sampled.Sample | None = None
    """It is stored only with `probit`, since a job holds no code."""
    probit: Probit | None = None
    places: Places | None = None
    proof: str | None = None
    """Where the job's submitter wants its proof."""
    warnings: Sequence[str] = ()
    """Those on the input, for a job's report."""
    question: Question = Question()  # noqa: RUF009 (it is a tuple)
    site_names: Sequence[str] | None = None
    unit: str | None = None
    """What travel costs are in."""
    group_by: str | None = None
    zone_groups: Sequence[str] | None = None
    """Each zone's value in that column."""
    ignored_capacities: Sequence[float] | None = None
    """The sites' own, if the solve does not keep to them."""
    arrays: Instance | None = None
    """The user's own, unless they are the core's instance."""
    completed: Callable[[Costs, Mask], Costs] | None = None
    """Adds the trips to these sites that a search on roads stopped short of. It is not stored."""

    @property
    def names(self) -> dict[str, str]:
        return dict(zip(self.site_ids, self.site_names or (), strict=False))

    def stated(self, instance: Instance) -> Instance:
        """The user's arrays, given the core's. They lack the noise, if it can be drawn again."""
        return self.sample.instance if self.sample else self.arrays or instance

    def to_bytes(self, beside: Instance | None = None) -> bytes:
        """A line of JSON, and then what the job's instance does not show of the user's arrays."""
        header = {**vars(self), "version": FORMAT_VERSION, "sample": None, "arrays": None}
        del header["completed"]
        arrays, data = self.arrays, b""
        if self.sample and self.probit:
            header["sample"] = {"seed": self.sample.seed}
        elif self.sample:
            arrays = self.sample.expand()
        if arrays and arrays is not beside:
            header["arrays"], data = unshared(arrays, beside, self.question)
        if places := self.places:  # all that grows with the zones follows the first line
            texts = {**places._asdict(), "zone_ids": list(places.zone_ids)}
            points = {k: texts.pop(k) for k in texts.copy() if isinstance(texts[k], np.ndarray)}
            header |= {"places": len(data), "zone_groups": None}
            data += pack(FORMAT_VERSION, texts | {"groups": self.zone_groups}, points)
        return b"".join([json.dumps(header).encode(), b"\n", data])

    @classmethod
    def from_bytes(cls, data: bytes, beside: Instance | None = None) -> Self:
        """The first line alone can be read too, once its sample is taken out."""
        line, _, rest = data.partition(b"\n")
        try:
            parts = json.loads(line)
            if (version := parts.pop("version")) not in range(1, FORMAT_VERSION + 1):
                raise ValueError(
                    f"format {version}, where this release reads up to {FORMAT_VERSION}"
                )
            parts["site_ids"] = tuple(map(str, parts["site_ids"]))
            if isinstance(found := parts.pop("places", None), list):  # before version 3
                ids, zones, sites, *frame = found
                points = (each if each is None else np.array(each) for each in (zones, sites))
                parts["places"] = Places(ids, next(points), next(points), *frame)
            elif found is not None and rest:
                rest, (texts, arrays) = rest[:found], unpack(FORMAT_VERSION, rest[found:])
                parts["zone_groups"] = texts.pop("groups")
                texts.update(arrays)
                parts["places"] = Places(**texts)
            parts["question"] = Question(*parts.get("question", ()))
            if parts["question"].name not in OBJECTIVES:
                raise ValueError("an objective that this release does not know")
            if rest and (layout := parts.get("arrays")):
                parts["arrays"] = rejoined(rest, beside, parts["question"], **layout)
            else:  # before version 3, they were stored whole
                parts["arrays"] = Instance.from_bytes(rest) if rest else None
            if parts["sample"]:
                noiseless = parts["arrays"]
                probit = parts["probit"] = Probit(*parts["probit"])
                sampler = sampled.probit(*probit, noiseless.nests)
                parts["sample"] = sampled.Sample(
                    noiseless, sampler, parts["draws"], **parts["sample"]
                )
            return cls(**parts)
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise UnreadableError(f"unreadable site ids: {error}") from error
