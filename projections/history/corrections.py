"""Open corrections: any difference between an index's official history and a replay of what is known now."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from ledger.events.actions import Action
from ledger.events.blocks import Prices
from ledger.events.event import Event, FactClass
from ledger.events.indices import Cause, CorrectionDecided, LateFact, LevelsPublished, Line
from ledger.questions import NO_QUESTIONS, Questions, merged
from ledger.record import Record
from ledger.rulebook.policies import Remedy
from projections.facts.publications import as_restated, editions, last_close, last_published
from projections.history import families
from projections.history.differences import Difference, Published
from projections.history.errors import Error, errors, joined, late_statements
from projections.history.moved import KeptOut, kept_out, other_halves
from projections.history.official import Change, Decision, OfficialHistory
from projections.history.set_aside import set_aside
from projections.rounding import EXACT

_UNMEASURED = Decimal("Infinity")


@dataclass(frozen=True)
class Correction:
    """One error, and the `difference` that admitting it makes while the errors that are `waiting` stay out.

    `miscalculated` is the position of a publication that no replay gives, whether the late facts are admitted or not.
    """

    error: Error
    waiting: Error
    history: OfficialHistory
    published: Published
    difference: Difference
    miscalculated: int | None = None
    _set_aside: dict[bool, tuple[LateFact, ...]] = field(default_factory=dict)

    @property
    def causes(self) -> tuple[Cause, ...]:
        return (*([Cause(self.miscalculated, "event")] if self.miscalculated else []), *self.error.causes)

    @property
    def through(self) -> date:
        return self.published.through

    @cached_property
    def fact_class(self) -> FactClass:
        """A mixed error takes the rule for events, unless its events make no difference."""
        events = [cause for cause in self.causes if cause.fact_class == "event"]
        if self.miscalculated or self.error.replaces or len(events) == len(self.causes):
            return "event"
        alone = self.published.against(self._before_waiting.without(events)) if events else self.difference
        same = (alone.levels, alone.all_shares()) == (self.difference.levels, self.difference.all_shares())
        return "data" if same and alone.stop == self.difference.stop else "event"

    @property
    def first(self) -> date:
        """The first published day that it changes or, if it changes only coming ones, the last."""
        difference = self.difference
        days = [*(old.day for old, _ in difference.levels), *(each.day for each in difference.shares)]
        return min([*days, difference.stop.day if difference.stop else self.through])

    @property
    def largest_bp(self) -> Decimal:
        """Infinite if the levels do not show its size.

        So it is where one appears, vanishes, changes its status or cannot be replayed, or where a member has had no
        close since an action of the error.
        """
        actions = (each.fact for each in self.error.statements if isinstance(each.fact, Action))
        is_unseen = any(each.day <= self.through and self.published.is_carried(each.id, each.day) for each in actions)
        return _UNMEASURED if is_unseen else _largest(self.difference)

    def set_aside(self, treatment: Remedy) -> tuple[LateFact, ...]:
        if treatment == "restate" or self.miscalculated:
            return ()
        if (keep_fixed := treatment == "restate-levels") not in self._set_aside:
            self._set_aside[keep_fixed] = set_aside(self.published, self._before_waiting, self.error, keep_fixed)
        return self._set_aside[keep_fixed]

    def under(self, treatment: Remedy) -> OfficialHistory:
        decision = Decision(self.causes, treatment, self.through, self.set_aside(treatment), self.error.readmits)
        return self._before_waiting.deciding(decision._replace(miscalculated=() if self.miscalculated else None))

    def changes(self, treatment: Remedy) -> list[Change]:
        """The lines that a treatment publishes again or, if it lets them stand, would have."""
        if not treatment.startswith("restate"):
            return self.difference.levels
        difference = self.difference if treatment == "restate" else self.published.against(self.under(treatment))
        return [(old, as_restated(new)) for old, new in difference.levels]

    def decided(self, treatment: Remedy, why: str, motion: str | None, on: date, engine: str) -> list[Event]:
        """The events that carry out a treatment."""
        index, changes = self.history.id, self.changes(treatment)
        decision = CorrectionDecided(
            index=index,
            causes=self.causes,
            treatment=treatment,
            why=why,
            motion=motion,
            on=on,
            first=self.first,
            through=self.through,
            changes=tuple(changes),
            set_aside=self.set_aside(treatment),
            waiting=self.waiting.causes,
            readmits=self.error.readmits,
            calculation_error=bool(self.miscalculated),
        )
        restated = [new for _, new in changes if treatment.startswith("restate")]
        record = self.history.record
        events: list[Event] = [decision, *LevelsPublished.cut(index, record.position, engine, restated, restates=True)]
        if treatment == "restate" and families.is_followed(record, index):
            events += families.as_official(record.plus(events), index, self.first)
        return events

    @property
    def _before_waiting(self) -> OfficialHistory:
        return self.history.without(self.waiting.causes)


class Standing(NamedTuple):
    """The correction to decide next, if any, and the questions that the published days depend on."""

    correction: Correction | None
    asked: Questions


def oldest_open(record: Record, index: str, *, fresh: bool = False) -> Correction | None:
    return standing(replace(OfficialHistory.decided(record, index), fresh=fresh)).correction


def standing(history: OfficialHistory) -> Standing:
    """Late facts that change nothing published or fixed are admitted without a decision.

    Days behind a sealed snapshot that is not in doubt are taken as right, unless the history is `fresh`.
    """
    record, index, fresh = history.record, history.id, history.fresh
    if (through := last_published(record, index)) is None:
        return Standing(None, NO_QUESTIONS)
    closed = not history.decisions or not record.catalog(CorrectionDecided, index, after=last_close(record, index))
    if closed and (snapshot := history.onward().snapshot(through, date.max, earliest=through)):
        return Standing(None, snapshot.asked)

    settled = OfficialHistory.settled(record, index)
    replays, kept = history.replays(through, date.max), list(kept_out(history))
    asked = merged(replays.asked, other_halves(each for each, for_good in kept if for_good))
    if not (late_statements(record, settled, asked) or replays.stop or replays.departures(record, index)):
        return Standing(None, asked)

    settled = replace(settled, fresh=fresh)
    published = Published(settled, settled.replays_like(replays), through)
    late = errors(record, settled, late_statements(record, settled, merged(asked, published.replays.asked)), kept)
    late = [_explained(each, kept, history, published) for each in late]
    whole = joined(late)
    if whole.replaces:
        replays = _admitting(history, whole, through).replays(through, date.max)
        published = Published(settled, settled.replays_like(replays), through)
    difference = published.against(_admitting(history, whole, through), replays)

    wrong = published.replays.departures(record, index) or (not late and replays.departures(record, index))
    if wrong and (difference.levels or difference.stop):
        position = min(each.position for each in editions(record, index, wrong[0][0].day))
        return Standing(Correction(whole, joined([]), history, published, difference, position), asked)
    # An error that was put right again before anyone decided on it is no error.
    if wrong or not late or not (difference or whole.replaces):
        return Standing(None, asked)
    return Standing(_oldest(late, history, published, difference), asked)


def _explained(error: Error, kept: list[KeptOut], history: OfficialHistory, published: Published) -> Error:
    """The error with each action that was set aside earlier and that explains most of the effect of its late closes."""

    def size(tried: Error) -> Decimal:
        return _largest(published.against(_admitting(history, tried, published.through)))

    quoted = {each.label for each in error.statements if each.kind is Prices}
    for each in kept:
        if each not in error.replaces and isinstance(action := each.statement.fact, Action) and action.id in quoted:
            together = error._replace(replaces=[*error.replaces, each])
            error = together if 2 * size(together) < size(error) else error
    return error


def _largest(difference: Difference) -> Decimal:
    gaps = [*(gap_bp(old, new) for old, new in difference.levels), *([None] if difference.stop else [])]
    return max((_UNMEASURED if gap is None else abs(gap) for gap in gaps), default=Decimal(0))


def _oldest(late: list[Error], history: OfficialHistory, published: Published, whole: Difference) -> Correction:
    first = 0
    for end in range(1, len(late)):
        error, waiting = joined(late[first:end]), joined(late[end:])
        difference = published.against(_admitting(history, error, published.through).without(waiting.causes))
        if not (difference or error.replaces):
            first = end
        # Facts that cannot be replayed alone, such as weights before their prices, wait for those that follow.
        elif difference.stop is None:
            return Correction(error, waiting, history, published, difference)
    return Correction(joined(late[first:]), joined([]), history, published, whole)


def _admitting(history: OfficialHistory, error: Error, through: date) -> OfficialHistory:
    return history.deciding(Decision(error.causes, "restate", through, readmits=error.readmits))


def gap_bp(old: Line, new: Line) -> Decimal | None:
    if (
        not old.level
        or new.level is None
        or ("disrupted indicative" in (old.status, new.status) and old.status != new.status)
    ):
        return None
    return EXACT.multiply(EXACT.divide(new.level - old.level, old.level), Decimal(10_000))
