"""Selections that would come out otherwise from what is known now. Each stands until a person replaces it."""

from __future__ import annotations

from dataclasses import replace
from datetime import date
from typing import NamedTuple

from indexdesk.access.open_ledger import Draft
from indexdesk.workflows.selections.selecting import Difference, Selector, due, scheduled
from ledger.errors import Stopped
from ledger.events import BATCHES, BLOCKS
from ledger.events.event import Event
from ledger.events.indices import Compositions
from ledger.events.reference import Holidays
from ledger.events.rulings import Amendments, Settlements
from ledger.events.selections import SelectionMade, SelectionsChecked, Verdicts
from ledger.questions import NO_QUESTIONS, QuestionLog, Questions, merged
from ledger.record import Record
from ledger.rulebook.composition import Rules
from projections.facts.calendars import DAY
from projections.facts.index import Index
from projections.facts.publications import last_close, last_published, withdrawn_from
from projections.facts.schedule import Review
from projections.facts.selections import standing
from projections.history.dependencies import Doubt, doubts
from projections.history.official import OfficialHistory
from projections.levels.replay import Replay
from projections.selection.candidates import listed
from projections.selection.select import Selection

# One day has two selections if the schedule has moved its rebalance.
_AND = ". Also: "


class Checked(NamedTuple):
    """The last check on record, if any, the one that holds `now`, and the differences that were found for it."""

    before: SelectionsChecked
    now: SelectionsChecked
    differences: list[Difference]

    def told(self) -> tuple[str, ...]:
        return tuple(f"the selection of {day} would differ: {how}" for day, how in sorted(self.now.outdated.items()))

    def events(self, asked: Questions) -> list[Event]:
        """What a commit must record, if it also holds selections that `asked` these questions."""
        now = self.now.model_copy(update={"asked": merged(self.now.asked, asked)})
        return [now] if now != self.before else []


def checked(history: OfficialHistory, since: date = date.max) -> Checked:
    """The selections that would now differ, among those that are in doubt and those from the day `since` on."""
    record, id_ = history.record, history.id
    position, before = _last_checked(record, id_)
    doubted = _first_in_doubt(history, before, position)
    if min(doubted, since) == date.max or not (published := last_published(record, id_)):
        return Checked(before, before, [])

    # What bears on a rebalance's day may bear on the selection before it.
    first = min(doubted, since, *before.outdated)
    first = min([first, *(entry.scope.first for entry in standing(record, id_, first))])
    selector = Selector(history.index)
    excused = {day: how for day, how in before.let_stand.items() if day < since}
    differences, still = _made_again(history, selector, first, published, excused)
    let_stand = {day: how for day, how in excused.items() if day < first} | still
    earlier = record.catalog(SelectionMade, id_, last=first - DAY) if first > date.min else []
    asked = merged(selector.asked, before.asked) if earlier else selector.asked
    outdated = {
        day: _AND.join(each.how for each in differences if each.old.day == day)
        for day in sorted({each.old.day for each in differences})
    }
    now = SelectionsChecked(index=id_, asked=asked, outdated=outdated, let_stand=let_stand)
    return Checked(before, now, differences)


def select_again(record: Record, id_: str, let_stand: bool = False, since: date = date.max) -> Draft[list[str]]:
    """Replace the outdated selections, or let them stand. Those from `since` are looked at even if they were let stand.

    Where a new one changes published days, it opens a correction like any other late fact.
    """
    history = OfficialHistory.decided(record, id_)
    found = checked(history, min([since, *_last_checked(record, id_)[1].outdated]))
    days, now = listed(map(str, found.now.outdated)), found.now
    settled = now.model_copy(update={"outdated": {}, "let_stand": now.let_stand | (now.outdated if let_stand else {})})
    events: list[Event] = [settled] if found.differences or found.before.outdated else []
    if let_stand or not found.differences:
        summary = f"Let the selections of {id_} stand" + (f" for {days}" if days else "")
        return Draft(events, summary, list(found.told()))
    if failed := [each for each in found.differences if each.new is None]:
        raise Stopped(f"The selection of {failed[0].old.day} {failed[0].how} Or let it stand, with --let-stand.")
    events += [event for each in found.differences for event in _replacing(history, each)]
    return Draft(events, f"Selected {id_} again for {days}", list(found.told()))


def _first_in_doubt(history: OfficialHistory, check: SelectionsChecked, position: int) -> date:
    """The first day that a fact bears on, of those that the selections read and that were stated after `position`."""
    asked = merged(check.asked, _on_the_schedule(history.index))
    return min((_first_day(history, each) for each in doubts(history.record, asked, position)), default=date.max)


