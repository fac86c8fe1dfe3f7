"""A file's bytes, and those as text."""

from __future__ import annotations

import codecs
import hashlib
from pathlib import Path

from ledger.errors import BadInput, Problem
from ledger.events.event import Source


def contents(path: Path) -> tuple[bytes, Source]:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise BadInput([Problem(f"cannot be read: {error.strerror}", str(path))]) from None
    return raw, Source(name=path.name, sha256=hashlib.sha256(raw).hexdigest())


def decoded(raw: bytes, name: str) -> str:
    utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return raw.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise BadInput([Problem("is not UTF-8 text", name, raw.count(b"\n", 0, error.start) + 1)]) from None
