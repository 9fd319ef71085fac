"""Line up the cost table's origins and destinations with the zones and sites."""

import math

import numpy as np

from rutloc.errors import InputError
from rutloc.readers.data.lazy_ids import Ids
from rutloc.readers.pairs.long_table import LongTable
from rutloc.readers.pairs.pair_table import PairTable, as_given
from rutloc.readers.sheets.ids import is_typo, mismatch_cause, positions
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import counted, listed, quoted
from rutloc_core.arrays import Floats


def _check_orientation(table: PairTable, ids: Ids, role: str) -> None:
    """Refuse a table that has these ids on its other side, and not on their own."""
    own, other = table.origins, table.destinations
    if role == "site":
        own, other = other, own
    here, there = len(set(ids) & set(own)), len(set(ids) & set(other))
    # With fewer sites than zones, a table that is the right way round may lack a few of either.
    if (
        (there == len(ids) > here or there > 1.2 * here + 1)
        if role == "zone"
        else there > 2 * here and there == len(other)
    ):
        side = "destinations" if role == "zone" else "origins"
        raise table.sheet.error(
            f"the table looks transposed, as its {side} are the {role}s ({listed(ids, 3)}). "
            + table.how_to_transpose()
        )


def check_zones(table: PairTable, sheet: Sheet, ids: Ids, demand: Floats) -> InputError | None:
    """A zone with demand must have a row, unless the table was cut off at some cost.

    The zone then reaches no site. Returns the error for a problem in which it must reach one.
    """
    rows = np.flatnonzero((positions(ids, table.origins) < 0) & (demand > 0))
    if not len(rows):
        return None
    missing, spare = [ids[row] for row in rows], sorted(set(table.origins) - set(ids))
    if not (cause := _cause(table, sheet, missing, spare)):
        _check_orientation(table, [ids[row] for row in np.flatnonzero(demand > 0)], "zone")
    problem = f"{table.sheet.name} has no row for {counted(len(rows), 'zone')} with demand: "
    problem += f"{listed(missing)}."
    leave_out = "--ignore-zones unmatched leaves such zones out, and their demand out of the total."
    matched = len(table.origins) - len(spare)
    if (
        not cause
        and matched > len(spare)
        and _is_cut_off(table)
        and not _likely_typo(missing, spare)
    ):
        share = demand[rows].sum() / demand.sum()
        sheet.warn(
            f"{problem} As the table seems to be cut off at some cost, they reach no site, and stay"
            f" in the demand ({share:.1%} of it). If that is right, --as-is says so.",
            rows[0],
        )
        cure = "Every zone must reach a site here. Give a table with a higher cut-off, or the cost"
        cure += " of going to no site with --outside-cost, or of a missing pair with"
        return sheet.error(f"{problem} {cure} --unreachable-cost. {leave_out}", rows[0])
    cure = "Add the missing rows, with blank costs if no site can be reached."
    if spare:
        cure = f"Its unmatched origins are {listed(spare, 3)}. Spell the ids alike in both, name "
        cure += "the ids' column with --zone-id-column, or give --match-ids position if they count "
        cure += "the rows."
    raise sheet.error(f"{problem} {cause or f'{cure} {leave_out}'}", rows[0])


def _is_cut_off(table: PairTable) -> bool:
    """Whether it lists only some pairs of its own places, or is too small to tell."""
    sides = len(table.origins), len(table.destinations)
    if isinstance(table, LongTable):
        return len(table.values) < math.prod(sides) or min(sides) == 1 or table.sheet.options.as_is
    return not any(table.unlabelled) and np.isfinite(as_given(table).values()).sum() < math.prod(
        sides
    )


def check_sites(table: PairTable, sheet: Sheet, ids: Ids, all_sites: Ids) -> list[str]:
    """A site may be out of everyone's reach, but not through a typo in its id. Returns notes."""
    rows = np.flatnonzero(positions(ids, table.destinations) < 0)
    if not len(rows):
        return []
    missing = [ids[row] for row in rows]
    spare = sorted(set(table.destinations) - set(all_sites))
    problem = f"{table.sheet.name} has no costs to {counted(len(rows), 'site')}: {listed(missing)}."
    cure = _cause(table, sheet, missing, spare)
    if not cure:
        _check_orientation(table, all_sites, "site")
    # A long table that is cut off at some cost leaves a remote site out; a wide one never does.
    if not cure and (
        len(rows) == len(all_sites)
        or (len(rows) == len(ids) and spare)
        or not isinstance(table, LongTable)
    ):
        cure = f"Its unmatched destinations are {listed(spare, 3)}. " if spare else ""
        cure += "Spell the ids alike in both, add the missing costs, or leave such sites out "
        cure += "with --ignore-sites unmatched."
    if cure:
        raise sheet.error(f"{problem} {cure}", rows[0])
    if spare and (likely := _likely_typo(missing, spare)):
        sheet.warn(
            f"{problem} It has {likely}. Spell them alike; if they differ, --as-is says so.",
            rows[0],
        )
        return []
    them = "it" if len(rows) == 1 else "them"
    return [f"{problem} No zone can reach {them}: check the spelling if that is wrong."]


def _likely_typo(missing: list[str], spare: list[str]) -> str | None:
    pairs = (
        (each, other) for each in missing[:50] for other in spare[:200] if is_typo(each, other)
    )
    return next(
        (f"{quoted(other)}, which is no site, for {quoted(each)}" for each, other in pairs), None
    )


def _cause(table: PairTable, sheet: Sheet, missing: list[str], spare: list[str]) -> str | None:
    guessed = [each for each in (table.sheet, sheet) if each.encoding_guessed]
    foreign = [[each for each in ids if not each.isascii()] for ids in (missing, spare)]
    if guessed and all(foreign):
        return (
            f"It has {listed(foreign[1], 3)}: the encoding of {guessed[0].name} may have been "
            "mistaken. Save it as UTF-8, or give --encoding."
        )
    return mismatch_cause(missing, spare)


def note_ignored(table: PairTable, zones: Ids, sites: Ids) -> list[str]:
    """Say which origins are no zone, and which destinations are no site."""
    notes = []
    for ids, wanted, side, role in [
        (table.origins, set(zones), "origin", "zone"),
        (table.destinations, set(sites), "destination", "site"),
    ]:
        if extra := [each for each in ids if each not in wanted]:
            notes.append(
                f"{table.sheet.name}: ignored {counted(len(extra), side)} not among the {role}s: "
                f"{listed(extra, 3)}."
            )
    return notes
