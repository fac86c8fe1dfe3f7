"""Days as people give them, and the one place that asks what day it is."""

from __future__ import annotations

from datetime import UTC, date, datetime, timedelta

from ledger.errors import BadInput

Day = date | str


def today() -> date:
    return datetime.now().astimezone().date()


def now() -> datetime:
    return datetime.now(UTC)


def latest_day() -> date:
    """The last day that can have happened anywhere: it may be tomorrow already in Sydney."""
    return today() + timedelta(days=1)


def day_of(value: Day) -> date:
    try:
        day = date.fromisoformat(value.strip()) if isinstance(value, str) else date(value.year, value.month, value.day)
    except (ValueError, AttributeError, TypeError):
        raise BadInput(f"{value!r} is not a date such as 2024-03-25.") from None
    if not 1800 <= day.year <= 2200:
        raise BadInput(f"{day} is outside the years that a ledger covers, 1800 to 2200.")
    return day


def moment_of(value: datetime | str) -> datetime:
    """A time without an offset is UTC, as for `--as-of`."""
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(value.strip())
    except (ValueError, AttributeError):
        raise BadInput(f"{value!r} is not a time such as 2024-03-25T18:00:00Z.") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def day_or(value: Day | None, default: date) -> date:
    return default if value is None else day_of(value)


def closable(through: Day | None) -> date | None:
    """The last day that a close is asked for, if one is."""
    day = day_of(through) if through else None
    if day and day > latest_day():
        raise BadInput(f"{day} is in the future, so it cannot be closed.")
    return day


def span_of(first: Day | None, last: Day | None) -> tuple[date, date]:
    span = day_or(first, date.min), day_or(last, date.max)
    if span[0] > span[1]:
        raise BadInput(f"The period ends on {span[1]}, before it begins on {span[0]}.")
    return span


def decision_day(on: Day | None, index: str | None = None, last_published: date | None = None) -> date:
    """The business day of a decision. The moment of recording is always the real clock."""
    day = day_or(on, max(today(), last_published or date.min))
    if day > latest_day():
        raise BadInput(f"A decision cannot be dated {day}, which is in the future.")
    if last_published and day < last_published:
        raise BadInput(f"A decision on {index} cannot be dated {day}, before its last published day, {last_published}.")
    return day
