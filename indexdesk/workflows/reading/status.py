"""What needs a person, across all indices."""

from __future__ import annotations

import datetime
from calendar import monthrange
from collections import defaultdict
from collections.abc import Iterator, Set
from typing import NamedTuple

import numpy as np

from indexdesk.workflows.approval.deciding import Staging, stagings
from indexdesk.workflows.closing.close import attempt
from indexdesk.workflows.closing.preview import Provisional, provisional
from indexdesk.workflows.selections import outdated
from ledger.errors import Stopped
from ledger.events.blocks import Prices
from ledger.record import Record
from ledger.rulebook.policies import Carry, Indicative, Suspend
from projections.facts.calendars import DAY
from projections.facts.committees import Motion, motions
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.facts.publications import last_published
from projections.history import policy
from projections.history.built_on import underlying
from projections.history.follower import Follower
from projections.history.next_open import NextOpen, next_open
from projections.history.official import OfficialHistory
from projections.levels.replay import Replay
from projections.market.disruptions import spells
from projections.readiness import arrival, stops, treatments
from projections.rows import Rows
from projections.selection.candidates import listed


class Task(NamedTuple):
    index: str  # type: ignore[assignment]
    topic: str
    since: datetime.date | None
    detail: str
    command: str


class Survey(NamedTuple):
    """What needs a person, the levels that a close would publish, and what waits for approval."""

    tasks: Rows[Task]
    provisional: Rows[Provisional]
    staged: list[Staging]


Found = Task | Provisional | Staging


def following(on: datetime.date) -> Follower[list[Found]]:
    """What each index's levels and stagings need on a day. Finding that out takes a trial close."""
    return Follower(lambda record, id_: list(_of_index(record, id_, on)))


def survey(record: Record, on: datetime.date, follower: Follower[list[Found]]) -> Survey:
    found, by_index = list[Found](), defaultdict(list)
    for motion in motions(record):
        by_index[motion.proposal.index].append(motion)
    results = follower.results(record)
    for id_ in record.in_turn([*results]):
        found += [*results[id_], *_of_committee(OfficialHistory.decided(record, id_).index, by_index[id_], on)]
    levels = Rows(Provisional, (each for each in found if isinstance(each, Provisional)))
    staged = [each for each in found if isinstance(each, Staging)]
    return Survey(Rows(Task, (each for each in found if isinstance(each, Task))), levels, staged)


def _of_index(record: Record, id_: str, on: datetime.date) -> Iterator[Found]:
    staged = list(stagings(record, id_))
    for each in staged:
        yield from (each, _approval(each))
    try:
        yield from _of_levels(next_open(record, id_), on, {each.kind for each in staged if not each.lapsed})
    except Stopped as stopped:
        yield Task(id_, "stopped", None, str(stopped), f"indexdesk close {id_}")


def _of_committee(index: Index, own: list[Motion], on: datetime.date) -> Iterator[Task]:
    for motion in (each for each in own if each.state == "open"):
        detail = f"Motion {motion.id} has {len(motion.votes)} vote(s): {motion.proposal.title}"
        yield Task(index.id, "motion", motion.proposal.on, detail, f"indexdesk committee decide {motion.id}")
    yield from _review(index, own, on)


def _approval(staged: Staging) -> Task:
    told, day = f"{staged.what}, staged by {staged.by},", staged.at.date()
    if staged.lapsed:
        command = f"indexdesk reject {staged.index} --commit {staged.commit}"
        return Task(staged.index, "lapsed", day, f"{told} has lapsed: {staged.lapsed}.", command)
    return Task(staged.index, "approval", day, f"{told} waits for another person.", f"indexdesk approve {staged.index}")


def _of_levels(coming: NextOpen, on: datetime.date, staged: Set[str]) -> Iterator[Task | Provisional]:
    """`staged` has the kinds of work that are done, but for their approval."""
    history = coming.history
    record, index, id_ = history.record, history.index, history.id
    published = last_published(record, id_)
    for day, how in sorted(outdated.checked(history).now.outdated.items()):
        yield Task(
            id_, "selection", day, f"The selection of {day} would differ: {how}", f"indexdesk select-again {id_}"
        )
    for each in treatments.lapsed(index, published or datetime.date.min):
        yield Task(id_, "treatment", each.treatment.ex_date, each.detail, each.command)
    if correction := coming.correction:
        verdict, stop = policy.verdict(correction, max(on, correction.through)), correction.difference.stop
        command = f"committee propose correction {id_}" if verdict.treatment == "committee" else f"recalculate {id_}"
        detail = f"A correction changes {len(correction.difference.levels)} level(s); {verdict.why}."
        if stop and verdict.treatment != "leave":
            detail = f"A correction cannot be replayed. {stop}"
        if "correction" not in staged:
            yield Task(id_, "correction", correction.first, detail, f"indexdesk {command}")
    else:
        draft, done = attempt(record, id_, None, snapshots=False)
        closed, levels = draft.result.closed, provisional(record, done)
        yield from levels
        if closed.days and "close" not in staged:
            last = next(each for each in levels if each.date == closed.last)
            detail = f"{closed.days} day(s) are ready to publish. {last}"
            yield Task(id_, "close", closed.first, detail, f"indexdesk close {id_}")
        if closed.stopped:
            yield Task(id_, "stopped", closed.last, closed.stopped, f"indexdesk close {id_}")
        elif waiting := index.days((closed.last or published or index.start - DAY) + DAY, on - DAY):
            yield _awaited(history, waiting, None if closed.days else published)
    if published is None or published >= index.ends:
        return
    for review in stops.unanswered(index, published + DAY, on + 31 * DAY)[:1]:
        if review.selection <= on and index.rulebook(on).composition.method == "supplied":
            yield Task(
                id_, "weights", review.selection, f"Weights are due for {review.rebalance}.", "indexdesk import weights"
            )
    day, policies = max(on, published), (each.rulebook.disruption for each in index.versions)
    is_declared = any(each.holds_on(day) for each in spells(index.known, day))
    # A decision may keep a disruption's end out of the published days.
    if is_declared or history.decisions or any(isinstance(each, Indicative) for each in policies):
        yield from _disruptions(index, history.replay(published, since=published), published, day)
    yield from _terminated_members(index, history.replay(published, since=published + DAY))


