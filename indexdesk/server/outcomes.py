"""What came of a form, for the banner of the next page."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple


class Outcome(NamedTuple):
    """`details` are folded under the `summary`."""

    tone: Literal["good", "info", "warn"]
    summary: str
    details: Sequence[str] = ()
