"""Closing what is ready, and finding what each index waits for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from itertools import chain

from indexdesk.access.open_ledger import Draft
from indexdesk.evening.books import Books
from indexdesk.evening.inbox import Hold
from indexdesk.evening.plan import fitting
from indexdesk.workflows.approval import deciding
from indexdesk.workflows.approval.staging import stage_or_close, stage_or_decide
from indexdesk.workflows.closing.close import Closed
from indexdesk.workflows.corrections.decisions import notices
from indexdesk.workflows.definitions.order import waves
from indexdesk.workflows.definitions.refresh import refresh
from ledger.errors import Stopped
from ledger.events.approvals import Staged
from ledger.events.deliveries import Trouble
from ledger.events.indices import DaysWithdrawn, LevelsPublished
from ledger.record import Record
from projections.facts.index import index_ids
from projections.facts.publications import last_published
from projections.history.built_on import underlying
from projections.history.corrections import oldest_open


def close_ready(
    books: Books, close: Callable[..., Sequence[Closed]], holds: Sequence[Hold], before: Sequence[Trouble]
) -> dict[str, str]:
    """Close each index that nothing holds back, with the desk's `close`.

    Returns those that the inbox holds, and why.
    """
    rules, record = books.file.plan.close, books.read()
    ids = fitting(index_ids(record), rules.indices)
    held = {
        id_: hold for hold in sorted(holds, key=lambda each: each.needs_a_person) for id_ in fitting(ids, hold.indices)
    }
    ordered = [id_ for wave in waves(record, ids) for id_ in wave]
    free = [id_ for id_ in ordered if id_ not in held]
    for id_ in free if rules.recalculate else ():
        if not _rests_on_withdrawn_days(books.read(), id_):
            _recalculate(books, id_, rules.recalculate or "")
    record = books.read()
    stops = {id_: why for id_ in free if (why := _left_to_a_person(record, id_)) is not None}
    for closed in _closed(books, close, [id_ for id_ in free if id_ not in stops]):
        if closed.days:
            told = f"{closed.days:,} day(s), {closed.first} to {closed.last}"
            books.did("close", closed.index, "; warning: ".join([told, *closed.warnings]))
        stops[closed.index] = closed.stopped or ""
    for id_, hold in held.items():
        if hold.needs_a_person:
            stops[id_] = f"It is not closed while {hold.why}. Mend that file and move it to the inbox, or remove it."
        else:
            # Nothing new is known of it, so no stop has ended.
            stops[id_] = next((each.text for each in before if each[:2] == ("stopped", id_)), "")
    record = books.read()
    # Whoever closes an index, its clients may have a wrong level for as long as a correction is open.
    plan = books.file.plan
    watched = chain(*(each.indices for each in plan.clients), *(each.indices for each in plan.cut_offs))
    for id_ in dict.fromkeys([*ordered, *fitting(index_ids(record), watched)]):
        _tell_of(books, record, id_, stops.get(id_, ""))
    return {id_: hold.why for id_, hold in held.items()}


def _left_to_a_person(record: Record, index: str) -> str | None:
    """Why the evening must not close an index that people have held back. Empty where another trouble says it."""
    has_staged = index in record.subjects(Staged)
    for withdrawal in record.catalog(DaysWithdrawn, index)[-1:]:
        # Closed again at once, the days would have the levels that the committee has just taken back.
        if not record.catalog(LevelsPublished, index, first=withdrawal.scope.first, after=withdrawal.position):
            why = f"Its days from {withdrawal.scope.first} were withdrawn. Once their inputs are right, run"
            return "" if has_staged and deciding.standing(record, index) else f"{why} `indexdesk close {index}`."
    if has_staged and deciding.was_rejected(record, index):
        return f"Its close was rejected. It is staged again when an input changes, or by `indexdesk close {index}`."
    # A close would stage again what the committee chose, and could publish nothing.
    return "" if has_staged and _correction_was_rejected(record, index) else None


def _closed(books: Books, close: Callable[..., Sequence[Closed]], ids: list[str]) -> Sequence[Closed]:
    if ids and refresh(books.read()).events:
        for notice in books.write("", refresh)[0]:
            books.did("calendar", *notice)
    if books.is_dry:
        return [books.write("", partial(stage_or_close, index=id_, through=None))[0].closed for id_ in ids]
    try:
        return close(*ids, workers=books.file.plan.close.workers) if ids else ()
    except Stopped as stopped:
        return stopped.done  # type: ignore[no-any-return]


def _recalculate(books: Books, index: str, reason: str) -> None:
    def draft(record: Record) -> Draft[bool]:
        events, summary, waits = stage_or_decide(record, index, None, False)
        return Draft(events, summary, bool(events) and not waits)

    before = books.read()
    # What stops a replay stops the close too, which tells of it.
    with suppress(Stopped):
        while not _correction_was_rejected(books.read(), index) and books.write(reason, draft)[0]:
            pass
    for notice in notices(books.read(), index, before.position):
        books.did("recalculate", index, f"{notice.first} to {notice.through}: {notice.treatment}")


def _rests_on_withdrawn_days(record: Record, index: str) -> bool:
    """Whether an index below has withdrawn days yet to close. A restatement would use a carried level for them."""
    return any(
        (last_published(record, lower) or date.min) < withdrawal.scope.last
        for lower in underlying(record, index)
        for withdrawal in record.catalog(DaysWithdrawn, lower)[-1:]
    )


def _correction_was_rejected(record: Record, index: str) -> bool:
    """Whether a person has rejected the decision on the open correction, and no later fact has joined it."""
    last = deciding.last_rejected(record, index)
    correction = oldest_open(record, index) if last and last.event.kind == "correction" else None
    return bool(last and correction and max(correction.causes).position < last.position)


def _tell_of(books: Books, record: Record, index: str, stop: str) -> None:
    """Note an index's troubles. A stop for an open correction or for an approval is told as that, and not twice."""
    standing = deciding.standing(record, index) if index in record.subjects(Staged) else []
    if standing:
        what = "; ".join(each.what for _, each in standing)
        text = f"{what}: staged for another person. See `indexdesk staged {index}`."
        books.trouble("staged", index, text, str(standing[-1].position))
    lines = [line for line in stop.split("\n") if line and not line.startswith(tuple(s.what for _, s in standing))]
    try:
        correction = oldest_open(record, index)
    except Stopped as stopped:
        correction, lines = None, lines or [str(stopped)]
    if correction:
        text = f"A correction is open from {correction.first}, and nothing is closed. See `indexdesk impact {index}`."
        books.trouble("correction", index, text, str(correction.causes[0].position))
        lines = [line for line in lines if not line.startswith("A correction is open")]
    if lines:
        books.trouble("stopped", index, " ".join(lines), " ".join(lines))
