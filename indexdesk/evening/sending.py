"""Sending each client what it is due, and recording what has arrived."""

from __future__ import annotations

import datetime
import hashlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import lru_cache, partial
from typing import NamedTuple

from indexdesk.access.open_ledger import Draft
from indexdesk.evening import due
from indexdesk.evening.books import Books
from indexdesk.evening.destinations import Destination, NameTaken
from indexdesk.evening.due import Due, Made
from indexdesk.evening.plan import Client, fitting
from ledger.errors import BadInput, Fault, Stopped
from ledger.events.deliveries import FilesSent, Reached, SentFile
from ledger.events.indices import LevelsPublished
from ledger.record import Record
from projections.facts.index import index_ids
from projections.facts.publications import last_published

# So that a long first delivery that is cut short has not all to be compared again.
_FILES_A_COMMIT = 5000


class Delivered(NamedTuple):
    """A file that reached a client. It was made from the ledger at `position`, and `commit` records the sending."""

    sent_at: datetime.datetime
    client: str
    index: str  # type: ignore[assignment]
    kind: str
    date: datetime.date
    name: str
    size: int
    sha256: str
    to: str
    position: int
    commit: int


def delivered(record: Record, client: str | None) -> Iterator[Delivered]:
    for commit, sent in record.entries(FilesSent, client):
        at = record.archive.commit(commit).recorded_at
        for index, kind, day, position, *file in sent.files:
            yield Delivered(at, sent.client, index, kind, day, *file, sent.to, position, commit)  # type: ignore[arg-type, call-arg]


def enrol(books: Books) -> None:
    """Fix where each new client starts before anything is closed, so that no outage or kill can move that day."""
    for client in books.file.plan.clients:
        books.write("", partial(_enrolment, client=client))


def _enrolment(record: Record, client: Client) -> Draft[None]:
    reached = _reached(record, client)
    # Until it has published, an index can be defined again with another start.
    is_open = {index for index in reached if not record.last_day(LevelsPublished, index)}
    new = {
        index: due.beginning(record, index, client.since)
        for index in fitting(index_ids(record), client.indices)
        if index not in reached or index in is_open or client.since not in (None, reached[index].since)
    }
    new = {index: start for index, start in new.items() if index not in reached or start.since != reached[index].since}
    if new and not (reached or client.since):
        # Under a new name, an address is still due what it was under the old one.
        lasts = (record.catalog(FilesSent, name)[-1] for name in record.subjects(FilesSent))
        entries = record.fetch(FilesSent, sorted(lasts, key=lambda each: each.position))
        former = next((sent.reached for _, sent in reversed(entries) if sent.to == client.to), {})
        for index in new.keys() & former.keys():
            new[index] = Reached(former[index].since, min(former[index].through, new[index].through))
    events = [FilesSent(client=client.name, to=client.to, files=(), reached=reached | new)] if new else []
    return Draft(events, f"Began deliveries of {len(new):,} index(es) to {client.name}", None)


def _reached(record: Record, client: Client) -> dict[str, Reached]:
    last = record.latest(FilesSent, client.name)
    return dict(last.event.reached) if last else {}


def deliver(books: Books) -> None:
    record = books.read()
    made = lru_cache(1024)(partial(due.made, record))
    steps = lru_cache(None)(lambda *where: list(due.due(record, *where)))
    for client in books.file.plan.clients:
        with closing(Destination(client, books.file)) as destination:
            _Round(books, record, client, destination, made).go(steps)


class _Round:
    """One client's delivery. Within an index the order is the ledger's, so nothing overtakes a file that failed."""

    def __init__(
        self, books: Books, record: Record, client: Client, to: Destination, made: Callable[[Due, str], Made]
    ) -> None:
        self._books, self._client, self._to, self._made = books, client, to, made
        self._ledger, self._reached = record, _reached(record, client)
        self._recorded = dict(self._reached)
        self._indices = fitting(self._reached, client.indices)
        after = min((self._reached[index].through for index in self._indices), default=record.position)
        files = [each for _, sent in record.entries(FilesSent, client.name, after=after) for each in sent.files]
        self._sent = {each.name for each in files}
        self._begun = {(f.index, f.position) for f in files if f.position > self._reached[f.index].through}
        self._files: list[SentFile] = []

    def go(self, steps: Callable[[str, Reached, frozenset[int]], list[tuple[int, list[Due]]]]) -> None:
        books, name, failures = self._books, self._client.name, []
        try:
            if books.is_dry:
                self._to.check()
            for index in self._indices:
                begun = frozenset(position for id_, position in self._begun if id_ == index)
                try:
                    for position, found in steps(index, self._reached[index], begun):
                        for each in found:
                            self._send(each)
                        self._reached[index] = self._reached[index]._replace(through=position)
                except (NameTaken, BadInput, Stopped) as error:
                    failures.append(f"{index}: {error}")
        except Fault as fault:
            failures.append(str(fault))
        self._record()
        if failures:
            books.trouble("delivery", name, f"Files for {self._client.to} are still due. {' '.join(failures)}")
        for index in self._indices:
            lacks = self._reached[index].lacks
            if lacks and not any(each[:2] == ("incomplete", index) for each in books.troubles):
                books.trouble("incomplete", index, lacks)

    def _send(self, what: Due) -> None:
        if self._books.is_dry:
            self._books.did("deliver", self._client.name, f"{what.index}: {what.kind} file(s) of {what.date}")
            return
        files, lacks = self._made(what, self._client.format)
        for file in files:
            if file.name not in self._sent:
                self._to.put(file)
                digest = hashlib.sha256(file.content).hexdigest()
                self._files.append(SentFile(*what[:4], file.name, len(file.content), digest))
                self._sent.add(file.name)
        if what.kind == "daily" and what.date == last_published(self._ledger.at(what.position), what.index):
            self._reached[what.index] = self._reached[what.index]._replace(lacks=self._books.safe(lacks))
        if len(self._files) >= _FILES_A_COMMIT:
            self._record()

    def _record(self) -> None:
        client, files = self._client, tuple(self._files)
        if self._books.is_dry or not (files or self._reached != self._recorded):
            return
        event = FilesSent(client=client.name, to=client.to, files=files, reached=dict(self._reached))
        summary = f"Sent {len(files):,} file(s) to {client.name}" if files else f"Nothing new is due to {client.name}"
        self._books.record(event, summary)
        self._files, self._recorded = [], dict(self._reached)
        for index, count in Counter(each.index for each in files).items():
            self._books.did("deliver", client.name, f"{index}: {count:,} file(s)")
