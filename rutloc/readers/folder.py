"""Find the tables of a problem in a folder, by their names."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rutloc.errors import InputError
from rutloc.manifest import own_files
from rutloc.readers.formats.known import EXTENSIONS
from rutloc.wording import listed, printable

_TABLE = rf"(?i)([^.~].*?)(\.({EXTENSIONS}|zip))+(\.(gz|bz2|xz))?"
_UNREAD = (
    r"(?i)([^.~].*?)\.(feather|arrow|xls|xlsb|ods|numbers|rds|rdata|dta|sav|np[yz]|h5|hdf5|nc|pkl"
    r"|pickle|mat|kml|kmz|gml|gdb|fgb|sqlite|db|duckdb|mtx|7z|rar|(csv\.)?zst)"
)
"""Tables that are refused by name. They are found, lest a problem be solved without them."""
_PASSED_OVER = {
    "existing": "existing|current|today",
    "competitors": "competitors?|competition|rivals?",
    "costs": "minutes|seconds|km|travel|drive|driving|walk|walking|osrm|valhalla|routes?|r5(py|r)?",
}
_WORDS = {
    "costs": "matrix|od|ttm|skims?|traveltimes?|times?|distances?",
    "sites": "sites?|facilit(y|ies)|candidates?|destinations|stores|schools|clinics|hospitals",
    "zones": "zones?|demand|origins|population|tracts[0-9]*|districts|land use"
    "|customers|pupils|students|households",
}


def find_tables(folder: str | os.PathLike[str]) -> dict[str, Path]:
    """The folder's "costs", "zones" and "sites" files, as far as it has them."""
    name = printable(str(folder))
    try:
        paths = sorted(Path(folder).iterdir())
    except OSError as error:
        raise InputError(f"{name}: cannot be listed ({error.strerror}). Check the path.") from None
    written = own_files(Path(folder))  # `--out` leaves a sites.csv and a zones.csv of its own
    paths = [each for each in paths if each.name not in written]
    shapes = {each.stem for each in paths if each.suffix.lower() == ".shp"}
    paths = [each for each in paths if each.suffix.lower() != ".dbf" or each.stem not in shapes]
    stems = {path: match[1] for path in paths if (match := re.fullmatch(_TABLE, path.name))}
    others = {path: match[1] for path in paths if (match := re.fullmatch(_UNREAD, path.name))}
    others |= {path: path.name for path in paths if path.name.lower() == "costs" and path.is_dir()}
    tables = {}
    for role in ("costs", "zones", "sites"):
        found = [path for path, stem in stems.items() if stem.lower() == role]
        found = found or [path for path, stem in stems.items() if _role(stem) == role]
        found = [path for path in found if path.is_file()] or found
        found = found or [path for path, stem in others.items() if stem.lower() == role][:1]
        found = [path for path in found if path.suffix.lower() != ".zip"] or found
        if len(found) > 1:
            raise InputError(
                f"{name}: the {role} could be in any of {listed([each.name for each in found])}. "
                f"Keep one in the folder, or name the files with --costs, --zones and --sites."
            )
        if found:
            tables[role] = found[0]
    if not {"costs", "zones"} & set(tables):
        held = listed([each.name for each in stems]) or "no tables"
        raise InputError(
            f"{name}: no file is named for the costs or the zones; it holds {held}. Call them "
            "costs.csv, zones.csv and sites.csv, or name them with --costs, --zones and --sites."
        )
    return tables


def passed_over(tables: Mapping[str, Any], folder: Path) -> str:
    """A warning about a table in the folder that seems meant for an option that nothing gives."""
    taken = {Path(each).resolve() for each in tables.values() if isinstance(each, str | Path)}
    for path in sorted(folder.iterdir()):
        match = re.fullmatch(_UNREAD, path.name)
        if match and (role := _role(match[1])) and tables.get(role) is None:
            return f"{printable(str(path))} is not read. If it has the {role}, export it as CSV."
        if (match := re.fullmatch(_TABLE, path.name)) and path.resolve() not in taken:
            for role, pattern in _PASSED_OVER.items():
                if tables.get(role) is None and re.search(rf"\b({pattern})\b", _words(match[1])):
                    return f"{printable(str(path))} is not read. To use it, give it with --{role}."
    return ""


def _words(stem: str) -> str:
    return " ".join(re.findall("[a-z0-9]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", stem).lower()))


def _role(stem: str) -> str | None:
    for role, pattern in [*_WORDS.items(), ("costs", "costs?")]:  # site_costs is about the sites
        if re.search(rf"\b({pattern})\b", _words(stem)):
            return role
    return None
