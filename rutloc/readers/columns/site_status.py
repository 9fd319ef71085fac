"""Which sites are required, forbidden, open today or somebody else's."""

import numpy as np

from rutloc.readers.data.tables import COLUMNS
from rutloc.readers.sheets import headers
from rutloc.readers.sheets.numbers import refuse
from rutloc.readers.sheets.sheet import Sheet
from rutloc.wording import listed, quoted
from rutloc_core.arrays import Mask

_YES = r"1|1[.,]0+|y|yes|t|true|x|✓|✔|si|sí|sì|sim|j|ja|oui|vero|vrai|wahr|verdadero"
_NO = r"|0|0[.,]0+|n|no|f|false|-|na|n/a|nan|null|none|não|nee|nein|non|falso|faux|falsch"
_CANDIDATE = "candidate|chosen|new|proposed|potential|planned"
_WORDS = {
    "required": "required",
    "forbidden": "forbidden",
    "existing": "existing|exists|current|open",
    "competitor": "competitor|competition|rival",
}
_ARCGIS_CODES = {"required": 1, "competitor": 2}


def read_status(sheet: Sheet) -> dict[str, Mask]:
    """From columns of yes and no, and from columns that use the words themselves."""
    found = [(kind, _read_flags(sheet, kind)) for kind in COLUMNS if COLUMNS[kind].type == "flag"]
    for kind in ("status", "facility_type"):
        for column in headers.columns_of(kind, sheet.keys):
            if column not in sheet.roles:
                codes = _read_codes(sheet, column) if kind == "facility_type" else None
                found += (codes or _read_words(sheet, column)).items()
    status: dict[str, Mask] = {}
    for kind, flags in found:
        if flags is not None:
            status[kind] = flags | status.get(kind, False)
    for kind in ("required", "forbidden", "existing"):
        if kind in status and "competitor" in status:
            status[kind] &= ~status["competitor"]
    if (both := np.logical_and(status.get("required", 0), status.get("forbidden", 0))).any():
        message = "the site is both required and forbidden. Clear one of the two."
        raise sheet.error(message, int(both.argmax()))
    return {COLUMNS[kind].field: flags for kind, flags in status.items()}


def _read_flags(sheet: Sheet, kind: str) -> Mask | None:
    if (column := sheet.find_filled(kind)) is None:
        return None
    cells = sheet.columns[column]
    flags = cells.matches(f"(?i:{_YES}|{_WORDS.get(kind, kind)})(?: (?i:site))?")
    unclear = ~flags & ~cells.matches(f"(?i:{_NO}|{_CANDIDATE}|own|ours)")
    advice = "Write yes or no, or leave the column out with --ignore-columns."
    if kind == "existing" and unclear.any():  # it constrains nothing, so it need not stop a solve
        row = int(unclear.argmax())
        text = quoted(sheet.text(row, column))
        sheet.warn(f"{text} is unclear, so no site is taken to exist. {advice}", row, column)
        return None
    refuse(sheet, column, unclear, f"is unclear. {advice}")
    sheet.roles[column] = kind
    return flags


def _read_words(sheet: Sheet, column: int) -> dict[str, Mask]:
    cells = sheet.columns[column]
    said = {kind: cells.matches(f"(?i:({words})( site)?)") for kind, words in _WORDS.items()}
    said = {kind: flags for kind, flags in said.items() if flags.any()}
    if said:
        sheet.roles[column] = " and ".join(said)
        known = np.any([*said.values(), cells.matches(f"(?i:|({_CANDIDATE})( site)?)")], axis=0)
        if others := cells.take(np.flatnonzero(~known)).coded()[1]:
            sheet.remarks.append(f"{listed(others, 3)} taken as candidates")
    return said


def _read_codes(sheet: Sheet, column: int) -> dict[str, Mask] | None:
    """ArcGIS's: 0 is a candidate, 1 required, 2 a competitor, and 3 chosen in an earlier run."""
    cells = sheet.columns[column]
    if not cells.matches("|[0-3]([.,]0+)?").all():
        return None
    sheet.roles[column] = "ArcGIS's codes"
    said = {kind: cells.matches(f"{code}([.,]0+)?") for kind, code in _ARCGIS_CODES.items()}
    said = {kind: flags for kind, flags in said.items() if flags.any()}
    if said and not sheet.header[column].isalpha():  # ArcGIS spells it as one word
        message = "these are taken as ArcGIS's codes, in which 1 is required and 2 a competitor."
        sheet.warn(message, column=column)
    return said
