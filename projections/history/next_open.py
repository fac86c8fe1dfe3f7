"""An index's next open. The close, the opening file, `holdings` and intraday levels all continue from here."""

from __future__ import annotations

from dataclasses import replace
from datetime import date
from typing import NamedTuple

from ledger.errors import Stopped
from ledger.events.event import Event
from ledger.questions import NO_QUESTIONS, Questions, merged
from ledger.record import Record
from ledger.rulebook.composition import Rules
from projections.facts.calendars import DAY
from projections.facts.index import Index
from projections.facts.publications import last_published
from projections.facts.selections import answered
from projections.history import families
from projections.history.corrections import Correction, standing
from projections.history.errors import joined
from projections.history.official import Decision, OfficialHistory
from projections.history.set_aside import set_aside
from projections.levels.replay import Replay


class NextOpen(NamedTuple):
    """An index's official history by what is known now, and the questions that its published days depend on.

    While a `correction` is open, nothing that is published or fixed gives way to it, and no day can be closed.
    """

    official: OfficialHistory
    correction: Correction | None
    asked: Questions

    @property
    def history(self) -> OfficialHistory:
        """The one that the index continues from."""
        return self.official.onward()

    def replay(self, day: date, *, whole: bool = False) -> Replay:
        """Through the open of `day`, which follows the last one published."""
        closed = last_published(self.official.record, self.official.id) or date.min
        _require_first_step(self.history.index, day)
        history, asked = self.history, self.asked
        for parent in families.followed(history.record, [history.index.rulebook(day)]):
            members, theirs = _members_at_open(history.record, parent, day)
            history, asked = replace(history, record=history.record.plus(members)), merged(asked, theirs)
        replay = history.replay(day, closed_through=closed, since=date.min if whole else day)
        return opened(Replay(replay.periods, replay.states, replay.resumed, merged(replay.asked, asked)), day)


def next_open(record: Record, index: str) -> NextOpen:
    correction, asked = standing(history := OfficialHistory.decided(record, index))
    if correction and not correction.miscalculated:
        late = joined([correction.error, correction.waiting])
        kept_out = set_aside(correction.published, history, late, keep_fixed=True)
        history = history.deciding(Decision(late.causes, "leave", correction.through, kept_out))
    return NextOpen(history, correction, asked)


def opened(replay: Replay, day: date) -> Replay:
    """Raises `Stopped` unless every variant opens on the day. Its close may well lack the prices of a rebalance."""
    period = replay.periods[-1]
    if any(not each.spans or each.spans[-1].rows.stop <= period.market.row(day) for each in period.variants.values()):
        raise Stopped(
            f"{period.rulebook.id} cannot open on {day}. {replay.stop.message if replay.stop else ''}".strip()
        )
    return replay


def _members_at_open(record: Record, parent: str, day: date) -> tuple[list[Event], Questions]:
    """The changes of members that a parent has yet to publish for a day, and what they depend on."""
    coming, published = next_open(record, parent), last_published(record, parent) or date.min
    if not (days := coming.history.index.days(published + DAY, day)):
        return [], NO_QUESTIONS
    if days[1:] or published == date.min:
        raise Stopped(f"The open of {day} needs the members of {parent}. Run `indexdesk close {parent}` first.")
    replay = coming.replay(days[0])
    period = replay.periods[-1]
    basket = period.first_variant.basket(period.market.row(days[0]))
    return families.memberships(record, parent, [(days[0], basket)], published + DAY), replay.asked


def _require_first_step(index: Index, day: date) -> None:
    """A rebalance in steps begins at the open, and its selection may be missing, as when a `settle` is rescinded."""
    rules, known = index.rulebook(day).composition, index.known
    if not isinstance(rules, Rules) or rules.rebalance_days == 1:
        return
    if day not in answered(known, index.id, day, day) and any(
        each.rebalance == day for each in index.reviews(day, day)
    ):
        raise Stopped(
            f"{index.id} cannot open on {day}: its selection has not been made. Use `indexdesk select-again`."
        )
