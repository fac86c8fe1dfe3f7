"""A file's bytes, and those as text."""

from __future__ import annotations

import codecs
import hashlib
import re
from pathlib import Path
from typing import BinaryIO

from indexdesk.importing.formats import limits
from indexdesk.importing.formats.limits import refusal
from ledger.errors import BadInput
from ledger.events.event import Source

WESTERN = "cp1252"
_ADVICE = "save it as UTF-8 or, for `import`, use --encoding"
# UTF-32 comes first, because its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_UTF8_CHARACTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]")
# What other code pages look like when read as the Western one: runs of accents, and signs inside words.
_SIGNS = "\x80-\x9f¡-©«-\xad¯-³¶¸¹»-¿×÷€‚ƒ„…†‡ˆ‰‹›˜Ÿ"  # noqa: RUF001
_GARBLED = re.compile(
    f"[¡-ÿ]{{4}}|[A-Za-zÀ-ÿ][{_SIGNS}]+[A-Za-zÀ-ÿ]|[£¥¯ŸŒ][a-zà-ÿ]{{2}}|[À-ÿ][{_SIGNS}][^\x00-\x7f]|ƒ.ƒ"
)


def contents(path: Path) -> tuple[bytes, Source]:
    try:
        if path.stat().st_size > limits.FILE_BYTES:
            raise too_large(str(path))
        with path.open("rb") as stream:
            raw = drained(stream, str(path))
    except (OSError, ValueError) as error:
        raise refusal(f"cannot be read: {getattr(error, 'strerror', error)}", str(path)) from None
    return raw, source_of(path.name, raw)


def drained(stream: BinaryIO, name: str) -> bytes:
    """A pipe does not tell its size, so it is counted as it comes."""
    chunks, size = [], 0
    while chunk := stream.read(1 << 24):
        chunks.append(chunk)
        if (size := size + len(chunk)) > limits.FILE_BYTES:
            raise too_large(name)
    return b"".join(chunks)


def too_large(name: str) -> BadInput:
    return refusal(f"is larger than the limit of {limits.FILE_BYTES / 1024**3:g} GiB; split it", name)


def source_of(name: str, raw: bytes) -> Source:
    # A name from the file system need not be valid text.
    return Source(name=name.encode(errors="replace").decode(), sha256=hashlib.sha256(raw).hexdigest())


def decoded(raw: bytes, name: str) -> str:
    return decoding(raw, name)[0]


def decoding(raw: bytes, name: str, encoding: str | None = None) -> tuple[str, str]:
    """The text and its encoding. A byte-order mark decides, then `encoding`, then UTF-8, then Western Windows."""
    stated = next((code for mark, code in _MARKS.items() if raw.startswith(mark)), encoding) or _unmarked_utf16(raw)
    try:
        text, used = raw.decode(stated or "utf-8"), stated or "utf-8"
    except LookupError:
        raise BadInput(f"There is no encoding {encoding!r}. Try one such as utf-8, cp1250 or shift_jis.") from None
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if stated:
            raise refusal(f"is not valid {stated} text", name, line) from None
        text, used = _western(raw, name, line), WESTERN
    # Joined files keep their marks, and DOS ended a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise refusal("is not text, nor any other format that can be read", name)
    return text, used


def _unmarked_utf16(raw: bytes) -> str | None:
    even, odd = raw[:400:2], raw[1:400:2]
    if 2 * odd.count(0) > len(odd) > 1 and 4 * even.count(0) < len(even):
        return "utf-16-le"
    return "utf-16-be" if 2 * even.count(0) > len(even) > 1 and 4 * odd.count(0) < len(odd) else None


def _western(raw: bytes, name: str, line: int) -> str:
    text = raw.decode(WESTERN, "replace")
    if "\0" in text:
        return text
    if _UTF8_CHARACTER.search(raw):
        raise refusal(f"mixes UTF-8 with another encoding; {_ADVICE}", name, line)
    if garbled := re.search("\ufffd", text) or _GARBLED.search(text):
        from charset_normalizer import from_bytes

        likely = from_bytes(raw[max(0, garbled.start() - 50_000) : garbled.end() + 50_000]).best()
        raise refusal(
            f"is neither UTF-8 nor Western Windows text; {_ADVICE}"
            + (f" (perhaps {likely.encoding})" if likely else ""),
            name,
            text.count("\n", 0, garbled.start()) + 1,
        )
    return text
