"""An index's guideline in one printable file: its rules in words, its coming reviews and its versions."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from indexdesk.access.files import File, file_name
from indexdesk.exports.delivery import stamp_of
from indexdesk.importing import rulebooks
from indexdesk.reports.pages import page
from indexdesk.workflows.definitions import calendars
from indexdesk.workflows.reading.queries import names_a_rulebook
from ledger import prose
from ledger.errors import Stopped
from ledger.events.committees import Amend, Rescind
from ledger.prose.text import dated
from ledger.record import Record
from ledger.rulebook import Rulebook
from projections.facts import schedule
from projections.facts.committees import Motion, motions
from projections.facts.index import Index, Version, index_ids
from projections.facts.known import Facts
from projections.facts.schedule import Review

_MOST_REVIEWS = 13
# Beyond it, a year of reviews would run past the last date that there is.
_LAST_YEAR = 9990


class Amended(NamedTuple):
    version: Version
    motion: Motion
    changes: list[prose.Change]


class Coming(NamedTuple):
    """The next reviews, as far as the calendars are known. `short` says why there are no more."""

    reviews: list[Review]
    short: str | None = None


def is_a_rulebook(source: rulebooks.RulebookSource) -> bool:
    return not isinstance(source, str) or names_a_rulebook(source)


def methodology(record: Record, source: rulebooks.RulebookSource, day: date) -> File:
    """Of an index as its rules stand on a day, or of a rulebook. An index wins over a file or preset of its name."""
    if isinstance(source, str) and (source in index_ids(record) or not is_a_rulebook(source)):
        return _of_index(record, Index(Facts(record), source), day)
    book = rulebooks.rulebook(rulebooks.document(source))
    coming = _coming(record, [book], day, lambda known, first, last: schedule.reviews(known, book, first, last))
    return _file(book, day, coming, index=None, stamp=None)


def _of_index(record: Record, index: Index, day: date) -> File:
    approved = {
        each.id: each for each in motions(record) if each.proposal.index == index.id and each.state == "approved"
    }
    amendments = [
        Amended(new, approved[new.motion or ""], prose.changed(old.rulebook, new.rulebook))
        for old, new in pairwise(index.versions)
    ]
    standing = {version.motion for version in index.versions}
    rescinded = {terms.motion: each for each in approved.values() if isinstance(terms := each.proposal.terms, Rescind)}
    taken_back = [
        (each, rescinded[id_])
        for id_, each in approved.items()
        if isinstance(each.proposal.terms, Amend) and id_ not in standing and id_ in rescinded
    ]
    books, version = [each.rulebook for each in index.versions], index.version(day)
    return _file(
        version.rulebook,
        day,
        _coming(record, books, day, lambda known, first, last: Index(known, index.id).reviews(first, last)),
        index=index,
        version=version,
        amendments=amendments,
        taken_back=taken_back,
        ends=None if index.ends == date.max else index.ends,
        stamp=stamp_of(record),
    )


def _coming(
    record: Record, books: list[Rulebook], day: date, reviews: Callable[[Facts, date, date], list[Review]]
) -> Coming:
    """A year's reviews. It asks week by week, since a calendar may end within the year."""
    if books[0].start.year > _LAST_YEAR or not any(book.schedule for book in books):
        return Coming([])
    first, found = max(day, books[0].start), dict[date, Review]()
    exchanges = {code for book in books for code in book.exchanges()}
    try:
        known = Facts(record.plus(calendars.extensions(record, exchanges, first, first + timedelta(371))))
        for begins in (first + timedelta(weeks=week) for week in range(53)):
            found |= {each.rebalance: each for each in reviews(known, begins, begins + timedelta(6))}
    except Stopped as stopped:
        return Coming(list(found.values())[:_MOST_REVIEWS], str(stopped) if len(found) < _MOST_REVIEWS else None)
    return Coming(list(found.values())[:_MOST_REVIEWS])


def _file(book: Rulebook, day: date, coming: Coming, **values: object) -> File:
    content = page(
        "methodology.html", book=book, day=day, sections=prose.sections(book), coming=coming, dated=dated, **values
    )
    return File(file_name(book.id, "methodology", suffix="html"), content)
