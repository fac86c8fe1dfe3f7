"""Questions that the record answers without anything being decided."""

from __future__ import annotations

import datetime
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from indexdesk.importing import rulebooks
from indexdesk.workflows.corrections.decisions import LevelChange
from indexdesk.workflows.definitions import calendars
from ledger.errors import BadInput, Stopped
from ledger.events.indices import Line
from ledger.record import Record
from projections.facts import publications, schedule
from projections.facts.calendars import DAY
from projections.facts.index import Index, index_ids
from projections.facts.known import Facts
from projections.facts.publications import differences, last_published
from projections.history.follower import Follower
from projections.history.holdings import variant_of
from projections.history.official import OfficialHistory
from projections.readiness import arrival

VIEWS = ("official", "published", "corrected")


class Level(NamedTuple):
    date: datetime.date
    variant: str
    level: Decimal | None
    divisor: Decimal | None
    status: str


class Rebalance(NamedTuple):
    selection_date: datetime.date
    rebalance_date: datetime.date


class LogEntry(NamedTuple):
    position: int
    recorded_at: datetime.datetime
    actor: str
    reason: str
    summary: str
    hash: str
    authenticated: bool | None = None


class IndexSummary(NamedTuple):
    id: str
    name: str
    currency: str
    variant: str
    date: datetime.date | None
    level: Decimal | None
    move_percent: Decimal | None
    status: str


def levels(
    record: Record, id_: str, variant: str | None, first: datetime.date, last: datetime.date, view: str, fresh: bool
) -> list[Level]:
    if view not in VIEWS:
        raise BadInput(f"There is no view {view!r}. The views are {', '.join(VIEWS)}.")
    index = Index(Facts(record), id_)
    variants = [variant_of(index, variant)] if variant else index.variants
    if view == "corrected":
        lines = _corrected(record, id_, last)
    else:
        read = publications.official if view == "official" else publications.first_published
        found = read(record, id_, first, last)
        found = _replayed(record, id_, view, found) if fresh and found else found
        lines = sorted(found.values(), key=lambda line: (line.day, index.variants.index(line.variant)))
    return [Level._make(line) for line in lines if first <= line.day <= last and line.variant in variants]


def _corrected(record: Record, id_: str, last: datetime.date) -> list[Line]:
    """Through the last published day or, if asked for more or if nothing is published, as far as prices reach."""
    history, published = OfficialHistory(record, id_), last_published(record, id_)
    goes_on = published is None or published < last < datetime.date.max
    through = min(
        last,
        max(arrival.horizon(history) or datetime.date.min, published or datetime.date.min)
        if goes_on
        else published or last,
    )
    replay = history.replay(through)
    if goes_on:
        record = record.plus(calendars.extensions(record, arrival.exchanges(replay), history.index.start))
        through = arrival.last_arrived(replay, published or datetime.date.min, record) or published or datetime.date.min
    if replay.stop and replay.stop.day <= through:
        raise Stopped(f"{id_} cannot be replayed past {replay.stop.day - DAY}. {replay.stop.message}")
    return [line for line in replay.lines() if line.day <= through]


def _replayed(
    record: Record, id_: str, view: str, lines: dict[publications.LineKey, Line]
) -> dict[publications.LineKey, Line]:
    """The same lines, each calculated again on the basis that it was published on."""
    editions = [
        each for each in publications.editions(record, id_) if view == "official" or not each.publication.restates
    ]
    positions = {
        (each.line.day, each.line.variant): each.position
        for each in (editions if view == "official" else editions[::-1])
    }
    again = {}
    for position in {positions[key] for key in lines} if view == "published" else {record.position}:
        keys = [key for key in lines if view == "official" or positions[key] == position]
        then = record.at(position)
        found = OfficialHistory.settled(then, id_).replays(last_published(then, id_) or datetime.date.min).lines()
        for key in keys:
            line = found.get(key) or publications.absent(key)
            again[key] = publications.as_restated(line) if lines[key].status == "restated" else line
    return again


def names_a_rulebook(name: str) -> bool:
    return name in rulebooks.presets() or name.lower().endswith(".toml")


def rebalances(record: Record, name: str, first: datetime.date, last: datetime.date) -> list[Rebalance]:
    """The schedule of an index, a preset or a rulebook file. Days beyond the recorded calendars are the library's."""
    if name in index_ids(record) or not names_a_rulebook(name):
        books = [version.rulebook for version in Index(Facts(record), name).versions]
    else:
        books = [rulebooks.rulebook(rulebooks.document(name))]
    if not any(book.schedule for book in books):
        raise BadInput(f"{name} has no [schedule]: it rebalances on the dates of the weights that are imported.")
    known = Facts(
        record.plus(calendars.extensions(record, {code for book in books for code in book.exchanges()}, first, last))
    )
    reviews = (
        Index(known, name).reviews(first, last)
        if name in index_ids(record)
        else schedule.reviews(known, books[0], first, last)
    )
    days = {day: review.selection for review in reviews for day in review.rebalance_days if first <= day <= last}
    return [Rebalance(selection, day) for day, selection in days.items()]


def summaries(record: Record, ids: list[str]) -> Iterator[IndexSummary]:
    known = Facts(record)
    for id_ in ids:
        index, day = Index(known, id_), last_published(record, id_)
        rulebook = index.rulebook(day or index.start)
        recent = sorted(publications.official(record, id_, day - 40 * DAY).items()) if day else []
        for variant in index.variants:
            before = [each for key, each in recent if key[1] == variant]
            line = before.pop() if before else None
            earlier = next((each.level for each in reversed(before) if each.level), None)
            move = round((line.level / earlier - 1) * 100, 2) if line and line.level and earlier else None
            ended = (line.day if line else index.start - DAY) >= index.ends
            status = "terminated" if ended else line.status if line else "not published"
            yield IndexSummary(
                id_, rulebook.name, rulebook.currency, variant, line and line.day, line and line.level, move, status
            )


def following() -> Follower[list[IndexSummary]]:
    return Follower(lambda record, id_: list(summaries(record, [id_])))


def diff(before: Record, after: Record, indices: list[str]) -> Iterator[LevelChange]:
    """Official levels that were published, or published again, between two positions."""
    for id_ in indices:
        old, new = (publications.official(record, id_) for record in (before, after))
        for was, now in differences(old, new):
            change = LevelChange.of(id_, was, now)
            key = was.day, was.variant
            yield change._replace(
                old_status=was.status if key in old else "not published",
                new_status=now.status if key in new else "not published",
            )
