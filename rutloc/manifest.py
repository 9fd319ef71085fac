"""The hidden list by which rutloc tells its own files in a folder from the user's."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path

FORMAT_VERSION = 1
MANIFEST = ".rutloc-outputs.json"


def own_files(folder: Path) -> dict[str, str]:
    """The digests of the files that rutloc wrote here and that nobody has changed since."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        listed = manifest["sha256"] if manifest["version"] == FORMAT_VERSION else {}
        paths = [each for each in folder.iterdir() if each.name in listed]
        found = {each.name: digest(each) for each in paths if _is_plain(each)}
        return {name: each for name, each in found.items() if each in listed[name]}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def manifest_of(*runs: Mapping[str, str]) -> Iterable[str]:
    """The text of a list that owns the files of each of these runs."""
    listed = {name: [run[name] for run in runs if name in run] for each in runs for name in each}
    return [json.dumps({"version": FORMAT_VERSION, "sha256": listed}, indent=1)]


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_plain(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()
