"""A first rulebook, fitted to the securities and prices on record, and empty files for the facts."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Sequence
from datetime import date, timedelta
from string import Template

import numpy as np

from indexdesk.access.clock import today
from indexdesk.importing.formats.documents import Document
from indexdesk.workflows.definitions import calendars
from indexdesk.workflows.definitions.define import checked
from ledger.errors import BadInput, Stopped
from ledger.events.blocks import ExchangeRates, Prices
from ledger.record import Record
from ledger.rulebook.calendars import CalendarRule
from ledger.values import whole_currency
from projections.facts.calendars import BusinessDays
from projections.facts.index import index_ids
from projections.facts.known import Facts

RULEBOOK = "index.toml"
_TO_FILL_IN = {
    "securities.csv": "id,currency,name,country,sector,exchange\n",
    "prices.csv": "date,id,close,volume\n",
    "actions.csv": "ex_date,id,type,amount,currency,ratio,price,other_id\n",
}
# Calendars to try against the days of the prices.
_EXCHANGES = {
    "USD": ["XNYS"],
    "EUR": ["XETR", "XPAR", "XMIL"],
    "GBP": ["XLON"],
    "JPY": ["XTKS"],
    "CHF": ["XSWX"],
    "CAD": ["XTSE"],
    "AUD": ["XASX"],
    "HKD": ["XHKG"],
    "SEK": ["XSTO"],
}
_WEEKDAYS = "weekdays"
_LONGEST = timedelta(days=3652)
# So many securities show well enough on which days a market trades.
_SAMPLE = 200

_TEXT = Template("""\
# `indexdesk backtest` tries this rulebook and records nothing. `indexdesk define` records it for good.
# Once the index has published, its id, currency, start, base level and variants can never change.
id = $id
name = $name
currency = $currency
calendar = $calendar  # The calculation days: an exchange's code, or "weekdays".
start = $start  # $why
base_level = 1000
variants = ["PR"]  # Price return. With dividends on record, add "GTR" for the gross total return.

[schedule]
rebalance = "quarterly"  # At the period's last close. Or daily, weekly, monthly, semi-annually, annually.

[composition]
method = "rules"
universe = { method = "securities" }  # Every security of the ledger that has a recent close.
weights = { method = "equal" }
$screens
# To hold only the five calmest, uncomment these lines:
# scores.risk = { method = "volatility", days = 120 }
# pick = { method = "top", by = "risk", order = "lowest", count = 5 }

[checks]
# These findings stop `close` until the value is corrected, or `indexdesk accept` lets it stand.
hold = ["jump", "action", "dividend", "stale", "missing", "coverage", "move"]
jump_percent = 30  # A day's move that no split or dividend explains.
missing_days = $missing  # Days running without a close.
coverage_percent = 90  # How much of the index must have a close of the day.
move_percent = 10  # A day's move of the index itself.
""")


def starter(
    record: Record, name: str, currency: str | None, start: date | None, calendar: str | None, benchmark: str | None
) -> tuple[dict[str, str], list[str]]:
    """The files by name, and what was chosen for the rulebook, in words."""
    known = Facts(record)
    # Yahoo marks the levels of an index with a caret.
    outside = sorted({*filter(None, [benchmark]), *(id_ for id_ in known.securities if id_.startswith("^"))})
    quoted = {id_: known.securities.on(id_, date.max).currency for id_ in known.securities if id_ not in outside}
    wholes = Counter(whole_currency(code) for code in quoted.values())
    currency = currency or max(sorted(wholes), key=wholes.__getitem__, default="USD")
    screens, notes = [], []
    if outside:
        screens.append(
            f'screens.benchmark = {{ method = "attributes", drop.id = {_toml(outside)} }}  # Never a member.'
        )
    if currency in wholes and len(wholes) > 1 and not record.catalog(ExchangeRates):
        codes = sorted({code for code in quoted.values() if whole_currency(code) == currency})
        screens.append(
            f'screens.currency = {{ method = "attributes", keep.currency = {_toml(codes)} }}  # Others need fx.'
        )
        notes.append(f"No exchange rates are on record, so it leaves out the securities that are not in {currency}.")
        quoted = {id_: code for id_, code in quoted.items() if code in codes}

    traded = _trading_days(known, sorted(quoted))
    if traded:
        why = "The first day on which most securities have a close, or else ten years before the last."
        first = next(day for day in traded if day >= traded[-1] - _LONGEST)
    else:
        why, first = "A placeholder: name a day for which you have prices.", date(today().year - 1, 1, 2)
    why, first = ("The day of the base level.", start) if start else (why, first)
    stated = Counter(filter(None, (known.securities.on(id_, date.max).exchange for id_ in quoted)))
    choices = [calendar] if calendar else [*(code for code, _ in stated.most_common(2)), *_EXCHANGES.get(currency, ())]
    calendar, first = _fitting(record, choices if calendar else [*choices, _WEEKDAYS], first, traded, bool(start))

    id_ = re.sub(r"\W+", "-", name).strip("-").upper()[:50] or "INDEX"
    while id_ in known.securities or id_ in index_ids(record):
        id_ += "-2"
    title = " ".join(re.findall(r"[^\W_]+", name)) or "Index"
    text = _TEXT.substitute(
        {key: _toml(value) for key, value in {"id": id_, "currency": currency, "calendar": calendar}.items()},
        name=_toml(title[0].upper() + title[1:]),
        start=first,
        why=why,
        screens="".join(f"{each}\n" for each in screens),
        # On weekdays, a market's holidays are days without a close too.
        missing=4 if calendar.lower() == _WEEKDAYS else 1,
    )
    checked(record, Document.parse(text, RULEBOOK))
    held = f"{len(quoted):,} securities" if traded else "the ledger's securities"
    notes.insert(
        0, f"{id_} weights {held} equally each quarter, in {currency}, on the calendar {calendar}, from {first}."
    )
    if not (traded or start):
        notes.append(
            "No prices are on record yet. Fill in the files and `indexdesk import` them, securities first. Then set "
            f"the start in {RULEBOOK} to a day that has prices, and check its currency and calendar."
        )
    return {RULEBOOK: text, **_TO_FILL_IN}, notes


def _trading_days(known: Facts, ids: Sequence[str]) -> list[date]:
    """The days with at least half as many closes as the fullest day has."""
    if not (ids and known.record.catalog(Prices)):
        return []
    grid = known.grid(Prices, ids[:: len(ids) // _SAMPLE + 1])
    counts = (~np.isnan(grid.values)).sum(axis=1)
    days: list[date] = grid.days[2 * counts >= counts.max(initial=1)].tolist()
    return days


def _fitting(
    record: Record, choices: Sequence[str], first: date, traded: Sequence[date], is_asked_for: bool
) -> tuple[str, date]:
    """The calendar whose days differ least from those traded, and its first day from `first` on."""
    since, fits = {day for day in traded if day >= first}, []
    if traded and not since:
        raise BadInput(f"Most securities have no close from {first} on. The last is of {traded[-1]}.")
    for nth, choice in enumerate(choices):
        rule = CalendarRule.model_validate(choice)
        known = Facts(record.plus(calendars.extensions(record, rule.exchanges, first)))
        try:
            days = BusinessDays(known, rule)
            open_ = {*days.between(first, max(since, default=first))}
            start = days.following(first) if is_asked_for else min(open_ & since, default=days.following(first))
        except Stopped:
            continue
        fits.append((len(open_ ^ since) if since else 0, nth, choice, start))
    if not fits:
        raise BadInput(f"--calendar takes weekdays, or an exchange such as XNYS whose days are known from {first} on.")
    return min(fits)[2:]


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
