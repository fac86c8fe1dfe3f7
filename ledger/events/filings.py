"""Companies' annual filings. Their text is kept, so that a keyword added later can be searched for."""

from __future__ import annotations

import base64
import datetime
import zlib
from typing import Self

from ledger.events.event import Source
from ledger.events.facts import Batch, Fact
from ledger.values import Id


class AnnualFiling(Fact):
    """`document` names the file as it was filed, and holds its hash."""

    NOUN = "filing"
    KEY = ("id", "filed")
    DAY = "filed"

    filed: datetime.date
    id: Id
    form: str | None = None
    document: Source
    packed: str

    @staticmethod
    def pack(text: str) -> str:
        return base64.b64encode(zlib.compress(text.encode(), 6)).decode()

    @property
    def text(self) -> str:
        return zlib.decompress(base64.b64decode(self.packed)).decode()

    @property
    def subject(self) -> str:
        return self.id

    def completing(self, earlier: Self) -> Self:
        # The same bytes under another name, or packed by another zlib, are the same filing.
        return earlier if self.document.sha256 == earlier.document.sha256 else self


class AnnualFilings(Batch[AnnualFiling]):
    TOPIC = "filings"
    CLASS = None
