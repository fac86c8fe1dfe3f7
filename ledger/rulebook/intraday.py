"""When an index publishes during the day."""

from __future__ import annotations

from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated, Self

from pydantic import Field, model_validator

from ledger.rulebook.zones import TimeZone, zone
from ledger.values import Frozen


class Hours(Frozen):
    """A round falls due at `opens`, every `every_seconds` from then on, and at `closes`."""

    opens: time
    closes: time
    timezone: TimeZone
    every_seconds: Annotated[int, Field(ge=1, le=3600)] = 15

    @model_validator(mode="after")
    def _lies_within_a_day(self) -> Self:
        if any(each.tzinfo or each.microsecond for each in (self.opens, self.closes)):
            raise ValueError("opens and closes are times in whole seconds, without an offset: timezone gives that")
        if self.closes <= self.opens:
            raise ValueError("closes must be later than opens, on the same day")
        return self

    def local(self, moment: datetime) -> datetime:
        return moment.astimezone(zone(self.timezone))

    def day(self, moment: datetime) -> date:
        return self.local(moment).date()

    def session(self, day: date) -> tuple[datetime, datetime]:
        """A day's first and last moment, in UTC."""
        opens, closes = (datetime.combine(day, each, zone(self.timezone)) for each in (self.opens, self.closes))
        return opens.astimezone(UTC), closes.astimezone(UTC)

    def next_round(self, moment: datetime) -> datetime | None:
        """The round that ends the interval which a moment lies in. Outside the hours there is none."""
        opens, closes = self.session(self.day(moment))
        if not opens <= moment <= closes:
            return None
        return min(moment.astimezone(UTC) + (opens - moment) % timedelta(seconds=self.every_seconds), closes)
