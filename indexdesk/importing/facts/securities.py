"""Securities: from a list that may have their tickers in place of ids, or from the names in price files."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date

from indexdesk.access.progress import Progress
from indexdesk.importing.facts import batches
from indexdesk.importing.facts.batches import SourcedFact
from indexdesk.importing.facts.quotes import QuoteReader, Quotes
from indexdesk.importing.formats.sheets import Sheet
from indexdesk.importing.layouts import rows
from indexdesk.importing.layouts.headers import UnknownLayout
from indexdesk.importing.layouts.kinds import fields_of
from indexdesk.importing.options import Options
from indexdesk.importing.review import Review, some
from ledger.errors import BadInput, Problem
from ledger.events.blocks import Prices
from ledger.events.reference import Securities, Security
from ledger.record import Record
from ledger.values import identifier
from projections.facts.known import Facts


def listed(review: Review, sheet: Sheet) -> Iterator[SourcedFact]:
    found = rows.read(review, sheet, fields_of(Security))
    for row in (row for row in found if row.naming.by == "ticker" and row.cells.get("id") in review.names.reused):
        ticker = row.cells["id"]
        holders = review.known.securities.called(ticker, row.cells.get("from", date.max))
        if holders and ticker not in holders:
            cause = (
                f"{ticker} is an id, but also the ticker of {' and '.join(holders)}; give the list a column named id"
            )
            review.problems.append(Problem(cause, sheet.name, row.line))
    return batches.parsed(review, Security, sheet, found)


def named_by_prices(record: Record, sheets: Sequence[Sheet], options: Options, progress: Progress) -> list[Securities]:
    """The securities that price files name and the record lacks, in the currency that the options give.

    This is a first reading. Whatever else is wrong with the files, the one that takes their prices finds again.
    """
    assert options.currency
    known, created, problems = Facts(record), list[Securities](), []
    spellings = {_likeness(id_): id_ for id_ in known.securities}
    review = Review(known, "add", replace(options, actions="none"), creates=True)
    for nth, sheet in enumerate(sheets):
        progress("Checking", nth, len(sheets))
        review.skipped.clear()
        with suppress(UnknownLayout):
            list(QuoteReader(review, Prices, sheet) if len(sheet.lines) else ())
        found = []
        for name in sorted(review.skipped):
            if other := spellings.get(_likeness(name)):
                # Once it is on record, a name is understood in any letter case.
                if other.casefold() != name.casefold():
                    cause = (
                        f"{name[:80]} may be {other}; spell them alike or, if they are two, import the securities first"
                    )
                    problems.append(Problem(cause, sheet.name))
                continue
            spellings[_likeness(name)] = name
            try:
                found.append(Security(id=identifier(name), currency=options.currency))
            except ValueError as error:
                problems.append(Problem(str(error)[:200], sheet.name))
        created += [Securities(facts=tuple(found), source=sheet.source)] if found else []
    if problems:
        raise BadInput(problems)
    return created


def _likeness(name: str) -> tuple[str, ...]:
    """The same for `BRK.B` and `brk-b`. The caret stays, since it tells an index from a stock."""
    return tuple(re.findall(r"[^\W_]+|[\^+=]", unicodedata.normalize("NFKC", name).casefold())) or (name,)


def warn_of_other_currencies(review: Review, found: Sequence[Quotes]) -> None:
    """`--currency` changes nothing about a security on record, though whoever gave it may think so."""
    register, currency = review.known.securities, review.options.currency
    for each in (each for each in found if currency and each.kind is Prices):
        quoted = {id_: register.on(id_, each.days.max().item()).currency for id_ in each.ids}
        if others := [f"{id_} ({code})" for id_, code in quoted.items() if code != currency]:
            review.warn(each.sheet, f"took the closes of {some(others)} in the currency on record, not in {currency}")
