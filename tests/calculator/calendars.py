"""Business days: weekdays or exchanges' sessions, less fixed dates, as overruled by holiday files."""

from datetime import timedelta
from functools import cache


@cache
def sessions(code):
    """An exchange's days and its early closes, from the library. A code of the user's own has none there."""
    import exchange_calendars

    if code not in exchange_calendars.get_calendar_names():
        return None
    found = exchange_calendars.get_calendar(code, start="2010-01-01", end="2029-12-31")
    return set(found.sessions.date), set(found.early_closes.date)


def exchanges_of(rule):
    if isinstance(rule, dict):
        return rule.get("exchanges", [])
    return [] if rule == "weekdays" else [rule] if isinstance(rule, str) else rule


class Calendar:
    """`rule_on` gives a day's `calendar` key, which an amendment may change."""

    def __init__(self, rule_on, holidays):
        self.rule_on, self.holidays = rule_on, holidays

    def status(self, code, day):
        if (code, day) in self.holidays:
            return self.holidays[code, day]
        if sessions(code) is None:
            return "open" if day.weekday() < 5 else "closed"
        days, early = sessions(code)
        return "early-close" if day in early else "open" if day in days else "closed"

    def is_open(self, day):
        rule = self.rule_on(day)
        options = rule if isinstance(rule, dict) else {}
        if f"{day:%m-%d}" in options.get("except", ()):
            return False
        counts = ("open", "early-close") if options.get("early_closes", True) else ("open",)
        codes = exchanges_of(rule)
        return all(self.status(code, day) in counts for code in codes) if codes else day.weekday() < 5

    def between(self, first, last):
        span = (first + timedelta(nth) for nth in range((last - first).days + 1))
        return [day for day in span if self.is_open(day)]

    def shifted(self, day, count):
        """So many business days later, or earlier if negative."""
        for _ in range(abs(count)):
            day += timedelta(1 if count > 0 else -1)
            while not self.is_open(day):
                day += timedelta(1 if count > 0 else -1)
        return day
