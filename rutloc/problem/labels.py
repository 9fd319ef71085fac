"""What an instance leaves out, and a result needs: ids, units and the source of any noise."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from rutloc_core.models import sampled
from rutloc_core.problem.instance import Instance
from rutloc_core.problem.packing import UnreadableError

FORMAT_VERSION = 2


class Probit(NamedTuple):
    sigma: float
    correlation: float


class Places(NamedTuple):
    """What tables and maps of a plan need, as JSON can hold it."""

    zone_ids: Sequence[str]
    zone_points: list[list[float]] | None
    site_points: list[list[float]] | None
    geographic: bool
    crs: str | None = None


@dataclass(frozen=True, eq=False)
class Labels:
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

    def to_bytes(self) -> bytes:
        """A line of JSON, and then for probit the instance without noise."""
        header = {**vars(self), "version": FORMAT_VERSION, "sample": None}
        noiseless = b""
        if self.sample and self.probit:
            header["sample"], noiseless = (
                {"seed": self.sample.seed},
                self.sample.instance.to_bytes(),
            )
        return json.dumps(header).encode() + b"\n" + noiseless

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        line, _, rest = data.partition(b"\n")
        try:
            parts = json.loads(line)
            if (version := parts.pop("version")) not in range(1, FORMAT_VERSION + 1):
                raise ValueError(
                    f"format {version}, where this release reads up to {FORMAT_VERSION}"
                )
            parts["site_ids"] = tuple(map(str, parts["site_ids"]))
            parts["places"] = Places(*parts["places"]) if parts.get("places") else None
            if parts["sample"]:
                noiseless = Instance.from_bytes(rest)
                probit = parts["probit"] = Probit(*parts["probit"])
                sampler = sampled.probit(*probit, noiseless.nests)
                parts["sample"] = sampled.Sample(
                    noiseless, sampler, parts["draws"], **parts["sample"]
                )
            return cls(**parts)
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise UnreadableError(f"unreadable site ids: {error}") from error
