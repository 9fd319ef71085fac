"""Which sites are required, forbidden, open today or somebody else's."""

from collections.abc import Sequence

import numpy as np

from rutloc.errors import InputError
from rutloc.options import TableOptions
from rutloc.options.tables import assignments, items
from rutloc.readers.data.tables import COLUMNS
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.numbers import refuse
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import listed, quoted
from rutloc_core.arrays import Mask

YES = r"1|1[.,]0+|y|yes|t|true|x|✓|✔|si|sí|sì|sim|j|ja|oui|vero|vrai|wahr|verdadero"
NO = r"|0|0[.,]0+|n|no|f|false|-|na|n/a|nan|null|none|não|nee|nein|non|falso|faux|falsch"
WORDS = {
    "required": "required",
    "forbidden": "forbidden",
    "existing": "existing|exists|current|open",
    "competitor": "competitor|competition|rival",
    "candidate": "candidate|chosen|new|proposed|potential|planned",
}
_OF_TABLE = {"existing": "existing", "competitors": "competitor"}
"""What the sites of a further table are, unless a column of theirs says otherwise."""
_ARCGIS_CODES = {"required": 1, "competitor": 2}
_ARCGIS_STATUS = "(?i:0|ok|not located|network element not located|not reached)"
"""Its column called Status says whether a site was found on the roads."""


def read_status(sheet: Sheet, marked: dict[str, Mask]) -> dict[str, Mask]:
    """From columns of yes and no, and from columns that use the words themselves.

    `marked` are its rows that a further table lists, by that table.
    """
    found = [(kind, _read_flags(sheet, kind)) for kind in COLUMNS if COLUMNS[kind].type == "flag"]
    usual = _OF_TABLE.get(sheet.table)
    flagged = any(flags is not None for kind, flags in found if kind == usual)
    found += [(_OF_TABLE[table], rows) for table, rows in marked.items()]
    columns = [("status", sheet.assigned["status"])] if "status" in sheet.assigned else []
    for kind in ("status", "facility_type")[len(columns) :]:
        columns += [(kind, k) for k in headers.columns_of(kind, sheet.keys)]
    for kind, column in columns:
        if column not in sheet.roles and column not in (sheet.assigned.get(k) for k in COLUMNS):
            codes = _read_codes(sheet, column) if kind == "facility_type" else None
            found += (_read_words(sheet, column, kind) if codes is None else codes).items()
    status: dict[str, Mask] = {}
    for kind, flags in found:
        if flags is not None:
            status[kind] = flags | status.get(kind, False)
    other = status.pop("candidate", np.zeros(len(sheet), np.bool_))
    if usual and not flagged:  # among competitors, "open" does not mean one of ours
        status[usual] = ~other & ~status.get("forbidden", other)
        if usual == "competitor":
            status["forbidden"] = ~status[usual]
    for kind in ("required", "forbidden", "existing"):
        if kind in status and "competitor" in status:
            status[kind] &= ~status["competitor"]
    if (both := np.logical_and(status.get("required", 0), status.get("forbidden", 0))).any():
        message = "the site is both required and forbidden. Clear one of the two."
        raise sheet.error(message, int(both.argmax()))
    return {COLUMNS[kind].field: flags for kind, flags in status.items()}


def check_status_values(options: TableOptions, sheets: Sequence[Sheet]) -> None:
    """Each word that the user explains must be in a column that is read for it."""
    if not (given := assignments(options.status_values, "--status-values", WORDS)):
        return
    columns = (each.columns[k] for each in sheets for k in each.roles if _is_status(each.roles[k]))
    texts = {text.casefold() for cells in columns for text in cells.coded()[1]}
    words = [word for _, each in given for word in items([each.casefold()], texts)]
    if not texts.intersection(words):
        raise InputError(
            f"--status-values: no status column of the sites has {listed(words)}. Check the"
            " spelling, or name the column with --column status=HEADER."
        )


def _is_status(role: str) -> bool:
    return role == "status" or (role in COLUMNS and COLUMNS[role].type == "flag")