def _made_again(
    history: OfficialHistory, selector: Selector, first: date, published: date, excused: dict[date, str]
) -> tuple[list[Difference], dict[date, str]]:
    """The differences from `first` on, and apart from them those that were let stand, or `excused`, and are the same.

    Each selection is made as if the earlier ones that differ had been replaced.
    """
    differences, still, events = list[Difference](), dict[date, str](), list[Event]()
    resume: Replay | None = None
    for old, day in _to_make_again(history.index, first, published):
        trial = replace(history, record=history.record.plus(events)).onward()
        if day is None:
            nothing = _nothing(old.index, old.day, old.rebalance)
            found: Difference | None = Difference(old, Selection(nothing, None), "the schedule no longer has it")
        elif day > max(published, old.day):
            found = Difference(old, None, f"is now due on {day}, and cannot be made before that day is closed.")
        else:
            # From the eve of each selection day, so that a composition made again is pending from the right day.
            resume = trial.replay(min(day, old.day) - DAY, resume, since=min(day, old.day))
            found = selector.difference(old, trial.replay(day, resume), day)
        if found and old.day in excused and found.how in excused[old.day].split(_AND):
            still[old.day] = excused[old.day]
        elif found:
            differences.append(found)
            events += _replacing(trial, found)
    return differences, still


def _first_day(history: OfficialHistory, doubt: Doubt) -> date:
    """The first day that a doubt bears on. For a settlement, that is the selection day before its rebalance."""
    reviews = history.index.reviews(doubt.first_day, doubt.first_day) if doubt.kind is Settlements else []
    return min([doubt.first_day, *(each.selection for each in reviews)])


def _to_make_again(index: Index, first: date, published: date) -> list[tuple[SelectionMade, date | None]]:
    """The selections from a day on, each with the day on which the schedule has it now, if it has.

    One that is due on a published day but was never made, as when a `settle` is rescinded, stands as an empty one.
    """
    record, after = index.known.record, max(first, index.start) - DAY
    olds = [each for _, each in record.fetch(SelectionMade, standing(record, index.id, first))]
    coming = [each for old in olds if old.rebalance > published for each in index.reviews(old.rebalance, old.rebalance)]
    reviews = [*coming, *scheduled(index, after, published)]
    reviews = [each for each in reviews if isinstance(index.rulebook(each.selection).composition, Rules)]
    days = {each.rebalance: each.selection for each in reviews}
    days |= {each.rebalance: each.day for each in olds if (each.day, each.rebalance) in _pairs(reviews)}
    found = [(old, days.get(old.rebalance)) for old in olds if old.candidates or old.rebalance in days]
    found += [(_nothing(index.id, *each), each[0]) for each in _pairs(due(index, after, published))]
    return sorted(found, key=lambda each: (min(each[0].day, each[1] or date.max), each[0].rebalance))


def _pairs(reviews: list[Review]) -> set[tuple[date, date]]:
    return {(each.selection, each.rebalance) for each in reviews}


def _nothing(index: str, day: date, rebalance: date) -> SelectionMade:
    notes = ("The schedule has no selection for this day.",)
    return SelectionMade(index=index, day=day, rebalance=rebalance, keeps=True, candidates=Verdicts(), notes=notes)


def _on_the_schedule(index: Index) -> Questions:
    """What decides which selections are due, and which members a review of weights keeps."""
    log, id_ = QuestionLog(), index.id
    if any(each.rulebook.schedule and each.rulebook.schedule.reviews("weights") for each in index.versions):
        log.note(Compositions.TOPIC, id_, date.min, date.max)
    for kind, subject in ((Amendments, id_), (Settlements, id_), (Holidays, None)):
        log.note(kind.TOPIC, subject, date.min, date.max)
    return log.questions()


def _last_checked(record: Record, id_: str) -> tuple[int, SelectionsChecked]:
    """The last check, and the position up to which it holds: a close records a new one if anything has changed."""
    closed = last_close(record, id_)
    if latest := record.latest(SelectionsChecked, id_):
        position, check = latest
        withdrawn = withdrawn_from(record, id_)(position)
        outdated = {day: how for day, how in check.outdated.items() if day < withdrawn}
        return max(position, closed), check.model_copy(update={"outdated": outdated})
    days = [entry.scope.first for entry in record.catalog(SelectionMade, id_)]
    return closed, SelectionsChecked(index=id_, asked=_everything(id_, max(days)) if days else NO_QUESTIONS)


def _everything(id_: str, through: date) -> Questions:
    """Questions about every fact, for the selections of release 0.1, which did not note what they read."""
    log = QuestionLog()
    for fact, batch in BATCHES.items():
        log.note(batch.TOPIC, id_ if "index" in fact.model_fields else None, date.min, through)
    for block in BLOCKS:
        log.note(block.TOPIC, None, date.min, through)
    return log.questions()


def _replacing(history: OfficialHistory, difference: Difference) -> list[Event]:
    if difference.new is None:
        return []
    day = difference.old.rebalance
    standing = history.index.known.facts(Compositions, history.id, day, day) if not difference.new.composition else []
    # Weights that people gave for that day do not rest on the selection.
    made = [each for each in standing if each.selection_date]
    return [*difference.new.events(), *(Compositions(facts=(each,), retracts=True) for each in made)]
