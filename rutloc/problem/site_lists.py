"""Lists of sites and zones, as people type and read them."""

from collections.abc import Iterable, Sequence

import numpy as np

from rutloc.errors import InputError
from rutloc.options.validation import suggestion
from rutloc.wording import listed_ids, plural
from rutloc_core.arrays import Mask

_MOST_NAMED = 12


def site_mask(site_ids: Sequence[str], names: Iterable[object], option: str) -> Mask:
    """Mark the named sites. A name that is no id is read as several, with commas between."""
    index = {name: site for site, name in enumerate(site_ids)}
    mask = np.zeros(len(site_ids), bool)
    for text in [names] if isinstance(names, str) else map(str, names):
        parts = [text] if text in index else [part.strip() for part in text.split(",")]
        for name in filter(None, parts):
            if name not in index:
                raise InputError(
                    f"{option} names {name!r}, which is no site.{suggestion(name, site_ids)}"
                    f" Spell ids as the tables do: {listed_ids(site_ids)}."
                )
            mask[index[name]] = True
    return mask


def refuse_competitors(site_ids: Sequence[str], picked: Mask, option: str) -> None:
    if picked.any():
        raise InputError(
            f"{option} names the competitor's {named('site', site_ids, picked)}. A competitor is"
            " always open, and is part of no plan: leave it out."
        )


def named(kind: str, ids: Sequence[str], picked: Mask) -> str:
    """Such as "site A" or "zones 3, 4"."""
    rows = np.flatnonzero(picked)
    chosen = [ids[each] for each in rows[:_MOST_NAMED].tolist()] + [""] * (len(rows) - _MOST_NAMED)
    return f"{plural(kind, len(rows))} {listed_ids(chosen, _MOST_NAMED)}"
