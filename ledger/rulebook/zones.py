"""Time zones, by names that mean the same on every machine."""

from __future__ import annotations

from functools import cache
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, ValidationInfo

from ledger.errors import Fault
from ledger.values import STORED


def zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise Fault(
            f"This machine does not know the time zone {name!r}. "
            "Upgrade the package tzdata, or put a zone such as Europe/Berlin in its place."
        ) from None


@cache
def _portable() -> set[str]:
    return available_timezones() - {"localtime", "Factory"}


def _checked(name: str, info: ValidationInfo) -> str:
    # What is on record must be readable whichever zones this machine has.
    if info.context != STORED and name not in _portable():
        raise ValueError(f"{name!r} is not a time zone such as Europe/Berlin")
    return name


TimeZone = Annotated[str, AfterValidator(_checked)]
