"""A round of indicative levels. Neither event has a class, so no close reads one and none is ever a correction."""

from __future__ import annotations

from datetime import UTC, datetime

from pydantic import AwareDatetime

from ledger.events.event import Event, Scope, Source


def subject_of(moment: datetime) -> str:
    """Rounds are filed under their time, written so that the order of the text is the order of time."""
    return moment.astimezone(UTC).isoformat(timespec="seconds")


class Round(Event):
    at: AwareDatetime

    def scope(self) -> Scope:
        day = self.at.astimezone(UTC).date()
        return Scope(subject_of(self.at), day, day)


class IntradayPrices(Round):
    """The latest price of everything that has traded in the session, and how many milliseconds old each was."""

    TOPIC = "intraday-prices"

    ids: tuple[str, ...]
    prices: tuple[float, ...]
    ages: tuple[int, ...]
    sources: tuple[Source, ...] = ()


class IntradayLevels(Round):
    """Levels by index and variant, from the prices of the same commit and the ledger as it stood before it."""

    TOPIC = "intraday-levels"

    engine: str
    # As text, since reading one index's day decodes every other's too, and Decimals take several times as long.
    levels: dict[str, dict[str, str]]
    disrupted: tuple[str, ...] = ()


INTRADAY_TOPICS = (IntradayPrices.TOPIC, IntradayLevels.TOPIC)
