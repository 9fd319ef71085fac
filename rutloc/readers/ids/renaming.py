"""Give a cost table's origins and destinations the ids that the zones and sites have for them."""

import os
import re
from collections import Counter
from dataclasses import replace

import numpy as np

from rutloc.readers.data.lazy_ids import Ids
from rutloc.readers.pairs.long_table import LongTable
from rutloc.readers.pairs.pair_table import PairTable
from rutloc.readers.sheets.ids import is_typo, loosely, mismatch_cause
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import counted, listed, quoted

_SIDES = {"zone": "origins", "site": "destinations"}
_MOST_TYPOS = 50


def renamed(table: PairTable, role: str, ids: Ids | None, first: int | None = None) -> PairTable:
    """`ids` are those of the role's own table, if there is one. `first` is `counted_from`."""
    sheet, own = table.sheet, getattr(table, _SIDES[role])
    how = sheet.options.match_ids
    new = own
    if ids is not None and how == "position":
        new = _by_position(table, role, own, ids, first)
    elif ids is not None and set(own) != set(ids):
        _check_shift(sheet, role, own, ids)
        new = _without_affix(sheet, role, own, ids) or own
    if isinstance(table, LongTable) and sheet.table == "costs":
        new = _without_typos(table, role, new, ids)
    if how == "loose":
        new = _loosely(sheet, new, ids)
    if not isinstance(table, LongTable) and len(set(new)) < len(new):
        twice = Counter(new).most_common(1)[0][0]
        raise sheet.error(
            f"two of its {_SIDES[role]} both match {quoted(twice)}. Drop --match-ids."
        )
    return replace(table, **{_SIDES[role]: new})


def _whole_numbers(ids: Ids) -> list[int] | None:
    return list(map(int, ids)) if all(re.fullmatch("[0-9]{1,18}", each) for each in ids) else None


def counted_from(table: PairTable, counts: list[int]) -> int | None:
    """Whether row numbers start at 0 or at 1, if either side of the table shows it."""
    if table.sheet.options.match_ids == "position":
        for ids, count in zip((table.origins, table.destinations), counts, strict=True):
            if (numbers := _whole_numbers(ids)) and (0 in numbers or max(numbers) == count):
                return min(*numbers, 1)
    return None


def _by_position(table: PairTable, role: str, own: Ids, ids: Ids, first: int | None) -> Ids:
    numbers = _whole_numbers(own)
    if numbers is None and set(own) & set(ids):
        return own
    if numbers is None and not isinstance(table, LongTable):
        numbers = list(range(len(own)))
    low, high = (min(numbers), max(numbers)) if numbers else (0, len(ids))
    if low == 0 or (low == 1 and high == len(ids)):
        first = low
    elif first is None:
        first = 1
        table.sheet.warn(
            f"its {_SIDES[role]} run from {low} to {high}, and are taken to count from 1. If they"
            " count from 0, add a row for the pair 0, 0 with a blank cost."
        )
    # Only a long table that was cut off at some cost can lack the first or the last.
    whole = high - low + 1 == len(ids) or isinstance(table, LongTable)
    if numbers is None or not whole or high - first >= len(ids):
        raise table.sheet.error(
            f"its {_SIDES[role]} do not count the {counted(len(ids), role)} from 0 or 1, so they "
            "cannot be matched by position. Drop --match-ids."
        )
    table.sheet.remarks.append(f"{_SIDES[role]} matched to the {role}s by position")
    return [ids[number - first] for number in numbers]


def _check_shift(sheet: Sheet, role: str, own: Ids, ids: Ids) -> None:
    """Numbers from 0 match nearly all those from 1, and each the wrong one."""
    here, there = _whole_numbers(own), _whole_numbers(ids)
    if here is None or there is None or len(there) < 2:
        return
    start, other = min(here), min(there)
    if abs(start - other) == 1 and {each - start + other for each in here} == set(there):
        raise sheet.error(
            f"its {_SIDES[role]} are numbered from {start} to {max(here)}, but the {role}s from "
            f"{other} to {max(there)}: the ids look shifted by one. If its numbers count the rows "
            f"of the {role}s table, give --match-ids position."
        )
    if (start == 0 < other and max(there) == max(here) + 1) or (other == 0 and start == 1):
        sheet.warn(
            f"its {_SIDES[role]} are numbered from {start} to {max(here)}, but there is a {role} "
            f"{max(there) if other else 0}. If one table counts from 0 and the other from 1, every "
            "match is wrong; if not, --as-is says so."
        )


