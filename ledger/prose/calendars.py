"""Calendars and schedules in words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import assert_never

from ledger.prose.text import MONTHS, Clause, clause, counted, dated, listed, ordinal, quoted, said, yearly
from ledger.rulebook import Rulebook
from ledger.rulebook.calendars import (
    Anchor,
    CalendarRule,
    Cycle,
    DayOfMonth,
    Every,
    FurtherCycle,
    NthBusinessDay,
    NthWeekday,
    Offset,
)
from ledger.rulebook.composition import Rules
from ledger.rulebook.weights import Heaviest

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_EXCHANGES = {
    "XAMS": "Euronext Amsterdam",
    "XASX": "the Australian Securities Exchange",
    "XETR": "Xetra",
    "XEUR": "Eurex",
    "XFRA": "the Frankfurt Stock Exchange",
    "XHKG": "the Stock Exchange of Hong Kong",
    "XLON": "the London Stock Exchange",
    "XNAS": "Nasdaq",
    "XNYS": "the New York Stock Exchange",
    "XPAR": "Euronext Paris",
    "XSWX": "the SIX Swiss Exchange",
    "XTKS": "the Tokyo Stock Exchange",
    "XTSE": "the Toronto Stock Exchange",
}


def open_day(rule: CalendarRule) -> str:
    """What a day of a calendar is, to follow "is"."""
    names = [f"{_EXCHANGES[code]} ({code})" if code in _EXCHANGES else code for code in rule.exchanges]
    verb = {1: "is", 2: "are both"}.get(len(names), "are all")
    session = "" if rule.early_closes else " for a full session"
    day = f"a day on which {listed(names)} {verb} open{session}" if names else "any day from Monday to Friday"
    return day + (f", other than {listed(map(yearly, rule.closed))}" if rule.closed else "")


def schedule(book: Rulebook) -> Iterator[Clause]:
    yield clause(
        "Calculation days",
        f"A calculation day is {open_day(book.calendar)}. The index is calculated on each.",
    )
    if book.schedule is None:
        if isinstance(book.composition, Rules):
            yield clause("Reviews", "The members are selected once, for the start date. No review is scheduled.")
        return
    yield from _cycle(book, book.schedule, "")
    for name, cycle in book.schedule.also.items():
        yield from _cycle(book, cycle, f" of the schedule {quoted(name)}")
    if isinstance(book.composition, Rules):
        yield clause(
            "First selection",
            "If the start date is a rebalance day, the first members are chosen on its selection day, and otherwise on "
            "the start date itself.",
        )
    if book.schedule.also:
        order = ("the main schedule" if name is None else quoted(name) for name, _ in book.schedule.cycles())
        yield clause(
            "Reviews that coincide",
            "Where several schedules have the same rebalance day, only the review of the first in this order is held:",
            f"{', then '.join(order)}.",
            book.schedule.reviews("weights")
            and "A review of weights is not held if members are chosen after its selection day and take effect "
            "before its rebalance day.",
        )


def _cycle(book: Rulebook, cycle: Cycle, of: str) -> Iterator[Clause]:
    by_rules = isinstance(book.composition, Rules)
    if isinstance(rules := book.composition, Rules) and cycle.review == "weights":
        cuts = [each for each in rules.limits.values() if isinstance(each, Heaviest)]
        yield clause(
            f"Reviews{of}",
            "Each of these reviews keeps the members, and only",
            "makes their weights equal again." if any(each.equal for each in cuts) else "weights them again.",
            rules.limits and f"The limits apply{', but for the cut to the heaviest' * bool(cuts)}.",
            "A member still leaves if it has left the market, belongs to an index that the universe excludes, or gets "
            "no weight.",
        )
    elif by_rules and isinstance(cycle, FurtherCycle):
        yield clause(f"Reviews{of}", "Each of these reviews chooses the members and their weights.")
    selection = clause(
        f"Selection day{of}",
        _day("The selection day", cycle.selection, "rebalance", latest=not isinstance(cycle.rebalance, Offset)),
        cycle.selection.calendar
        and "A selection day that is not a calculation day moves to the calculation day before.",
        by_rules and "A review uses only what is known on its selection day.",
        book.composition.scheduled and "The composition for the rebalance is due on that day.",
    )
    rebalance = clause(
        f"Rebalance day{of}",
        _day("The rebalance day", cycle.rebalance, "selection"),
        cycle.rebalance.calendar and "A rebalance day that is not a calculation day moves to the next calculation day.",
    )
    yield from (selection, rebalance) if isinstance(cycle.rebalance, Offset) else (rebalance, selection)
    if by_rules and (rule := cycle.fixing):
        origin = "selection" if isinstance(rule, Offset) and rule.days > 0 else "rebalance"
        yield clause(
            f"Fixing day{of}",
            _day("The fixing day", rule, origin, latest=True),
            rule.calendar and "A fixing day that is not a calculation day moves to the calculation day before.",
            "It is never before the selection day or after the rebalance day.",
        )


def _day(subject: str, rule: Anchor | Offset, other: str, *, latest: bool = False) -> str:
    unit = "business day" if rule.calendar else "calculation day"
    way = f"next {unit}" if rule.roll == "following" else f"{unit} before"
    rolls = f"If that is not a {unit}, it is the {way}."
    meaning = rule.calendar and f"Here a business day is {open_day(rule.calendar)}."
    if not isinstance(rule, Offset):
        return said(
            f"{subject} is {_anchor(rule, unit)}.",
            not (isinstance(rule, NthBusinessDay) or (isinstance(rule, Every) and rule.days == 1)) and rolls,
            isinstance(rule, Every) and rule.days not in (1, 7) and "Such a move does not shift the later days.",
            meaning,
            latest and "A review takes the last such day on or before its rebalance day.",
        )
    origin = f"the {other} day" + " as scheduled, before any move for a holiday" * (rule.origin == "scheduled")

    def apart(days: int) -> str:
        return f"{counted(abs(days), unit)} {'after' if days > 0 else 'before'} {origin}" if days else origin

    # Counting days always ends on one. Only the other day itself may be a holiday.
    may_be_shut = (rule.calendar or rule.origin == "scheduled") and not (
        rule.days and (rule.earlier is None or rule.earlier.days)
    )
    return said(
        f"{subject} is {apart(rule.days)}.",
        rule.earlier
        and f"Where the {'rebalance' if 'fixing' in subject else other} day was scheduled before "
        f"{dated(rule.earlier.before)}, it is {apart(rule.earlier.days)}.",
        may_be_shut and rolls,
        meaning,
    )


def _anchor(rule: Anchor, unit: str) -> str:
    if isinstance(rule, Every):
        weekday = _WEEKDAYS[rule.anchor.weekday()]
        cycle = f"{dated(rule.anchor)}, and every {ordinal(rule.days)} calendar day before and after it"
        return {1: f"every {unit}", 7: f"every {weekday}"}.get(rule.days, cycle)
    chosen = sorted({*rule.months})
    months = "each month" if len(chosen) == len(MONTHS) else listed(MONTHS[month - 1] for month in chosen)
    match rule:
        case NthWeekday():
            return f"the {ordinal(rule.nth)} {rule.weekday.capitalize()} of {months}"
        case NthBusinessDay():
            return f"the {ordinal(rule.nth)} {unit} of {months}"
        case DayOfMonth():
            return f"the {ordinal(rule.day)} day of {months}" + ", or the last day of a shorter month" * (rule.day > 28)
    assert_never(rule)
