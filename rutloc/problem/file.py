"""Gather a problem's options from a problem file, a folder or an example, under the user's own."""

import json
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rutloc.errors import InputError
from rutloc.options import (
    GROUPS,
    PROBLEM_GROUPS,
    SOLVE_GROUPS,
    TableOptions,
    WorkerOptions,
    among,
    declared,
    flag,
)
from rutloc.options.tables import TABLES, Assignments, NotedPath
from rutloc.options.validation import suggestion, validated
from rutloc.readers import find_tables
from rutloc.readers.folder import passed_over
from rutloc.readers.formats.encoding import to_utf8

FORMAT_VERSION = 1
FILE_NAME = "problem.toml"
EXAMPLES = Path(__file__).parents[1] / "examples"
_KEYS = {
    name: each for name, each in declared(*GROUPS).items() if each.metadata["metavar"] is not None
}
_PATHS = [name for name, each in _KEYS.items() if each.metadata["metavar"] in ("FILE", "DIR")]
_MOST_BYTES = 1 << 20
_SPACING = r"""("[^"\n]*"|'[^'\n]*')|\xa0"""


@dataclass(frozen=True)
class StatedOptions:
    """Options of every group, and the OR-Library or UflLib file that stands for the tables."""

    options: dict[str, Any]
    library_file: Path | None = None


def stated_options(
    source: str | os.PathLike[str] | None, example: str | None, given: Mapping[str, Any]
) -> StatedOptions:
    """Read the source or the example, if there is one. The options `given` override it."""
    if source is not None and example is not None:
        raise InputError(f"both {source} and --example state a problem. Give one of the two.")
    path = None if source is None else Path(source).expanduser()
    if path is None:
        stated = {} if example is None else _example(example)
    elif os.path.isdir(path):  # noqa: PTH112 (pathlib's raises on a name that is too long)
        stated = _folder(path)
    elif path.suffix.lower() == ".toml":
        stated = _file(path)
    elif tables := among(dict(given), TableOptions):
        raise InputError(
            f"{path} is taken as an OR-Library, UflLib or TSPLIB file, which leaves no place"
            f" for {flag(next(iter(tables)))}. If it is a table of costs, put --costs before it."
        )
    else:
        return StatedOptions(dict(given), path)
    if among(dict(given), WorkerOptions):
        stated = {
            name: value for name, value in stated.items() if name not in declared(WorkerOptions)
        }
    stated |= given
    if path is not None and os.path.isdir(path) and not (path / FILE_NAME).is_file():  # noqa: PTH112
        first = next(name for name in TABLES if stated.get(name) is not None)
        if isinstance(stated[first], Path) and (warning := passed_over(stated, path)):
            stated[first] = NotedPath(stated[first])
            stated[first].warning = warning
    return StatedOptions(stated)


def _example(name: object) -> dict[str, Any]:
    names = sorted(each.parent.name for each in EXAMPLES.glob(f"*/{FILE_NAME}"))
    if str(name).lower() not in names:
        raise InputError(f"there is no example {name!r}. The examples are: {', '.join(names)}.")
    return _folder(EXAMPLES / str(name).lower())


def _folder(folder: Path) -> dict[str, Any]:
    if (folder / FILE_NAME).is_file():
        return _file(folder / FILE_NAME)
    return dict(find_tables(folder))


def _file(path: Path) -> dict[str, Any]:
    """A file that names no table and no example takes the tables that lie beside it."""
    try:
        keys = _keys(_parsed(path))
        example = keys.pop("example", None)
        for name in set(_PATHS) & set(keys):
            if not isinstance(keys[name], str):
                raise InputError(f"{name} is {keys[name]!r}. It must be a path, in quotes.")
            if any(character < " " for character in keys[name]):
                raise InputError(
                    f"{name} is {keys[name]!r}: in double quotes a backslash is an escape. Put the"
                    " path in single quotes."
                )
            keys[name] = path.parent / Path(keys[name].replace("\\", "/")).expanduser()
        options = validated(keys, *GROUPS, spell=str)
        if example is not None:
            return _example(example) | options
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if "costs" in options or "zones" in options:
        return options
    try:
        return dict(find_tables(path.parent)) | options
    except InputError:
        return options


def problem_text(options: Mapping[str, Any], folder: Path) -> Iterator[str]:
    """The lines of a problem file in this folder."""
    yield f"version = {FORMAT_VERSION}\n"
    for name, option in declared(*PROBLEM_GROUPS, *SOLVE_GROUPS).items():
        value = options.get(name, option.default)
        if name in _KEYS and value != option.default:
            value = _seen_from(folder, Path(value).expanduser()) if name in _PATHS else value
            # JSON's numbers, texts and lists are TOML's too, except that TOML has no raw DEL.
            text = json.dumps(value, ensure_ascii=False, default=os.fspath)
            yield f"{name} = {text}\n".replace("\x7f", "\\u007f")


def _seen_from(folder: Path, path: Path) -> str:
    """Relative where the two lie close together, so that they can be moved together."""
    folder, path = folder.resolve(), path.resolve()
    near = any(path.is_relative_to(each) for each in (folder, *folder.parents[:-1][:2]))
    return (Path(os.path.relpath(path, folder)) if near else path).as_posix()


def _parsed(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}). Check the path.") from None
    if len(data) > _MOST_BYTES:
        raise InputError("it is over 1 MB, which no problem file is. Check the path.")
    try:
        text = to_utf8(data, "its content")[0].decode()
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(text)
        # Text pasted from a page often has no-break spaces around its signs.
        return tomllib.loads(re.sub(_SPACING, lambda found: found[1] or " ", text))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"it is not TOML: {error}. Each line is like alpha = 0.194 or costs = 'times.csv',"
            " with a decimal point, and with text and paths in straight single quotes."
        ) from None


def _keys(document: dict[str, Any]) -> dict[str, Any]:
    """Check the version and the keys, which may be spelt with hyphens as the flags are."""
    keys: dict[str, Any] = {}
    known = [*_KEYS, "example", "version"]
    for key, value in document.items():
        name = key.replace("-", "_")
        if isinstance(value, dict) and not (name in _KEYS and _KEYS[name].type is Assignments):
            raise InputError(f"[{key}] starts a section. Remove it: all keys are at the top level.")
        if name in keys:
            raise InputError(f"{name} is set twice. Keep one.")
        keys[name] = value
    version = keys.get("version", FORMAT_VERSION)
    if str(version) not in (f"{FORMAT_VERSION}", f"{FORMAT_VERSION}.0"):
        raise InputError(
            f"it has version = {version!r}, and this release reads version {FORMAT_VERSION}."
            " Upgrade rutloc, or correct the line."
        )
    for name in keys:
        if name not in known:
            cure = suggestion(name, known) or " The keys are the options of `rutloc solve --help`."
            raise InputError(f"{name!r} is not a key of a problem file.{cure}")
    if keys.pop("version", None) is None:
        raise InputError(f"it has no version. Add the line: version = {FORMAT_VERSION}")
    return keys
