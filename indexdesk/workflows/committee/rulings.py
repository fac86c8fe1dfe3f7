"""What a motion would do to its index, and whether it may."""

from __future__ import annotations

from datetime import date

from indexdesk.importing.formats.documents import Document
from indexdesk.workflows.committee.amendments import amended
from indexdesk.workflows.committee.rescission import Dated, rescinded
from indexdesk.workflows.committee.withdrawal import withdrawn
from indexdesk.workflows.definitions.order import with_underlying
from ledger.errors import BadInput
from ledger.events import BATCHES
from ledger.events import committees as terms
from ledger.events.blocks import Prices
from ledger.events.committees import MotionProposed
from ledger.events.event import Event
from ledger.events.facts import Fact
from ledger.events.indices import Composition, Compositions
from ledger.events.rulings import (
    CorrectionRuling,
    MemberChange,
    MemberChanges,
    SetPrice,
    Settlement,
    Termination,
    Wait,
)
from ledger.record import Record
from ledger.rulebook.policies import Indicative, Notice
from projections.facts.calendars import DAY
from projections.facts.index import Index
from projections.facts.publications import last_published
from projections.history import policy
from projections.history.corrections import oldest_open
from projections.history.official import OfficialHistory
from projections.market.disruptions import spells
from projections.market.quotes import last_quoted


def effects(
    record: Record, motion: MotionProposed, on: date, short_notice: str | None, file: Document | None = None
) -> list[Event]:
    """The events that carry a motion out if it is approved on the day `on`. `file` holds an amendment's keys."""
    history, proposed = OfficialHistory.decided(record, motion.index), motion.terms
    index = history.index
    if motion.erratum and not isinstance(proposed, terms.Amend | terms.Rescind):
        raise BadInput(f"Only a motion to amend or to rescind takes an erratum, not one of the kind {proposed.kind}.")
    if isinstance(proposed, terms.ForTheRecord):
        return []
    whose = {"index": index.id, "motion": motion.motion}
    if isinstance(proposed, terms.Correct):
        commit = _open_commit(record, index.id, proposed)
        return _batches(
            CorrectionRuling(
                **whose, effective=on, commit=commit, treatment=proposed.treatment, reselect=proposed.reselect
            )
        )
    if isinstance(proposed, terms.Rescind):
        return rescinded(index, proposed.motion, motion.erratum)
    if isinstance(proposed, terms.WithdrawDays):
        return withdrawn(index, motion.motion, proposed.effective)
    if getattr(proposed, "effective", on) > index.ends:
        raise BadInput(f"{index.id} is terminated: it ends with {index.ends}.")
    if isinstance(proposed, terms.KeepWaiting):
        if proposed.until < on:
            raise BadInput(f"A decision of {on} cannot be to wait until {proposed.until}, which is past.")
        return _batches(Wait(**whose, effective=on, until=proposed.until))

    effective = proposed.effective
    if not motion.erratum:
        _require_open_day(index, proposed, last_published(record, index.id))
        if effective >= index.start:
            _require_notice(index, proposed, on, short_notice)
    elif not index.start <= effective <= on:
        raise BadInput(
            f"An erratum reaches back to a day from the start of {index.id}, {index.start}, to that of the decision, "
            f"{on}. A change from a later day needs notice, like any amendment."
        )
    for id_ in (getattr(proposed, name, None) for name in ("id", "successor")):
        if id_ and id_ not in index.known.securities:
            raise BadInput(f"There is no security {id_} in this ledger.")
    match proposed:
        case terms.Amend():
            return amended(index, motion, proposed, file)
        case terms.Add():
            _require_room(history, proposed)
            return _batches(
                MemberChange(
                    **whose, effective=effective, entrant=proposed.id, weight=proposed.weight, shares=proposed.shares
                )
            )
        case terms.Remove() | terms.Replace():
            successor = getattr(proposed, "successor", None)
            _require_member(history, proposed.id, successor, effective)
            return _batches(
                MemberChange(**whose, effective=effective, leaver=proposed.id, price=proposed.price, entrant=successor)
            )
        case terms.Price():
            _require_long_disruption(index, proposed)
            return _batches(SetPrice(**whose, **proposed.model_dump(exclude={"kind"})))
        case terms.Settle():
            return _batches(Settlement(**whose, effective=effective), *_settled(index, proposed))
        case terms.Terminate():
            return _batches(Termination(**whose, effective=effective))


