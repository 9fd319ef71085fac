"""Say what a fit to trips leaves open, or what makes it unsafe to use."""

from collections.abc import Iterator

import numpy as np

from rutloc.calibration.estimate import Figure
from rutloc.calibration.setting import Setting
from rutloc.errors import InputError
from rutloc.readers.formats.frames import is_array
from rutloc.readers.sheets.ids import positions
from rutloc.wording import counted, listed
from rutloc_core.arrays import Floats, Indices, Mask

SIZES_ALIKE = (
    "The trips cannot determine the exponent of size: no zone has a choice between sites of"
    " different sizes."
)


def of_diagonal(setting: Setting, trips: Floats, reach: Mask) -> Iterator[str]:
    """Tables of migration and commuting often leave out the trips within a zone."""
    twins = positions(setting.tables.zone_ids, setting.tables.site_ids)
    own = np.flatnonzero(twins >= 0), twins[twins >= 0]
    nearest = np.where(reach, setting.costs, np.inf).min(axis=1)[own[0]]
    if (reach[own] & (setting.costs[own] <= nearest)).sum() > 2 and not trips[own].any():
        yield (
            "No trip stays within its zone, which lowers α. If such trips were not counted, remove"
            " the costs from each zone to itself."
        )


def of_missing_pairs(setting: Setting, trips: Floats, reach: Mask) -> Iterator[str]:
    """A table of flows often lists only the pairs that somebody chose, and so do its costs."""
    absent = ~reach & setting.network & reach.any(axis=1, keepdims=True) & reach.any(axis=0)
    twins = positions(setting.tables.zone_ids, setting.tables.site_ids)
    absent[twins >= 0, twins[twins >= 0]] = False
    in_memory = is_array(setting.options.get("costs"))
    if absent.sum() > 2 and trips[reach].all() and not in_memory:
        yield (
            f"Every pair that has a cost also has trips, and {absent.sum():,} pairs have neither."
            " If the pairs that nobody chose are missing from the costs, α comes out too low."
            " Give --costs with every pair."
        )


def of_alpha(alpha: Figure) -> Iterator[str]:
    value, error, robust = alpha
    assert value is not None and error is not None
    if value <= 0:
        raise InputError(
            f"the trips do not fall off with cost: α would be {value:.3g}, with a standard error"
            f" of {error:.2g}, and must be above 0. Check the columns, allow for the sites' sizes"
            " with --size-column or --fit-attractiveness, or observe more trips."
        )
    if value < 2 * error:
        yield "The trips barely determine α: it is within two standard errors of 0."
    if robust is not None and robust > 2 * error:
        yield (
            "The zones differ more than chance explains, so α is less sure than its standard error"
            f" says. Judged by the spread between zones, it is {value:.3g} ± {2 * robust:.2g}."
        )


def of_size(setting: Setting, exponent: Figure, blank: Mask) -> Iterator[str]:
    if abs(exponent.value or 0) < 2 * (exponent.error or 0):
        yield "The trips do not show that size matters: γ is within two standard errors of 0."
    if blank.any():
        yield f"With no size of its own, {listed(setting.sites(blank))} gets a typical one."


def of_effects(setting: Setting, visited: Mask, groups: Indices) -> Iterator[str]:
    if setting.observed.size_column is not None:
        yield (
            "The trips cannot determine the exponent of size beside each site's own attractiveness."
            " Drop --fit-attractiveness to find it."
        )
    if idle := setting.sites(setting.network & ~visited):
        yield (
            f"No trip goes to {counted(len(idle), 'site')}: {listed(idle)}. The attractiveness is"
            " then 0, or as it was given if no zone with trips can reach the site."
        )
    if len(firsts := np.unique(groups[visited], return_index=True)[1]) > 1:
        examples = [setting.sites(visited)[first] for first in firsts]
        yield (
            f"The trips cannot compare attractiveness between {len(firsts):,} groups of sites,"
            f" those of {listed(examples)}. Each group keeps the level that it was given."
        )
