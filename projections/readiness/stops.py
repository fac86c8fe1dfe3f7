"""Days that could be calculated, but that the rulebook does not let an index publish without a person."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from ledger.events.rulings import Waits
from ledger.rulebook import Rulebook
from ledger.rulebook.policies import Suspend
from projections.facts.calendars import DAY, BusinessDays
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.facts.schedule import Review
from projections.facts.selections import answered
from projections.levels.replay import Replay
from projections.levels.variant import Stop


class Suspension(NamedTuple):
    """A day on which an index waits on a disruption, and how many trading days it has waited with this one."""

    day: date
    days: int
    ids: frozenset[str]


def stops(replay: Replay, index: Index, after: date, through: date) -> Iterator[Stop]:
    for review in unanswered(index, after + DAY, through)[:1]:
        yield Stop(
            review.rebalance,
            f"The weights for this rebalance were due on {review.selection}. Import them with "
            "`indexdesk import weights`, or settle it with `indexdesk committee propose settle`.",
        )
    for day, count, ids in suspensions(replay):
        policy = index.rulebook(day).disruption
        if (
            day > after
            and isinstance(policy, Suspend)
            and count > policy.committee_after
            and not is_waiting(index, day)
        ):
            yield Stop(
                day,
                f"{', '.join(sorted(ids))} has been disrupted for {policy.committee_after} trading days, so the "
                "committee must act: `indexdesk committee propose` set-price, remove, replace, wait or terminate.",
            )
            return


def unanswered(index: Index, first: date, last: date) -> list[Review]:
    """Scheduled rebalances that have neither a composition nor a decision to do without."""
    if not any(version.rulebook.composition.scheduled for version in index.versions):
        return []
    first = max(first, index.start + DAY)
    done = answered(index.known, index.id, first, last)
    return [
        review
        for review in index.reviews(first, last)
        if review.rebalance >= first
        and review.rebalance not in done
        and index.rulebook(review.rebalance).composition.scheduled
    ]


def is_waiting(index: Index, day: date) -> bool:
    return any(day <= wait.until for wait in index.known.facts(Waits, index.id))


def suspension_calendar(known: Facts, rulebook: Rulebook) -> BusinessDays:
    """The trading days by which the length of a suspension is counted."""
    return BusinessDays(known, rulebook.calendar.model_copy(update={"early_closes": False}))


def suspensions(replay: Replay) -> Iterator[Suspension]:
    """Each day of a suspension. A rebalance that waits for a disrupted entrant counts too, though levels go on."""
    count = 0
    for period in replay.periods:
        if period.inputs.disrupted is None or period.rulebook.disruption.method != "suspend":
            count = 0
            continue
        trading_days = suspension_calendar(period.market.known, period.rulebook)
        for row, day in zip(period.rows, period.days, strict=True):
            ids = period.disrupted(row) | period.first_variant.rebalancer.postponed.get(row, set())
            count = count + (day in trading_days) if ids else 0
            if ids:
                yield Suspension(day, count, frozenset(ids))
