"""A filing's words, from plain text or HTML."""

from __future__ import annotations

import hashlib
import re
from datetime import date
from html.parser import HTMLParser
from pathlib import Path

from ledger.events.event import Source
from ledger.events.filings import AnnualFiling

_LARGEST = 200 * 2**20
_FEWEST_WORDS = 5
_UNSEEN = frozenset({"script", "style", "head", "ix:header", "template"})
# A word may run across these, as in <b>Medi</b>care. Every other tag ends one.
_INLINE = frozenset(
    {"a", "b", "big", "em", "font", "i", "ix:nonfraction", "ix:nonnumeric", "small", "span", "strong", "u", "wbr"}
)
# Their end tags are never left out, so it is clear where a hidden one ends.
_CAN_HIDE = frozenset({"div", "span", "table"})
_MARKUP = re.compile(r"<(!doctype html|html|body|p|div|table|span|font)[\s>]|</[a-z][\w:-]*>", re.IGNORECASE)
# EDGAR's whole submissions carry pictures and archives as lines of letters, which spell short words by chance.
_UUENCODED = re.compile(r"^begin [0-7]{3} .+\n(?:[ -`]*\r?\n)*+end\b", re.MULTILINE)
_TYPESETTING = str.maketrans({"\u00ad": "", "\u200b": "", "ﬀ": "ff", "ﬁ": "fi", "ﬂ": "fl", "ﬃ": "ffi", "ﬄ": "ffl"})
_NOT_ANNUAL = re.compile(r"10-?Q|[68]-?K|.+/A", re.IGNORECASE)


def filing(path: Path, id_: str, filed: date, form: str | None = None) -> AnnualFiling:
    try:
        with path.open("rb") as file:
            raw = file.read(_LARGEST + 1)
    except OSError as error:
        raise ValueError(f"the filing {path} cannot be read: {error.strerror}") from None
    return filing_from_bytes(raw, path.name, id_, filed, form)


def filing_from_bytes(raw: bytes, name: str, id_: str, filed: date, form: str | None = None) -> AnnualFiling:
    """A filing that cannot be read is refused, since it would pass for one in which no keyword appears."""
    if len(raw) > _LARGEST:
        raise ValueError(f"the filing {name} is larger than {_LARGEST // 2**20} MB")
    if form and _NOT_ANNUAL.fullmatch(form):
        raise ValueError(f"the filing {name} is a {form}, and would be searched in place of the whole annual report")
    text = _UUENCODED.sub(" ", _decoded(raw, name))
    if _MARKUP.search(text):
        parser = _Words()
        parser.feed(text)
        parser.close()
        if parser.unseen:
            raise ValueError(f"the filing {name} ends inside a <{parser.unseen[0]}> that hides its text")
        text = "".join(parser.parts)
    words = text.translate(_TYPESETTING).split()
    if len(words) < _FEWEST_WORDS:
        raise ValueError(f"the filing {name} holds no text to search")
    document = Source(name=name, sha256=hashlib.sha256(raw).hexdigest())
    return AnnualFiling(filed=filed, id=id_, form=form, document=document, packed=AnnualFiling.pack(" ".join(words)))


def _decoded(raw: bytes, name: str) -> str:
    for encoding in ("utf-16",) if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else ("utf-8-sig", "cp1252"):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if not text.startswith("%PDF") and len(re.findall(r"[\x00-\x08\x0e-\x19]", text)) <= len(text) // 1000:
            return text
    raise ValueError(f"the filing {name} is neither text nor HTML")


class _Words(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.parts: list[str] = []
        self.unseen: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "body" and self.unseen[:1] == ["head"]:
            self.unseen.clear()
        hidden = tag in _CAN_HIDE and re.search(r"display\s*:\s*none", dict(attrs).get("style") or "", re.IGNORECASE)
        if tag in self.unseen[:1] or (not self.unseen and (tag in _UNSEEN or hidden)):
            self.unseen.append(tag)
        elif tag not in _INLINE:
            self.parts.append(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in self.unseen[:1]:
            self.unseen.pop()
        elif tag not in _INLINE:
            self.parts.append(" ")

    def handle_data(self, data: str) -> None:
        if not self.unseen:
            self.parts.append(data)
