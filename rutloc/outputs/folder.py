"""Replace one run's files with the next: all of them or none, and nobody else's."""

import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from rutloc.errors import InputError
from rutloc.manifest import MANIFEST, digest, manifest_of, own_files

REPORT, GEOPACKAGE = "report.html", "plan.gpkg"
NAMES = (
    REPORT,
    GEOPACKAGE,
    "result.json",
    "sweep.csv",
    "groups.csv",
    "alternatives.csv",
    *(f"{raster}{when}.tif" for raster in ("travel_time", "covered") for when in ("", "_today")),
    *(f"{table}.{kind}" for table in ("sites", "zones", "flows") for kind in ("csv", "geojson")),
)
"""Every file that a solve, an evaluation or a sweep may write."""


def check_folder(
    folder: Path, inputs: Iterable[Path] = (), names: Collection[str] = NAMES
) -> dict[str, str]:
    """Refuse a folder that will not do, and leave no trace. Returns the last run's files."""
    try:
        nearest = next(each for each in (folder, *folder.absolute().parents) if _taken(each))
        if not nearest.is_dir():
            raise InputError(f"--out needs a folder, and {nearest} is not one. Name another.")
        Path(tempfile.mkdtemp(prefix=".rutloc-", dir=nearest)).rmdir()
    except OSError as error:
        raise InputError(
            f"--out cannot write to {folder} ({error.strerror}). Name another folder."
        ) from None
    read = {each.resolve() for each in inputs}
    written = own_files(folder)
    if "problem.toml" in written and "problem.toml" not in names:
        written = {}  # a calibration's tables are the input of its problem file
    own = {
        name: each
        for name, each in written.items()
        if name in names and (folder / name).resolve() not in read
    }
    if theirs := [name for name in names if name not in own and _taken(folder / name)]:
        raise InputError(
            f"--out would replace {', '.join(theirs)} in {folder}, and it never replaces an input,"
            " a file of your own, or one that you have edited. Name another folder, such as"
            f" {folder / 'results'}, or move {'them' if len(theirs) > 1 else 'it'}."
        )
    return own


def publish(
    folder: Path,
    files: Mapping[str, Iterable[str | bytes]],
    inputs: Iterable[Path] = (),
    names: Collection[str] = NAMES,
) -> None:
    """Write each file's pieces aside, and only then move them all into place."""
    earlier = check_folder(folder, inputs, names)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".rutloc-", dir=folder) as name:
            stage = Path(name)
            written = {each: _write(stage / each, pieces) for each, pieces in files.items()}
            # The list owns both runs, so whatever a crash leaves is still known as rutloc's.
            _write(stage / MANIFEST, manifest_of(earlier, written))
            (stage / MANIFEST).replace(folder / MANIFEST)
            _swap(folder, stage, list(earlier), list(written))
    except OSError as error:
        raise OSError(
            f"could not write to {folder} ({error.strerror or error}). Any earlier output is as it"
            " was. Check that the disk has room, and that no program holds one of the files open."
        ) from error


def _write(path: Path, pieces: Iterable[str | bytes]) -> str:
    with path.open("wb") as file:
        for piece in pieces:
            file.write(piece.encode(errors="backslashreplace") if isinstance(piece, str) else piece)
        file.flush()
        os.fsync(file.fileno())
    return digest(path)


def _swap(folder: Path, stage: Path, earlier: list[str], written: list[str]) -> None:
    """Move the earlier files aside and the new ones in. Any failure moves everything back."""
    # Not inside the stage, which is removed even if the way back should fail too.
    aside = Path(tempfile.mkdtemp(prefix="earlier-output-", dir=folder))
    moves = [(folder / name, aside / name) for name in earlier]
    moves += [(stage / name, folder / name) for name in written]
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists():
                target.replace(source)
        aside.rmdir()
        raise
    shutil.rmtree(aside, ignore_errors=True)


def _taken(path: Path) -> bool:
    return path.is_symlink() or path.exists()