def _batches(*facts: Fact) -> list[Event]:
    return [BATCHES[type(fact)](facts=(fact,)) for fact in facts]


def _require_open_day(index: Index, proposed: Dated, published: date | None) -> None:
    effective = proposed.effective
    erratum = " If the rulebook misstates the methodology, say how with --erratum." * isinstance(proposed, terms.Amend)
    ends_unpublished = isinstance(proposed, terms.Terminate) and published is None
    if ends_unpublished and effective < index.start:
        return
    if effective < index.start or (effective == index.start and not isinstance(proposed, terms.Settle | terms.Price)):
        hint = " To withdraw it unpublished, terminate it on an earlier day." if ends_unpublished else erratum
        raise BadInput(f"{index.id} starts on {index.start}, so nothing can change on {effective}.{hint}")
    # A price for a published day is a correction, which the policy judges. An index may end with its last level.
    earliest = (published or date.min) + DAY * (not isinstance(proposed, terms.Terminate))
    if effective < earliest and not isinstance(proposed, terms.Price):
        raise BadInput(
            f"{index.id} has published through {published}, so a motion cannot take effect on {effective}.{erratum}"
        )
    if not isinstance(proposed, terms.Amend) and effective not in index.calendar(effective):
        raise BadInput(f"{effective} is not a calculation day of {index.id}.")


def _require_notice(index: Index, proposed: Dated, on: date, short_notice: str | None) -> None:
    governance = index.rulebook(on).governance
    notice = {
        "amend": governance.component_notice if _names_components(proposed) else governance.methodology_notice,
        "terminate": governance.termination_notice,
        **dict.fromkeys(["add", "remove", "replace"], governance.component_notice),
    }.get(proposed.kind, Notice())
    calendar = index.calendar(on)
    earliest = calendar.shift(on, notice.days)
    if notice.days and proposed.effective < earliest and not (notice.may_shorten and short_notice):
        given = len(calendar.between(on + DAY, proposed.effective))
        remedy = "Give a reason with --short-notice, or" if notice.may_shorten else "The rulebook allows no less:"
        raise BadInput(
            f"{index.id} needs {notice.days} calculation days' notice for this, and {on} to {proposed.effective} "
            f"gives {given}. {remedy} let it take effect on {earliest} or later."
        )


def _names_components(proposed: Dated) -> bool:
    """Whether an amendment only names components, such as keywords or a remainder's fund, and leaves the method."""
    match proposed.changes if isinstance(proposed, terms.Amend) else {}:
        case {"composition": dict(composition), **others} if composition and not others:
            limits = composition.get("limits", {})
            return (
                composition.keys() <= {"universe", "limits"}
                and isinstance(limits, dict)
                and all(isinstance(each, dict) and each.keys() == {"remainder"} for each in limits.values())
            )
    return False


def _require_member(history: OfficialHistory, id_: str, successor: str | None, effective: date) -> None:
    if successor == id_:
        raise BadInput(f"{id_} cannot succeed itself.")
    members, coming = _members(history, effective)
    if id_ not in members | coming:
        raise BadInput(f"{id_} is not a member of {history.id} on {effective}.")
    if successor:
        _require_no_circle(history.index, successor)
    elif members == {id_}:
        raise BadInput(f"{id_} is the last member of {history.id}. Replace it, or terminate the index.")


def _require_room(history: OfficialHistory, proposed: terms.Add) -> None:
    if proposed.id in _members(history, proposed.effective)[0]:
        raise BadInput(f"{proposed.id} is a member of {history.id} on {proposed.effective} already.")
    _require_no_circle(history.index, proposed.id)


def _require_no_circle(index: Index, entrant: str) -> None:
    other = index.known.securities.index_behind(entrant)
    if other and index.id in with_underlying(index.known.record, [other]):
        raise BadInput(f"{entrant} cannot enter {index.id}, since it is built on {index.id}.")


