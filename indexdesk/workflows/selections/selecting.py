"""Making and previewing selections, and making one again to compare."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import date
from functools import cache
from importlib.metadata import entry_points
from typing import NamedTuple

from indexdesk.workflows.definitions import calendars
from ledger.errors import BadInput, Stopped
from ledger.events.indices import Composition, Compositions
from ledger.events.selections import SelectionMade
from ledger.questions import NO_QUESTIONS, QuestionLog, Questions, merged
from ledger.record import Entry, Record
from ledger.rulebook import Rulebook
from ledger.rulebook.composition import Rules
from projections.facts.calendars import DAY
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.facts.publications import last_published
from projections.facts.schedule import Review
from projections.facts.selections import answered, standing
from projections.history.families import Parents
from projections.history.holdings import closing
from projections.history.next_open import next_open
from projections.history.official import OfficialHistory
from projections.levels.basket import Basket
from projections.levels.replay import Close, Replay
from projections.levels.state import Pending
from projections.selection.candidates import Weights, listed
from projections.selection.inputs import Inputs
from projections.selection.select import Kept, Selection, select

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
        # There are no members yet to reweight.
        firsts = [each._replace(reweights=False) for each in index.reviews(start, start) if each.rebalance == start]
        reviews += firsts or [Review(start, (start,))]
    return reviews


def as_scheduled(index: Index, day: date, rebalance: date) -> Review:
    """The review that selects on a day for a rebalance, with the kind and the fixing day that the schedule gives it."""
    found = [*index.reviews(rebalance, rebalance), *index.reviews(day, day, selected=True)]
    for each in reversed(found):
        if (each.selection, each.rebalance) == (day, rebalance):
            return each._replace(reweights=each.reweights and rebalance > index.start)
    return Review(day, (rebalance,))


def due(index: Index, after: date, through: date) -> list[Review]:
    """The selections up to `through` that a rebalance after `after` is waiting for."""
    if not (reviews := scheduled(index, after, through)):
        return []
    done = answered(index.known, index.id, after)
    waiting = {each.rebalance: each for each in reviews if each.rebalance not in done}
    in_order = sorted(waiting.values(), key=lambda each: (each.selection, each.rebalance))
    return [each for each in in_order if isinstance(index.rulebook(each.selection).composition, Rules)]


class Selector:
    """Makes one index's selections, reading what they share once."""

    def __init__(self, index: Index) -> None:
        self._log, self._asked, self._schedule = QuestionLog(), QuestionLog(), index
        known = Facts(index.known.record.noting(self._log), index.known.hidden)
        self._index, self._inputs = Index(known, index.id), Inputs(known, Parents(known.record).weights)

    def select(self, review: Review, replayed: Callable[[], Replay]) -> Selection:
        """`replayed` ends on the selection day, and is called only if the rules look at the index itself."""
        index = self._index

        @cache
        def holdings() -> tuple[Weights, Kept | None]:
            if review.rebalance <= index.start:
                return {}, None
            self._asked.extend((replay := replayed()).asked.through(review.selection))
            return _holdings(index, review, replay)

        try:
            rulebook, kept = index.rulebook(review.selection), holdings()[1] if review.reweights else None
            return select(self._inputs, rulebook, review, lambda: holdings()[0], plugin, kept)
        finally:
            # Inputs are read for all days at once, but a selection sees none that is later than its own.
            self._asked.extend(self._log.days().through(review.selection))

    def completed(self, selection: Selection, replay: Replay) -> Selection:
        """With verdicts on the members that were no candidates. `replay` has the selection day, or stops before it."""
        made = selection.made
        close = replay.close(self._index.variants[0], made.day) if made.rebalance > self._index.start else None
        return selection.leaving(_at_selection(close, made.rebalance).ids) if close else selection

    @property
    def asked(self) -> Questions:
        """All that the selections have depended on."""
        return (
            merged(self._asked.questions(), self._log.questions()._replace(asked=()))
            if self._asked.days().asked
            else NO_QUESTIONS
        )

    def difference(self, old: SelectionMade, replay: Replay, day: date | None = None) -> Difference | None:
        """Against the selection that is made for the same rebalance now: on the same day, unless another is given."""
        try:
            review = as_scheduled(self._schedule, day or old.day, old.rebalance)
            if review.rebalance > self._index.start:
                closing(replay, self._index.variants[0], review.selection)
            new = self.completed(self.select(review, lambda: replay), replay)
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


def _holdings(index: Index, review: Review, replay: Replay | None) -> tuple[Weights, Kept | None]:
    """The weights at the selection day's close, after an earlier selection's rebalance at that same close.

    For a review that only reweights, also the members that the index will have by its rebalance.
    """
    if replay is None:
        return {}, None
    close = closing(replay, index.variants[0], review.selection)
    basket, market = _at_selection(close, review.rebalance), close.valuation
    held = basket.weights(market, market.row_through(close.day))
    return held, _kept(index, review, close, basket) if review.reweights else None


