"""Get the bytes of a file, compressed or not, within the limit on size."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rutloc.errors import InputError
from rutloc.readers.data.limits import check_bytes
from rutloc.wording import listed, printable

_BLOCK = 1 << 22
_KEPT_UNMEASURED = 1 << 27
"""How much of a compressed stream is held before its whole size is known."""
_STREAMS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def read_bytes(path: Path, *, document: bool = False) -> bytes:
    """The file's content. A workbook, though a zip archive, is left packed."""
    name = printable(str(path))
    try:
        check_bytes(path.stat().st_size, name, document=document)
        with path.open("rb") as file:
            data = file.read() if path.is_file() else _drain(file, name, document)
    except FileNotFoundError:
        raise InputError(f"{name}: there is no such file. {_suggest(path)}") from None
    except OSError as error:
        cure = "Name a file in it." if path.is_dir() else "Check the path and its permissions."
        raise InputError(f"{name}: cannot be read ({error.strerror}). {cure}") from None
    try:
        return _unpack(data, name, document)
    except _DAMAGE as error:
        raise InputError(
            f"{name}: the compressed file is cut short, damaged or locked "
            f"({printable(str(error))}). Download or export it again."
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


def _unpack(data: bytes, name: str, document: bool) -> bytes:
    if data.startswith(b"PK\x03\x04"):
        return _unzip(data, name, document)
    opener = next((each for magic, each in _STREAMS.items() if re.match(magic, data)), None)
    if opener is None:
        return data
    with opener(io.BytesIO(data)) as stream:
        start = stream.read(_KEPT_UNMEASURED)
        size = len(start)
        check_bytes(size, name, document=document)
        if size < _KEPT_UNMEASURED:
            return start
        del start
        # A stream's stated size cannot be trusted, so measure it before keeping it.
        while block := stream.read(_BLOCK):
            size += len(block)
            check_bytes(size, name, document=document)
        stream.seek(0)
        return _drain(stream, name, document)


def _unzip(data: bytes, name: str, document: bool) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if "[Content_Types].xml" in names or "mimetype" in names:
            return data
        files = [each for each in names if not re.search(r"/$|^__MACOSX/|(^|/)\.", each)]
        if len(files) != 1:
            raise InputError(
                f"{name}: the archive holds {listed(files) or 'nothing'}, not one table. "
                "Unpack it, and name the file to read."
            )
        check_bytes(archive.getinfo(files[0]).file_size, name, document=document)
        with archive.open(files[0]) as stream:
            return _drain(stream, name, document)
