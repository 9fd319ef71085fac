"""An instance as offers of a bounded size, however its costs are held."""

from collections.abc import Iterator

import numpy as np

from rutloc_core.arrays import Floats, Indices, Mask
from rutloc_core.capabilities import MODELS
from rutloc_core.models.choice.protocol import Offer
from rutloc_core.models.choice.tiles import suits_tiles, tiled_pairs
from rutloc_core.problem.costs import SparseCosts
from rutloc_core.problem.distances import Distances
from rutloc_core.problem.instance import Instance

_BLOCK_PAIRS, _RUN_ZONES = 1 << 18, 1 << 17


def offers(instance: Instance, opened: Mask, closed: Mask | None = None) -> Iterator[list[Offer]]:
    """For each block of zones, the open sites, and then any closed ones.

    An offer may leave out the pairs that cannot matter to a zone's flows, or with `closed`, to
    what a switch of one site changes.
    """
    groups = [opened] if closed is None else [opened, closed]
    wanted = np.any(groups, axis=0)
    if not instance.sparse:
        step = 1 + _BLOCK_PAIRS // (1 + np.count_nonzero(wanted))
        for first in range(0, len(instance.demand), step):
            yield [Offer.of(instance, each, np.s_[first : first + step]) for each in groups]
        return
    numbers = np.flatnonzero(wanted)
    for run, pairs in _lists(instance, opened, wanted, closed is not None):
        for zones, rows in _of_like_length(pairs):
            parts = (
                [rows]
                if closed is None
                else [rows.where(each[wanted][rows.sites]) for each in groups]
            )
            own = run
            if zones is not None:
                own = run.start + zones if isinstance(run, slice) else run[zones]
            yield [Offer.listing(instance, own, *_padded(each, numbers)) for each in parts]


def shortlisted(instance: Instance) -> Distances | None:
    """The costs, if only the near pairs need to be computed."""
    costs = instance.costs
    if isinstance(costs, Distances) and not costs.change and MODELS[instance.model].all_or_nothing:
        return costs
    return None


def _lists(
    instance: Instance, opened: Mask, wanted: Mask, switching: bool
) -> Iterator[tuple[slice | Indices, SparseCosts]]:
    """Runs of zones, with their pairs to the wanted sites, which are numbered among themselves."""
    if (distances := shortlisted(instance)) is None:
        if isinstance(instance.costs, Distances):
            among = instance.costs.part(sites=wanted)
            runs = ((run, part.pairs()) for run, part in among.chunks())
            yield from tiled_pairs(among) if suits_tiles(among) else runs
        else:
            yield from (
                (run, part.part(sites=wanted).pairs()) for run, part in instance.costs.chunks()
            )
        return
    zones, among = len(instance.demand), distances.part(sites=wanted)
    step = 1 + _RUN_ZONES * (1 + opened.sum()) // (1 + wanted.sum())
    for first in range(0, zones, step):
        part = among.part(run := np.s_[first : min(first + step, zones)])
        if switching:
            second = distances.part(run, opened).reach(np.full(part.shape[0], 2))
            yield run, part.pairs(second * (1 + 1e-9))
        else:
            yield run, part.nearest()


def _of_like_length(pairs: SparseCosts) -> Iterator[tuple[Indices | None, SparseCosts]]:
    """Groups of zones that need little padding. None stands for all."""
    counts = pairs.counts
    if len(counts) * counts.max(initial=0) <= 2 * (pairs.size + len(counts)):
        yield None, pairs
        return
    lengths = np.frexp(counts)[1]
    for length in np.unique(lengths):
        yield (zones := np.flatnonzero(lengths == length)), pairs.part(zones)


def _padded(pairs: SparseCosts, numbers: Indices) -> tuple[Indices, Floats]:
    counts = pairs.counts
    held = np.arange(counts.max(initial=0)) < counts[:, None]
    sites, costs = np.zeros(held.shape, np.int64), np.full(held.shape, np.inf)
    sites[held], costs[held] = numbers[pairs.sites], pairs.costs
    return sites, costs