def _members(history: OfficialHistory, day: date) -> tuple[set[str], set[str]]:
    """The members at a day's open, by what is on record now, and those that an announced rebalance will bring."""
    index, known = history.index, history.index.known
    published = last_published(history.record, index.id)
    state = next(iter(history.replay(published, since=published).states.values()), None) if published else None
    members, coming = ({*state.basket.ids}, state.ids() - {*state.basket.ids}) if state else (set(), set())
    first = published + DAY if published else date.min
    compositions = known.facts(Compositions, index.id, first)
    coming.update(*(each.members for each in compositions if each.announced <= day <= each.date))
    steps: list[Composition | MemberChange] = [*known.facts(MemberChanges, index.id, first, day)]
    # The sort is stable, so a change at a day's open comes before the rebalance at its close.
    for step in sorted([*steps, *(each for each in compositions if each.date < day)], key=lambda each: each.day):
        if isinstance(step, Composition):
            members = {*step.members}
        else:
            members = (members - {step.leaver}) | ({step.entrant} if step.entrant else set())
            coming -= {step.leaver}
    return members, coming


def _require_long_disruption(index: Index, proposed: terms.Price) -> None:
    if proposed.until and proposed.until < proposed.effective:
        raise BadInput(f"A price cannot hold until {proposed.until}, before it takes effect on {proposed.effective}.")
    rulebook = index.rulebook(proposed.effective)
    if not isinstance(response := rulebook.disruption, Indicative) or proposed.purpose != "level":
        return
    known, calendar = index.known, index.calendar(proposed.effective)
    began = [
        s.disruption.since
        for s in spells(known)
        if s.holds_on(proposed.effective) and s.touches(known, rulebook, proposed.id)
    ]
    if response.missing_close:
        closed = last_quoted(known.grid(Prices, [proposed.id], last=proposed.effective)).get(proposed.id)
        began += [calendar.shift(closed, 1)] if closed and closed < proposed.effective else []
    if not began:
        raise BadInput(f"{proposed.id} is not disrupted on {proposed.effective}, so its price is the market's.")
    if proposed.effective < (earliest := calendar.shift(min(began), response.committee_price_from)):
        raise BadInput(
            f"The committee may set a price once {response.committee_price_from} business days have followed the first "
            f"of the disruption, {min(began)}: from {earliest}."
        )


def _settled(index: Index, proposed: terms.Settle) -> list[Fact]:
    if index.known.facts(Compositions, index.id, proposed.effective, proposed.effective):
        raise BadInput(f"{index.id} has a composition for {proposed.effective} already.")
    if proposed.effective not in {
        index.start,
        *(each.rebalance for each in index.reviews(proposed.effective, proposed.effective)),
    }:
        raise BadInput(f"No rebalance of {index.id} is scheduled to begin on {proposed.effective}.")
    if proposed.weights is None:
        return []
    if unknown := sorted(id_ for id_ in proposed.weights if id_ not in index.known.securities):
        raise BadInput(f"There is no security {', '.join(unknown)} in this ledger.")
    for id_ in proposed.weights:
        _require_no_circle(index, id_)
    return [
        Document({"index": index.id, "date": proposed.effective, "members": proposed.weights}).validated(Composition)
    ]


def _open_commit(record: Record, index: str, proposed: terms.Correct) -> int:
    correction = oldest_open(record, index)
    if correction is None:
        raise BadInput(f"{index} has no open correction.")
    is_oldest = proposed.commit in (None, *(cause.position for cause in correction.causes))
    if is_oldest and (objection := policy.objection(correction, proposed.treatment)):
        raise BadInput(f"The treatment cannot be {proposed.treatment}: {objection}. Choose restate or forward.")
    if proposed.commit is None:
        return correction.causes[0].position
    if proposed.commit not in {cause.position for cause in (*correction.causes, *correction.waiting.causes)}:
        raise BadInput(
            f"Commit {proposed.commit} is no open correction of {index}. `indexdesk impact {index}` lists them."
        )
    return proposed.commit