def _explained(sheet: Sheet, column: int) -> dict[str, Mask]:
    """The rows that --status-values speaks of, by their kind."""
    given = assignments(sheet.options.status_values, "--status-values", WORDS)
    codes, texts = sheet.columns[column].coded() if given else (np.arange(0), [])
    folded = [each.casefold() for each in texts]
    said: dict[str, Mask] = {}
    for kind, words in given:
        if (rows := np.isin(folded, items([words.casefold()], folded))[codes]).any():
            said[kind] = rows | said.get(kind, False)
    return said


def _read_flags(sheet: Sheet, kind: str) -> Mask | None:
    if (column := sheet.find_filled(kind)) is None:
        return None
    cells, said = sheet.columns[column], _explained(sheet, column)
    explained = np.any([np.zeros(len(sheet), np.bool_), *said.values()], axis=0)
    flags = cells.matches(f"(?i:{YES}|{WORDS.get(kind, kind)})(?: (?i:site))?") & ~explained
    unclear = ~flags & ~explained & ~cells.matches(f"(?i:{NO}|{WORDS['candidate']}|own|ours)")
    advice = f"Write yes or no, say what it means with --status-values {kind}=WORD, or leave the"
    advice += " column out with --ignore-columns."
    if kind == "existing" and unclear.any():  # it constrains nothing, so it need not stop a solve
        row = int(unclear.argmax())
        text = quoted(sheet.text(row, column))
        taken = "taken as no" if said else "unclear, so no site is taken to exist"
        sheet.warn(f"{text} is {taken}. {advice}", row, column)
        if not said:
            return None
    else:
        refuse(sheet, column, unclear, f"is unclear. {advice}")
    sheet.roles[column] = kind
    return flags | said.get(kind, False)


def _read_words(sheet: Sheet, column: int, kind: str) -> dict[str, Mask]:
    """A type of facility is a status only if it uses some of the words for one."""
    cells, said = sheet.columns[column], _explained(sheet, column)
    explained = np.any([np.zeros(len(sheet), np.bool_), *said.values()], axis=0)
    for each, words in WORDS.items():
        if (rows := cells.matches(f"(?i:({words})( site)?)") & ~explained).any():
            said[each] = rows | said.get(each, False)
    unknown = ~np.any([cells.matches(""), *said.values()], axis=0)
    if not said and (kind != "status" or (cells.matches(_ARCGIS_STATUS) | ~unknown).all()):
        return {}
    sheet.roles[column] = "status"
    usual = _OF_TABLE.get(sheet.table, "candidate")
    word = "WORD" if not unknown.any() else sheet.text(int(unknown.argmax()), column)[:60]
    cure = f"Say what each means, as in --status-values {quoted(f'existing={word}')}; the kinds are"
    sheet.unclear(column, unknown, f'as "{usual}"', f"{cure} {', '.join(WORDS)}.")
    return said


def _read_codes(sheet: Sheet, column: int) -> dict[str, Mask] | None:
    """ArcGIS's: 0 is a candidate, 1 required, 2 a competitor, and 3 chosen in an earlier run."""
    cells = sheet.columns[column]
    if not cells.matches("|[0-3]([.,]0+)?").all() or _explained(sheet, column):
        return None
    sheet.roles[column] = "ArcGIS's codes"
    said = {kind: cells.matches(f"{code}([.,]0+)?") for kind, code in _ARCGIS_CODES.items()}
    said = {kind: flags for kind, flags in said.items() if flags.any()}
    # ArcGIS spells it as one word, and most of its sites are candidates.
    if said and not (sheet.header[column].isalpha() and cells.matches("0([.,]0+)?").any()):
        sheet.warn(
            "these are taken as ArcGIS's codes, in which 1 is required and 2 a competitor. If they"
            " are levels or kinds of site, leave the column out with --ignore-columns. To confirm"
            " them, give --status-values required=1, competitor=2 and candidate=0,3.",
            column=column,
        )
    return said
