"""Staging a command in place of carrying it out, where the rulebook asks for approval."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from datetime import date
from typing import NamedTuple

from indexdesk.access.clock import Day, latest_day
from indexdesk.access.open_ledger import Draft
from indexdesk.access.progress import Progress
from indexdesk.workflows.closing import acceptances
from indexdesk.workflows.closing.acceptances import Checked
from indexdesk.workflows.closing.close import Calculated, Closed, Closing, attempt
from indexdesk.workflows.closing.preview import provisional
from indexdesk.workflows.corrections.decisions import decide_next
from ledger.digests import fingerprint
from ledger.events.acceptances import Acceptances
from ledger.events.approvals import Figure, Staged, StagingDecided
from ledger.events.blocks import Block
from ledger.events.event import Event
from ledger.events.facts import Batch
from ledger.events.indices import Compositions, CorrectionDecided, LevelsPublished
from ledger.questions import merged
from ledger.record import Entry, Record
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.facts.publications import last_published
from projections.history.dependencies import doubts
from projections.rows import Rows

# An index stages something every day, and only the last few can still be open.
_RECENT = 50


class Accepting(NamedTuple):
    """The values that were accepted or, if it `waits`, staged."""

    values: Rows[Checked]
    waits: str | None = None


def stage_or_close(
    record: Record, index: str, through: date | None, progress: Progress | None = None
) -> Draft[Closing]:
    draft, done = attempt(record, index, through, progress)
    if not (done and draft.events and _needs_approval(done.history.index, done.lines[0].day)):
        return draft
    closed, (events, summary, waits) = draft.result.closed, _staging(record, staged_close(record, draft, done))
    stopped = "\n".join(filter(None, [waits, closed.stopped]))
    return Draft(events, summary, Closing(Closed(index, stopped=stopped, warnings=closed.warnings), []))


def stage_or_decide(
    record: Record, index: str, on: Day | None, fresh: bool, *, rulings_only: bool = False
) -> Draft[str | None]:
    """Decide the oldest open correction, or stage that. A referral or a new selection is never staged."""
    for position, old in undecided(record, index) if on is None else ():
        # On another day the same decision would be another event, and so pass to whoever ran the command last.
        if old.kind == "correction" and _still_decides(record, old):
            return Draft([], "", _staged_already(position, old))
    draft = decide_next(record, index, on, fresh, rulings_only=rulings_only)
    staged = staged_decision(draft.events, fresh)
    if staged is None or not _needs_approval(Index(Facts(record), index), staged.day):
        return draft
    events, summary, waits = _staging(record, staged)
    return Draft(events, summary, waits)


def stage_or_accept(record: Record, index: str, day: date, ids: Collection[str], reason: str) -> Draft[Accepting]:
    events, summary, values = acceptances.accept(record, index, day, ids, reason)
    if not (events and _needs_approval(Index(Facts(record), index), day)):
        return Draft(events, summary, Accepting(values))
    events, summary, waits = _staging(record, staged_acceptance(index, day, ids, events))
    return Draft(events, summary, Accepting(values, waits))


def staged_close(record: Record, draft: Draft[Closing], done: Calculated) -> Staged:
    closed, run, last = draft.result.closed, done.ready.run, done.lines[-1].day
    levels = (each for each in provisional(record, done) if each.state == "ready")
    figures = tuple(
        Figure(each.date, each.variant, None, each.level, _note(each.move, each.carried)) for each in levels
    )
    lines = [each.lines for each in draft.events if isinstance(each, LevelsPublished)]
    compositions = [each.facts for each in draft.events if isinstance(each, Compositions)]
    members = [(each.date, sorted(each.members)) for facts in compositions for each in facts]
    return Staged(
        index=closed.index,
        kind="close",
        day=last,
        what=f"The close of {closed.first}" + f" to {last}" * (closed.days > 1),
        figures=figures,
        warnings=closed.warnings,
        digest=_digest(lines, members),
        asked=merged(run.replay.asked, run.asked).through(last),
    )


def staged_decision(events: Iterable[Event], fresh: bool) -> Staged | None:
    for decision in (each for each in events if isinstance(each, CorrectionDecided)):
        note = "restated" if decision.treatment.startswith("restate") else "stands as it is"
        return Staged(
            index=decision.index,
            kind="correction",
            day=decision.on,
            fresh=fresh,
            what=f"The correction from {decision.first} ({decision.treatment}: {decision.why})",
            figures=tuple(Figure(old.day, old.variant, old.level, new.level, note) for old, new in decision.changes),
            digest=fingerprint(decision.encode()),
        )
    return None


def staged_acceptance(index: str, day: date, ids: Collection[str], events: Iterable[Event]) -> Staged:
    facts = [fact for each in events if isinstance(each, Acceptances) for fact in each.facts]
    figures = tuple(Figure(each.date, each.id, None, each.value, each.finding) for each in facts)
    what, digest = (
        f"The acceptance of {len(facts)} value(s) of {day}",
        _digest([(each.key, each.value) for each in facts]),
    )
    return Staged(
        index=index, kind="acceptance", day=day, ids=tuple(sorted(ids)), what=what, figures=figures, digest=digest
    )


def undecided(record: Record, index: str) -> list[Entry[Staged]]:
    """The stagings without a decision, oldest first, less those whose place a later one has taken."""
    decided = {
        each.staged for _, each in record.fetch(StagingDecided, record.catalog(StagingDecided, index)[-_RECENT:])
    }
    latest = {each.event.key: each for each in record.fetch(Staged, record.catalog(Staged, index)[-_RECENT:])}
    # No close is staged while a correction is open, so an earlier one has gone away.
    if (close := latest.get(("close",))) and latest.get(("correction",), close).position < close.position:
        del latest[("correction",)]
    return sorted((each for each in latest.values() if each.position not in decided), key=lambda each: each.position)


def changed_input(record: Record, position: int, staged: Staged) -> str | None:
    """A fact that a staged close read and that has been stated since, whether or not it changes a digit."""
    later = (each for each in doubts(record, staged.asked, position) if issubclass(each.kind, Block | Batch))
    # Disruptions are asked for all at once.
    later = (
        each
        for each in later
        if getattr(each.fact, "scope", "") != "security" or vars(each.fact)["target"] in staged.asked.ids
    )
    return next(
        (f"{each.kind.TOPIC} of {' '.join(each.label.split())}, in commit {each.position}" for each in later), None
    )


def _staging(record: Record, staged: Staged) -> Draft[str]:
    """The draft that stages some work. It is empty if the same figures, from the same inputs, are staged already."""
    for position, old in undecided(record, staged.index):
        if (old.key, old.digest) == (staged.key, staged.digest) and not changed_input(record, position, old):
            return Draft([], "", _staged_already(position, old))
    return Draft([staged], f"Staged for {staged.index}: {staged.what}", f"{staged.what} is staged. {_how(staged)}")


def _staged_already(position: int, staged: Staged) -> str:
    return f"{staged.what} is staged already, in commit {position}. {_how(staged)}"


def _how(staged: Staged) -> str:
    return f"Another person publishes it with `indexdesk approve {staged.index}`; `indexdesk staged` shows the figures."


def _still_decides(record: Record, staged: Staged) -> bool:
    if staged.day < (last_published(record, staged.index) or date.min):
        return False
    again = staged_decision(decide_next(record, staged.index, staged.day, staged.fresh).events, staged.fresh)
    return again is not None and again.digest == staged.digest


def _needs_approval(index: Index, day: date) -> bool:
    """Whether any rulebook asks for approval, from the first day that the work bears on until today."""
    later = (each.effective for each in index.versions if day < each.effective <= latest_day())
    return any(index.rulebook(each).governance.approval for each in (day, *later))


def _note(move: object, carried: object) -> str:
    return ("" if move is None else f"moves {move:+}%, with ") + f"{carried}% on carried closes"


def _digest(*parts: Sequence[object]) -> str:
    return fingerprint(repr(parts).encode())
