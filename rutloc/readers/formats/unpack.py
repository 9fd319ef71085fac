"""Get the bytes of a file, compressed or not, within the limit on size."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from rutloc.options import TableOptions
from rutloc.readers.data.limits import DECODED_BYTES, UNPACKED_BYTES, allowance, check_bytes
from rutloc.readers.formats.file import File
from rutloc.readers.formats.known import EXTENSIONS, TIFF, UNREAD_ARCHIVES
from rutloc.wording import listed, printable

_BLOCK = 1 << 22
_KEPT_UNMEASURED = 1 << 27
"""How much of a compressed stream is held before its whole size is known."""
_STREAMS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_HIDDEN = r"/$|^__MACOSX/|(^|/)\."
_ABOUT = r"(?i)(read_?me|licen[cs]e|metadata|notes)[^/]*$"
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def unpacked(path: Path, role: str, options: TableOptions, *, document: bool = False) -> File:
    """The file with its content. A workbook, though a zip archive, is left packed."""
    file = File(printable(str(path)), role, options)
    with suppress(OSError, ValueError):  # `_read` names the fault
        if path.is_file():
            with path.open("rb") as stream:
                if re.match(TIFF, start := stream.read(4)):
                    return replace(
                        file, data=start, stored=path.stat().st_size, path=path.resolve()
                    )
    data = _read(path, file, document)
    file = replace(file, data=data, stored=len(data), beside=partial(_beside, path, file))
    with _damage_named(file):
        if data.startswith(b"PK\x03\x04"):
            return _unzip(file, document)
        return replace(file, data=_decompress(file, document))


def _read(path: Path, file: File, document: bool) -> bytes:
    try:
        check_bytes(path.stat().st_size, file.name, document=document)
        with path.open("rb") as stream:
            return stream.read() if path.is_file() else _drain(stream, file.name, document)
    except FileNotFoundError:
        raise file.error(f"there is no such file. {_suggest(path)}") from None
    except OSError as error:
        if os.path.isdir(path):  # noqa: PTH112 (pathlib's raises on a name that is too long)
            _name_archive(file, [each.name for each in islice(path.glob("*.gdbtable"), 1)])
            raise file.error("the folder holds no table. Check the path.") from None
        cure = "Check the path and its permissions."
        raise file.error(f"cannot be read ({error.strerror}). {cure}") from None


def _beside(path: Path, file: File, extension: str) -> bytes | None:
    paths = (path.with_suffix(f".{each}") for each in (extension, extension.upper()))
    return next((_read(each, file, False) for each in paths if each.is_file()), None)


@contextmanager
def _damage_named(file: File) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise file.error(
            f"the compressed file is cut short, damaged or locked ({printable(str(error))}). "
            "Download or export it again."
        ) from None


def _suggest(path: Path) -> str:
    from difflib import get_close_matches

    try:
        names = [each.name for each in path.parent.iterdir()]
    except OSError:
        names = []
    close = get_close_matches(path.name, names, n=1, cutoff=0.75)
    return f"Did you mean {listed(close)}?" if close else "Check the path."


def _drain(stream: Any, name: str, document: bool) -> bytes:
    content = io.BytesIO()
    while block := stream.read(_BLOCK):
        check_bytes(content.tell() + len(block), name, document=document)
        content.write(block)
    return content.getvalue()


def _decompress(file: File, document: bool) -> bytes:
    opener = next((each for magic, each in _STREAMS.items() if re.match(magic, file.data)), None)
    if opener is None:
        return file.data

    def check(size: int) -> None:
        check_bytes(size, file.name, document=document)
        file.check(size, UNPACKED_BYTES)

    with opener(io.BytesIO(file.data)) as stream:
        start = stream.read(min(_KEPT_UNMEASURED, allowance(UNPACKED_BYTES, file.stored) + 1))
        check(size := len(start))
        if size < _KEPT_UNMEASURED:
            return start
        del start
        # A stream's stated size cannot be trusted, so measure it before keeping it.
        while block := stream.read(_BLOCK):
            check(size := size + len(block))
        stream.seek(0)
        return _drain(stream, file.name, document)


def _unzip(file: File, document: bool) -> File:
    archive = zipfile.ZipFile(io.BytesIO(file.data))
    names = [each for each in archive.namelist() if not re.search(_HIDDEN, each)]
    tables = [each for each in names if re.fullmatch(rf"(?i).*\.({EXTENSIONS})", each)]
    if not tables:
        _name_archive(file, names)
        tables = [each for each in names if re.fullmatch(r"(?i).*\.tiff?", each)]
    if "[Content_Types].xml" in names:
        return file
    stems = {each[:-4] for each in tables if each.lower().endswith(".shp")}
    tables = [each for each in tables if each[:-4] not in stems or each.lower().endswith(".shp")]
    tables = [each for each in tables if not re.search(_ABOUT, each)] or tables or names
    if not tables or (len(tables) > 1 and tables is names):
        raise file.error(
            f"the archive holds {listed(names) or 'nothing'}, not one table. "
            "Unpack it, and name the file to read."
        )
    member = tables[0]
    if len(tables) > 1:
        stems_differ = len({Path(each).stem for each in tables}) == len(tables)
        labels = (
            [Path(each).stem for each in tables]
            if stems_differ and file.part not in tables
            else tables
        )
        member = tables[file.choose(labels, "file")]
        if file.part is not None:  # it chose the file, so it names no sheet of that file
            file = replace(file, options=replace(file.options, **{f"{file.role}_sheet": None}))  # type: ignore[arg-type]

    def extract(name: str) -> bytes:
        check_bytes(size := archive.getinfo(name).file_size, file.name, document=document)
        file.check(size, UNPACKED_BYTES if name[-4:].lower() != ".dbf" else DECODED_BYTES)
        with _damage_named(file), archive.open(name) as stream:
            return _drain(stream, file.name, document)

    def beside(extension: str) -> bytes | None:
        wanted = f"{member.rpartition('.')[0]}.{extension}".lower()
        return next((extract(each) for each in names if each.lower() == wanted), None)

    return replace(file, data=extract(member), beside=beside)


def _name_archive(file: File, names: list[str]) -> None:
    for pattern, what in UNREAD_ARCHIVES.items():
        if any(re.fullmatch(pattern, name) for name in names):
            raise file.error(f"this is {what}.")