def _without_affix(sheet: Sheet, role: str, own: Ids, ids: Ids) -> list[str] | None:
    """Match ids that differ only by a prefix or suffix that all of one side have."""
    if set(own) & set(ids) or min(len(own), len(ids)) < 2:
        return None
    for step, kind in [(1, "prefix"), (-1, "suffix")]:
        for longer, shorter in [(own, ids), (ids, own)]:
            texts, wanted = [each[::step] for each in longer], {each[::step] for each in shorter}
            common = os.path.commonprefix(texts)[:100]  # noqa: RUF071 (these are no paths)
            for size in range(len(common), 0, -1):
                affix = common[:size][::step]
                if sum(each[size:] in wanted for each in texts) < min(len(own), len(ids)):
                    continue
                short = max(map(len, shorter)) < 4
                if not affix.strip("0.") or (affix.isdigit() and short):
                    return None  # a number that lost its zeros, or another number altogether
                sheet.remarks.append(
                    f"{_SIDES[role]} matched apart from the {kind} {quoted(affix)}"
                )
                if affix.isdigit() or (short and all(map(str.isdigit, shorter))):
                    sheet.warn(
                        f"its {_SIDES[role]} match the {role}s only apart from the {kind} "
                        f"{quoted(affix)}. If they count the rows instead, give --match-ids "
                        "position; if the match is right, --as-is says so."
                    )
                if longer is own:
                    return [each[size:][::step] for each in texts]
                return [affix + each if step == 1 else each + affix for each in own]
    return None


def _loosely(sheet: Sheet, own: Ids, ids: Ids | None) -> Ids:
    exact = set(ids or ())
    spellings: dict[str, list[str]] = {}
    for each in ids or own:
        spellings.setdefault(loosely(each), []).append(each)
    new = []
    for each in own:
        found = [each] if each in exact else spellings.get(loosely(each), [each])
        if ids is not None and len(found) > 1:
            raise sheet.error(f"{quoted(each)} could be any of {listed(found)}. Spell it exactly.")
        new.append(found[0])
    if changed := [(old, each) for old, each in zip(own, new, strict=True) if old != each]:
        example = " as ".join(map(quoted, changed[0]))
        sheet.remarks.append(f"{counted(len(changed), 'id')} matched loosely, such as {example}")
    return new


def _without_typos(table: LongTable, role: str, own: Ids, ids: Ids | None) -> Ids:
    """A typo in a few rows makes a place of its own, with rows that the real one lacks."""
    sheet = table.sheet
    codes, across = (table.starts, table.ends) if role == "zone" else (table.ends, table.starts)
    counts, known = np.bincount(codes), set(ids or ())
    full = int(across.max()) + 1
    partial = np.flatnonzero(counts < full)
    if len(partial) < 2 or (sheet.options.as_is and sheet.options.match_ids != "loose"):
        return own
    new = list(own)
    alike: dict[str, list[int]] = {}
    for code in partial[np.argsort(-counts[partial], kind="stable")]:
        alike.setdefault(loosely(own[code]), []).append(code)
    pairs = [(group[0], each) for group in alike.values() for each in group[1:]]
    rare = [k for k in partial[np.argsort(counts[partial])[:_MOST_TYPOS]] if 2 * counts[k] < full]
    for typo in rare:
        fitting = partial[counts[partial] == full - counts[typo]][:_MOST_TYPOS]
        alone = len(partial) == 2 and ids is not None and own[typo] not in known
        pairs += [(k, typo) for k in fitting if alone or is_typo(own[k], own[typo])]
    for real, typo in list(dict.fromkeys(pairs))[:_MOST_TYPOS]:
        if own[typo] in known:
            real, typo = typo, real
        if (
            own[typo] in known
            or own[typo] == own[real]
            or (ids is not None and own[real] not in known)
        ):
            continue
        if np.intersect1d(across[codes == real], across[codes == typo]).size:
            continue
        row = int(np.argmax(codes == typo))
        problem = f"{quoted(own[typo])} looks like a slip for {quoted(own[real])}, "
        problem += "which lacks its rows."
        if sheet.options.match_ids == "loose":
            new[typo] = own[real]
            sheet.remarks.append(f"{quoted(own[typo])} read as {quoted(own[real])}")
        elif cause := mismatch_cause([own[real]], [own[typo]]):
            raise sheet.error(f"{problem} {cause}", row)
        else:
            sheet.warn(
                f"{problem} Give --match-ids loose to join them, or --as-is to keep them apart.",
                row,
            )
    return new