def _terminated_members(index: Index, replay: Replay) -> Iterator[Task]:
    """A task for each member that is a terminated index, which would be carried at its last level for ever."""
    members = {id_ for state in replay.states.values() for id_ in state.basket.ids}
    for id_ in sorted(index.known.securities.indices(members)):
        other = index.known.securities.index_behind(id_)
        if other and (ends := Index(index.known, other).ends) < index.ends:
            detail = f"Its member {id_} is terminated with the level of {ends}."
            yield Task(index.id, "member", ends, detail, f"indexdesk committee propose remove {index.id}")


def _awaited(history: OfficialHistory, days: list[datetime.date], published: datetime.date | None) -> Task:
    record, id_ = history.record, history.id
    if arrival.is_cash(history.index):
        return Task(
            id_, "rates", days[0], f"Fixings have not arrived for {len(days)} day(s).", "indexdesk import rates"
        )
    for other in underlying(record, id_):
        if Index(Facts(record), other).days((last_published(record, other) or datetime.date.min) + DAY, days[0]):
            return Task(id_, "prices", days[0], f"It waits for the levels of {other}.", "indexdesk close --all")
    detail = f"Prices have not arrived for {len(days)} day(s)."
    states = history.replay(published, since=published + DAY).states.values() if published else ()
    if members := sorted({member for state in states for member in state.basket.ids}):
        grid = history.index.known.grid(Prices, members, days[0], days[0])
        absent = [member for member, closes in zip(members, grid.values.T, strict=True) if np.isnan(closes).all()]
        # Someone who has imported part of the day needs to know which part is left.
        if 0 < len(absent) < len(members):
            detail += f" The first lacks {listed(absent, 5)}."
    return Task(id_, "prices", days[0], detail, "indexdesk import prices")


def _disruptions(index: Index, replay: Replay, published: datetime.date, on: datetime.date) -> Iterator[Task]:
    last = replay.close(index.variants[0], published)
    if last is None:
        return
    market, response, calendar = last.market, index.rulebook(on).disruption, index.calendar(on)
    basket = last.variant_levels.state.basket if last.variant_levels.state else last.basket
    # An entrant that holds a rebalance up needs a person as much as a member does.
    in_play = ({*basket.ids} - basket.off_market(market, last.row)) | last.rebalancer.postponed.get(last.row, set())
    began: dict[str, datetime.date] = {}
    under_way = [each for each in spells(market.known, on) if each.holds_on(on)]
    for id_ in in_play if under_way else ():
        its = [each for each in under_way if each.touches(market.known, market.rulebook, id_)]
        if its and not market.set_price(last.row, id_):
            began[id_] = its[0].disruption.since
    for id_ in (last.disrupted & in_play) - began.keys():
        if not market.declared[last.row, market.column[id_]]:
            began[id_] = calendar.shift(market.quote_day(last.row, id_) or published, 1)
    for since in sorted(set(began.values())):
        ids, days = sorted(id_ for id_, day in began.items() if day == since), len(calendar.between(since, on))
        if isinstance(response, Suspend):
            days = len(stops.suspension_calendar(market.known, index.rulebook(on)).between(since, on))
        names = ", ".join(ids) if len(ids) <= 5 else f"{len(ids)} members"
        detail, command = f"{names}: disrupted for {days} day(s).", "disruption list"
        if (due := _due(response, days)) and not stops.is_waiting(index, on):
            detail, command = f"{detail} {due.detail}", f"committee propose {due.motion} {index.id}"
        yield Task(index.id, "disruption", since, detail, f"indexdesk {command}")


class _Due(NamedTuple):
    detail: str
    motion: str


def _due(response: Carry | Suspend | Indicative, days: int) -> _Due | None:
    if isinstance(response, Suspend):
        return _Due("The committee must act.", "set-price") if days >= response.committee_after else None
    if isinstance(response, Indicative):
        return _Due("The committee may set a price.", "set-price") if days > response.committee_price_from else None
    if response.removal_after is not None and days >= response.removal_after:
        return _Due("Removal at zero is due.", "remove")
    reviewed = days - days % response.review_every
    return _Due(f"A review by the committee fell due on day {reviewed}.", "wait") if reviewed else None


def _review(index: Index, own: list[Motion], on: datetime.date) -> Iterator[Task]:
    rulebook = index.rulebook(on)
    held = [
        each.closing.on
        for each in own
        if each.closing and each.state == "approved" and each.proposal.terms.kind == "review"
    ]
    last = max([rulebook.live or rulebook.start, *held])
    year, month = divmod(last.year * 12 + last.month - 1 + rulebook.governance.review_months, 12)
    due = datetime.date(year, month + 1, min(last.day, monthrange(year, month + 1)[1]))
    if rulebook.governance.review_months and due < on <= index.ends:
        detail = (
            f"The review of the methodology is overdue: {'the last was' if held else 'the index has run since'} {last}."
        )
        yield Task(index.id, "review", due, detail, f"indexdesk committee propose review {index.id}")