def _at_selection(close: Close, rebalance: date) -> Basket:
    after = (step for step in close.variant_levels.trades if (step.day, step.when) == (close.day, "close"))
    earlier = [step.after for step in after if isinstance(step.cause, Composition) and step.cause.date < rebalance]
    return earlier[-1] if earlier else close.basket


def _kept(index: Index, review: Review, close: Close, basket: Basket) -> Kept:
    rebalancer = close.rebalancer
    members = basket.after_first_closes(close.market, close.row).traded_members()
    coming = [
        Pending(each) for each in index.known.facts(Compositions, index.id, close.day + DAY, review.rebalance - DAY)
    ]
    coming = [each for each in (*rebalancer.pending, *coming) if each.composition.date < review.rebalance]
    if not coming:
        if phase := rebalancer.phase:
            members = frozenset(phase.target) - (phase.frozen - members)
        return Kept(members, rebalancer.reserves)
    pending = max(coming, key=lambda each: each.composition.date)
    joined = members & rebalancer.joined_since(pending)
    theirs = pending.basket.members() - pending.basket.off_market(close.market, close.row) if pending.basket else None
    theirs = frozenset(pending.composition.members) - pending.dropped if theirs is None else theirs
    return Kept(theirs | joined, tuple(id_ for id_ in pending.composition.reserves if id_ not in pending.dropped))


def preview(record: Record, id_: str, on: date | None, under: Rulebook | None = None) -> SelectionMade:
    """The next selection as it would come out on a day: by default the last one published, or the first due.

    `under` a rulebook of the caller's choice, it is a review of members even if the next one only reweights.
    """
    history = next_open(record, id_).history
    if unrecorded := calendars.extensions(history.record, exchanges(history.index), history.index.start):
        history = replace(history, record=history.record.plus(unrecorded))
    index, published = history.index, last_published(record, id_)
    after = published or index.start - DAY
    coming, rulebook = due(index, after, after + 400 * DAY), index.rulebook(after)
    if not coming and rulebook.composition.method == "rules" and not rulebook.schedule:
        raise BadInput(f"{id_} has no selection to come: without a schedule, it selects only for its start.")
    if not coming:
        raise BadInput(f"{id_} has no selection to come: its rulebook does not select by rules, or it has ended.")
    day = on or published or coming[0].selection
    if published and day not in index.days(day, day):
        raise BadInput(f"{day} is not a calculation day of {id_}.")
    review = Review(day, (max(coming[0].rebalance, day),), coming[0].reweights and not under, name=coming[0].name)
    held, kept = _holdings(index, review, history.replay(day, since=day) if published else None)
    # The composition is thrown away, so it need not be one that could wait until the rebalance.
    at_once = review._replace(rebalance_days=(day,))
    parents = Parents(history.record)
    inputs = Inputs(index.known, lambda parent, asked: parents.weights(parent, review if asked is at_once else asked))
    trial = select(inputs, under or index.rulebook(coming[0].selection), at_once, lambda: held, plugin, kept).leaving(
        held
    )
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
        selector, replay = Selector(history.index), None
        for old in sorted((each for each in olds if each.candidates), key=lambda each: each.day):
            replay = history.replay(old.day - DAY, replay, since=old.day)
            if found := selector.difference(old, history.replay(old.day, replay)):
                yield position, found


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
        if new.composition and on_record and on_record.fixing_date != new.composition.fixing_date:
            return Difference(old, new, f"its shares are fixed on {new.composition.fixing_date or old.rebalance}")
        return None
    entering, leaving = after.keys() - before.keys(), before.keys() - after.keys()
    parts = [f"{listed(ids)} {way}" for ids, way in ((entering, "in"), (leaving, "out")) if ids]
    if old.keeps != new.made.keeps:
        parts.append("there is no rebalance" if new.made.keeps else "it becomes a rebalance")
    if gap > TOLERANCE:
        parts.append(f"a weight changes by up to {gap:.4%}")
    return Difference(old, new, "; ".join(parts))


def _have_the_same_factors(old: Composition, new: Composition) -> bool:
    """Whether both go by the same capping factors. A corrected price or count then needs no other selection."""
    if not (old.by_factors and new.by_factors and old.members.keys() == new.members.keys()):
        return False
    before, after = old.capping_factors or {}, new.capping_factors or {}
    return all(abs(float(before.get(id_, 1) - after.get(id_, 1))) <= TOLERANCE for id_ in {*before, *after})
