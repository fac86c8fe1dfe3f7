"""Making and previewing selections, and making one again to compare."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import date
from importlib.metadata import entry_points
from typing import NamedTuple

from indexdesk.workflows.definitions import calendars
from ledger.errors import BadInput, Stopped
from ledger.events.indices import Composition, Compositions
from ledger.events.rulings import Settlements
from ledger.events.selections import SelectionMade
from ledger.questions import NO_QUESTIONS, QuestionLog, merged
from ledger.record import CatalogEntry, Entry, Record
from ledger.rulebook.composition import Rules
from projections.facts.calendars import DAY
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.facts.publications import last_published, withdrawn_from
from projections.facts.schedule import Review
from projections.history.families import Parents
from projections.history.holdings import closing
from projections.history.next_open import next_open
from projections.history.official import OfficialHistory
from projections.levels.replay import Replay
from projections.selection.candidates import Weights, listed
from projections.selection.inputs import Inputs
from projections.selection.select import Selection, select

# Solvers on different machines agree to well within this weight.
TOLERANCE = 1e-4


class Difference(NamedTuple):
    """A selection on record that would come out otherwise. There is no new one if it could not be made at all."""

    old: SelectionMade
    new: Selection | None
    how: str

    def __str__(self) -> str:
        return f"the selection of {self.old.day} would differ: {self.how}"


def plugin(name: str) -> Callable[..., Mapping[str, float]]:
    for point in entry_points(group="indexdesk.blocks", name=name):
        try:
            function: Callable[..., Mapping[str, float]] = point.load()
        except Exception as error:
            raise Stopped(f"The plug-in {name} cannot be loaded: {type(error).__name__}: {error}") from error
        return function
    raise Stopped(f"The plug-in {name} is not installed. Its package must have an entry point in indexdesk.blocks.")


def recorded(record: Record, index: str, first: date = date.min, last: date = date.max) -> list[Entry[SelectionMade]]:
    """The selections made from `first` to `last`, with their commits, in the order of their rebalances."""
    entries = (entry for entry in standing(record, index, first, last) if entry.scope.first >= first)
    return sorted(record.fetch(SelectionMade, list(entries)), key=lambda each: each.event.rebalance)


def standing(record: Record, index: str, first: date = date.min, last: date = date.max) -> list[CatalogEntry]:
    """The catalog's selections, less those that were made again, or on a day that has since been withdrawn."""
    withdrawn = withdrawn_from(record, index)
    latest = {entry.scope.last: entry for entry in record.catalog(SelectionMade, index, first=first)}
    return [each for each in latest.values() if each.scope.first <= min(last, withdrawn(each.position) - DAY)]


def scheduled(index: Index, after: date, through: date) -> list[Review]:
    """The reviews that select by `through` and rebalance after `after`.

    An amendment between a selection and its rebalance can give two for that rebalance, of which the last prevails.
    """
    if not any(isinstance(version.rulebook.composition, Rules) for version in index.versions):
        return []
    start = index.start
    reviews = [*index.reviews(after + DAY, through), *index.reviews(after + DAY, through, selected=True)]
    reviews = [each for each in reviews if each.selection >= start and each.rebalance > max(after, start)]
    if after < start <= through:
        reviews += [each for each in index.reviews(start, start) if each.rebalance == start] or [
            Review(start, (start,))
        ]
    return reviews


def due(index: Index, after: date, through: date) -> list[Review]:
    """The selections up to `through` that a rebalance after `after` is waiting for."""
    if not (reviews := scheduled(index, after, through)):
        return []
    answered = {entry.scope.last for entry in standing(index.known.record, index.id, after)}
    answered |= {each.day for each in index.known.facts(Compositions, index.id, after)}
    answered |= {each.day for each in index.known.facts(Settlements, index.id, after)}
    waiting = {each.rebalance: each for each in reviews if each.rebalance not in answered}
    return [each for each in sorted(waiting.values()) if isinstance(index.rulebook(each.selection).composition, Rules)]


class Selector:
    """Makes one index's selections, reading what they share once. `asked` is all that they have depended on."""

    def __init__(self, index: Index) -> None:
        self._log, self.asked = QuestionLog(), NO_QUESTIONS
        known = Facts(index.known.record.noting(self._log), index.known.hidden)
        self._index, self._inputs = Index(known, index.id), Inputs(known, Parents(known.record).weights)

    def select(self, review: Review, replay: Replay | None) -> Selection:
        """`replay` reaches the selection day, unless this is the first selection."""
        index = self._index
        try:
            held = _held(index, review, replay) if replay is not None and review.rebalance > index.start else {}
            return select(self._inputs, index.rulebook(review.selection), review, held, plugin)
        finally:
            # Inputs are read for all days at once, but a selection sees none that is later than its own.
            asked = merged(self._log.questions(), replay.asked if replay else NO_QUESTIONS)
            self.asked = merged(self.asked, asked.through(review.selection))

    def difference(self, old: SelectionMade, replay: Replay, day: date | None = None) -> Difference | None:
        """Against the selection that is made for the same rebalance now: on the same day, unless another is given."""
        try:
            new = self.select(Review(day or old.day, (old.rebalance,)), replay)
        except (Stopped, BadInput) as stopped:
            return Difference(old, None, f"cannot be made again. {stopped}")
        found = _difference(self._index, old, new)
        if new.made.day == old.day:
            return found
        return Difference(old, new, f"it is made on {day}" + (f"; {found.how}" if found else ""))


