"""Line up the cost table's origins and destinations with the zones and sites."""

import numpy as np

from rutloc.readers.data.lazy_ids import Ids
from rutloc.readers.pairs.long_table import LongTable
from rutloc.readers.pairs.pair_table import PairTable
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
    if there == len(ids) > here if role == "zone" else there > 2 * here and there == len(other):
        side = "destinations" if role == "zone" else "origins"
        raise table.sheet.error(
            f"the table looks transposed, as its {side} are the {role}s ({listed(ids, 3)}). "
            + table.how_to_transpose()
        )


def check_zones(table: PairTable, sheet: Sheet, ids: Ids, demand: Floats) -> None:
    """Every zone with demand must have a row."""
    rows = np.flatnonzero((positions(ids, table.origins) < 0) & (demand > 0))
    if len(rows):
        missing = [ids[row] for row in rows]
        spare = sorted(set(table.origins) - set(ids))
        if not (cause := _cause(table, sheet, missing, spare)):
            _check_orientation(table, [ids[row] for row in np.flatnonzero(demand > 0)], "zone")
        cure = "Add the missing rows, with blank costs if no site can be reached, or leave such "
        cure += "zones out with --ignore-zones unmatched."
        if spare:
            cure = f"Its unmatched origins are {listed(spare, 3)}. Spell the ids alike in both, "
            cure += "name the ids' column with --zone-id-column, or give --match-ids position if "
            cure += "they count the rows. To leave such zones out: --ignore-zones unmatched."
        raise sheet.error(
            f"{table.sheet.name} has no row for {counted(len(rows), 'zone')} with demand: "
            f"{listed(missing)}. {cause or cure}",
            rows[0],
        )


def check_sites(table: PairTable, sheet: Sheet, ids: Ids) -> list[str]:
    """A site may be out of everyone's reach, but not through a typo in its id. Returns notes."""
    rows = np.flatnonzero(positions(ids, table.destinations) < 0)
    if not len(rows):
        return []
    missing = [ids[row] for row in rows]
    spare = sorted(set(table.destinations) - set(ids))
    problem = f"{table.sheet.name} has no costs to {counted(len(rows), 'site')}: {listed(missing)}."
    cure = _cause(table, sheet, missing, spare)
    if not cure:
        _check_orientation(table, ids, "site")
    # A long table that is cut off at some cost leaves a remote site out; a wide one never does.
    if not cure and (len(rows) == len(ids) or not isinstance(table, LongTable)):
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
