"""The days on which a rulebook's `[schedule]` rebalances."""

from datetime import date, timedelta

from tests.calculator.calendars import Calendar
from tests.calculator.facts import day_of

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday")


def is_scheduled(market, day):
    """Whether an index that follows its schedule is due to rebalance on a calculation day."""
    rules = market.rules.on(day)
    if not (rules["composition"].get("scheduled") or rules["composition"].get("method") == "rules"):
        return False
    main = rules.get("schedule")
    return bool(main) and any(is_due(market, each, day) for each in (main, *main.get("also", {}).values()))


def is_due(market, schedule, day):
    rule = schedule["rebalance"]
    anchor = schedule["selection"] if rule["method"] == "offset" else rule
    previous = market.calendar.shifted(day, -1)
    # No offset is taken to be longer than a quarter.
    nearby = (day + timedelta(gap) for gap in range(-92 if rule is not anchor else -14, 15))
    anchors = [each for each in nearby if is_anchor(market, anchor, each)]
    return any(previous < rebalance_day(market, rule, anchor, each) <= day for each in anchors)


def calendar_of(market, rule):
    return Calendar(lambda _: rule["calendar"], market.facts.holidays) if rule.get("calendar") else market.calendar


def is_anchor(market, rule, day):
    """Whether a rule names this day, before any roll."""
    if rule["method"] == "every":
        return (day - day_of(rule["anchor"])).days % rule["days"] == 0
    span = (date(day.year, day.month, 1) + timedelta(nth) for nth in range(31))
    month = [each for each in span if each.month == day.month and day.month in rule.get("months", [day.month])]
    if rule["method"] == "weekday":
        days = [each for each in month if each.weekday() == WEEKDAYS.index(rule["weekday"])]
    else:
        days = list(filter(calendar_of(market, rule).is_open, month))
    return bool(days) and day == days[rule["nth"] - 1 if rule["nth"] > 0 else rule["nth"]]


def rebalance_day(market, rule, anchor, day):
    calendar = calendar_of(market, anchor)
    rolled = day if calendar.is_open(day) else calendar.shifted(day, -1 if anchor.get("roll") == "preceding" else 1)
    if rule is anchor:
        return rolled
    earlier = rule.get("earlier")
    days = earlier["days"] if earlier and day < day_of(earlier["before"]) else rule["days"]
    return calendar_of(market, rule).shifted(day if rule.get("from") == "scheduled" else rolled, days)
