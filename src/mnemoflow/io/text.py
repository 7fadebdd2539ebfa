"""Decode text files, whichever program saved them."""

import codecs
import gzip
import re
import unicodedata
import zlib
from pathlib import Path

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.files import require_file

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A run of four accented letters, or a common one as UTF-8 writes it.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc3\xc5][\x80-\xbf]|\xe2\x80[\x80-\xbf]")


def read_text(path: Path, limit_mb: float = 500) -> str:
    """Read UTF-8, UTF-16, UTF-32 or Windows-1252, gzipped or not, with "\\n" line ends."""
    return _decode(path, _read_bytes(require_file(path), limit_mb))


def read_utf8(path: Path, limit_mb: float) -> bytes:
    """What `read_text` gives, as UTF-8. A large file in plain ASCII is not copied."""
    content = _read_bytes(require_file(path), limit_mb)
    if not content.isascii() or b"\0" in content:
        text = _decode(path, content)
        del content
        return text.encode()
    if b"\r" in content:
        for line_end in (b"\r\r\n", b"\r\n", b"\r"):
            content = content.replace(line_end, b"\n")
    return content.rstrip(b"\x1a")


def _decode(path: Path, content: bytes) -> str:
    for encoding in _encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if encoding == "cp1252":
            _vouch_for_windows_1252(path, content)
        if "\0" not in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            return unicodedata.normalize("NFC", text.lstrip("\ufeff").rstrip("\x1a"))
    raise InputError(
        f"{path}: is not text in UTF-8, UTF-16 or Windows-1252. Save it again as UTF-8 text."
    )


def _vouch_for_windows_1252(path: Path, content: bytes) -> None:
    """Almost any bytes decode as Windows-1252, so look for signs of another encoding."""
    if other := _NOT_WESTERN.search(content):
        line = content.count(b"\n", 0, other.start()) + 1
        raise InputError(
            f"{path}, line {line}: is neither clean UTF-8 nor Western European text, so its "
            "letters would be misread. Save the file again as UTF-8."
        )
    notes.warn(f"{path}: is not UTF-8, and was read as Windows-1252. Check its accented letters.")


def _read_bytes(path: Path, limit_mb: float) -> bytes:
    limit = int(limit_mb * 1e6)
    too_large = InputError(f"{path}: is larger than the limit of {limit_mb:g} MB.")
    if path.stat().st_size > limit:
        raise too_large
    if path.suffix.lower() != ".gz":
        return path.read_bytes()
    try:
        with gzip.open(path) as stream:
            content = stream.read(limit + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: is damaged or cut short ({error}). Copy it again.") from None
    if len(content) > limit:
        raise too_large
    return content


def _encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return [encoding]
    # Without a mark, UTF-16 shows by the zero byte in each Latin character.
    start = content[:400]
    if start[1::2].count(0) > len(start) / 4:
        return ["utf-16-le"]
    if start[0::2].count(0) > len(start) / 4:
        return ["utf-16-be"]
    return ["utf-8", "cp1252"]
