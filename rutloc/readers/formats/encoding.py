"""Turn text, however it was saved, into UTF-8 with plain line ends."""

import codecs
import re
from typing import NamedTuple

from rutloc.errors import InputError
from rutloc.wording import quoted

_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
_SAMPLE = 1 << 16
_OTHER_SCRIPTS = ["cp1251", "cp932", "cp949", "gb18030", "big5", "cp1253", "cp1255", "cp1256"]
_OTHER_LATIN = ["cp1250", "cp850", "mac_roman"]
_NOT_WESTERN = rb"[\x81\x8d\x8f\x90\x9d]|[a-zA-Z][\x82-\x89\xa1-\xa5\xb1\xb3\xb9\xbe\xbf][a-z]"
"""Bytes that Windows-1252 lacks, or that it would show as a symbol in the middle of a word."""
_STRAYS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


class Encoding(NamedTuple):
    name: str = "UTF-8"
    guessed: bool = False
    """Whether the file does not show it."""
    doubtful: bool = False
    """Whether other code pages fit too."""


def to_utf8(data: bytes, name: str, code_page: str | None = None) -> tuple[bytes, Encoding]:
    """The text, and what it was in. The user's `code_page` serves for text that is not Unicode."""
    encoding = Encoding()
    if wide := _wide_encoding(data):
        encoding = Encoding(wide)
        try:
            data = data.decode(wide).encode()
        except UnicodeError:
            raise InputError(
                f"{name}: the {wide} text is cut short or damaged. Save it again as UTF-8."
            ) from None
    data = data.removeprefix(codecs.BOM_UTF8)
    start = data[:_SAMPLE]
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > len(start) // 100 + 1:
        raise InputError(
            f"{name}: this is not text, nor a format that can be read. "
            "Export it as CSV, xlsx, Parquet or a GeoPackage."
        )
    if not data.isascii():
        try:
            data.decode()
        except UnicodeError:
            text, encoding = (
                _decode_as(data, name, code_page) if code_page else _decode_legacy(data)
            )
            data = text.encode()
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if data.startswith(b"```"):  # copied from a page with its code fence
        data = re.sub(rb"(?m)^```.*", b"", data)
    return data.replace(b"\0", b"").removesuffix(b"\x1a"), encoding


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, letters, encoding in [(odd, even, "UTF-16LE"), (even, odd, "UTF-16BE")]:
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None


def _decode_as(data: bytes, name: str, code_page: str) -> tuple[str, Encoding]:
    try:
        return data.decode(code_page), Encoding(codecs.lookup(code_page).name)
    except (LookupError, ValueError):
        raise InputError(
            f"{name}: the text is not in {quoted(code_page)}. Give --encoding a code page such as "
            "cp1250, cp1251, gbk or shift_jis."
        ) from None


def _decode_legacy(data: bytes) -> tuple[str, Encoding]:
    """Windows-1252, unless the bytes are clearly something else."""
    words = re.finditer(rb"[A-Za-z ]{0,20}[\x80-\xff][\x40-\xff ]{0,200}", data)
    sample = b" ".join(word[0] for word, _ in zip(words, range(2000), strict=False))
    high = len(re.findall(rb"[\x80-\xff]", sample))
    strays = sample.decode(errors="replace").count("\ufffd")
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    paired_strays = re.search("\ufffd{2}", sample.decode(errors="replace"))
    if 2 * strays < high and not paired_strays:
        text = data.decode(errors="surrogateescape").translate(_STRAYS)
        return text, Encoding("UTF-8 with some Windows-1252", guessed=True)
    candidates = _OTHER_SCRIPTS if 2 * in_runs > high else []
    if not candidates and re.search(_NOT_WESTERN, sample):
        candidates = [*_OTHER_LATIN, "cp932"]
    # A few Cyrillic words can decode as Korean, but then with many Chinese characters.
    if 10 * len(re.findall("[\u4e00-\u9fff]", sample.decode("cp949", "ignore"))) > high:
        candidates = [each for each in candidates if each != "cp949"]
    if candidates:
        from charset_normalizer import from_bytes

        for match in from_bytes(sample, cp_isolation=candidates):
            try:
                return data.decode(match.encoding), Encoding(
                    f"probably {match.encoding}", guessed=True, doubtful=True
                )
            except UnicodeError:
                continue
    return data.decode("ascii", "surrogateescape").translate(_STRAYS), Encoding(
        "Windows-1252", guessed=True
    )