def exchanges(index: Index) -> set[str]:
    """The calendars by which a selection tells a candidate's holiday from a close that is late."""
    securities = index.known.securities
    return {each.exchange for id_ in securities for each in securities.versions(id_) if each.exchange}


def _held(index: Index, review: Review, replay: Replay) -> Weights:
    """The weights at the selection day's close, after an earlier selection's rebalance at that same close."""
    close = closing(replay, index.variants[0], review.selection)
    basket, market = close.basket, close.valuation
    for step in close.steps:
        earlier = isinstance(step.cause, Composition) and step.cause.date < review.rebalance
        if earlier and step.when == "close":
            basket = step.after
    return basket.weights(market, market.row_through(close.day))


def preview(record: Record, id_: str, on: date | None) -> SelectionMade:
    """The next selection as it would come out on a day: by default the last one published, or the first due."""
    history = next_open(record, id_).history
    if unrecorded := calendars.extensions(history.record, exchanges(history.index), history.index.start):
        history = replace(history, record=history.record.plus(unrecorded))
    index, published = history.index, last_published(record, id_)
    after = published or index.start - DAY
    coming = due(index, after, after + 400 * DAY)
    if not coming:
        raise BadInput(f"{id_} has no selection to come: its rulebook does not select by rules, or it has ended.")
    day = on or published or coming[0].selection
    if published and day not in index.days(day, day):
        raise BadInput(f"{day} is not a calculation day of {id_}.")
    review = Review(day, (max(coming[0].rebalance, day),))
    held = _held(index, review, history.replay(day, since=day)) if published else {}
    # The composition is thrown away, so it need not be one that could wait until the rebalance.
    inputs = Inputs(index.known, lambda parent, _: Parents(history.record).weights(parent, review))
    trial = select(inputs, index.rulebook(coming[0].selection), Review(day, (day,)), held, plugin)
    return trial.made.model_copy(update={"rebalance": review.rebalance})


def unreproduced(record: Record, id_: str) -> Iterator[tuple[int, Difference]]:
    """Each selection made again from the record as it stood, for `verify`."""
    positions = sorted({entry.position for entry in record.catalog(SelectionMade, id_)})
    for position in positions:
        then = record.at(position)
        history, olds = (
            OfficialHistory.decided(then, id_).onward(),
            [each for _, each in then.entries(SelectionMade, id_, after=position - 1)],
        )
        selector, replay = Selector(history.index), history.replay(max(each.day for each in olds))
        yield from ((position, found) for old in olds if old.candidates and (found := selector.difference(old, replay)))


def _difference(index: Index, old: SelectionMade, new: Selection) -> Difference | None:
    before, after = old.weights, new.made.weights
    gap = max(abs(float(before.get(id_, 0) - after.get(id_, 0))) for id_ in {*before, *after})
    compositions = index.known.facts(Compositions, index.id, old.rebalance, old.rebalance)
    on_record = next((each for each in compositions if each.selection_date == old.day), None)
    if on_record and new.composition and _have_the_same_factors(on_record, new.composition):
        gap = 0.0
    if old.keeps == new.made.keeps and (old.keeps or gap <= TOLERANCE):
        if new.composition and on_record and on_record.reserves != new.composition.reserves:
            return Difference(old, new, f"the reserves become {', '.join(new.composition.reserves) or 'none'}")
        return None
    entering, leaving = after.keys() - before.keys(), before.keys() - after.keys()
    parts = [f"{listed(ids)} {way}" for ids, way in ((entering, "in"), (leaving, "out")) if ids]
    if old.keeps != new.made.keeps:
        parts.append("there is no rebalance" if new.made.keeps else "it becomes a rebalance")
    if gap > TOLERANCE:
        parts.append(f"a weight changes by up to {gap:.4%}")
    return Difference(old, new, "; ".join(parts))


def _have_the_same_factors(old: Composition, new: Composition) -> bool:
    """If so, a corrected price or share count reaches the weights without another selection."""
    if not (old.by_factors and new.by_factors and old.members.keys() == new.members.keys()):
        return False
    before, after = old.capping_factors or {}, new.capping_factors or {}
    return all(abs(float(before.get(id_, 1) - after.get(id_, 1))) <= TOLERANCE for id_ in {*before, *after})
