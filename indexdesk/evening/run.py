"""One evening, from the inbox to the alerts. Each step goes on from what the ledger says, so it can be run again."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

from indexdesk.access.open_ledger import Draft
from indexdesk.evening import alerts, closing, sending
from indexdesk.evening.books import Books, Step
from indexdesk.evening.inbox import Hold, Intake
from indexdesk.evening.outside import cause_of
from indexdesk.evening.plan import fitting
from indexdesk.evening.watch import last_noted, next_day
from indexdesk.workflows.closing.close import Closed
from ledger.errors import DeskError, Fault
from ledger.events.deliveries import CutOff, Trouble, TroubleKind, TroublesNoted
from ledger.record import Record
from projections.facts.index import index_ids
from projections.rows import Rows

_FAULTS = ("delivery", "alert", "fault")


@dataclass(frozen=True)
class Evening:
    """What one run did, and all that still needs a person."""

    steps: Rows[Step]
    troubles: Rows[Trouble]

    @property
    def has_fault(self) -> bool:
        return any(each.kind in _FAULTS for each in self.troubles)


def run(
    books: Books,
    turn: AbstractContextManager[None],
    close: Callable[..., Sequence[Closed]],
    clock: Callable[[], datetime.datetime],
) -> Evening:
    """No other evening runs during the `turn`. `close` is the desk's."""
    try:
        books.file.require_known(index_ids(books.read()))
        with turn:
            _steps(books, close, clock)
    except Fault as fault:
        books.trouble("fault", alerts.LEDGER, str(fault))
        alerts.alert_of_ledger(books, books.troubles[-1])
    else:
        alerts.alert_of_ledger(books, None)
    return Evening(Rows(Step, books.steps), Rows(Trouble, books.troubles))


def _steps(books: Books, close: Callable[..., Sequence[Closed]], clock: Callable[[], datetime.datetime]) -> None:
    plan, noted = books.file.plan, last_noted(books.read(), books.file.plan.name)
    before = noted.event.troubles if noted else ()
    sending.enrol(books)
    # Unless the inbox is seen to its end, a file that a level needs may be lying in it.
    holds, held = [Hold(("*",), "the inbox cannot be read to its end", False)], dict[str, str]()
    with _going_on(books, "The inbox", before, "file"):
        intake = plan.inbox and Intake(books, plan.inbox)
        if intake:
            intake.take_all()
        holds = intake.holds if intake else []
    with _going_on(books, "The close", before, "stopped", "correction", "staged"):
        held = closing.close_ready(books, close, holds, before)
    with _going_on(books, "Delivery", before, "delivery", "incomplete"):
        sending.deliver(books)
    record, now = books.read(), clock()
    ids = index_ids(record)
    cut_offs = {id_: each.cut_off for each in reversed(plan.cut_offs) for id_ in fitting(ids, each.indices)}
    for id_, cut_off in sorted(cut_offs.items()):
        if (day := next_day(record, id_)) and cut_off.of(day) <= now:
            when = f"{day + datetime.timedelta(cut_off.days_after)} {cut_off.time:%H:%M} {cut_off.timezone}"
            why = f" It waits, since {held[id_]}." if id_ in held else " `indexdesk status` says what it waits for."
            books.trouble("late", id_, f"The level of {day} was due by {when}.{why}", str(day))
    # The troubles go on record first, so that a channel that fails can be told of them later.
    channels = {each.name for each in plan.alerts}
    _note(
        books,
        [*books.troubles, *(each for each in before if each.kind == "alert" and each.subject in channels)],
        cut_offs,
    )
    alerts.alert(books)
    _note(books, books.troubles, cut_offs)


@contextmanager
def _going_on(books: Books, step: str, before: Sequence[Trouble], *kinds: TroubleKind) -> Iterator[None]:
    """A step that fails does not keep the next from running. What it last found wrong is taken to be so still."""
    try:
        yield
    # Even a bug must reach a person, and not only the journal of a machine that nobody watches.
    except Exception as error:
        is_expected = isinstance(error, DeskError | OSError)
        books.trouble("fault", step, cause_of(error) if is_expected else f"{type(error).__name__}: {error}")
        found = {each[:2] for each in books.troubles}
        books.troubles += [each for each in before if each.kind in kinds and each[:2] not in found]


def _note(books: Books, troubles: Sequence[Trouble], cut_offs: dict[str, CutOff]) -> None:
    plan = books.file.plan

    def keys(troubles: Sequence[Trouble]) -> set[tuple[str, str, str]]:
        return {(each.kind, each.subject, each.mark) for each in troubles}

    def draft(record: Record) -> Draft[None]:
        noted = last_noted(record, plan.name)
        old = noted.event if noted else TroublesNoted(evening=plan.name, cut_offs={}, channels={})
        channels = {each.name: old.channels.get(each.name, record.position + 1) for each in plan.alerts}
        new = TroublesNoted(evening=plan.name, troubles=tuple(troubles), cut_offs=cut_offs, channels=channels)
        is_news = (keys(troubles), cut_offs, channels) != (keys(old.troubles), old.cut_offs, old.channels)
        return Draft([new] if is_news else [], f"The evening {plan.name} has {len(troubles):,} trouble(s)", None)

    books.write("", draft)
